import json
import warnings

import numpy as np
import pytest
import xarray as xr
import zarr
from sweeping import assert_equal_data, files, flip_byte, load, set_attrs

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import open_cube
from guaranty.pipeline.cubes import (
    CubeError,
    DamagedCubeError,
    check_destination,
    open_stored,
    write_dataset,
)


@pytest.fixture
def panel():
    return xr.Dataset(
        {
            "solvency": (("bank", "date"), [[1.1, np.nan], [0.9, 1e-300], [-0.0, 2.0]]),
            "unknown": (("bank", "date"), np.full((3, 2), np.nan)),
            "status": (("bank", "date"), np.zeros((3, 2), "int8"), {"flag_values": np.arange(2)}),
            "total": ("date", [3.0, 4.0], {"units": "money"}),
        },
        {
            "bank": ["NA", "000651", "Société 銀行"],
            "date": np.array(["1965-03-31", "2200-01-01"], "M8[s]"),
        },
        {"settings": {"forbearance": 0.97}},
    )


@pytest.fixture
def cube(tmp_path, panel):
    write_dataset(panel, tmp_path / "cube.zarr", kind="calibration")
    return tmp_path / "cube.zarr"


def test_plain_xarray_and_zarr_read_it_back_without_a_warning(cube, panel):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        back = load(cube)
        xr.open_datatree(cube, engine="zarr", consolidated=False).load()
        assert (zarr.open_array(cube / "_progress/blocks")[:] >= 0).all()
    assert back.bank.values.tolist() == panel.bank.values.tolist()
    np.testing.assert_array_equal(back.date, panel.date)
    for name in panel:
        assert back[name].values.tobytes() == panel[name].values.tobytes()
    assert back.total.attrs == {"units": "money"}
    assert back.attrs["settings"] == {"forbearance": 0.97}
    assert (back.attrs["guaranty_format"], back.attrs["state"]) == (2, "finished")


def test_the_reader_gives_the_same_description(cube, panel):
    stored = open_stored(cube)
    assert list(stored.coords) == ["bank", "date"]
    np.testing.assert_array_equal(stored.coords["date"], panel.date)
    assert stored.coords["bank"].tolist() == panel.bank.values.tolist()
    assert list(stored.variables) == list(panel)
    assert stored.variables["total"].dims == ("date",)
    assert (stored.finished, stored.progress()) == (True, (1, 1))


def test_chunks_of_nan_or_zero_are_stored_and_every_array_has_a_checksum(cube):
    assert (cube / "unknown/c/0/0").exists() and (cube / "status/c/0/0").exists()
    for path in cube.glob("*/**/zarr.json"):
        document = json.loads(path.read_text())
        assert document["node_type"] == "group" or document["codecs"][-1] == {"name": "crc32c"}


def test_edge_chunks_are_padded_for_zarr_and_cut_for_the_reader(tmp_path):
    values = np.random.default_rng(1).random((1009, 601))
    dataset = xr.Dataset({"v": (("a", "b"), values)}, {"a": np.arange(1009), "b": np.arange(601)})
    write_dataset(dataset, tmp_path / "c", kind="calibration")
    np.testing.assert_array_equal(load(tmp_path / "c").v, values)
    stored = open_stored(tmp_path / "c")
    rows, columns = stored.layout.chunk_counts
    assert rows > 1 and columns > 1
    parts = [[stored.read_chunk("v", (i, j)) for j in range(columns)] for i in range(rows)]
    np.testing.assert_array_equal(np.block(parts), values)


@pytest.mark.parametrize(
    "harm",
    [
        flip_byte,
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(bytes(4)),
        lambda path: path.write_bytes(path.read_bytes()[:-8]),
    ],
)
def test_a_harmed_chunk_is_named_and_never_read_as_a_fill_value(cube, harm):
    harm(cube / "solvency/c/0/0")
    with pytest.raises(DamagedCubeError, match=r"solvency at bank=NA:Soc.* date=1965-03-31:2200"):
        open_stored(cube).read_chunk("solvency", (0, 0))


def test_a_later_format_is_refused_and_never_overwritten(cube, panel):
    set_attrs(cube, guaranty_format=3)
    with pytest.raises(CubeError, match=r"format 3 .* Upgrade"):
        open_stored(cube)
    with pytest.raises(CubeError, match="format 3"):
        write_dataset(panel, cube, kind="calibration", overwrite=True)


def test_what_is_not_a_cube_is_refused_and_left_alone(tmp_path, panel):
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers/thesis.tex").write_text("years of work")
    panel[["total"]].to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = files(tmp_path)
    for name in ("papers", "papers/thesis.tex", "other.zarr"):
        with pytest.raises(CubeError, match="not a cube"):
            open_stored(tmp_path / name)
        with pytest.raises(CubeError, match="not a cube"):
            write_dataset(panel, tmp_path / name, kind="calibration", overwrite=True)
    with pytest.raises(CubeError, match="no cube"):
        open_stored(tmp_path / "absent")
    assert files(tmp_path) == before


def test_overwriting_must_be_asked_for_and_removes_only_the_cubes_own_arrays(cube, panel):
    with pytest.raises(CubeError, match="overwrite=True"):
        check_destination(cube)
    (cube / "notes.txt").write_text("mine")
    write_dataset(panel[["total"]], cube, kind="calibration", overwrite=True)
    left = {path.name for path in cube.iterdir()}
    assert left == {"zarr.json", "_progress", "date", "total", "notes.txt"}


def test_labels_and_variables_with_no_dimension_are_stored(tmp_path, panel):
    names = ("bank", np.array(["First", None, "<b>"], object), {"long_name": "Name"})
    panel = panel.assign_coords(name=names, model="merton").assign(target=0.5)
    write_dataset(panel, cube := tmp_path / "cube", kind="calibration")
    assert open_stored(cube).labels["name"].values.tolist() == ["First", "", "<b>"]
    for back in (xr.open_zarr(cube), open_cube(cube).dataset):
        assert set(back.coords) == {"bank", "date", "name", "model"}
        assert (back.name.attrs, back.model.values, back.target.values) == (names[2], "merton", 0.5)
        back.to_netcdf(tmp_path / "back.nc")


@pytest.mark.parametrize("name", ["a/b", "..", "_progress", "zarr.json"])
def test_a_name_that_is_no_folder_of_its_own_is_refused(tmp_path, panel, name):
    with pytest.raises(CubeError, match="cannot hold an array named"):
        write_dataset(panel.rename(total=name), tmp_path / "cube", kind="calibration")
    assert not list(tmp_path.iterdir())


def test_a_datasets_nested_attributes_are_still_dicts(cube):
    settings = open_cube(cube).dataset.attrs["settings"]
    assert isinstance(settings, dict) and json.loads(json.dumps(settings)) == {"forbearance": 0.97}


def test_a_calibration_result_goes_to_netcdf_with_its_settings(tmp_path):
    result = calibrate_panel(sample_panel(banks=2, years=2), every="quarter")
    result.to_netcdf(tmp_path / "result.nc")
    back = xr.load_dataset(tmp_path / "result.nc")
    assert_equal_data(back, result)
    assert json.loads(back.attrs["settings"]) == result.attrs["settings"]


def test_an_unknown_protocol_is_a_clear_error():
    with pytest.raises(CubeError, match="Cannot use nosuch://"):
        open_stored("nosuch://bucket/cube.zarr")
