"""Tidy records as CSV or JSON, at full precision, written a batch of rows at a time."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

import numpy as np

from .notation import show

Columns = Mapping[str, Any]

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def as_arrays(columns: Columns) -> dict[str, np.ndarray]:
    """Flat columns of one length; a scalar is repeated."""
    arrays = np.broadcast_arrays(*(np.asarray(values) for values in columns.values()))
    return {name: values.ravel() for name, values in zip(columns, arrays, strict=True)}


def write_csv(batches: Iterable[Columns], stream: TextIO) -> None:
    """NaN is empty. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    for place, batch in enumerate(batches):
        if place == 0:
            stream.write(",".join(map(_csv_field, batch)) + "\n")
        fields = [_csv_fields(values) for values in as_arrays(batch).values()]
        # A lone empty field is quoted, since readers skip a blank line.
        stream.write("".join((",".join(row) or '""') + "\n" for row in zip(*fields, strict=True)))


def write_json(batches: Iterable[Columns], stream: TextIO) -> None:
    """One array with a record a line. NaN is null; an infinity is the text "Infinity"."""
    separator = "[\n"
    for batch in batches:
        values = [map(_json_value, _plain(column)) for column in as_arrays(batch).values()]
        for row in zip(*values, strict=True):
            stream.write(separator + json.dumps(dict(zip(batch, row, strict=True))))
            separator = ",\n"
    stream.write("[]\n" if separator == "[\n" else "\n]\n")


def _plain(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "M":
        days, places = np.unique(values, return_inverse=True)
        texts = [None if np.isnat(day) else show(day) for day in days]
        return [texts[place] for place in places.tolist()]
    if values.dtype.kind == "O":
        return [value.item() if isinstance(value, np.generic) else value for value in values]
    return values.tolist()


def _csv_fields(values: np.ndarray) -> list[str]:
    if values.dtype.kind != "f":
        return [_csv_field(value) for value in _plain(values)]
    # Axis columns repeat a few values, and spelling a float is the slow step.
    distinct, places = np.unique(values, return_inverse=True)
    texts = np.array(list(map(repr, distinct.tolist())), dtype=object)
    texts[np.isnan(distinct)] = ""
    return texts[places].tolist()


def _csv_field(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = "'" + value if value.startswith(FORMULA_MARKS) else value
    needs_quotes = any(mark in text for mark in ',;"\n\r\t')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _json_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value
