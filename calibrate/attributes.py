"""Attributes that are dicts in Python, and JSON text in a NetCDF file."""

import json
from numbers import Number
from typing import Any

import numpy as np


@Number.register
class Record(dict[str, Any]):
    """A dict that lets `Dataset.to_netcdf` succeed, which a plain one does not.

    Of the types that xarray admits as attributes, only Number is open to a dict. The NetCDF
    libraries then ask it for an array, and are given its JSON.
    """

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        text = json.dumps(self, default=lambda value: value.tolist()).encode()
        return np.array(text, dtype)


def restored(result: Any) -> Any:
    """A calibration with its attributes as they were made, though plain xarray has read them."""
    attrs = dict(result.attrs)
    for name in attrs.keys() & {"settings", "input_hashes", "notes", "warnings"}:
        text = attrs[name]
        if isinstance(text, str | bytes):
            attrs[name] = json.loads(text) if text[:1] in ("{", "[", b"{", b"[") else [text]
    return result.assign_attrs(attrs)
