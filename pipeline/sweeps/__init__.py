"""Sweeps: a spec becomes a cube, block by block, on a Dask cluster."""

from .errors import SweepError
from .loading import recompute
from .repair import verify
from .run import sweep

__all__ = ["SweepError", "recompute", "sweep", "verify"]
