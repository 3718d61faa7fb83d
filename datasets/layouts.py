"""Work out from a sheet's head which columns hold the banks, the dates and each quantity."""

from collections import Counter
from dataclasses import replace

from .cells import cell_text
from .errors import listing
from .headers import FIGURES, IDENTIFIERS, Layout, Pick, Unrecognised, find_dates
from .sheet import Sheet
from .vocabulary import (
    AMOUNTS,
    QUANTITIES,
    Meaning,
    Vocabulary,
    bracketed_unit,
    is_unit,
    stated_unit,
    title_unit,
)
from .wide_headers import joined_headers, stacked_headers


def find_layout(sheet: Sheet, vocabulary: Vocabulary, told: str | None) -> Layout:
    """`told` is the quantity that the user says the file holds."""
    row, layout = find_dates(sheet, vocabulary)
    headers = layout.headers
    meanings = {at: vocabulary.meaning(h) for at, h in enumerate(headers) if at not in layout.dates}
    known = {at: meaning for at, meaning in meanings.items() if meaning}
    identifiers = _best(sheet, known, IDENTIFIERS)
    if chosen := [at for at, m in known.items() if m.role == "bank" and m.rank < 0]:
        identifiers = {"bank": chosen[0]}
    aids = layout.aids | _best(sheet, known, ("currency", "item", "unit"))
    layout = replace(layout, identifiers=identifiers, aids=aids)

    named = next(filter(None, map(vocabulary.quantity_in, _titles(sheet, row))), None)
    if told and not (named and named.role == told):
        named = Meaning(told)
    values = [at for at, meaning in known.items() if meaning.role == "value"]
    others = [at for at in meanings if headers[at] and at not in known]
    picks = [Pick(at, headers[at], m) for at, m in known.items() if m.role in FIGURES]
    if identifiers and values and "item" in aids and not picks:
        picks = _melted(sheet, vocabulary, aids["item"], values[0])
    elif identifiers or values:
        # The user's word names any one spare column; a title, only one called "value".
        spare = values or [at for at in others if told and sheet.holds_numbers(at)]
        if named and (told or not picks) and not _give(picks, named.role) and len(spare) == 1:
            meaning = replace(named, unit=bracketed_unit(headers[spare[0]]) or named.unit)
            picks.append(Pick(spare[0], headers[spare[0]], meaning))
    else:
        if named and _are_tickers(picks, others, named):
            picks, others = [], sorted([*others, *(pick.column for pick in picks)])
        picks = (
            stacked_headers(sheet, vocabulary, row, layout)
            or picks
            or joined_headers(headers, others, vocabulary)
            or [_bank_column(at, headers[at], named) for at in others if named]
        )
        picks = [pick for pick in picks if not (pick.bank and sheet.is_wordy(pick.column))]
    _check_found(sheet, headers, picks, told, is_wide=not identifiers and not values)
    picks = [_with_unit(pick, sheet, row) for pick in _preferred(sheet, picks, vocabulary)]
    warnings = (*_yfinance(sheet, picks), *_passed_over(sheet, headers, known, picks))
    return replace(layout, picks=picks, warnings=warnings)


def _passed_over(
    sheet: Sheet, headers: list[str], known: dict[int, Meaning], picks: list[Pick]
) -> tuple[str, ...]:
    """In a table with a column for each bank, a ticker such as DAY can pass for another header."""
    if not picks or not all(pick.bank and not pick.header for pick in picks):
        return ()
    spare = known.keys() - {pick.column for pick in picks}
    names = [headers[at] for at in sorted(spare) if sheet.holds_numbers(at)]
    if not names:
        return ()
    return (f"{sheet.origin.name}: not read as a bank: {listing(names)}. If it is one, rename it.",)


def _titles(sheet: Sheet, row: int) -> list[str]:
    above = [" ".join(filter(None, cells)) for cells in sheet.head[:row] if any(cells)]
    return [*sheet.titles, *above]


def _bank_column(at: int, header: str, named: Meaning) -> Pick:
    """A column of a wide table. "JPM (USD bn)" states a unit, but "BRK (B)" a class of shares."""
    bank, _, brackets = header.partition("(")
    unit = bracketed_unit(header) if bank and len(brackets) > 2 else None
    if unit and unit > 1 and named.role in AMOUNTS:
        return Pick(at, "", replace(named, unit=unit), bank.strip())
    return Pick(at, "", named, header)


def _best(sheet: Sheet, known: dict[int, Meaning], roles: tuple[str, ...]) -> dict[str, int]:
    """For each role, the column with its best name."""
    ranked = sorted(known, key=lambda at: -known[at].rank)
    found = {known[at].role: at for at in ranked if known[at].role in roles}
    filled = {
        role: found[role] for role in roles if role in found and not sheet.is_empty(found[role])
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
        p for p in picks if counts[p.meaning.role, p.bank] == 1 or not sheet.is_empty(p.column)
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
    stated = [stated_unit(cell) for cell in below if is_unit(cell) and cell != pick.bank]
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
