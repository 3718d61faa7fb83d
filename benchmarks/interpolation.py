"""Scattered points interpolated from a stored cube, against xarray's `interp`."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from harness import Row, best_times

from guaranty.pipeline import open_cube, sweep

POINTS = 10_000
FIXED = {
    "assets": 100,
    "rate": 0.05,
    "mean_reversion": 0.3,
    "long_rate": 0.05,
    "rate_volatility": 0.02,
}
RANGES = {
    "volatility": (0.05, 0.4),
    "leverage": (0.5, 0.95),
    "correlation": (-0.5, 0.5),
    "maturity": (0.25, 30),
}


def rows() -> list[Row]:
    # Points this many touch every chunk, so both sides read the whole cube: size matters.
    return [_row((100, 100, 50, 100)), _row((50, 50, 20, 40))]


def _row(counts: tuple[int, ...]) -> Row:
    axes = {
        name: {"start": low, "stop": high, "count": count}
        for (name, (low, high)), count in zip(RANGES.items(), counts, strict=True)
    }
    spec = {"model": "vasicek_debt", "outputs": ["spread"], "fixed": FIXED, "axes": axes}
    random = np.random.default_rng(0)
    points = {name: random.uniform(low, high, POINTS) for name, (low, high) in RANGES.items()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cube.zarr"
        sweep(spec, path, progress=False)
        cube = open_cube(path)
        # Without Dask, which is xarray's faster way here, and with no cache between rounds.
        plain = xr.open_dataset(path, engine="zarr", consolidated=False, cache=False)["spread"]
        indexers = {name: xr.DataArray(values, dims="point") for name, values in points.items()}

        def ours() -> np.ndarray:
            return cube.query("spread", points=points)["spread"].to_numpy()

        def theirs() -> np.ndarray:
            return plain.interp(indexers, assume_sorted=True).to_numpy()

        np.testing.assert_allclose(ours(), theirs(), rtol=1e-10, atol=1e-300)
        our_time, their_time = best_times(ours, theirs)
    return Row(
        f"{POINTS:,} scattered points from a cube of {np.prod(counts) / 1e6:g} million cells",
        "xarray's interp on the opened store",
        f"{our_time * 1e3:.0f} ms",
        f"{their_time * 1e3:.0f} ms",
        their_time / our_time,
        at_least=10,
    )
