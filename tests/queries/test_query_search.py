"""Contours, extremes and filters."""

import json

import numpy as np
import pandas as pd
import pytest
from query_cubes import AXES, store, tabulate

from guaranty.pipeline import open_cube
from guaranty.pricers import InputError, solve


def in_order(rows, keys=tuple(AXES)):
    return rows.sort_values(list(keys)).reset_index(drop=True)


def test_the_contour_agrees_with_solving_the_model(cli, premiums):
    words = ["maturity=1", "--solve", "solvency", "--target", "fair_premium=10bp", "--exact"]
    result = cli("query", premiums, *words, "--method", "cubic", "--log", "--format", "json")
    rows = pd.DataFrame(json.loads(result.stdout))
    target = {"fair_premium": 0.001}
    expected = solve("ronn_verma", "solvency", target=target, volatility=rows["volatility"].values)
    assert len(rows) == 17
    np.testing.assert_allclose(rows["solvency"], expected, rtol=1e-5)
    np.testing.assert_allclose(rows["fair_premium_exact"], 0.001, rtol=1e-3)


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("options", [{}, {"method": "cubic"}, {"method": "cubic", "log": True}])
def test_every_sign_change_gives_a_root_of_the_interpolant(cube, known, any_budget, axis, options):
    rows = cube.solve(axis, {"wave": 0.4}, **options)
    changes = (known["wave"].sortby(axis) > 0.4).astype(int).diff(axis).pipe(abs).sum(axis)
    counts = rows.groupby([name for name in AXES if name != axis])[axis].count()
    np.testing.assert_array_equal(counts, changes.to_series().sort_index())
    again = cube.query("wave", points=rows.dropna()[list(AXES)], **options)
    np.testing.assert_allclose(again["wave"], 0.4, rtol=1e-10)


def test_none_and_several_crossings_are_told_apart(tmp_path, any_budget):
    axes = {"x": np.linspace(-2, 2, 41), "y": np.array([-1.0, 0, 1, 9])}
    data = tabulate(axes, f=lambda x, y: x**2 - y, g=lambda x, y: x + y)
    cube = store(data, tmp_path / "c", chunk_cells=16)
    rows = in_order(cube.solve("x", {"f": 0}, outputs="g"), ["y", "x"])
    np.testing.assert_allclose(rows["x"], [np.nan, 0, -1, 1, np.nan], atol=1e-12)
    np.testing.assert_allclose(rows["g"], rows["x"] + rows["y"], atol=1e-12)
    assert rows["crossings"].tolist() == [0, 1, 2, 2, 0]
    assert "not seen to cross" in str(rows.attrs) and "more than once" in str(rows.attrs)
    # The bracket's ends lie between grid points, on either side of the root near 0.55.
    assert cube.solve("x", {"f": 0}, y=0.3, x="0.53:0.57")["crossings"].tolist() == [1]
    assert cube.solve("x", {"f": 0}, y=0.3, x="0.57:")["crossings"].tolist() == [0]
    assert cube.solve("x", {"f": 99}, y=0, outputs="g")["g"].isna().all()


def test_a_crossing_is_not_invented_across_a_gap(tmp_path):
    data = tabulate({"x": np.arange(6.0)}, f=lambda x: np.where(x == 2, np.nan, x))
    rows = store(data, tmp_path / "c").solve("x", {"f": 2.5})
    assert rows["x"].isna().all() and "not searched" in rows.attrs["notes"][-1]


def test_there_is_no_contour_across_banks_or_of_a_flag(banks, premiums):
    with pytest.raises(InputError, match="nothing between"):
        open_cube(banks).solve("date", {"solvency": 1})
    with pytest.raises(InputError, match="does not vary smoothly"):
        open_cube(premiums).solve("solvency", {"insurable": 0.5})


@pytest.mark.parametrize("per", [[], ["z"], ["z", "x"]])
@pytest.mark.parametrize("word", ["min", "max"])
def test_extremes_agree_with_pandas(cube, known, any_budget, word, per):
    frame = known.to_dataframe().reset_index().query("growth < 50").assign(all=0)
    expected = frame.loc[frame.groupby(per or "all")["cubic"].agg(f"idx{word}")]
    rows = getattr(cube, word)("cubic", per=per, where="growth < 50", outputs="wave")
    columns = [*AXES, "wave", "cubic"]
    pd.testing.assert_frame_equal(in_order(rows)[columns], in_order(expected)[columns])


def test_extremes_report_ties_and_cells_with_no_value(tmp_path, any_budget):
    data = tabulate(f=lambda x, y, z: np.where(x == 0, np.nan, np.maximum(z, 0)))
    rows = store(data, tmp_path / "c").min("f")
    assert rows["f"].tolist() == [0]
    assert "(48 cases)" in rows.attrs["notes"][0] and "176 cells" in rows.attrs["notes"][1]


def test_an_axis_can_be_minimised_under_a_condition(premiums):
    rows = open_cube(premiums).min(
        "solvency", where="insurable == yes", per="volatility", maturity=1
    )
    margins = rows["solvency"] - rows["critical_solvency"]
    assert len(rows) == 17 and margins.between(0, 0.005).all()


def test_each_banks_worst_date(cli, banks, calibration):
    result = cli("query", banks, "--max", "guarantee", "--per", "bank", "--format", "json")
    expected = calibration["guarantee"].idxmax("date").dt.strftime("%Y-%m-%d").values.tolist()
    assert [row["date"] for row in json.loads(result.stdout)] == expected


@pytest.mark.parametrize(
    "condition",
    [
        "wave > 0.5",
        "0.5<wave<=1",
        "wave < growth and x >= 0.3",
        "x == 0.3 or z != 0 and -1e-1 > wave",
        "wave > 99",
    ],
)
def test_filters_agree_with_pandas(cube, known, any_budget, condition):
    expected = known.to_dataframe().reset_index().query(condition)
    pd.testing.assert_frame_equal(in_order(cube.query(where=condition)), in_order(expected))


def test_filters_know_banks_dates_statuses_and_nan(banks):
    cube = open_cube(banks)
    rows = cube.query()
    for condition, expected in {
        "status != ok": rows["status"] != "ok",
        "solvency == nan": rows["solvency"].isna(),
        "solvency != 1": rows["solvency"].notna(),
        "insurable == no": rows["insurable"] == 0,
        "guarantee > 10bp": rows["guarantee"] > 0.001,
        "date <= 2023": rows["date"] < "2024",
        "date == 2023Q4": rows["date"].between("2023-10-01", "2023-12-31"),
        "bank == 'A, B & $C$' or bank = NA": rows["bank"].isin(["A, B & $C$", "NA"]),
    }.items():
        assert len(cube.query(where=condition)) == expected.sum() > 0, condition


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("wave", "Cannot read"),
        ("wave >", "Cannot read"),
        ("wave * 2 > 1", "Cannot read"),
        ("(wave > 1)", "Cannot read"),
        ("print('ran') > 1", "Cannot read"),
        ("wav > 1", "Did you mean 'wave'"),
        ("wave > grwth", "Did you mean 'growth'"),
        ("wave > 0,5", "must be a number"),
        ("wave > nan", "Use == or !="),
    ],
)
def test_a_condition_that_cannot_be_read_is_refused(cube, condition, message):
    with pytest.raises(InputError, match=message):
        cube.query(where=condition)


@pytest.mark.parametrize("sign", ["<", "<=", "==", "!=", ">=", ">"])
def test_a_filter_on_an_axis_ignores_its_rounding(tmp_path, sign):
    axes = {"x": np.linspace(0, 1, 11), "y": np.arange(11) / 10}
    assert axes["x"][3] != 0.3
    data = tabulate(axes, f=lambda x, y: x + y)
    cube, rounded = store(data, tmp_path / "c"), data.to_dataframe().reset_index().round(9)
    for condition in (f"x {sign} 0.3", f"x {sign} y"):
        rows = cube.query(where=condition)
        np.testing.assert_allclose(rows["f"], rounded.query(condition)["f"])


def test_an_extreme_of_a_contour_lies_on_it(tmp_path, any_budget):
    axes = {"x": np.arange(5.0), "y": np.arange(9.0)}
    cube = store(tabulate(axes, f=lambda x, y: x - y), tmp_path / "c")
    for where in ((), "y > 1"):
        rows = cube.solve("x", {"f": 0.5}, max="y", where=where)
        assert rows[["x", "y"]].values.tolist() == [[3.5, 3]]
    assert cube.solve("x", {"f": 99}, max="y").empty


def test_every_option_that_takes_names_takes_commas(cli, spreads):
    words = ["--max", "spread,debt", "--per", "volatility,maturity", "--format", "json"]
    result = cli("query", spreads, *words, "--derivative", "volatility,rate")
    rows = pd.DataFrame(json.loads(result.stdout))
    assert len(rows) == 2 * 26 * 12 and "d_debt_d_rate" in rows


def test_a_target_must_name_its_output(cube):
    with pytest.raises(InputError, match="must name its output"):
        cube.solve("x", 0.4)
