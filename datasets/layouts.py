"""Work out from a sheet's head which columns hold the banks, the dates and each quantity."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from .amounts import looks_like_number
from .cells import cell_text, tidy
from .dates import is_date
from .errors import DataError, listing
from .sheet import Sheet
from .vocabulary import (
    AMOUNTS,
    LABELS,
    PERMANENT_IDS,
    QUANTITIES,
    Meaning,
    Vocabulary,
    is_unit,
    stated_unit,
    title_unit,
)

FIGURES = (*QUANTITIES, "price_divisor", "volume")
IDENTIFIERS = (*PERMANENT_IDS, *LABELS)


class Unrecognised(DataError):
    """A sheet that holds no table of bank figures. In a workbook, it is passed over."""


@dataclass(frozen=True)
class Pick:
    """A column of figures. `bank` is set where the head names it, and `item` in a melted table."""

    column: int
    header: str
    meaning: Meaning
    bank: str | None = None
    item: str | None = None


@dataclass(frozen=True)
class Layout:
    """How to read a sheet. With no `identifiers` and no bank in the picks, it holds one bank.

    Attributes:
        headers: each column's name.
        dates: the date columns. Bloomberg gives each bank its own, left of its figures.
        aids: the columns of `currency`, `item` and `year`, where there are such.
    """

    headers: list[str]
    dates: list[int]
    picks: list[Pick] = field(default_factory=list)
    identifiers: dict[str, int] = field(default_factory=dict)
    aids: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def find_layout(sheet: Sheet, vocabulary: Vocabulary, told: str | None) -> Layout:
    """`told` is the quantity that the user says the file holds."""
    row, layout = find_dates(sheet, vocabulary)
    headers = layout.headers
    meanings = {at: vocabulary.meaning(h) for at, h in enumerate(headers) if at not in layout.dates}
    known = {at: meaning for at, meaning in meanings.items() if meaning}
    identifiers = _best(sheet, known, IDENTIFIERS)
    if (
        "bank" in vocabulary.columns
        and "bank" in identifiers
        and known[identifiers["bank"]].rank < 0
    ):
        identifiers = {"bank": identifiers["bank"]}
    aids = layout.aids | _best(sheet, known, ("currency", "item"))
    titled = next(filter(None, map(vocabulary.quantity_in, _titles(sheet, row))), None)
    named = Meaning(told) if told else titled
    if named and titled and named.role == titled.role:
        named = titled

    by_field = [Pick(at, headers[at], m) for at, m in known.items() if m.role in FIGURES]
    others = [at for at in meanings if headers[at] and at not in known]
    if named and not identifiers and _are_tickers(by_field, others, named):
        by_field, others = [], [at for at in meanings if headers[at]]
    values = [at for at, meaning in known.items() if meaning.role == "value"]

    if identifiers and values and "item" in aids and not by_field:
        picks = _melted(sheet, vocabulary, aids["item"], values[0])
    elif not identifiers and (stacked := _under_bank_names(sheet, vocabulary, row, layout)):
        picks = stacked
    elif by_field:
        picks = by_field
    elif identifiers or values:
        picks = []
    else:
        picks = _joined_headers(headers, others, vocabulary)
        if named and not picks:
            picks = [Pick(at, "", named, headers[at]) for at in others]

    # The user's word, or the title, names the one column of figures that has no known name.
    if named and (identifiers or values) and (told or not picks) and not _give(picks, named.role):
        spare = values or [at for at in others if holds_numbers(sheet, at)]
        if len(spare) == 1:
            unit = re.search(r"[(\[].*", headers[spare[0]])
            meaning = replace(named, unit=stated_unit(unit[0]) if unit else named.unit)
            picks = [*picks, Pick(spare[0], headers[spare[0]], meaning)]
    _check_found(sheet, headers, picks, told, is_wide=not identifiers and not values)
    picks = [_with_unit(pick, sheet, row) for pick in _preferred(sheet, picks, vocabulary)]
    return replace(
        layout, picks=picks, identifiers=identifiers, aids=aids, warnings=_yfinance(sheet, picks)
    )


def find_dates(sheet: Sheet, vocabulary: Vocabulary) -> tuple[int, Layout]:
    """The row of the head that names the columns, and a layout that has only the dates."""
    name, head = sheet.origin.name, sheet.head
    if not any(map(any, head)):
        raise Unrecognised(f"{name} has no header. Add a first row that names the columns.")
    ranks = {
        (row, at): meaning.rank
        for row, cells in enumerate(head)
        for at, cell in enumerate(cells)
        if (meaning := vocabulary.meaning(cell))
        and meaning.role == "date"
        and not any(map(is_date, cells))
    }
    last = max((row for row, _ in ranks), default=None)
    ranks = {at: rank for (row, at), rank in ranks.items() if row == last}
    row = _header_row(head, vocabulary, last)
    headers = [cell or (head[last][at] if last else "") for at, cell in enumerate(head[row])]
    if not len(sheet.rows):
        if ranks:
            raise Unrecognised(f"{name} has a header but no rows of figures.")
        raise _no_dates(name, headers)
    usable = {at: rank for at, rank in ranks.items() if any(_sample(sheet, at))} or ranks
    dates = [at for at, rank in usable.items() if rank == min(usable.values())]
    if not dates:
        dates = [at for at in range(len(headers)) if all(map(is_date, _sample(sheet, at) or "-"))]
        if not dates:
            raise _no_dates(name, headers)
        if (
            len({headers[at] for at in dates if headers[at]}) > 1
            and len(dates) * 3 < len(headers) + 4
        ):
            raise DataError(
                f"{name} has several columns of dates: {listing(headers[at] for at in dates)}."
                " Choose one with --column date=HEADER."
            )
    for at in dates:
        headers[at] = head[last][at] if last is not None else headers[at]
    years = [at for at in ranks if headers[at].lower() == "year" and at not in dates]
    return row, Layout(headers, dates, aids={"year": years[0]} if years else {})


def _no_dates(name: str, headers: list[str]) -> Unrecognised:
    return Unrecognised(
        f"{name} has no date column among: {listing(filter(None, headers), 12)}. Add one, or name"
        " it with --column date=HEADER."
    )


def _header_row(head: list[list[str]], vocabulary: Vocabulary, date_row: int | None) -> int:
    """The row that names quantities, or failing that the banks."""

    def merit(row: int) -> tuple[int, ...]:
        cells = [cell for cell in head[row] if cell]
        roles = [vocabulary.role(cell) for cell in cells]
        fields = sum(role in FIGURES for role in roles)
        is_full = row == date_row and len(cells) > roles.count("date")
        # A title of one word, such as "Liabilities", sits over the dates' column.
        is_title = len(cells) == 1 and bool(head[row][0])
        return is_full, 0 if is_title else fields, len(cells), -row

    return max(range(len(head)), key=merit)


def _titles(sheet: Sheet, row: int) -> list[str]:
    above = [" ".join(filter(None, cells)) for cells in sheet.head[:row] if any(cells)]
    return [*sheet.titles, *above]


def _sample(sheet: Sheet, column: int) -> list[str]:
    cells = sheet.columns[column][:20].to_pylist()
    return [text for cell in cells if (text := tidy(cell_text(cell)))]


def holds_numbers(sheet: Sheet, column: int) -> bool:
    return any(map(looks_like_number, _sample(sheet, column)))


def _is_empty(sheet: Sheet, column: int) -> bool:
    if _sample(sheet, column):
        return False
    return not any(cell_text(cell).strip() for cell in sheet.columns[column].unique().to_pylist())


def _best(sheet: Sheet, known: dict[int, Meaning], roles: tuple[str, ...]) -> dict[str, int]:
    """For each role, the column with its best name."""
    ranked = sorted(known, key=lambda at: -known[at].rank)
    found = {known[at].role: at for at in ranked if known[at].role in roles}
    filled = {
        role: found[role] for role in roles if role in found and not _is_empty(sheet, found[role])
    }
    return filled or found


def _are_tickers(picks: list[Pick], others: list[int], named: Meaning) -> bool:
    """Whether headers such as AT or RET are banks, in a table with a column for each."""
    return (
        bool(others)
        and all(p.meaning.is_code and p.meaning.role != named.role for p in picks)
        and len(others) >= len(picks)
    )


def _give(picks: list[Pick], quantity: str) -> bool:
    """Whether the columns hold a quantity, or what it is made from."""
    roles = {pick.meaning.role for pick in picks}
    priced = bool(roles.intersection(("price", "adjusted_price")))
    made = {
        "liabilities": {"assets", "book_equity"} <= roles,
        "market_value": priced and "shares" in roles,
        "price": priced,
        "adjusted_price": priced,
    }
    return quantity in roles or made.get(quantity, False)


def _melted(sheet: Sheet, vocabulary: Vocabulary, items: int, values: int) -> list[Pick]:
    names = map(cell_text, sheet.columns[items].unique().to_pylist())
    meanings = {name: vocabulary.meaning(name) for name in names}
    return [Pick(values, n, m, item=n) for n, m in meanings.items() if m and m.role in FIGURES]


def _under_bank_names(sheet: Sheet, vocabulary: Vocabulary, row: int, layout: Layout) -> list[Pick]:
    """Columns under two header rows, one of fields and one of banks, as yfinance's."""
    fields = list(sheet.head[row])
    repeats = Counter(f for f in fields if vocabulary.role(f) in FIGURES)
    if not repeats:
        return []
    for other in sorted(range(len(sheet.head)), key=lambda other: abs(other - row))[1:]:
        banks = list(sheet.head[other])
        is_labelled = vocabulary.role(banks[layout.dates[0]]) in IDENTIFIERS
        for at in layout.dates:
            if is_labelled or vocabulary.meaning(banks[at]):
                banks[at] = ""
        names = [name for name in banks if name]
        if not names or any(map(is_date, names)) or all(map(is_unit, names)):
            continue
        if 2 * sum(vocabulary.role(name) in FIGURES for name in names) > len(names):
            continue
        is_bloomberg = all(re.search(r"(?i) (equity|index)$", name) for name in names)
        is_full = len(names) >= len(banks) - len(layout.dates)
        if is_labelled or is_bloomberg or is_full or max(repeats.values()) > 1:
            # The upper row's cells may span several columns.
            spanning = banks if other < row else fields
            for at in range(1, len(spanning)):
                spanning[at] = spanning[at] or spanning[at - 1]
            return [
                Pick(at, header, meaning, banks[at])
                for at, header in enumerate(fields)
                if at not in layout.dates
                and banks[at]
                and (meaning := vocabulary.meaning(header))
                and meaning.role in FIGURES
            ]
    return []


def _joined_headers(headers: list[str], columns: list[int], vocabulary: Vocabulary) -> list[Pick]:
    """Headers that join a bank and a field, such as JPM.Close or Close_JPM."""
    picks = []
    for at in columns:
        text = headers[at]
        cuts = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(r"[._]| - ", text)]
        for bank, header in [*cuts, *(cut[::-1] for cut in reversed(cuts))]:
            meaning = vocabulary.meaning(header)
            if bank and meaning and meaning.role in FIGURES and not meaning.is_code:
                picks.append(Pick(at, header, meaning, bank))
                break
    is_usual = len({pick.bank for pick in picks}) > 1 or any(
        p.meaning.role == "price" for p in picks
    )
    return picks if is_usual else []


def _check_found(
    sheet: Sheet, headers: list[str], picks: list[Pick], told: str | None, *, is_wide: bool
) -> None:
    name, found = sheet.origin.name, listing(filter(None, headers), 12)
    if told and not _give(picks, told):
        raise Unrecognised(
            f"{name} has no {told} column among: {found}. Name it with --column {told}=HEADER."
        )
    if not any(pick.meaning.role in QUANTITIES for pick in picks):
        wide = " If each column is a bank, give the file as market_value=FILE or liabilities=FILE."
        raise Unrecognised(
            f"{name} has no column known as market_value, liabilities or another quantity among:"
            f" {found}. Name one with --column, as in --column liabilities=HEADER."
            + (wide if is_wide else "")
        )


def _preferred(sheet: Sheet, picks: list[Pick], vocabulary: Vocabulary) -> list[Pick]:
    """Of several columns for one quantity and bank, those with the best name."""
    chosen = {pick.meaning.role for pick in picks if pick.meaning.role in vocabulary.columns}
    overruled = {"adjusted_price", "price_divisor"} - chosen if "price" in chosen else set()
    picks = [pick for pick in picks if pick.meaning.role not in overruled]
    counts = Counter((pick.meaning.role, pick.bank) for pick in picks)
    picks = [
        p for p in picks if counts[p.meaning.role, p.bank] == 1 or not _is_empty(sheet, p.column)
    ]
    ranked = sorted(picks, key=lambda pick: -pick.meaning.rank)
    best = {(pick.meaning.role, pick.bank): pick.meaning.rank for pick in ranked}
    return [pick for pick in picks if pick.meaning.rank == best[pick.meaning.role, pick.bank]]


def _with_unit(pick: Pick, sheet: Sheet, row: int) -> Pick:
    """Take a unit from a row of units or from a title, where the header states none."""
    role, unit = pick.meaning.role, pick.meaning.unit
    if unit not in (None, 1) or (pick.meaning.is_code and unit):
        return pick
    below = [cells[pick.column] for cells in sheet.head[row + 1 :]]
    stated = [stated_unit(cell) for cell in below if is_unit(cell)]
    if role in AMOUNTS and role != "shares":
        stated += map(title_unit, _titles(sheet, row))
    fitting = [u for u in stated if u and (u >= 1) == (role in AMOUNTS)]
    return replace(pick, meaning=replace(pick.meaning, unit=max(fitting, default=unit)))


def _yfinance(sheet: Sheet, picks: list[Pick]) -> tuple[str, ...]:
    corners = [cells[0].lower() for cells in sheet.head[:2]]
    if sorted(corners) != ["price", "ticker"] or _give(picks, "market_value"):
        return ()
    if any(pick.meaning.role == "adjusted_price" for pick in picks):
        return ()
    return (
        f"{sheet.origin.name} is from yfinance and has no Adj Close, so its Close is probably"
        " lowered for later dividends. If market value is price × shares, that understates early"
        " dates: download with auto_adjust=False.",
    )
