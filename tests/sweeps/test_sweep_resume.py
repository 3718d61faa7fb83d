"""Resuming, refusing and failing, with the cluster in this process."""

import errno
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from outside_model import cells_computed, outside_model, outside_spec
from sweeping import (
    assert_is_priced_grid,
    assert_same_bits,
    files,
    interrupt,
    load,
    markers,
    merton_spec,
    write_spec,
)

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cubes import CubeError, open_stored
from guaranty.pipeline.cubes.stores.disk import DiskStore
from guaranty.pipeline.sweeps import SweepError
from guaranty.pricers import ArrayFormula, InputError


def test_a_resume_keeps_the_layout_and_computes_only_what_is_missing(tmp_path):
    spec, cube = outside_spec(outside_model(tmp_path)), tmp_path / "cube"
    sweep(spec, cube, block_cells=2, workers=2)
    whole = load(cube)
    interrupt(cube, [1, 4])
    assert cells_computed(tmp_path) == 12
    sweep(spec, cube, block_cells=100, workers=1)
    assert cells_computed(tmp_path) == 4 + 3  # three stored cells are checked
    assert_same_bits(load(cube), whole)


def test_a_finished_cube_is_left_untouched(cli, cube, spec_file):
    before = files(cube)
    result = cli("sweep", spec_file, "--out", cube)
    assert result.exit_code == 0 and "Nothing to compute" in result.stderr
    assert files(cube) == before


def test_an_unfinished_cube_says_so_everywhere(cli, cube, spec_file):
    interrupt(cube, [0])
    assert load(cube).attrs["state"] == "unfinished"
    with pytest.warns(UserWarning, match="unfinished"):
        assert not open_cube(cube).finished
    assert "unfinished" in cli("info", cube).output.lower()
    missing = cli("query", cube, "volatility=0.1", "leverage=0.5", "maturity=1")
    assert missing.exit_code == 2 and "unfinished" in missing.stderr
    verified = cli("verify", cube)
    assert verified.exit_code == 1 and "unfinished, with 1 of" in verified.stdout
    assert "(1 to compute)" in cli("sweep", spec_file, "--out", cube, "--dry-run").stdout


def test_a_cube_killed_just_after_its_claim_resumes(cli, cube, spec_file, tmp_path):
    interrupt(cube, [])
    (tmp_path / "early").mkdir()
    (cube / "zarr.json").rename(tmp_path / "early/zarr.json")
    (tmp_path / "early/0123.partial").touch()
    assert "unfinished" in cli("info", tmp_path / "early").output
    assert cli("sweep", spec_file, "--out", tmp_path / "early").exit_code == 0
    assert_is_priced_grid(load(tmp_path / "early"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed": {"assets": 100, "rate": 0.04}}, "rate is 0.03 there and 0.04 here"),
        ({"outputs": ["spread"]}, "outputs is"),
        ({"dtype": "float32"}, "dtype is float64 there"),
        ({"axes": merton_spec()["axes"] | {"maturity": [1, 2, 6]}}, "maturity has other values"),
        ({"axes": dict(reversed(merton_spec()["axes"].items()))}, "the axes are"),
    ],
)
def test_another_spec_is_refused_until_overwrite_is_asked_for(cli, cube, tmp_path, change, message):
    spec, before = write_spec(tmp_path / "other.toml", merton_spec(**change)), files(cube)
    result = cli("sweep", spec, "--out", cube)
    assert result.exit_code == 2 and message in result.stderr and "--overwrite" in result.stderr
    assert files(cube) == before
    assert cli("sweep", spec, "--out", cube, "--overwrite").exit_code == 0
    sweep(spec, tmp_path / "fresh")
    assert_same_bits(load(cube), load(tmp_path / "fresh"))


def test_the_same_grid_spelled_another_way_resumes(cube):
    interrupt(cube, [2])
    axes = merton_spec()["axes"] | {"leverage": [0.5, 0.6, 0.7, 0.8, 0.9]}
    assert sweep(merton_spec(axes=axes), cube).finished


def test_changed_kernels_are_refused(tmp_path):
    def with_formula(function):
        return outside_spec(outside_model(tmp_path, ArrayFormula(function, "total")))

    sweep(with_formula(lambda x, y: x + y), tmp_path / "cube", block_cells=2)
    interrupt(tmp_path / "cube", [0])
    with pytest.raises(CubeError, match=r"total at x=.* here. Its code has changed"):
        sweep(with_formula(lambda x, y: x - y), tmp_path / "cube")


def test_overwrite_never_deletes_what_is_not_a_cube(cli, spec_file, tmp_path):
    before = files(tmp_path)
    for target in (tmp_path, spec_file):
        result = cli("sweep", spec_file, "--out", target, "--overwrite")
        assert result.exit_code == 2 and "not a cube" in result.stderr
    assert files(tmp_path) == before


def test_a_block_that_keeps_failing_is_named_and_the_rest_finish(tmp_path):
    spec, cube = outside_spec(outside_model(tmp_path), y=[0]), tmp_path / "cube"
    (tmp_path / "fail").touch()
    with pytest.raises(SweepError, match="x=3 y=0: ZeroDivisionError: no luck at 3") as caught:
        sweep(spec, cube, block_cells=1)
    assert "5 of 6 blocks done" in str(caught.value) and "resume" in str(caught.value)
    assert markers(cube) == [0, 1, 2, 4, 5] and not open_stored(cube).finished

    (tmp_path / "fail").rename(tmp_path / "fail once")
    sweep(spec, cube)
    np.testing.assert_array_equal(load(cube).total[:, 0], [0, 10, 20, 30, 40, 50])


def test_a_full_disk_stops_cleanly_and_resumes(cli, spec_file, tmp_path, monkeypatch):
    cube, write, room = tmp_path / "cube", DiskStore.write, iter(range(25))

    def filling(self, key, *parts, **options):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(self, key, *parts, **options)

    with monkeypatch.context() as patch:
        patch.setattr(DiskStore, "write", filling)
        result = cli("sweep", spec_file, "--out", cube, "--block-cells", 12)
    assert result.exit_code == 1
    assert "disk is full" in result.stderr and "same command again" in result.stderr
    assert markers(cube) and not open_stored(cube).finished
    assert cli("sweep", spec_file, "--out", cube).exit_code == 0
    assert_is_priced_grid(load(cube))


def test_two_drivers_at_once_make_one_sound_cube(cli, spec_file, tmp_path):
    def drive(block_cells):
        return sweep(spec_file, tmp_path / "cube", block_cells=block_cells, workers=1).finished

    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(drive, [3, 6]))
    assert_is_priced_grid(load(tmp_path / "cube"))
    assert cli("verify", tmp_path / "cube").exit_code == 0


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_users_model_whose_data_changed_is_not_resumed_or_reused(tmp_path, dtype):
    haircut, cube = tmp_path / "haircut", tmp_path / "cube"
    formula = ArrayFormula(lambda x, y: x * float(haircut.read_text()) + y, gives=["total"])
    spec = outside_spec(outside_model(tmp_path, formula)) | {"dtype": dtype}
    haircut.write_text("0.1")
    sweep(spec, cube, block_cells=2)
    sweep(spec, cube)
    haircut.write_text("0.2")
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        sweep(spec, cube)
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        sweep(spec, tmp_path / "wider", reuse=cube)
    interrupt(cube, [5])
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        sweep(spec, cube)


def test_recomputing_with_a_model_that_is_not_registered_says_how(tmp_path):
    cube = sweep(outside_spec(outside_model(tmp_path)), tmp_path / "cube")
    with pytest.raises(CubeError, match="'outside', which is not known here"):
        cube.query(x=0.5, exact=True)


@pytest.mark.parametrize("maturities", [[3, 4, 6], [3, 4]])
def test_an_opened_cube_does_not_answer_from_the_one_that_replaced_it(tmp_path, maturities):
    spec = merton_spec()
    old = sweep(spec, tmp_path / "cube")
    spec["axes"]["maturity"] = maturities
    sweep(spec, tmp_path / "cube", overwrite=True)
    for ask in (old.query, old["spread"].compute):
        with pytest.raises(CubeError, match="replaced or removed since it was opened"):
            ask()


def test_block_cells_may_be_a_float_and_a_client_may_not_be_an_address(tmp_path):
    sweep(merton_spec(), tmp_path / "cube", block_cells=1e1)
    assert_is_priced_grid(load(tmp_path / "cube"))
    with pytest.raises(InputError, match="scheduler="):
        sweep(merton_spec(), tmp_path / "other", "tcp://127.0.0.1:1")
