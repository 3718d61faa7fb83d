import datetime
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from query_cubes import store, tabulate
from sweeping import assert_equal_data

from guaranty.pipeline import open_cube
from guaranty.pricers import InputError, price


def test_the_whole_cube_comes_back_bit_for_bit(cube, known, any_budget):
    rows = cube.query().set_index(["x", "y", "z"]).sort_index()
    pd.testing.assert_frame_equal(rows, known.to_dataframe().sort_index(), check_exact=True)


def test_points_and_range_ends_are_found_despite_rounding(tmp_path):
    cube = store(tabulate({"x": np.linspace(0, 1, 11)}, f=np.square), tmp_path / "c")
    assert list(cube.query(x=0.3)) == ["x", "f"]
    for choice in (slice(0.3, 0.7), "0.3:0.7", "70%:30%", "0.25:0.75", "0.3,0.4,0.5,0.6,0.7"):
        assert cube.query(x=choice)["x"].round(9).tolist() == [0.3, 0.4, 0.5, 0.6, 0.7]
    assert len(cube.query(x=":0.2")) == len(cube.query(x="0.8:")) == 3


def test_tiny_values_on_a_log_axis_stay_apart(tmp_path):
    cube = store(tabulate({"x": np.geomspace(1e-14, 1, 15)}, f=np.sqrt), tmp_path / "c")
    assert cube.query(x=[1e-13, 2e-13])["interpolated"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["volatility=0.41"], "outside the grid. In this cube volatility runs from 0.15 to 0.4."),
        (["volatility=20"], "outside the grid"),
        (["volatility=0.151:0.152"], "No grid point"),
        (["volatility=0.2:0.3:0.01"], "takes no step"),
        (["volatility=high"], "must be a number"),
        (["volatilty=0.2"], "Did you mean 'volatility'?"),
        (["volatility=0.2", "volatility=0.3"], "twice"),
        (["rate=0.05"], "rate is fixed at 0.03"),
        (["spread=0.01"], "is an output"),
        (["--output", "spred"], "Did you mean 'spread'?"),
        (["--solve", "leverage"], "one axis and one target"),
        (["--solve", "leverage", "--target", "spread=1%", "leverage=0.7"], "LOW:HIGH"),
        (["--solve", "leverage", "--target", "spread=1%", "leverage=2:3"], "outside the grid"),
        (["--solve", "leverage", "--target", "leverage=1"], "is an axis"),
        (["--derivative", "assets"], 'sensitivities = ["assets"]'),
        (["--per", "maturity"], "--min or --max"),
        (["--points", "absent.csv"], "no such file"),
    ],
)
def test_a_mistake_gets_one_message(cli, spreads, words, message):
    result = cli("query", spreads, *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_folder_that_is_not_a_cube_is_refused(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for command in ("query", "info"):
        result = cli(command, tmp_path)
        assert result.exit_code == 2 and "not a cube" in result.stderr


def test_json_holds_the_models_own_value(cli, spreads):
    at = {"volatility": 0.2, "leverage": 0.8, "maturity": 1.0}
    words = [f"{name}={value}" for name, value in at.items()]
    result = cli("query", spreads, *words, "rate=3%", "--output", "spread", "--format", "json")
    spread = float(price("merton", assets=100, rate=0.03, **at)["spread"])
    assert json.loads(result.stdout) == [{**at, "spread": spread}]
    assert result.stderr == ""


def test_a_huge_selection_is_not_poured_onto_the_terminal(cli, spreads):
    table = cli("query", spreads, "--output", "spread")
    assert len(table.stdout.splitlines()) <= 102
    assert "100 of 11,232 rows" in table.stderr
    assert len(cli("query", spreads, "--format", "csv").stdout.splitlines()) == 11_233


def test_banks_are_picked_by_name_as_typed(banks, calibration):
    cube = open_cube(banks)
    for name in calibration["bank"].values:
        expected = calibration["solvency"].sel(bank=name)
        np.testing.assert_array_equal(cube.query("solvency", bank=name)["solvency"], expected)
    assert cube.query(bank="NA,000651", date="latest")["bank"].tolist() == ["NA", "000651"]
    with pytest.raises(InputError, match="Did you mean 'Lilliput Savings'"):
        cube.query(bank="lilliput saving")


@pytest.mark.parametrize(
    ("choice", "days"),
    [
        ("2024-06", ["2024-06-28"]),
        ("2024Q1", ["2024-01-31", "2024-02-29", "2024-03-29"]),
        ("2024-11:", ["2024-11-29", "2024-12-31"]),
        ("2023-12-29:2024-01", ["2023-12-29", "2024-01-31"]),
        ("latest", ["2024-12-31"]),
        (datetime.date(2024, 5, 31), ["2024-05-31"]),
        (pd.Timestamp("2024-05-31"), ["2024-05-31"]),
        (np.datetime64("2024-05-31T00:00:00"), ["2024-05-31"]),
    ],
)
def test_dates_are_picked_by_day_or_period(banks, choice, days):
    assert open_cube(banks).query(bank="NA", date=choice)["date"].astype(str).tolist() == days


@pytest.mark.parametrize(
    ("text", "message"),
    [("2024-06-30", "2024-06-28 and 2024-07-31"), ("2024-13", "must be"), ("1/2/2024", "must be")],
)
def test_a_date_that_the_cube_lacks_is_refused(banks, text, message):
    with pytest.raises(InputError, match=message):
        open_cube(banks).query(date=text)


def test_status_is_in_words(cli, banks, calibration):
    records = json.loads(cli("query", banks, "date=latest", "--format", "json").stdout)
    words = calibration["status"].attrs["flag_meanings"].split()
    assert [row["status"] for row in records] == [
        words[c] for c in calibration.status[:, -1].values
    ]
    assert {row["solvency"] is None for row in records if row["status"] != "ok"} == {True}
    assert "[red]Z" in cli("query", banks, "date=latest").stdout


def test_stress_totals_have_one_row_for_each_scenario(stress):
    cube = open_cube(stress)
    totals = cube.query("total_capital_shortfall")
    assert list(totals) == ["equity_shock", "volatility_multiplier", "total_capital_shortfall"]
    each = cube.query(["capital_shortfall", "total_capital_shortfall"])
    summed = each.groupby(["equity_shock", "volatility_multiplier"])["capital_shortfall"].sum()
    np.testing.assert_allclose(totals["total_capital_shortfall"], summed)
    with pytest.raises(InputError, match="Leave bank out"):
        cube.query("total_capital_shortfall", bank="NA")


def test_the_lazy_dataset_equals_what_xarray_opens(cube, folder, banks, reads):
    dataset = cube.dataset
    assert not reads
    plain = xr.open_zarr(folder / "known.zarr", consolidated=False)
    xr.testing.assert_equal(dataset, plain)
    part = {"x": slice(None, None, -2), "y": 3, "z": [4, 0]}
    xr.testing.assert_equal(cube["wave"].isel(part), plain["wave"].isel(part))
    assert_equal_data(open_cube(banks).dataset, xr.open_zarr(banks, consolidated=False))


def test_info_and_repr_say_what_the_cube_holds(cli, spreads, banks, stress, reads):
    for text in (cli("info", spreads).stdout, repr(open_cube(spreads))):
        for fact in ("merton", "11,232 cells", "1 to 10, log scale", "spread", "rate=0.03"):
            assert fact in text
    assert "forbearance=0.97" in cli("info", banks).stdout
    assert "total_guarantee_value" in cli("info", stress).stdout
    record = json.loads(cli("info", banks, "--format", "json").stdout)
    assert record["finished"] and record["axes"]["date"]["values"][-1] == "2024-12-31"
    assert not reads
