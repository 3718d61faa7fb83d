"""What is the user's is never written to, whatever attributes it carries."""

import shutil

import numpy as np
import pytest
import xarray as xr
import zarr
from stored_cubes import copy_of
from sweeping import contents, files, flip_byte, load

from guaranty.pipeline import open_cube, sweep, verify
from guaranty.pipeline.cubes import (
    CubeError,
    DamagedCubeError,
    ForeignStoreError,
    open_stored,
    write_dataset,
)

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Failed to open")
SMALL = xr.Dataset({"total": ("x", [1.0, 2.0])}, {"x": [0.0, 1.0]})


@pytest.fixture(params=["format1/float32", "format2/float32"])
def cube(request, tmp_path):
    return copy_of(request.param, tmp_path)


def scaled(dataset):
    with xr.set_options(keep_attrs=True):
        return dataset * 1e4


COPIES = {
    "scaled subset": lambda cube, to: scaled(load_raw(cube).isel(solvency=[0, 1])).to_zarr(to),
    "whole": lambda cube, to: load_raw(cube).to_zarr(to, consolidated=False),
    "renamed": lambda cube, to: (
        load_raw(cube)[["guarantee"]].sum(keep_attrs=True).rename(guarantee="sum").to_zarr(to)
    ),
    "our dataset": lambda cube, to: open_cube(cube).dataset.to_zarr(to),
    "tree": lambda cube, to: xr.open_datatree(cube, engine="zarr").to_zarr(to),
    "version 2": lambda cube, to: load_raw(cube).drop_encoding().to_zarr(to, zarr_format=2),
}


def load_raw(cube):
    return xr.open_zarr(cube, consolidated=False).load()


@pytest.mark.parametrize("save", COPIES.values(), ids=COPIES)
def test_a_copy_saved_with_xarray_is_not_ours(cli, cube, tmp_path, save):
    save(cube, mine := tmp_path / "mine.zarr")
    spec, before = open_stored(cube).attrs["spec"], files(mine)
    for attempt in (
        lambda: open_stored(mine),
        lambda: verify(mine, repair=True),
        lambda: sweep(spec, mine),
        lambda: sweep(spec, mine, overwrite=True),
        lambda: sweep(spec, tmp_path / "new", reuse=mine),
        lambda: write_dataset(SMALL, mine, kind="calibration", overwrite=True),
    ):
        with pytest.raises(ForeignStoreError):
            attempt()
    said = cli("verify", mine).output
    assert "not a cube" in said and "repair" not in said and "damaged" not in said
    assert files(mine) == before


@pytest.mark.parametrize("without_markers", [False, True])
def test_values_edited_in_place_are_refused_and_never_repaired(cube, without_markers):
    right = load(cube)
    zarr.open_array(cube / "guarantee", mode="r+")[:2] *= 1e4
    if without_markers:
        shutil.rmtree(cube / "_progress")
    before = files(cube)
    with pytest.raises(DamagedCubeError, match="edited") as refusal:
        open_cube(cube).query("guarantee")
    assert "repair" not in str(refusal.value)
    with pytest.raises(CubeError, match=r"edited.*guarantee/c/0/0"):
        verify(cube, repair=True)
    assert files(cube) == before

    (cube / "guarantee/c/0/0").unlink()
    verify(cube, repair=True)
    xr.testing.assert_allclose(load(cube), right)


def test_verify_does_not_advise_repairing_an_edit(cli, tmp_path):
    cube = copy_of("format2/sweep", tmp_path)
    zarr.open_array(cube / "guarantee", mode="r+")[:] *= 2
    said = cli("verify", cube)
    assert (
        said.exit_code == 1 and "another program" in said.stdout and "--repair" not in said.stdout
    )


def test_an_array_that_the_user_has_replaced_is_not_repaired(cube):
    group = zarr.open_group(cube, mode="r+", use_consolidated=False)
    group.create_array("guarantee", data=np.ones((4, 4)), overwrite=True)
    before = files(cube)
    with pytest.raises(CubeError, match="guarantee: replaced by another program"):
        verify(cube, repair=True)
    assert files(cube) == before


def test_an_edited_copy_does_not_share_the_originals_dask_keys(cube, tmp_path):
    edited = shutil.copytree(cube, tmp_path / "edited.zarr")
    zarr.open_array(edited / "guarantee", mode="r+")[:] *= 2
    with pytest.raises(DamagedCubeError):
        (open_cube(edited)["guarantee"] - open_cube(cube)["guarantee"]).compute()


def test_a_users_attributes_arrays_and_files_outlive_a_repair_and_an_overwrite(cube):
    zarr.open_group(cube, mode="r+").attrs["owner"] = "research"
    zarr.open_array(cube / "guarantee", mode="r+").attrs["checked"] = "yes"
    (cube / "guarantee/notes.txt").write_text("mine")
    ones = {"equity": (("solvency", "volatility"), np.ones((4, 4)))}
    xr.Dataset(ones, attrs=load_raw(cube).attrs).to_zarr(cube, mode="a")
    assert verify(cube).sound and open_cube(cube).dataset.attrs["owner"] == "research"

    flip_byte(cube / "guarantee/c/0/0")
    verify(cube, repair=True)
    plain = xr.open_zarr(cube)
    assert (plain.attrs["owner"], plain.equity.sum().values) == ("research", 16)
    assert load(cube).guarantee.attrs["checked"] == "yes"

    spec, mine = open_stored(cube).attrs["spec"], contents(cube / "equity")
    with pytest.raises(CubeError, match="'equity' that is no part of the cube"):
        sweep(spec | {"outputs": ["equity"]}, cube, overwrite=True)
    write_dataset(SMALL, cube, kind="calibration", overwrite=True)
    assert contents(cube / "equity") == mine
    assert contents(cube / "guarantee") == {"notes.txt": b"mine"}


def test_a_variable_appended_with_xarray_outlives_the_repair_that_it_calls_for(tmp_path):
    cube = copy_of("format2/sweep", tmp_path)
    xr.Dataset({"weight": ("solvency", np.ones(4))}).to_zarr(cube, mode="a")
    verify(cube, repair=True)
    assert verify(cube).sound and xr.open_zarr(cube).weight.sum() == 4


def test_nothing_is_deleted_through_a_link(cube, tmp_path):
    (cube / "guarantee").rename(tmp_path / "elsewhere")
    (cube / "guarantee").symlink_to(tmp_path / "elsewhere")
    before = files(tmp_path / "elsewhere")
    write_dataset(SMALL.rename(total="guarantee"), cube, kind="calibration", overwrite=True)
    assert files(tmp_path / "elsewhere") == before and verify(cube).sound
