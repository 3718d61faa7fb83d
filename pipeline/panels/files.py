"""A calibration result as CSV, Parquet or Excel, with its settings and its inputs' hashes."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..tidy import write_csv
from .records import in_batches

EXCEL_ROWS = 2**20 - 1  # below the heading


def check_rows(location: str, rows: int) -> None:
    if location.lower().endswith(".xlsx") and rows > EXCEL_ROWS:
        raise InputError(
            f"{location} would have {rows:,} rows, and Excel holds {EXCEL_ROWS:,}. "
            "Write .parquet, .csv or .zarr, or ask for fewer dates with --every."
        )


def write_record(result: xr.Dataset, path: Path) -> None:
    path.write_text(json.dumps(_record(result), indent=2) + "\n")


def _record(result: xr.Dataset) -> dict[str, Any]:
    """How the result was made, and what its columns mean."""
    return result.attrs | {"columns": {name: result[name].attrs for name in result.data_vars}}


def _write_csv(result: xr.Dataset, path: Path) -> None:
    # Excel reads other alphabets rightly only after a byte-order mark.
    is_ascii = all(name.isascii() for name in result["bank"].to_numpy())
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as stream:
        write_csv(in_batches(result), stream)


def _write_parquet(result: xr.Dataset, path: Path) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    kinds = {"bank": pa.string(), "date": pa.timestamp("s"), "status": pa.string()}
    fields = [(name, kinds.get(str(name), pa.float64())) for name in ("bank", "date", *result)]
    # Under this key, pandas gives the record back as the frame's `attrs`.
    schema = pa.schema(fields, metadata={"PANDAS_ATTRS": json.dumps(_record(result))})
    with ParquetWriter(path, schema) as writer:
        for batch in in_batches(result):
            columns = [pa.array(batch[f.name], f.type, from_pandas=True) for f in schema]
            writer.write_table(pa.table(columns, schema=schema))


def _write_xlsx(result: xr.Dataset, path: Path) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    try:
        with Workbook(path, {"constant_memory": True}) as book:
            _results_sheet(book, result)
            _text_sheet(book, "Settings", ("setting", "value"), _flattened(result.attrs))
            _text_sheet(book, "Columns", ("column", "unit", "meaning"), _meanings(result))
    except FileCreateError as error:
        raise error.args[0] from error  # the OSError behind it, such as a full disk


def _results_sheet(book: Any, result: xr.Dataset) -> None:
    names = ["bank", "date", *map(str, result)]
    sheet = book.add_worksheet("Results")
    sheet.write_row(0, 0, names, book.add_format({"bold": True}))
    sheet.freeze_panes(1, 2)
    sheet.autofilter(0, 0, result["status"].size, len(names) - 1)
    for column, name in enumerate(names):
        sheet.set_column(
            column, column, 24 if name in ("bank", "status") else max(12, len(name) + 4)
        )
    as_day = book.add_format({"num_format": "yyyy-mm-dd"})
    row = 0
    for batch in in_batches(result):
        batch["date"] = batch["date"].astype("datetime64[D]")
        for bank, date, *numbers, status in zip(*(batch[n].tolist() for n in names), strict=True):
            row += 1
            sheet.write_string(row, 0, bank)  # the general `write` would take =1+1 for a formula
            sheet.write_datetime(row, 1, date, as_day)
            for column, number in enumerate(numbers, start=2):
                if np.isfinite(number):
                    sheet.write_number(row, column, number)
            sheet.write_string(row, len(names) - 1, status)


def _text_sheet(book: Any, name: str, headings: tuple[str, ...], rows: Iterator[Any]) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, headings, book.add_format({"bold": True}))
    sheet.set_column(0, len(headings) - 2, 32)
    sheet.set_column(len(headings) - 1, len(headings) - 1, 90, book.add_format({"align": "left"}))
    for row, values in enumerate(rows, start=1):
        for column, value in enumerate(values):
            (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value)


def _flattened(attrs: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from attrs["settings"].items()
    yield from ((f"SHA-256 of {name}", value) for name, value in attrs["input_hashes"].items())
    yield from (("warning", line) for line in attrs["warnings"])
    yield from (("note", line) for line in attrs["notes"])
    yield "guaranty_version", attrs["guaranty_version"]


def _meanings(result: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    for name, values in result.data_vars.items():
        yield str(name), values.attrs.get("units", ""), values.attrs["long_name"]
    status = result["status"].attrs
    for word, why in zip(status["flag_meanings"].split(), status["flag_explanations"], strict=True):
        yield f"status = {word}", "", why


WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".xlsx": _write_xlsx,
}
