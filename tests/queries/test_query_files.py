"""Points read from files, and answers written to them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from query_cubes import AXES
from sweeping import assert_equal_data

from guaranty.pipeline import open_cube
from guaranty.pricers import InputError

POINTS = "name,volatility,solvency\nNA,0.025,1.125\n007,0.0725,1.013\n"
READERS = {
    "csv": lambda path: pd.read_csv(path, engine="pyarrow"),
    "json": lambda path: pd.read_json(path, precise_float=True, dtype=False),
    "parquet": pd.read_parquet,
    "nc": lambda path: xr.load_dataset(path).to_dataframe().reset_index(),
}


@pytest.mark.parametrize(
    "content",
    [
        POINTS.encode(),
        POINTS.replace("\n", "\r\n").encode("utf-8-sig"),
        POINTS.replace(",", "\t").encode("utf-16"),
        POINTS.replace(",", ";").replace(".", ",").encode(),
        b"My points\n\nname, Volatility , Solvency,\nNA,2.5%,1.125,\n,,,\n007,7.25%,1.013,\n\n",
    ],
)
def test_points_are_read_however_they_were_saved(premiums, tmp_path, content):
    (tmp_path / "points.csv").write_bytes(content)
    cube = open_cube(premiums)
    rows = cube.query(points=tmp_path / "points.csv", maturity=1)
    given = {"name": ["NA", "007"], "volatility": [0.025, 0.0725], "solvency": [1.125, 1.013]}
    pd.testing.assert_frame_equal(rows, cube.query(points=given, maturity=1), rtol=1e-12)
    assert rows["interpolated"].tolist() == [False, True]


def test_a_guessed_encoding_is_reported(premiums, tmp_path):
    (tmp_path / "points.csv").write_bytes(POINTS.replace("NA", "Crédit").encode("cp1252"))
    rows = open_cube(premiums).query(points=tmp_path / "points.csv", maturity=1)
    assert rows["name"][0] == "Crédit" and "cp1252" in rows.attrs["notes"][0]


def test_the_grid_settles_whether_a_mark_is_decimal(premiums, tmp_path):
    (tmp_path / "points.csv").write_text("solvency\n1.125\n1.013\n")
    rows = open_cube(premiums).query(points=tmp_path / "points.csv", maturity=1, volatility=0.05)
    assert rows["solvency"].tolist() == [1.125, 1.013]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINTS + "\nfar,0.5,1.1\n", r"line 5: volatility=0\.5 is outside the grid"),
        (POINTS + "gap,,1.1\n", "line 4, volatility: '' is not a value"),
        (POINTS + "word,high,1.1\n", "line 4, volatility: 'high' is not a number"),
        (POINTS + "comma,0,05,1,1\n", "line 4: column 4 has a value but no heading"),
        ("volatility,solvncy\n0.05,1.1\n", "no column solvency"),
        ("volatility,solvency,Solvency\n0.05,1.1,1.2\n", "two columns named solvency"),
        ("volatility,solvency,maturity\n0.05,1.1,2\n", "maturity is given twice"),
        ("volatility,solvency,forbearance\n0.05,1.1,0.9\n", "line 2: forbearance is fixed"),
        ("volatility,solvency\n", "no points"),
        ("0.05,1.1\n", "No header"),
    ],
)
def test_a_bad_points_file_is_refused_by_line(premiums, tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        open_cube(premiums).query(points=tmp_path / "points.csv", maturity=1)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_an_export_serves_as_points(banks, tmp_path, suffix):
    cube, path = open_cube(banks), tmp_path / f"banks.{suffix}"
    cube.export(path, date="2024Q4")
    rows = cube.query(points=path).drop(columns="interpolated")
    pd.testing.assert_frame_equal(rows, cube.query(date="2024Q4"))


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("options", [{}, {"z": [0, 0.1]}, {"where": "wave > 1"}])
def test_every_format_holds_the_same_answer(cube, tmp_path, any_budget, suffix, options):
    path = tmp_path / f"answer.{suffix}"
    cube.export(path, **options)
    expected = cube.query(**options).sort_values(list(AXES), ignore_index=True)
    found = READERS[suffix](path).sort_values(list(AXES), ignore_index=True)[list(expected)]
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("suffix", READERS)
def test_an_empty_answer_is_a_valid_file(cube, tmp_path, suffix):
    cube.export(tmp_path / f"none.{suffix}", where="wave > 99")
    assert READERS[suffix](tmp_path / f"none.{suffix}").empty


def test_netcdf_keeps_dimensions_units_names_and_dates(banks, stress, tmp_path):
    for place, location in enumerate((banks, stress)):
        cube = open_cube(location)
        cube.export(tmp_path / f"{place}.nc")
        found = xr.load_dataset(tmp_path / f"{place}.nc")
        assert_equal_data(found, cube.dataset)
        assert found["solvency"].attrs == cube["solvency"].attrs
    cube = open_cube(banks)
    cube.export(tmp_path / "rows.nc", where="status != ok")
    found, expected = xr.load_dataset(tmp_path / "rows.nc"), cube.query(where="status != ok")
    for name in ("bank", "date", "status"):
        np.testing.assert_array_equal(found[name], expected[name])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_workbook_holds_the_rows_as_typed_and_the_notes(banks, tmp_path):
    cube, options = open_cube(banks), {"outputs": "solvency", "where": "solvency < 1.2"}
    notes = cube.export(tmp_path / "a.xlsx", **options)
    sheets = pd.read_excel(
        tmp_path / "a.xlsx", None, engine="openpyxl", keep_default_na=False, dtype={"bank": str}
    )
    pd.testing.assert_frame_equal(sheets["Answer"], cube.query(**options), check_dtype=False)
    assert "=1+1" in set(sheets["Answer"]["bank"])
    assert notes and set(notes) <= set(sheets["Notes"]["text"])


def test_a_file_is_never_replaced_unasked(cli, premiums, tmp_path):
    path = tmp_path / "answer.csv"
    path.write_text("mine")
    result = cli("query", premiums, "--out", path)
    assert result.exit_code == 2 and "--overwrite" in result.stderr
    assert cli("query", premiums, "volatility=9", "--out", path, "--overwrite").exit_code == 2
    assert path.read_text() == "mine"
    for bad, message in (("answer.txt", "must end in"), ("absent/answer.csv", "no folder")):
        assert message in cli("query", premiums, "--out", tmp_path / bad).stderr
    assert cli("query", premiums, "--out", path, "--overwrite").stdout == ""
    assert path.read_text() == cli("query", premiums, "--format", "csv").stdout
    assert list(tmp_path.iterdir()) == [path]


def test_a_parameter_among_the_points_that_is_no_axis_is_pointed_out(spreads):
    points = {"firm": ["North"], "volatility": [0.2], "face": [70]}
    rows = open_cube(spreads).query("debt", points=points, leverage=0.8, maturity=1)
    assert rows.attrs["notes"] == [
        "Copied from the points but not used, as no axis of the cube: face."
    ]
