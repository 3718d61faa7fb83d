"""A job's input may be a file or a table in memory."""

import pytest
import xarray as xr

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import write_dataset
from guaranty.pricers import InputError

AXES = {"axes": {"forbearance": [0.95, 1]}}


@pytest.fixture(scope="module")
def result():
    return calibrate_panel(sample_panel(), every="quarter")


def test_a_calibration_in_memory_is_stressed_as_its_cube_is(result, tmp_path):
    write_dataset(result, tmp_path / "banks.zarr", kind="calibration")
    stored = sweep({"calibration": tmp_path / "banks.zarr", **AXES}, tmp_path / "stored.zarr")
    direct = sweep({"calibration": result, **AXES}, tmp_path / "direct.zarr")
    xr.testing.assert_equal(direct.dataset.load(), stored.dataset.load())
    with pytest.raises(InputError, match="swept from a table in memory"):
        direct.query("guarantee", exact=True)

    some = sweep({"calibration": result.isel(bank=[1, 2], date=-1), **AXES}, tmp_path / "two.zarr")
    xr.testing.assert_equal(some["guarantee"].load(), stored["guarantee"].isel(bank=[1, 2]).load())


def test_another_table_does_not_resume_the_cube(result, tmp_path):
    sweep({"calibration": result, **AXES}, tmp_path / "cube.zarr")
    other = calibrate_panel(sample_panel(), every="quarter", window="6m")
    with pytest.raises(InputError, match="overwrite"):
        sweep({"calibration": other, **AXES}, tmp_path / "cube.zarr")


def test_a_table_that_is_no_calibration_gets_a_short_error(result, tmp_path):
    for table in (sample_panel(), result.to_dataframe(), result.drop_attrs()):
        with pytest.raises(InputError, match="result of calibrate_panel") as refusal:
            sweep({"calibration": table, **AXES}, tmp_path / "cube.zarr")
        assert len(str(refusal.value)) < 300
