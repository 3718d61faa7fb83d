"""A grid of cells, whatever format it came in."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import SupportsInt

import numpy as np
import pyarrow as pa

from .amounts import looks_like_number
from .cells import are_filled, cell_text, is_text, matches, tidy

HEAD_ROWS = 60  # how far down the figures may start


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
        widths: for delimited text, how many cells each line has, by its number less one.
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

    @cached_property
    def opening(self) -> list[list[str]]:
        """The head and the rows under it that may belong to it. Of a wide sheet, fewer."""
        fitting = max(12, min(HEAD_ROWS // 2, 1000 // max(len(self.columns), 1)))
        return self.head + self.top(4 if self.head else fitting)

    def top(self, count: int) -> list[list[str]]:
        """The first rows under the head, as text."""
        columns = (column[:count].to_pylist() for column in self.columns)
        return [[tidy(cell_text(cell)) for cell in row] for row in zip(*columns, strict=True)]

    def under(self, head: list[list[str]]) -> "Sheet":
        """With a longer head, which takes the first rows."""
        start = max(len(head) - len(self.head), 0)
        columns = [column[start:] for column in self.columns]
        return replace(self, head=head, columns=columns, rows=self.rows[start:])

    def only(self, wanted: np.ndarray) -> "Sheet":
        """With the rows that a mask picks."""
        columns = [column.filter(wanted) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[wanted])

    def row(self, at: SupportsInt) -> list[str]:
        """One row under the head, as text."""
        return [tidy(cell_text(column[int(at)].as_py())) for column in self.columns]

    def sample(self, column: int) -> list[str]:
        """A column's first few cells, without the blank ones."""
        cells = self.columns[column][:20].to_pylist()
        return [text for cell in cells if (text := tidy(cell_text(cell)))]

    def holds_numbers(self, column: int) -> bool:
        """Whether a column starts with numbers."""
        return any(map(looks_like_number, self.sample(column)))

    def is_empty(self, column: int) -> bool:
        """Whether every cell of a column is blank."""
        return not (self.sample(column) or are_filled(self.columns[column]).any())

    def is_wordy(self, column: int) -> bool:
        """Whether a column has no digit at all, as one of remarks."""
        cells = self.columns[column]
        return is_text(cells) and not (self.holds_numbers(column) or matches(cells, r"\pN").any())
