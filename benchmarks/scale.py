"""Ten billion float32 cells swept, verified and asked for a point, against 100 million.

It needs 40 GB of temporary disk, so it runs only when it is named.
"""

import csv
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import Row, printed_and_peak
from sweep_spec import FIXED, sweep_command

from guaranty.pricers import price

POINT = {"volatility": 0.3, "leverage": 0.9, "correlation": 0.5, "maturity": 20}


def rows() -> list[Row]:
    _measure((30, 30, 30, 30))  # so that neither run below pays for compiling
    small, large = _measure((100, 100, 100, 100)), _measure((1000, 1000, 100, 100))
    return [
        Row(
            f"peak memory to {work} 10 billion cells ({seconds:.3g} s)",
            f"100 million cells ({small[work][0]:.3g} s)",
            f"{peak / 1e6:.0f} MB",
            f"{small[work][1] / 1e6:.0f} MB",
            peak / small[work][1],
            at_most=1.2,
        )
        for work, (seconds, peak) in large.items()
    ]


def _measure(shape: tuple[int, ...]) -> dict[str, tuple[float, int]]:
    """Each command's seconds and peak bytes."""
    with TemporaryDirectory() as folder:
        cube, guaranty = Path(folder) / "cube.zarr", [sys.executable, "-m", "guaranty.pipeline.cli"]
        point = [f"{name}={value}" for name, value in POINT.items()]
        commands = {
            "sweep": sweep_command(cube, shape, 2, "float32"),
            "verify": [*guaranty, "verify", cube],
            "answer a point of": [*guaranty, "query", cube, *point, "--format", "csv"],
        }
        found, printed = {}, []
        for work, command in commands.items():
            start = time.perf_counter()
            printed, peak = printed_and_peak(command)
            found[work] = time.perf_counter() - start, peak
    (answer,) = csv.DictReader(printed)
    wanted = price("vasicek_debt", "spread", **FIXED, **POINT)["spread"]
    np.testing.assert_allclose(float(answer["spread"]), wanted, rtol=1e-3)
    return found
