"""Peak memory of the whole command at 100 million and 1 billion cells. It needs 8 GB of disk."""

import math
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr
from harness import Row
from sweep_spec import sweep_command

# A child's peak counts that of the process which started it, so a small one starts the sweep.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""


def rows() -> list[Row]:
    _peak_bytes((2, 2, 2, 2))  # so that neither run below pays for compiling
    small, large = _peak_bytes((100, 100, 100, 100)), _peak_bytes((200, 500, 100, 100))
    less, more = (f"{peak / 1e6:.0f} MB" for peak in (small, large))
    work = "peak memory of a sweep of"
    return [
        Row(f"{work} 100 million cells", "the limit", less, "1000 MB", small / 1e9, at_most=1),
        Row(f"{work} 1 billion cells", "100 million cells", more, less, large / small, at_most=1.2),
    ]


def _peak_bytes(shape: tuple[int, ...]) -> int:
    with TemporaryDirectory() as folder:
        cube = Path(folder) / "cube.zarr"
        command = [sys.executable, "-c", _LAUNCHER, *sweep_command(cube, shape, 2)]
        peak = subprocess.run(command, check=True, capture_output=True).stdout
        spread = xr.open_zarr(cube, consolidated=False, chunks=None).spread
        assert spread.size == math.prod(shape) and spread[-1, -1, -1, -1] > 0
    return int(peak)
