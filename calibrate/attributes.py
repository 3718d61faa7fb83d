"""A result's attributes, some of which are dicts in Python and JSON text in a file."""

import json
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

_UNITS = {1: "whole units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}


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


def money_unit(attrs: Mapping[Any, Any]) -> str:
    unit = attrs.get("money_unit")
    return _UNITS.get(unit, f"units of {unit:,g}") if unit else "the unit of the inputs"


def provisos(attrs: Mapping[Any, Any]) -> list[str]:
    """What no reader should scroll for: the unit of money, simulated data, and any remark."""
    simulated = "Simulated data: the banks are fictional." if attrs.get("simulated") else None
    remarks = filter(None, [simulated, attrs["settings"].get("note")])
    return [f"Money is in {money_unit(attrs)}.", *remarks]
