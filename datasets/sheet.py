"""A grid of cells, split into the rows that describe and the rows that hold figures."""

from dataclasses import dataclass, field, replace
from typing import SupportsInt

import numpy as np
import pyarrow as pa

from .amounts import looks_like_number
from .cells import as_text, cell_text, compute, is_text, matches, tidy
from .dates import is_date
from .vocabulary import LABELS, Vocabulary

HEAD_ROWS = 60  # how far down the figures may start
_USUAL_HEAD_ROWS = 12


@dataclass(frozen=True)
class Origin:
    """Where rows came from, for messages."""

    file: str
    row_word: str = "row"
    tab: str = ""

    @property
    def name(self) -> str:
        """Such as "banks.xlsx, sheet Assets"."""
        return f"{self.file}, sheet {self.tab}" if self.tab else self.file

    def place(self, row: SupportsInt) -> str:
        """Such as "market.csv, line 7"."""
        return f"{self.name}, {self.row_word} {int(row)}"


@dataclass(frozen=True)
class Sheet:
    """One table of a file.

    Attributes:
        titles: the sheet's and file's names, which may name a quantity or a bank.
        columns: the cells under `head`.
        rows: the number by which a user finds each of their rows.
        head: titles, headers and units. Only a format that marks them has them from the start.
        widths: for delimited text, how many cells each line had.
        decimal: the decimal mark that the format implies.
    """

    origin: Origin
    titles: tuple[str, ...]
    columns: list[pa.Array]
    rows: np.ndarray
    head: list[list[str]] = field(default_factory=list)
    widths: np.ndarray | None = None
    decimal: str | None = None
    warnings: tuple[str, ...] = ()

    def top(self, count: int) -> list[list[str]]:
        """The first rows under the head, as text."""
        columns = (column[:count].to_pylist() for column in self.columns)
        return [[tidy(cell_text(cell)) for cell in row] for row in zip(*columns, strict=True)]

    def sample(self, column: int) -> list[str]:
        """A column's first few cells, without the blank ones."""
        cells = self.columns[column][:20].to_pylist()
        return [text for cell in cells if (text := tidy(cell_text(cell)))]

    def holds_numbers(self, column: int) -> bool:
        """Whether a column starts with numbers."""
        return any(map(looks_like_number, self.sample(column)))

    def is_empty(self, column: int) -> bool:
        """Whether every cell of a column is blank."""
        return not (self.sample(column) or matches(as_text(self.columns[column]), r"\S").any())

    def is_wordy(self, column: int) -> bool:
        """Whether a column has no digit at all, as one of remarks."""
        cells = self.columns[column]
        return is_text(cells) and not (self.holds_numbers(column) or matches(cells, r"\pN").any())


def split_head(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """Find where the figures start, first turning a sheet whose dates run across."""
    rows = sheet.head + sheet.top(3 if sheet.head else _USUAL_HEAD_ROWS)
    if (across := _row_of_dates(rows, vocabulary)) is not None:
        sheet = _turned(sheet, across)
        rows = sheet.top(_USUAL_HEAD_ROWS)
    if sheet.head:
        return sheet
    start = _first_figures(rows, vocabulary)
    if start == len(rows):
        rows = sheet.top(HEAD_ROWS)
        start = _first_figures(rows, vocabulary)
    return replace(
        sheet,
        head=rows[:start],
        columns=[c[start:] for c in sheet.columns],
        rows=sheet.rows[start:],
    )


def _date_headers(row: list[str], vocabulary: Vocabulary) -> list[int]:
    """The columns that a row heads as dates. A line such as "Date: 2024-01-31" heads none."""
    named = [at for at, cell in enumerate(row) if vocabulary.role(cell) == "date"]
    return [] if named and any(map(is_date, row)) else named


def _first_figures(rows: list[list[str]], vocabulary: Vocabulary) -> int:
    """The first row of figures, or the number of rows if there is none."""
    headed = [_date_headers(row, vocabulary) for row in rows]
    # Export details above a plain header may hold dates and numbers of their own.
    plain = (
        number
        for number, row in enumerate(rows)
        if headed[number] and any(vocabulary.role(cell) not in (None, "date") for cell in row)
    )
    date_columns: list[int] = []
    for number in range(next(plain, 0), len(rows)):
        row = rows[number]
        if headed[number]:
            date_columns = headed[number]
        elif any(is_date(row[at], numbers_too=True) for at in date_columns) or (
            any(looks_like_number(cell) and not is_date(cell) for cell in row)
            and (any(map(is_date, row)) or any(row[at] for at in date_columns))
        ):
            return number
    return len(rows)


def _row_of_dates(rows: list[list[str]], vocabulary: Vocabulary) -> int | None:
    """The header of a table that has a column for each date."""
    for number, row in enumerate(rows[:-1]):
        filled = [at for at, cell in enumerate(row) if cell]
        dates = [at for at in filled if is_date(row[at], numbers_too=len(row[at]) == 4)]
        if dates and dates[0] > 0 and dates == filled[-len(dates) :]:
            if len(dates) == 1 and vocabulary.role(row[filled[0]]) not in LABELS:
                continue
            # Where dates run down too, this row is a title, or tickers that look like years.
            runs_down = any(is_date(cell) for below in rows[number + 1 :] for cell in below)
            return None if runs_down else number
        if len(filled) > 1 and _date_headers(row, vocabulary):
            return None
    return None


def _turned(sheet: Sheet, header: int) -> Sheet:
    """Rows as columns. The titles above the header stay above."""
    lines = [
        pa.concat_arrays([pa.array([row[at] for row in sheet.head], pa.string()), as_text(column)])
        for at, column in enumerate(sheet.columns)
    ]
    height, width = len(lines[0]), len(lines)
    cells = pa.concat_arrays(lines)
    columns = [cells.take(np.arange(width) * height + row) for row in range(header, height)]
    # A bare year would not be known for a date without a header over it.
    columns[0] = compute.replace_substring_regex(columns[0], r"^\s*(\d{4})\s*$", r"FY\1")
    above = (" ".join(line[row].as_py() or "" for line in lines).strip() for row in range(header))
    return Sheet(
        replace(sheet.origin, row_word="column"),
        (*sheet.titles, *filter(None, above)),
        columns,
        np.arange(1, width + 1),
        decimal=sheet.decimal,
        warnings=sheet.warnings,
    )
