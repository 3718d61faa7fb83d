"""The cubes in format1/ were written by version 0.1.0. Never make them again: users have such."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from sweeping import load, recompute

from guaranty.pipeline import open_cube
from guaranty.pipeline.cubes import open_stored
from guaranty.pipeline.sweeps import verify

SWEEP = Path(__file__).parent / "format1/sweep.zarr"
CALIBRATION = SWEEP.with_name("calibration.zarr")


def debt(volatility, face):
    strike = face * np.exp(-0.03)
    d = np.log(100 / strike) / volatility + volatility / 2
    return 100 * norm.cdf(-d) + strike * norm.cdf(d - volatility)


@pytest.mark.parametrize("cube", [SWEEP, CALIBRATION])
def test_it_verifies(cube):
    assert verify(cube).sound


def test_the_sweep_reads_alike_through_xarray_and_open_cube():
    expected = debt(np.array([[0.1], [0.2], [0.3]]), np.arange(60, 121, 10))
    np.testing.assert_allclose(load(SWEEP).debt, expected, rtol=1e-12)
    np.testing.assert_allclose(open_cube(SWEEP).query()["debt"], expected.ravel(), rtol=1e-12)


def test_its_stored_spec_still_runs():
    found = recompute(open_stored(SWEEP), {"volatility": 0.25, "face": 85}, ["debt"])
    np.testing.assert_allclose(found["debt"], debt(0.25, 85), rtol=1e-12)


def test_names_dates_and_statuses_read_back():
    stored = open_stored(CALIBRATION)
    assert stored.coords["bank"].tolist() == ["000651", "Crédit"]
    assert stored.coords["date"][1] == np.datetime64("2008-06-30")
    np.testing.assert_equal(stored.read_chunk("solvency", (0, 0)), [[1.1, 1.05], [0.98, np.nan]])
    assert stored.read_chunk("status", (0, 0)).tolist() == [[0, 0], [0, 1]]
