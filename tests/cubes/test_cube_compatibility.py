"""The cubes in format1/ were written by version 0.1.0. Never make them again: users have such.

Those of later formats are from tools/write_cube_fixtures.py. All their banks are simulated.
"""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm
from stored_cubes import FINISHED, NAMES, SWEPT, TOP, copy_of
from sweeping import assert_equal_data, files, flip_byte, interrupt, load, recompute

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cubes import CubeError, open_stored, write_dataset
from guaranty.pipeline.sweeps import verify
from guaranty.pipeline.sweeps.axes import read_axes
from guaranty.pipeline.sweeps.comparison import why_different
from guaranty.pipeline.sweeps.loading import job_of

SWEEP = Path(__file__).parent / "format1/sweep.zarr"
CALIBRATION = SWEEP.with_name("calibration.zarr")


def debt(volatility, face):
    strike = face * np.exp(-0.03)
    d = np.log(100 / strike) / volatility + volatility / 2
    return 100 * norm.cdf(-d) + strike * norm.cdf(d - volatility)


def assert_close(first, second):
    """Coordinates apart, since older xarray cannot ask whether text is close."""
    xr.testing.assert_equal(first.coords.to_dataset(), second.coords.to_dataset())
    values = (dataset.drop_vars(dataset.coords) for dataset in (first, second))
    xr.testing.assert_allclose(*values, rtol=1e-7, atol=0)


@pytest.mark.parametrize("name", FINISHED)
def test_it_verifies_opens_whole_and_goes_to_netcdf(name, tmp_path):
    cube = copy_of(name, tmp_path)
    assert verify(cube).sound
    ours = open_cube(cube).dataset
    assert_equal_data(ours, load(cube))
    ours.to_netcdf(tmp_path / "ours.nc")
    back = xr.load_dataset(tmp_path / "ours.nc")
    assert_equal_data(back, ours)
    assert json.loads(back.attrs["layout"]) == ours.attrs["layout"]


@pytest.mark.parametrize("name", [name for name in NAMES if "format1" not in name])
def test_plain_xarray_opens_it_with_no_warning_and_writes_it_to_netcdf(name, tmp_path):
    cube = copy_of(name, tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.open_zarr(cube).to_netcdf(tmp_path / "plain.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "plain.nc"), load(cube))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in SWEPT if name in FINISHED])
def test_it_is_recomputed_repaired_resumed_and_reused(name, tmp_path):
    cube = copy_of(name, tmp_path)
    stored, right = open_stored(cube), load(cube)
    spec, output = stored.attrs["spec"], stored.variable_names[0]
    assert why_different(stored, job_of(stored)) is None
    rows = open_cube(cube).query(output, exact=True)
    np.testing.assert_allclose(rows[f"{output}_exact"], rows[output], rtol=1e-6)

    flip_byte(cube / stored.markers.chunk_keys(0)[0])
    (cube / stored.variable_names[-1] / "zarr.json").write_text("")
    assert not verify(cube, repair=True).sound
    interrupt(cube, [stored.layout.blocks - 1])
    sweep(spec, cube)
    assert verify(cube).sound and open_stored(cube).attrs == stored.attrs
    assert_close(load(cube), right)

    sweep(spec, tmp_path / "again", reuse=cube)
    again = load(tmp_path / "again").reset_coords(drop=True)
    assert_close(again[list(right)], right.reset_coords(drop=True))


@pytest.mark.parametrize("name", [name for name in NAMES if name not in FINISHED])
def test_an_unfinished_one_is_finished_in_its_own_format(name, tmp_path):
    cube = copy_of(name, tmp_path)
    stored, kept = open_stored(cube), files(cube / "guarantee")
    sweep(stored.attrs["spec"], cube)
    sweep(stored.attrs["spec"], tmp_path / "fresh")
    assert verify(cube).sound and kept.items() <= files(cube / "guarantee").items()
    assert open_stored(cube).attrs == stored.attrs | {"state": "finished"}
    assert_close(load(cube), load(tmp_path / "fresh"))


@pytest.mark.parametrize("version", ["format1", "format2"])
def test_a_stress_cube_is_not_continued_from_a_changed_calibration(version, tmp_path):
    cube, place = copy_of(f"{version}/stress", tmp_path), f"memory://{version}/banks.zarr"
    banks, spec = open_cube(place).dataset.load(), open_stored(cube).attrs["spec"]
    for name in ("market_value", "liabilities", "asset_value"):
        banks[name][2] *= 1.001
    write_dataset(banks, place, kind="calibration", overwrite=True)
    stored = open_stored(cube)
    assert "input" in why_different(stored, job_of(stored))
    with pytest.raises(CubeError, match="input"):
        sweep(spec, tmp_path / "wider", reuse=cube)
    flip_byte(cube / "guarantee/c/0/0/0")
    with pytest.raises(CubeError, match="input"):
        verify(cube, repair=True)


def test_a_sweep_of_calibrations_is_resumed_and_reused_from_its_own_banks_alone(tmp_path):
    cube, banks = copy_of("format2/settings", tmp_path), pd.read_csv(TOP / "format2/settings.csv")
    right, spec = load(cube), open_stored(cube).attrs["spec"] | {"files": banks}
    interrupt(cube, [1])
    with pytest.raises(CubeError, match="other input data"):
        sweep(spec | {"files": banks.assign(liabilities=banks["liabilities"] + 1)}, cube)
    sweep(spec, cube)
    sweep(spec, tmp_path / "again", reuse=cube)
    assert verify(cube).sound
    assert_close(load(cube), right)
    assert_close(load(tmp_path / "again"), right)


def test_the_sweep_reads_alike_through_xarray_and_open_cube():
    expected = debt(np.array([[0.1], [0.2], [0.3]]), np.arange(60, 121, 10))
    np.testing.assert_allclose(load(SWEEP).debt, expected, rtol=1e-12)
    np.testing.assert_allclose(open_cube(SWEEP).query()["debt"], expected.ravel(), rtol=1e-12)


@pytest.mark.parametrize(
    "given",
    [
        {"start": -0.9, "stop": 0.9, "count": 7},
        {"start": 0.3, "stop": -0.3, "step": -0.1},
        {"start": 1 / 12, "stop": 30, "step": 0.0833333333333},
        {"start": 1e-9, "stop": 7e9, "count": 50, "scale": "log"},
        [3, -0.0, 1e-300],
    ],
)
def test_a_first_release_axis_is_held_to_its_spec_however_that_was_written(given):
    values, stored = read_axes({"axes": {"face": given}})["face"], open_stored(SWEEP)
    stored.attrs["spec"]["axes"]["face"] = given
    stored.layout = replace(stored.layout, shape=(3, values.size))
    assert stored.has_coordinate("face", values)
    assert not stored.has_coordinate("face", values * 1.000001)


def test_its_stored_spec_still_runs():
    found = recompute(open_stored(SWEEP), {"volatility": 0.25, "face": 85}, ["debt"])
    np.testing.assert_allclose(found["debt"], debt(0.25, 85), rtol=1e-12)


def test_names_dates_and_statuses_read_back():
    stored = open_stored(CALIBRATION)
    assert stored.coords["bank"].tolist() == ["000651", "Crédit"]
    assert stored.coords["date"][1] == np.datetime64("2008-06-30")
    np.testing.assert_equal(stored.read_chunk("solvency", (0, 0)), [[1.1, 1.05], [0.98, np.nan]])
    assert stored.read_chunk("status", (0, 0)).tolist() == [[0, 0], [0, 1]]
