"""A calibration to work from, whether it is in memory or stored."""

import os
from typing import Any

import xarray as xr

from ...calibrate.attributes import restored
from ...pricers.errors import InputError
from .dataset import lazy_dataset
from .opening import open_stored

_ONE_SETTING = "Choose one of its settings, and calibrate the banks at that."


def open_calibration(given: Any) -> xr.Dataset:
    """A Dataset over bank and date, from a result, a Cube or a cube's path. A cube's is lazy."""
    given = getattr(given, "dataset", given)
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if isinstance(given, xr.Dataset) and "settings" in given.attrs and "status" in given:
        result = restored(given)
        if "spec" in result.attrs:  # even one setting of it, which its attributes do not record
            raise InputError(f"This Dataset is from a sweep of calibrations. {_ONE_SETTING}")
        result = result if "date" in result.dims else result.expand_dims("date")
        if set(result["status"].dims) != {"bank", "date"}:
            raise InputError("A calibration has a status by bank and date, and by nothing else.")
        return result.transpose("bank", "date")
    if not isinstance(given, str) or given.lower().endswith((".csv", ".parquet", ".xlsx")):
        shown = f"{given!r:.80}" if isinstance(given, str) else f"this {type(given).__name__}"
        raise InputError(
            f"The calibration must be the path of a cube or a result of calibrate_panel, not "
            f"{shown}. Make a cube with "
            "`guaranty calibrate` and a .zarr destination."
        )
    cube = open_stored(given)
    if "settings" not in cube.attrs or "spec" in cube.attrs:
        hint = f" {_ONE_SETTING}" if "settings" in cube.attrs else ""
        raise InputError(f"{cube.location} is a {cube.kind} cube, and not a calibration.{hint}")
    return lazy_dataset(cube)
