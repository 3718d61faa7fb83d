"""A job's input may be a file or a table in memory."""

import pytest
import xarray as xr

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import open_cube, sweep, verify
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


def test_a_moved_project_is_still_resumed_repaired_and_recomputed(result, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    (old / "cubes").mkdir(parents=True)
    write_dataset(result, old / "banks.zarr", kind="calibration")
    (old / "stress.toml").write_text('calibration = "banks.zarr"\naxes.asset_shock = [-0.1, 0]')
    made = sweep(old / "stress.toml", old / "cubes/stress.zarr").dataset.load()
    old.rename(new)
    cube = new / "cubes/stress.zarr"

    sweep(new / "stress.toml", cube)
    (cube / "guarantee/c/0/0").unlink()
    verify(cube, repair=True)
    xr.testing.assert_equal(open_cube(cube).dataset, made)

    (cube / "guarantee/c/0/0").unlink()
    other = calibrate_panel(sample_panel(), every="quarter", forbearance=1)
    write_dataset(other, new / "banks.zarr", kind="calibration", overwrite=True)
    with pytest.raises(InputError, match="other input data"):
        verify(cube, repair=True)
    with pytest.raises(InputError, match="other input data"):
        sweep(new / "stress.toml", cube)
    (new / "banks.zarr").rename(new / "renamed.zarr")
    with pytest.raises(InputError, match=r"swept from .*old/banks\.zarr, which is not there"):
        verify(cube, repair=True)


def test_files_named_by_their_quantity_are_found_after_a_move(tmp_path):
    old, new, panel = tmp_path / "old", tmp_path / "new", sample_panel(3, years=2)
    old.mkdir()
    panel.market[["bank", "date", "market_value"]].to_csv(old / "caps.csv", index=False)
    panel.balance.to_csv(old / "balance.csv", index=False)
    files = [f"market_value={old / 'caps.csv'}", old / "balance.csv"]
    spec = {"files": files, "fixed": {"every": "quarter"}, **AXES}
    made = sweep(spec, old / "cube.zarr").dataset.load()
    old.rename(new)
    (new / "cube.zarr/guarantee/c/0/0/0").unlink()
    verify(new / "cube.zarr", repair=True)
    xr.testing.assert_equal(open_cube(new / "cube.zarr").dataset, made)


def test_a_calibration_that_has_lost_metadata_is_to_be_repaired_not_remade(result, tmp_path, cli):
    write_dataset(result, cube := tmp_path / "banks.zarr", kind="calibration")
    (cube / "status/zarr.json").unlink()
    assert "--repair" in cli("query", cube).stderr
    verify(cube, repair=True)
    assert cli("query", cube).exit_code == 0
