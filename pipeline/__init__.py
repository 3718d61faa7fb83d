"""Sweep models into cubes, and ask the cubes questions.

sweep          computes a spec into a cube, or finishes one that was interrupted
open_cube      opens a cube, to query, solve, export or plot
verify         checks a cube, and can repair it
size_fund      sizes an insurance fund, and shares its cost among the banks
write_report   writes a calibration as a page to hand on
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cube import open_cube
    from .funds import size_fund
    from .pages.report import write_report
    from .sweeping import sweep
    from .sweeps import SweepError, verify

__all__ = ["SweepError", "open_cube", "size_fund", "sweep", "verify", "write_report"]

# Imported on first use, so that the command line starts without Dask or xarray.
_HOMES = {
    "SweepError": ".sweeps",
    "open_cube": ".cube",
    "size_fund": ".funds",
    "sweep": ".sweeping",
    "verify": ".sweeps",
    "write_report": ".pages.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
