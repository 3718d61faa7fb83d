"""Any supported file as a plain table of named columns, for inputs that are not panels."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pyarrow as pa

from .amounts import decimal_mark, parse_amounts
from .cells import BadCell, are_filled, texts_of
from .date_columns import Spelling
from .dates import NO_DATE, parse_dates
from .errors import DataError, listing
from .sheet import HEAD_ROWS, Sheet
from .sources import File, open_one
from .unit_words import key

_Parsed = TypeVar("_Parsed")


@dataclass(frozen=True)
class PlainTable:
    """The rows under a header, without the blank ones. A column is parsed when it is asked for."""

    sheet: Sheet
    sha256: str
    spelling: Spelling

    def __len__(self) -> int:
        return len(self.sheet.rows)

    @property
    def name(self) -> str:
        return self.sheet.origin.name

    @property
    def headers(self) -> list[str]:
        return self.sheet.head[-1]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.sheet.warnings

    def place(self, row: int | np.integer) -> str:
        """Such as "banks.csv, line 7", for a row counted from 0."""
        return self.sheet.origin.place(self.sheet.rows[row])

    def find(self, *names: str) -> str | None:
        """The header that spells the earliest of the names, with or without brackets after it."""
        for name in map(key, names):
            found = [header for header in self.headers if name in _spellings(header)]
            if len(found) > 1:
                raise DataError(f"{self.name} has two columns alike: {listing(found)}. Remove one.")
            if found:
                return found[0]
        return None

    def texts(self, header: str) -> np.ndarray:
        """A column as typed, less stray spaces."""
        return texts_of(self._cells(header)).astype(str)

    def numbers(self, header: str) -> np.ndarray:
        """A column's numbers, NaN where missing. 2.5% is 0.025, but a header's unit is left."""
        cells = self._cells(header)
        marks = set(filter(None, map(decimal_mark, self.sheet.columns)))
        usual = self.spelling.decimal or self.sheet.decimal or (len(marks) == 1 and marks.pop())
        mark = decimal_mark(cells) or usual or None
        values, sizes = self._parsed(header, lambda: parse_amounts(cells, mark))
        return values if sizes is None else values * np.nan_to_num(sizes, nan=1)

    def dates(self, header: str) -> np.ndarray:
        """A column's dates as datetime64[s], NaT where the cell is empty."""
        cells = self._cells(header)
        days, _ = self._parsed(header, lambda: parse_dates(cells, self.spelling.date_order))
        texts = texts_of(cells)
        if len(bad := np.flatnonzero((days == NO_DATE) & (texts != ""))):
            raise DataError(
                f"{self.place(bad[0])}: '{texts[bad[0]][:40]}' is not a date. Write it as"
                " 2008-06-30, or remove the row."
            )
        return days.astype("datetime64[D]").astype("datetime64[s]")

    def only(self, wanted: np.ndarray) -> "PlainTable":
        """The rows that a mask picks."""
        return replace(self, sheet=self.sheet.only(wanted))

    def _cells(self, header: str) -> pa.Array:
        return self.sheet.columns[self.headers.index(header)]

    def _parsed(self, header: str, parse: Callable[[], _Parsed]) -> _Parsed:
        try:
            return parse()
        except BadCell as bad:
            raise DataError(f"{self.place(bad.index)}, under {header}: {bad}") from None


def read_plain(
    source: File,
    expected: Collection[str],
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> PlainTable:
    """Read the one table whose header has any of the `expected` names. Titles may stand above."""
    spelling = Spelling(date_order, decimal, encoding)
    file = open_one(source, encoding)
    keys = set(map(key, expected))
    headed = [_under_header(sheet, keys) for sheet in file.sheets]
    most = max((count for count, _ in headed), default=0)
    best = [sheet for count, sheet in headed if count == most]
    if not most or len(best) > 1:
        fault = "More than one sheet" if most else "No header"
        raise DataError(f"{fault} in {file.name} names any of: {listing(expected, 12)}.")
    filled = np.array([are_filled(column) for column in best[0].columns])
    table = PlainTable(best[0], file.sha256, spelling)
    for at, header in enumerate(table.headers):
        if at and not header and filled[at].any():  # the first may number the rows
            raise DataError(
                f"{table.place(filled[at].argmax())}: column {at + 1} has a value but no heading."
                " Name it, or put quotes round a name or number that holds the separator."
            )
    return table.only(np.asarray(filled.any(axis=0)))


def _spellings(header: str) -> set[str]:
    return {key(header), key(re.sub(r"[(\[].*|%", "", header))}


def _under_header(sheet: Sheet, keys: set[str]) -> tuple[int, Sheet]:
    """How many of the names a sheet's best row has, and the sheet under that row."""
    rows = sheet.head or sheet.top(HEAD_ROWS)
    counts = [sum(not keys.isdisjoint(_spellings(cell)) for cell in row) for row in rows] or [0]
    return max(counts), sheet.under(rows[: counts.index(max(counts)) + 1])
