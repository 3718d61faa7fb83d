"""Sweeps: a spec becomes a cube, block by block, on a Dask cluster."""

from .errors import SweepError
from .repair import verify

__all__ = ["SweepError", "verify"]
