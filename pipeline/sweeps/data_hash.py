"""A hash of a job's input data, which no version of Python or of a library changes."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np


def data_hash(data: Any) -> str:
    """Of arrays, tables, numbers and text, in dicts and lists. A table's index does not count."""
    return hashlib.sha256(json.dumps(_plain(data), sort_keys=True).encode()).hexdigest()


def _plain(data: Any) -> Any:
    if hasattr(data, "data_vars"):
        return _plain(data.variables)
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return {str(name): _plain(part) for name, part in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(part) for part in data]
    if data is None or isinstance(data, str):
        return data
    values = np.asarray(data)
    if values.dtype.kind in "OUT" and (values.ndim or values.dtype.kind != "O"):
        return values.astype(str).tolist()
    if values.dtype.kind == "M":
        values = values.astype("datetime64[s]").astype(np.int64)
    # Whatever the width of the numbers, and whichever NaN the CPU prefers.
    numbers = values.astype(np.float64)
    numbers = np.where(np.isnan(numbers), np.nan, numbers).astype("<f8")
    return [values.shape, hashlib.sha256(numbers.tobytes()).hexdigest()]
