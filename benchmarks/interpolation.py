"""Scattered points interpolated from a stored cube, against xarray's `interp`.

So many points touch every chunk, so both sides read the whole cube, and its size matters.
"""

import math
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from harness import Row, best_times
from sweep_spec import RANGES, sweep_command

from guaranty.pipeline import open_cube

POINTS = 10_000


def rows() -> list[Row]:
    return [*_rows((100, 100, 50, 100), at_least=10), *_rows((50, 50, 20, 40), at_least=None)]


def _rows(shape: tuple[int, ...], at_least: float | None) -> list[Row]:
    random = np.random.default_rng(0)
    points = {name: random.uniform(low, high, POINTS) for name, (low, high) in RANGES.items()}
    indexers = {name: xr.DataArray(values, dims="point") for name, values in points.items()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cube.zarr"
        subprocess.run(sweep_command(path, shape, workers=2), check=True, capture_output=True)
        cube = open_cube(path)
        usual = xr.open_zarr(path, consolidated=False)["spread"]
        # With no cache, so that each round reads the store, as ours does.
        tuned = xr.open_dataset(path, engine="zarr", consolidated=False, cache=False)["spread"]
        contenders = [
            lambda: cube.query("spread", points=points)["spread"].to_numpy(),
            lambda: usual.interp(indexers).to_numpy(),
            lambda: tuned.interp(indexers, assume_sorted=True).to_numpy(),
        ]
        found, *expected = (contender() for contender in contenders)
        np.testing.assert_allclose([found, found], expected, rtol=1e-10, atol=1e-300)
        ours, *theirs = best_times(*contenders, rounds=4)
    baselines = ["xarray's open_zarr and interp", "xarray's interp with no Dask and assume_sorted"]
    return [
        Row(
            f"{POINTS:,} scattered points from a cube of {math.prod(shape) / 1e6:g} million cells",
            baseline,
            f"{ours * 1e3:.0f} ms",
            f"{seconds * 1e3:.0f} ms",
            seconds / ours,
            at_least=at_least,
        )
        for baseline, seconds in zip(baselines, theirs, strict=True)
    ]
