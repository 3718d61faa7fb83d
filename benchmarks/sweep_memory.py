"""Peak memory of the whole command at 100 million and 1 billion cells. It needs 8 GB of disk."""

import math
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr
from harness import Row, peak_bytes
from sweep_spec import sweep_command


def rows() -> list[Row]:
    _peak_of_sweep((2, 2, 2, 2))  # so that neither run below pays for compiling
    small, large = _peak_of_sweep((100, 100, 100, 100)), _peak_of_sweep((200, 500, 100, 100))
    less, more = (f"{peak / 1e6:.0f} MB" for peak in (small, large))
    work = "peak memory of a sweep of"
    return [
        Row(f"{work} 100 million cells", "the limit", less, "1000 MB", small / 1e9, at_most=1),
        Row(f"{work} 1 billion cells", "100 million cells", more, less, large / small, at_most=1.2),
    ]


def _peak_of_sweep(shape: tuple[int, ...]) -> int:
    with TemporaryDirectory() as folder:
        cube = Path(folder) / "cube.zarr"
        peak = peak_bytes(sweep_command(cube, shape, 2))
        spread = xr.open_zarr(cube, consolidated=False, chunks=None).spread
        assert spread.size == math.prod(shape) and spread[-1, -1, -1, -1] > 0
    return peak
