"""A user's own Zarr and NetCDF, read unverified."""

import json

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numcodecs import Zlib
from query_cubes import random_points

from guaranty.pipeline import open_cube
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAVERS = {
    "v3.zarr": lambda data, path: data.chunk(x=5).to_zarr(path),
    "v2.zarr": lambda data, path: data.to_zarr(
        path, zarr_format=2, encoding={"wave": {"compressors": [Zlib()], "chunks": (5, 3, 2)}}
    ),
    "shards.zarr": lambda data, path: data.to_zarr(
        path, encoding={"wave": {"chunks": (2, 2, 2), "shards": (4, 4, 4)}}
    ),
    "four.nc": lambda data, path: data.to_netcdf(path, encoding={"wave": {"zlib": True}}),
    "three.cdf": lambda data, path: data.to_netcdf(path, engine="scipy"),
}


def own(path):
    with pytest.warns(UserWarning, match="read unverified"):
        return open_cube(path)


def files_of(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", SAVERS)
def test_any_store_answers_as_our_own_does(cube, known, tmp_path, name):
    """The axes are uneven, descending and shuffled, and one variable is transposed."""
    SAVERS[name](known.assign(cubic=known["cubic"].transpose("z", "x", "y")), tmp_path / name)
    theirs = own(tmp_path / name)
    for options in (
        {},
        {"points": random_points(20), "method": "cubic", "derivative": "y"},
        {"solve": "z", "target": {"wave": 0.4}},
        {"max": "cubic", "per": "y"},
    ):
        found, expected = (
            one.query(**options).sort_values(list("xyz"), ignore_index=True)
            for one in (theirs, cube)
        )
        pd.testing.assert_frame_equal(found, expected, check_like=True)
    xr.testing.assert_equal(theirs["wave"].compute(), known["wave"])


def test_a_scaled_subset_of_our_cube_is_the_users(cli, banks, tmp_path):
    path = tmp_path / "mine.zarr"
    part = xr.open_zarr(banks, consolidated=False).sel(date="2024-04-30").isel(bank=[4, 2, 0])
    part["guarantee"] = (part["guarantee"] * 1e4).assign_attrs(part["guarantee"].attrs)
    part.drop_encoding().to_zarr(path)
    before = files_of(path)

    result = cli("query", path, "date=2024-04", "--output", "guarantee,status", "--format", "json")
    rows = pd.DataFrame(json.loads(result.stdout))
    assert rows["guarantee"].tolist() == part["guarantee"].values.tolist()
    assert rows["bank"].tolist() == part["bank"].values.tolist() and set(rows["status"]) == {"ok"}
    for words in (["info"], ["query"], ["plot", "guarantee", "--out", tmp_path / "a.png"]):
        result = cli(words[0], path, *words[1:])
        assert result.exit_code == 0 and "not trusted" in result.stderr
        assert "repair" not in result.stderr and "forbearance" not in result.stdout
    drawn = np.concatenate([line.get_xdata() for line in own(path).plot("guarantee").axes[0].lines])
    assert np.nanmax(drawn) == part["guarantee"].max()  # not put in basis points again
    assert files_of(path) == before


def test_a_copy_of_a_sweep_is_not_recomputed(cli, spreads, tmp_path):
    path = tmp_path / "mine.zarr"
    (xr.open_zarr(spreads, consolidated=False) * 2).assign_attrs(
        xr.open_zarr(spreads, consolidated=False).attrs
    ).to_zarr(path)
    result = cli("query", path, "volatility=0.2", "--exact")
    assert result.exit_code == 2 and "no spec to trust" in result.stderr
    difference = own(path)["debt"] - open_cube(spreads)["debt"]
    xr.testing.assert_allclose(difference.compute(), open_cube(spreads)["debt"].compute())


def test_our_netcdf_is_read_back(banks, tmp_path):
    cube = open_cube(banks)
    cube.export(tmp_path / "grid.nc")
    pd.testing.assert_frame_equal(own(tmp_path / "grid.nc").query(), cube.query())
    risky = {"outputs": "fair_premium", "where": "fair_premium > 1bp"}
    cube.export(tmp_path / "rows.nc", **risky)
    rows = own(tmp_path / "rows.nc").query(**risky, date="2024Q2").drop(columns="row")
    assert len(rows) > 1
    pd.testing.assert_frame_equal(rows, cube.query(**risky, date="2024Q2"))


def test_a_store_at_a_url(known, tmp_path):
    known.to_zarr("memory://foreign/a.zarr", mode="w")
    known.to_netcdf(tmp_path / "a.nc")
    fsspec.filesystem("memory").put(str(tmp_path / "a.nc"), "/foreign/a.nc")
    for name in ("a.zarr", "a.nc"):
        assert own(f"memory://foreign/{name}").max("wave")["wave"][0] == known["wave"].max()


def test_packed_values_float32_axes_and_odd_attributes(tmp_path):
    x = np.array([0.3, 0.1, 0.2], np.float32)
    data = xr.Dataset(
        {
            "f": ("x", [1.5, np.nan, 2.5], {"units": 1}),
            "code": ("x", [0, 1, 7], {"flag_values": [0, 1], "flag_meanings": "ok bad"}),
            "edited": ("x", [0, 1, 1], {"flag_values": [0, 1], "flag_meanings": "ok"}),
            "total": 4.0,
        },
        {"x": x, "scenario": "base", "weight": ("x", [3.0, 1.0, 2.0])},
    )
    packing = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}
    data.to_netcdf(tmp_path / "a.nc", encoding={"f": packing})
    cube = own(tmp_path / "a.nc")
    rows = cube.query(x=[0.1, 0.2, 0.3], scenario="base")
    assert "interpolated" not in rows and rows["code"].tolist() == ["bad", "7", "ok"]
    np.testing.assert_array_equal(
        rows[["f", "weight", "total"]].T, [[np.nan, 2.5, 1.5], [1, 2, 3], [4] * 3]
    )
    assert cube.plot("f").axes[0].get_ylabel() == "F (1)"


@pytest.mark.parametrize(
    ("x", "message"), [([1.0, 1.0], "same value twice"), ([1.0, np.nan], "missing value")]
)
def test_an_axis_that_labels_nothing_is_refused(tmp_path, x, message):
    xr.Dataset({"f": ("x", [1.0, 2.0])}, {"x": x}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=message):
        open_cube(tmp_path / "a.nc")


def test_what_cannot_be_read_gets_one_message(cli, known, tmp_path):
    known.to_zarr(tmp_path / "a.zarr")
    (tmp_path / "a.zarr/wave/c/0/0/0").write_bytes(b"not zstd")
    known.to_netcdf(tmp_path / "b.nc")
    (tmp_path / "b.nc").write_bytes((tmp_path / "b.nc").read_bytes()[:900])
    (tmp_path / "c.csv").write_text("x,f\n1,2\n")
    for name in ("a.zarr", "a.zarr/cubic", "b.nc", "c.csv"):
        result = cli("query", tmp_path / name)
        assert result.exit_code == 2 and "be read" in result.stderr, name
        assert "repair" not in result.stderr


def test_banks_are_shown_and_picked_by_code_or_name(cli, tmp_path):
    names = ["Citibank, N.A.", "First Bank", "First Bank", ""]
    coords = {"bank": [7213, 9, 14, 35], "bank_name": ("bank", names)}
    xr.Dataset({"f": ("bank", [1, 2, np.nan, 4])}, coords).to_netcdf(tmp_path / "a.nc")
    cube = own(tmp_path / "a.nc")
    rows = cube.query(bank="9,Citibank, N.A.")
    assert rows.values.tolist() == [["9", "First Bank", 2], ["7213", "Citibank, N.A.", 1]]
    assert cube.query(bank_name="First Bank")["bank"].tolist() == ["9", "14"]
    assert cube.query(where="bank == 'Citibank, N.A.'")["f"].tolist() == [1]
    assert "1 case: First Bank (14)" in cube.max("f").attrs["notes"][0]
    with pytest.raises(InputError, match="Give the bank as: 9, 14"):
        cube.query(bank="First Bank")
    labels = [label.get_text() for label in cube.plot("f").axes[0].get_yticklabels()]
    assert labels == ["First Bank (14)", "Citibank, N.A. (7213)", "First Bank (9)", "35"]
    cube.export(tmp_path / "b.nc")
    assert xr.load_dataset(tmp_path / "b.nc").coords["bank_name"].values.tolist() == names
    assert cli("info", tmp_path / "b.nc", "--format", "json").exit_code == 0
