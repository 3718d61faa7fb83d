"""A calibration result as CSV, Parquet or Excel, with its settings and its inputs' hashes."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..tables import write_parquet, write_text, write_workbook
from .records import in_batches


def write_record(result: xr.Dataset, path: Path) -> None:
    path.write_text(json.dumps(_record(result), indent=2) + "\n")


def _record(result: xr.Dataset) -> dict[str, Any]:
    """How the result was made, and what its columns mean."""
    return result.attrs | {"columns": {name: result[name].attrs for name in result.data_vars}}


def _write_csv(result: xr.Dataset, path: Path) -> None:
    is_ascii = all(name.isascii() for name in result["bank"].to_numpy())
    write_text(in_batches(result), path, marked=not is_ascii)


def _write_parquet(result: xr.Dataset, path: Path) -> None:
    write_parquet(in_batches(result), path, record=_record(result))


def _write_xlsx(result: xr.Dataset, path: Path) -> None:
    sheets = {
        "Results": in_batches(result),
        "Settings": [_columns(("setting", "value"), _flattened(result.attrs))],
        "Columns": [_columns(("column", "unit", "meaning"), _meanings(result))],
    }
    write_workbook(sheets, path, keys=2)


def _columns(headings: tuple[str, ...], rows: Iterator[Any]) -> dict[str, np.ndarray]:
    return dict(zip(headings, np.array(list(rows), dtype=object).T, strict=True))


def _flattened(attrs: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in attrs["settings"].items():
        if isinstance(value, Mapping):
            yield from ((f"{name}: {key}", part) for key, part in value.items())
        else:
            yield name, value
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
