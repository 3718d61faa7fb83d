"""A sheet's header row and date columns, and the layout that is built on them."""

from dataclasses import dataclass, field

from .dates import is_date
from .errors import DataError, listing
from .sheet import Sheet
from .vocabulary import LABELS, PERMANENT_IDS, QUANTITIES, Meaning, Vocabulary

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
        aids: the columns of `currency`, `item`, `unit`, `year` and `month`, where there are such.
    """

    headers: list[str]
    dates: list[int]
    picks: list[Pick] = field(default_factory=list)
    identifiers: dict[str, int] = field(default_factory=dict)
    aids: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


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
    usable = {at: rank for at, rank in ranks.items() if any(sheet.sample(at))} or ranks
    dates = [at for at, rank in usable.items() if rank == min(usable.values())]
    if not dates:
        dates = [at for at in range(len(headers)) if all(map(is_date, sheet.sample(at) or "-"))]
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
    spare = {headers[at].lower(): at for at in ranks if at not in dates}
    aids = {name: spare[name] for name in ("year", "month") if name in spare}
    return row, Layout(headers, dates, aids=aids)


def _no_dates(name: str, headers: list[str]) -> Unrecognised:
    return Unrecognised(
        f"{name} has no date column among: {listing(filter(None, headers), 12)}. Add one, or name"
        " it with --column date=HEADER."
    )


def _header_row(head: list[list[str]], vocabulary: Vocabulary, date_row: int | None) -> int:
    """The row that names quantities, or failing that the banks."""
    most = max(sum(map(bool, cells)) for cells in head)

    def merit(row: int) -> tuple[int, ...]:
        cells = [cell for cell in head[row] if cell]
        roles = [vocabulary.role(cell) for cell in cells]
        fields = sum(role in FIGURES for role in roles)
        is_full = row == date_row and len(cells) > roles.count("date") and 2 * len(cells) > most
        # A title of one word, such as "Liabilities", sits over the dates' column.
        is_title = len(cells) == 1 and bool(head[row][0])
        return is_full, 0 if is_title else fields, len(cells), -row

    return max(range(len(head)), key=merit)
