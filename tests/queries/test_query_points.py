"""A calibration as points, points that cannot be answered, and a DataFrame's index."""

import io

import numpy as np
import pandas as pd
import pytest

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.panels.files import WRITERS, write_record
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLOSE = {"method": "cubic", "log": True}


def surface(path, axes=None, **fixed):
    grid = {"volatility": np.geomspace(0.001, 0.3, 200), "solvency": np.linspace(0.8, 1.6, 401)}
    spec = {"model": "ronn_verma", "outputs": ["guarantee"], "fixed": fixed}
    return sweep({**spec, "axes": grid | (axes or {})}, path, workers=1, progress=False)


@pytest.fixture(scope="module")
def guarantees(folder):
    return surface(folder / "guarantees.zarr")


@pytest.fixture(params=["csv", "parquet", "xlsx", "zarr", "Cube", "Dataset"])
def results(request, calibration, banks, tmp_path):
    if request.param not in ("csv", "parquet", "xlsx"):
        return {"zarr": banks, "Cube": open_cube(banks), "Dataset": calibration}[request.param]
    path = tmp_path / f"banks.{request.param}"
    WRITERS[path.suffix](calibration, path)
    write_record(calibration, tmp_path / "banks.csv.json")
    return path


def test_a_calibration_is_taken_as_it_is(guarantees, calibration, results):
    rows = guarantees.query(points=results, **CLOSE)
    expected = calibration.to_dataframe().reset_index()
    assert (rows["date"] == expected["date"]).all()
    for name, own in (("volatility", "asset_volatility"), ("guarantee_given", "guarantee")):
        np.testing.assert_allclose(rows[name], expected[own], rtol=1e-14)
    np.testing.assert_allclose(rows["equity_volatility"], expected["equity_volatility"], rtol=1e-14)
    np.testing.assert_allclose(rows["guarantee"], expected["guarantee"], rtol=2e-3, atol=1e-7)
    assert (rows["unanswered"] == "").equals(rows["status"] == "ok")
    assert "terms" not in str(rows.attrs["notes"])


def test_other_terms_are_warned_of(results, folder):
    cube = surface(folder / "long.zarr", maturity=2, dividend_yield=0.01)
    differences = "maturity is 2 here and 1 there.*dividend_yield is 0.01 here and 0 there"
    with pytest.warns(UserWarning, match=differences):
        rows = cube.query(points=results, bank="NA", date="2024Q1")
    assert rows["date"].dt.month.tolist() == [1, 2, 3]


def test_a_term_that_is_an_axis_is_the_calibrations_unless_given(calibration, tmp_path):
    cube = surface(tmp_path / "c", {"maturity": [1, 2]})
    assert set(cube.query(points=calibration)["maturity"]) == {1}
    with pytest.warns(UserWarning, match="maturity is 2 here and 1 there"):
        cube.query(points=calibration, maturity=2)


def test_the_volatility_of_equity_never_stands_in(guarantees):
    for heading in ("equity_volatility", "Volatility (equity)"):
        with pytest.raises(InputError, match="no column volatility"):
            guarantees.query(points={heading: [0.25], "solvency": [1.1]})


def test_a_data_frame_keeps_its_index(guarantees, calibration):
    frame = calibration.to_dataframe()
    rows = guarantees.query(points=frame)
    pd.testing.assert_index_equal(rows.index, frame.index)
    assert "bank" not in rows and "do not carry" in str(rows.attrs["notes"])
    points = pd.DataFrame({"volatility": 0.05, "solvency": [1.2, 1.0, 1.1]}, index=[7, 7, 3])
    assert guarantees.query(points=points).index.tolist() == [7, 7, 3]
    points.index = ["c", "a", "b"]
    assert guarantees.query(points=points, where="solvency < 1.15").index.tolist() == ["a", "b"]
    assert guarantees.max("guarantee", points=points).index.tolist() == ["a"]
    with pytest.raises(InputError, match="index a: solvency=0 is outside"):
        guarantees.query(points=points.replace(1.0, 0))


MIXED = """bank,volatility,solvency,forbearance
fine,0.05,1.1,0.97
sunk,0.05,0.5,0.97
wild,2,1.1,0.97
blank,,1.1,0.97
word,high,1.1,0.97
strict,0.05,1.1,1
"""
FAULTS = [
    "",
    "solvency is below the grid",
    "volatility is above the grid",
    "no volatility",
    "no volatility",
    "forbearance is fixed at 0.97 in this cube",
]


def test_the_advice_to_answer_in_part_works(cli, guarantees, folder, tmp_path):
    (tmp_path / "p.csv").write_text(MIXED)
    words = ["query", folder / "guarantees.zarr", "--points", tmp_path / "p.csv"]
    assert "With --partial" in cli(*words).stderr
    assert len(cli(*words, "--partial").stdout.splitlines()) == 7
    result = cli(*words, "--partial", "--exact", "--format", "csv")
    rows = pd.read_csv(io.StringIO(result.stdout))
    assert rows["unanswered"].fillna("").tolist() == FAULTS and rows["solvency"][1] == 0.5
    for name in ("guarantee", "guarantee_exact"):
        assert rows[name].notna().tolist() == [True] + [False] * 5
    assert (
        "Warning: Points are not answered: solvency is below the grid (1 case: sunk)"
        in result.stderr
    )
    frame = pd.read_csv(tmp_path / "p.csv")
    assert guarantees.query(points=frame, partial=True)["unanswered"].tolist() == FAULTS
    assert guarantees.query(points=frame[1:], partial=True)["guarantee"].isna().all()


def test_unknown_banks_and_dates_are_marked(banks):
    points = {"bank": ["NA", "Nemo", "NA"], "date": ["2024-04-30", "2024-04-30", "1999-01-01"]}
    rows = open_cube(banks).query("solvency", points=points, partial=True)
    assert rows["unanswered"].tolist() == ["", "bank is not in the cube", "date is not in the cube"]
    assert rows["bank"].tolist() == points["bank"]


def test_an_unclear_file_is_settled_by_the_option_that_is_advised(cli, banks, tmp_path):
    (tmp_path / "p.csv").write_text("bank,date,note\nNA,30/04/2024,Crédit\n", encoding="cp1252")
    words = ["query", banks, "--points", tmp_path / "p.csv", "--output", "solvency"]
    assert "--encoding" in cli(*words).stderr
    assert "--encoding" not in cli(*words, "--encoding", "cp1252").stderr
