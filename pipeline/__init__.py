"""Sweep models into cubes, and ask the cubes questions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .queries import open_cube
    from .sweeps import sweep

__all__ = ["open_cube", "sweep"]

# Imported on first use, so that the command line starts without Dask or xarray.
_HOMES = {"open_cube": ".queries", "sweep": ".sweeps"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
