"""A sheet's head, and the columns that say whose figures it holds and of when."""

from collections import Counter
from dataclasses import dataclass, field, replace

import pyarrow as pa

from .amounts import looks_like_number
from .cells import are_filled, as_text, compute, matches
from .dates import is_date
from .errors import DataError, listing
from .roles import AIDS, IDENTIFIERS
from .sheet import HEAD_ROWS, Sheet
from .unit_words import is_unit
from .vocabulary import Meaning, Vocabulary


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
    """How to read a sheet. With no identifier and no bank in the picks, it holds one bank.

    Attributes:
        row: the row of the sheet's head that has the headers.
        dates: the date columns. Bloomberg gives each bank its own, left of its figures.
        keys: the column of each identifier and aid, and of `year` and `month` beside a date.
        other_names: where a second row of the head names the banks too, its name for each.
    """

    sheet: Sheet
    row: int
    headers: list[str]
    dates: list[int]
    keys: dict[str, int] = field(default_factory=dict)
    picks: list[Pick] = field(default_factory=list)
    other_names: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def identifiers(self) -> dict[str, int]:
        return {role: self.keys[role] for role in IDENTIFIERS if role in self.keys}

    @property
    def banks(self) -> list[str]:
        """Those that the head names."""
        return list(dict.fromkeys(pick.bank for pick in self.picks if pick.bank))

    @property
    def captions(self) -> list[str]:
        """The lines above the headers."""
        return [
            " ".join(filter(None, cells)) for cells in self.sheet.head[: self.row] if any(cells)
        ]

    @property
    def spare(self) -> list[int]:
        """The columns that have a header and are not read."""
        used = {*self.dates, *self.keys.values(), *(pick.column for pick in self.picks)}
        return [at for at, header in enumerate(self.headers) if header and at not in used]

    def neighbours(self) -> list[list[str]]:
        """The rows of the head beside the headers that are full enough to be headers too."""
        head, least = self.sheet.head, max(sum(map(bool, self.headers)) // 2, 1)
        rows = (head[at] for at in (self.row + 1, self.row - 1) if 0 <= at < len(head))
        return [cells for cells in rows if sum(map(bool, cells[1:])) >= least]


def dates_down(sheet: Sheet, vocabulary: Vocabulary) -> Layout:
    """The layout, without picks, of a sheet that has a row for each date."""
    sheet = _with_head(_dated_by_name(sheet, vocabulary), vocabulary)
    name, head = sheet.origin.name, sheet.head
    if not any(map(any, head)):
        raise Unrecognised(f"{name} has no header. Add a first row that names the columns.")
    named = [row for row, cells in enumerate(head) if date_headers(cells, vocabulary)]
    last = head[named[-1]] if named else [""] * len(head[0])
    meanings = enumerate(map(vocabulary.meaning, last))
    ranks = {at: meaning.rank for at, meaning in meanings if meaning and meaning.role == "date"}
    row = _header_row(head, vocabulary, named[-1] if named else None)
    headers = [cell or last[at] for at, cell in enumerate(head[row])]
    if ranks and not len(sheet.rows):
        raise Unrecognised(f"{name} has a header but no rows of figures.")
    usable = {at: rank for at, rank in ranks.items() if any(sheet.sample(at)) or rank < 0} or ranks
    dates = [at for at, rank in usable.items() if rank == min(usable.values())]
    dates = dates or _unnamed_dates(sheet, headers, vocabulary)
    for at in dates:
        headers[at] = last[at] or headers[at]
    spare = {headers[at].lower(): at for at in ranks if at not in dates}
    keys = {name: spare[name] for name in ("year", "month") if name in spare}
    return Layout(sheet, row, headers, dates, keys)


def date_headers(row: list[str], vocabulary: Vocabulary) -> list[int]:
    """The columns that a row heads as dates. A line such as "Date: 2024-01-31" heads none."""
    worded = (at for at, cell in enumerate(row) if not cell.replace(".", "").isdigit())
    named = [at for at in worded if vocabulary.role(row[at]) == "date"]
    return [] if named and any(map(is_date, row)) else named


def _dated_by_name(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """Add a column of dates to a file whose source puts its one date in its name."""
    parts = vocabulary.file_name.groupdict() if vocabulary.file_name else {}
    if not parts.get("year") or not sheet.opening or date_headers(sheet.opening[0], vocabulary):
        return sheet
    has_code = matches(as_text(sheet.columns[0]), r"\d")
    dates = compute.if_else(has_code, "{year}-{month}-{day}".format_map(parts), "").to_pylist()
    head = [["" if at else "date", *cells] for at, cells in enumerate(sheet.head)]
    columns = [pa.array(dates if head else ["date", *dates[1:]], pa.string()), *sheet.columns]
    widths = None if sheet.widths is None else sheet.widths + 1
    return replace(sheet, head=head, columns=columns, widths=widths)


def _with_head(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    if sheet.head:
        return sheet
    rows = sheet.opening
    if (start := _first_figures(rows, vocabulary)) == len(rows):
        rows = sheet.top(HEAD_ROWS)
        start = _first_figures(rows, vocabulary)
    return sheet.under(rows[:start])


def _first_figures(rows: list[list[str]], vocabulary: Vocabulary) -> int:
    """The first row of figures, or the number of rows if there is none."""
    # Export details above a plain header may hold dates and numbers of their own.
    plain = (
        number
        for number, row in enumerate(rows)
        if date_headers(row, vocabulary)
        and any(vocabulary.role(cell) not in (None, "date") for cell in row)
    )
    date_columns: list[int] = []
    amounts: list[int] = []
    for number in range(next(plain, 0), len(rows)):
        row = rows[number]
        dates = [row[at] for at in date_columns if vocabulary.role(row[at]) not in IDENTIFIERS]
        if headed := date_headers(row, vocabulary):
            date_columns = headed
            amounts = [at for at, cell in enumerate(row) if vocabulary.figures_under(cell)]
            continue
        has_amount = any(looks_like_number(row[at]) and not is_unit(row[at]) for at in amounts)
        has_number = any(looks_like_number(cell) and not is_date(cell) for cell in row)
        is_dated = any(is_date(cell, numbers_too=True) for cell in dates)
        if has_amount or is_dated or (has_number and (any(dates) or any(map(is_date, row)))):
            return number
    return len(rows)


def _header_row(head: list[list[str]], vocabulary: Vocabulary, date_row: int | None) -> int:
    """The row that names quantities, or failing that the banks."""
    most = max(sum(map(bool, cells)) for cells in head)

    def merit(row: int) -> tuple[int, ...]:
        cells = [cell for cell in head[row] if cell]
        roles = [vocabulary.role(cell) for cell in cells]
        fields = sum(role in vocabulary.figures for role in roles)
        is_full = row == date_row and len(cells) > roles.count("date") and 2 * len(cells) > most
        # A title of one word, such as "Liabilities", sits over the dates' column.
        is_title = len(cells) == 1 and bool(head[row][0])
        is_worded = not any(map(looks_like_number, cells[1:]))
        return is_full, 0 if is_title else fields, len(cells) + is_worded, -row

    return max(range(len(head)), key=merit)


def _unnamed_dates(sheet: Sheet, headers: list[str], vocabulary: Vocabulary) -> list[int]:
    dates = [at for at in range(len(headers)) if all(map(is_date, sheet.sample(at) or "-"))]
    if not dates:
        raise Unrecognised(
            f"{sheet.origin.name} has no date column among: {listing(filter(None, headers), 12)}."
            f" Add one, or name it with {vocabulary.mend('date')}. If each header holds a date,"
            f" name the rest of it, as with {vocabulary.mend('liabilities')}."
        )
    if len({headers[at] for at in dates} - {""}) > 1 and len(dates) * 3 < len(headers) + 4:
        raise DataError(
            f"{sheet.origin.name} has several columns of dates:"
            f" {listing(headers[at] for at in dates)}. Choose one with {vocabulary.mend('date')}."
        )
    return dates


def with_second_names(layout: Layout, vocabulary: Vocabulary) -> Layout:
    """Where codes stand over names, or names over codes, head each column by the one known."""
    headers = list(layout.headers)
    for cells in layout.neighbours():
        counts = Counter(cells)
        for at, cell in enumerate(cells):
            if counts[cell] == 1 and at not in layout.dates and (other := vocabulary.meaning(cell)):
                # A source's own descriptions are too loose to go by: its codes tell items apart.
                is_needed = not (vocabulary.marked or vocabulary.meaning(headers[at]))
                headers[at] = cell if is_needed or other.is_chosen else headers[at]
    return replace(layout, headers=headers)


def with_keys(layout: Layout, vocabulary: Vocabulary) -> Layout:
    """Find each identifier's and aid's column: the one with its best name that is not empty."""
    sheet, keys = layout.sheet, dict(layout.keys)
    known = {at: m for at, header in enumerate(layout.headers) if (m := vocabulary.meaning(header))}
    ranked = sorted(known, key=lambda at: known[at].rank)
    columns = list(sheet.columns)
    for role in ("date", *IDENTIFIERS, *AIDS):
        found = [at for at in ranked if known[at].role == role]
        chosen = [at for at in found if known[at].is_chosen]
        for at in chosen[1:] if len({known[at].word for at in chosen}) > 1 else ():
            first = as_text(columns[chosen[0]])
            columns[chosen[0]] = compute.if_else(are_filled(first), first, as_text(columns[at]))
        found = chosen or [at for at in found if not sheet.is_empty(at)]
        if found := [at for at in found if at not in layout.dates and role != "date"]:
            keys[role] = found[0]
    if "bank" in keys and known[keys["bank"]].is_chosen:
        # The user's column alone tells the banks apart. A name is kept, but only to be shown.
        shown = {"shown": keys["name"]} if "name" in keys else {}
        kept = (r for r, at in keys.items() if r not in IDENTIFIERS or known[at].is_chosen)
        keys = {role: keys[role] for role in kept} | shown
    return replace(layout, sheet=replace(sheet, columns=columns), keys=keys)
