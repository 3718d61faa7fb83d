"""A file of points, read with the parsers that read bank files."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...datasets.amounts import decimal_mark, parse_amounts
from ...datasets.cells import BadCell, as_text, distinct, tidy
from ...datasets.dates import NO_DATE, parse_dates
from ...datasets.errors import DataError
from ...datasets.sheet import HEAD_ROWS, Sheet
from ...datasets.sources import open_inputs
from ...pricers.errors import InputError
from .axes import DateAxis, NameAxis
from .notes import Notes
from .points import PointTable
from .source import Source

# The parsers suggest options that belong to `guaranty calibrate`.
_MENDS = {
    r"Name the decimal mark.*": "Save the file with commas between its columns.",
    r"Name the file's encoding.*": "Save it as UTF-8.",
    r"set --encoding": "save the file as UTF-8",
    r"Is it .*--date-order.*": "Write dates as 2008-06-30.",
    r" or leave it empty": "",
}


def read_points(path: str | os.PathLike[str], source: Source, notes: Notes) -> PointTable:
    """The header is the first row that names an axis. Columns that name none stay as text."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Give a file of points.")
    try:
        sheets = next(open_inputs((Path(path),), None)).sheets
    except DataError as error:
        raise InputError(_without_options(str(error))) from None
    headed = [found for sheet in sheets if (found := _under_header(sheet, source.axes))]
    if len(headed) != 1:
        fault = "More than one sheet" if headed else "No header"
        raise InputError(f"{fault} in {path} names an axis: {', '.join(source.axes)}.")
    sheet = _without_blank_rows(headed[0])
    for warning in sheet.warnings:
        notes.add(_without_options(warning))
    if not len(sheet.rows):
        raise InputError(f"{path} has a header but no points.")
    cells = _named_columns(sheet, [*source.axes, *source.fixed])
    marks = (decimal_mark(cells[name]) for name in cells if name in source.axes)
    decimal = next(filter(None, marks), sheet.decimal)
    columns = {}
    for name, column in cells.items():
        try:
            columns[name] = _parse(name, column, source, decimal)
        except BadCell as bad:
            place = sheet.origin.place(sheet.rows[bad.index])
            raise InputError(f"{place}, {name}: {_without_options(str(bad))}") from None
    return PointTable(str(path), columns, lambda row: sheet.origin.place(sheet.rows[row]))


def _key(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.lower())


def _under_header(sheet: Sheet, axes: Collection[str]) -> Sheet | None:
    keys = set(map(_key, axes))
    rows = sheet.head + sheet.top(HEAD_ROWS)
    for number, row in enumerate(rows):
        if not keys.isdisjoint(map(_key, row)):
            start = max(number + 1 - len(sheet.head), 0)
            columns = [column[start:] for column in sheet.columns]
            return replace(sheet, head=[row], columns=columns, rows=sheet.rows[start:])
    return None


def _without_blank_rows(sheet: Sheet) -> Sheet:
    filled = np.any([_texts(column) != "" for column in sheet.columns], axis=0)
    columns = [column.filter(filled) for column in sheet.columns]
    return replace(sheet, columns=columns, rows=sheet.rows[filled])


def _named_columns(sheet: Sheet, parameters: list[str]) -> dict[str, pa.Array]:
    spellings = {_key(name): name for name in parameters}
    cells: dict[str, pa.Array] = {}
    for place, (heading, column) in enumerate(zip(sheet.head[0], sheet.columns, strict=True)):
        name = spellings.get(_key(heading), heading)
        if name in cells:
            raise InputError(f"{sheet.origin.name} has two columns named {name}. Remove one.")
        if name:
            cells[name] = column
        elif place and (filled := _texts(column) != "").any():  # the first may be row numbers
            raise InputError(
                f"{sheet.origin.place(sheet.rows[int(filled.argmax())])}: column {place + 1} has a "
                "value but no heading. Name it, or if commas are decimal marks, write points."
            )
    return cells


def _parse(name: str, cells: pa.Array, source: Source, decimal: str | None) -> np.ndarray:
    axis = source.axes.get(name)
    if isinstance(axis, NameAxis) or (axis is None and name not in source.fixed):
        return _texts(cells)
    if isinstance(axis, DateAxis):
        days, _ = parse_dates(cells, None)
        values, missing = days.astype("datetime64[D]"), days == NO_DATE
    else:
        grid = axis.ascending if axis else np.array([source.fixed[name]])
        values = _numbers(cells, decimal or _mark_that_fits(cells, grid))
        missing = np.isnan(values)
    if missing.any():
        row = int(missing.argmax())
        raise BadCell(row, f"'{_texts(cells)[row]}' is not a value. Every point needs one.")
    return values


def _numbers(cells: pa.Array, decimal: str | None) -> np.ndarray:
    values, sizes = parse_amounts(cells, decimal)
    return values if sizes is None else values * np.nan_to_num(sizes, nan=1)


def _mark_that_fits(cells: pa.Array, grid: np.ndarray) -> str | None:
    """1.025 could be a thousand and more, but not if only one reading is on the grid."""
    fitting = []
    for mark in ".,":
        with suppress(BadCell):
            values = _numbers(cells, mark)
            if grid[0] <= values.min() and values.max() <= grid[-1]:
                fitting.append(mark)
    return fitting[0] if len(fitting) == 1 else None


def _texts(cells: pa.Array) -> np.ndarray:
    codes, texts = distinct(as_text(cells))
    # A workbook's numbers come marked with an exponent of zero.
    texts = [re.sub(r"^(-?\d+\.\d+)e0$", r"\1", tidy(text)) for text in texts]
    return np.array(texts, dtype=str)[codes]


def _without_options(message: str) -> str:
    for option, mend in _MENDS.items():
        message = re.sub(option, mend, message)
    return message
