"""Tidy records as files: CSV, JSON, Parquet and Excel, written a batch of rows at a time."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import date
from io import BytesIO
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import clear_frames
from typing import Any

import numpy as np

from ..pricers.errors import InputError
from .tidy import Columns, as_arrays, write_csv, write_json

EXCEL_ROWS = 2**20 - 1  # below the heading
_WIDEST_COLUMN = 90


def check_rows(location: str, rows: int, mend: str = "Write .parquet or .csv.") -> None:
    if location.lower().endswith(".xlsx") and rows > EXCEL_ROWS:
        raise InputError(
            f"{location} would have {rows:,} rows, and Excel holds {EXCEL_ROWS:,}. {mend}"
        )


def write_text(batches: Iterable[Columns], path: Path, *, marked: bool = False) -> None:
    """CSV or JSON, by the suffix. Excel reads other alphabets rightly only if CSV is `marked`."""
    is_csv = path.suffix.lower() == ".csv"
    with path.open("w", encoding="utf-8-sig" if marked and is_csv else "utf-8", newline="") as file:
        (write_csv if is_csv else write_json)(batches, file)


def write_parquet(
    batches: Iterable[Columns],
    path: Path,
    *,
    record: Mapping[str, Any] | None = None,
    repeating: Collection[str] | None = None,
) -> None:
    """`record` says how the rows were made. A dictionary pays only for `repeating` columns."""
    import pyarrow
    from pyarrow.parquet import ParquetWriter

    tables = (
        pyarrow.table(
            {
                name: pyarrow.array(values, from_pandas=True)
                for name, values in as_arrays(batch).items()
            }
        )
        for batch in batches
    )
    first = next(tables)
    # Under this key, pandas gives the record back as the frame's `attrs`.
    schema = first.schema.with_metadata({"PANDAS_ATTRS": json.dumps(record)} if record else {})
    coded: Any = True if repeating is None else [name for name in schema.names if name in repeating]
    # Python's file, since Arrow's own buries the cause of a failed write in its message.
    with path.open("wb") as file, ParquetWriter(file, schema, use_dictionary=coded) as writer:
        for table in chain([first], tables):
            if len(table):
                writer.write_table(table)


def write_workbook(sheets: Mapping[str, Iterable[Columns]], path: Path, *, keys: int = 1) -> None:
    """A sheet for each table, whose first `keys` columns stay in view. NaN is an empty cell."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # Zipped in memory, since a ZipFile that fails on a full disk fails again when it is collected.
    zipped = BytesIO()
    try:
        # Rows wait beside the workbook, where there must be room anyway: /tmp is often small.
        with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
            book: Any = Workbook(
                zipped, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
            )
            try:
                for name, batches in sheets.items():
                    _write_sheet(book, name, batches, keys)
                book.close()
            except FileCreateError as error:
                clear_frames(error.args[0].__traceback__)  # ends the ZipFile before its buffer
                raise error.args[0] from None
            finally:
                for sheet in book.worksheets():
                    with suppress(OSError):
                        sheet.row_data_fh.close()
    except OSError as error:
        if ".partial-" in str(error.filename):
            error.filename = str(path)
        raise
    path.write_bytes(zipped.getbuffer())


def _write_sheet(book: Any, name: str, batches: Iterable[Columns], keys: int) -> None:
    sheet, row = book.add_worksheet(name), 0
    bold, as_day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    columns: dict[str, list[Any]] = {}
    for batch in batches:
        columns = {heading: _plain(values) for heading, values in as_arrays(batch).items()}
        if row == 0:
            for place, (heading, values) in enumerate(columns.items()):
                texts = (len(value) + 2 for value in values if isinstance(value, str))
                width = max(12, len(heading) + 4, max(texts, default=0))
                sheet.set_column(place, place, min(width, _WIDEST_COLUMN))
                sheet.write_string(0, place, heading, bold)
        for values in zip(*columns.values(), strict=True):
            row += 1
            check_rows("The .xlsx", row)
            for place, value in enumerate(values):
                if isinstance(value, str):  # the general `write` would take =1+1 for a formula
                    sheet.write_string(row, place, value)
                elif isinstance(value, date):
                    sheet.write_datetime(row, place, value, as_day)
                elif isinstance(value, float) and math.isinf(value):
                    sheet.write_string(row, place, json.dumps(value))
                elif value is not None and value == value:
                    sheet.write(row, place, value)
    sheet.freeze_panes(1, min(keys, len(columns) - 1))
    sheet.autofilter(0, 0, row, len(columns) - 1)


def _plain(values: np.ndarray) -> list[Any]:
    return (values.astype("datetime64[s]") if values.dtype.kind == "M" else values).tolist()
