"""Sweep models into cubes, and ask the cubes questions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .queries import open_cube
    from .report import write_report
    from .sweeps import SweepError, sweep, verify

__all__ = ["SweepError", "open_cube", "sweep", "verify", "write_report"]

# Imported on first use, so that the command line starts without Dask or xarray.
_HOMES = {
    "SweepError": ".sweeps",
    "open_cube": ".queries",
    "sweep": ".sweeps",
    "verify": ".sweeps",
    "write_report": ".report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
