import json

import numpy as np
import pytest
import xarray as xr
from query_cubes import AXES, cubic, growth, random_points, store, tabulate
from scipy.interpolate import BarycentricInterpolator

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.sweeps.jobs.model import ModelJob
from guaranty.pricers import InputError, Model, price, sensitivities

MERTON = {"assets": 100, "rate": 0.03}


def test_linear_agrees_with_xarray(cube, known, any_budget):
    points = random_points(60)
    points["x"][:5], points["y"][3:8] = 1.6, 8.0
    expected = known["wave"].interp({name: xr.DataArray(at) for name, at in points.items()})
    np.testing.assert_allclose(cube.query("wave", points=points)["wave"], expected, atol=1e-14)

    places = {"x": [1.55, 0.05, 0.3], "z": 0.7}
    rows = cube.query("wave", **places).set_index(["x", "y"])["wave"].sort_index()
    expected = known["wave"].interp(places).to_series().sort_index()
    np.testing.assert_allclose(rows, expected, atol=1e-14)


def test_cubic_is_exact_for_cubics_up_to_the_edges(cube):
    points = random_points(500)
    rows = cube.query("cubic", points=points, method="cubic")
    np.testing.assert_allclose(rows["cubic"], cubic(**points), rtol=1e-12)


def test_cubic_goes_through_the_two_grid_points_on_each_side(cube, known):
    line = known["wave"].isel(x=slice(2, 6), y=0, z=0)
    expected = BarycentricInterpolator(line["x"], line)(0.5)
    assert cube.query(x=0.5, y=8, z=0.5, method="cubic")["wave"][0] == pytest.approx(expected)


def test_log_space_is_exact_for_exponentials_and_leaves_stored_values_alone(cube, known):
    points = random_points(100)
    rows = cube.query(points=points, log=True)
    np.testing.assert_allclose(rows["growth"], growth(**points), rtol=1e-12)
    assert rows["wave"].notna().all()
    assert any("not used where wave" in note for note in rows.attrs["notes"])

    rows = cube.query("growth", x=[0.3, 0.31], log=True)
    np.testing.assert_array_equal(
        rows["growth"][~rows["interpolated"]], known["growth"][2].data.flat
    )


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(("method", "order"), [("linear", 2), ("cubic", 4)])
def test_errors_against_the_model_fall_at_the_methods_order(tmp_path, method, order, log):
    def spread(volatility, leverage):
        at = {"volatility": volatility, "leverage": leverage, "maturity": 3}
        return price("merton", **MERTON, **at)["spread"]

    def error(steps):
        axes = {
            "volatility": np.geomspace(0.15, 0.4, steps + 1),
            "leverage": np.linspace(0.95, 0.6, steps + 1),
        }
        cube = store(tabulate(axes, spread=spread), tmp_path / str(steps), chunk_cells=1000)
        points = random_points(4000, axes)
        rows = cube.query(points=points, method=method, log=log)
        return np.abs(rows["spread"] / spread(**points) - 1).mean()

    assert np.log2(error(32) / error(64)) == pytest.approx(order, abs=0.2)


def test_exact_recomputes_the_point_and_shows_the_error(cli, spreads):
    at = {"volatility": 0.233, "leverage": 0.777, "maturity": 3.3}
    words = [spreads, *(f"{name}={value}" for name, value in at.items()), "--exact"]
    result = cli("query", *words, "--format", "json")
    [row] = json.loads(result.stdout)
    assert row["spread_exact"] == price("merton", **MERTON, **at)["spread"]
    assert row["spread_interpolation_error"] == row["spread"] - row["spread_exact"] != 0
    assert row["interpolated"] and "Interpolated (linear)" in result.stderr
    assert f"{row['spread_exact']:.6g}" in cli("query", *words).stdout


def test_exact_says_if_the_model_has_changed(spreads, monkeypatch):
    at = {"volatility": 0.2, "leverage": 0.8, "maturity": 1, "exact": True}
    assert open_cube(spreads).query(**at).attrs["notes"] == []
    monkeypatch.setattr(Model, "fingerprint", lambda _: "another")
    assert open_cube(spreads).query(**at).attrs["notes"] == []  # the numbers are the same
    compute = ModelJob.compute
    monkeypatch.setattr(
        ModelJob, "compute", lambda *job: {name: 2 * it for name, it in compute(*job).items()}
    )
    with pytest.warns(UserWarning, match="has changed"):
        open_cube(spreads).query(**at)


def test_exact_recalibrates_a_stress_cube_but_not_a_calibration(stress, banks):
    cube, outputs = open_cube(stress), ["solvency", "status", "total_guarantee_value"]
    rows = cube.query(outputs, equity_shock=[-0.2, -0.3], volatility_multiplier=1, exact=True)
    errors = rows.groupby("interpolated")["solvency_interpolation_error"].agg(
        lambda e: e.abs().max()
    )
    assert errors[False] == 0 < errors[True] < 1e-3
    assert rows["status"].equals(rows["status_exact"])
    totals = cube.query(outputs[2], equity_shock=-0.2, exact=True)
    assert totals["total_guarantee_value"].equals(totals["total_guarantee_value_exact"])
    with pytest.raises(InputError, match="Only a swept cube"):
        open_cube(banks).query(exact=True)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("log", [False, True])
def test_a_neighbour_with_no_value_is_never_ignored(tmp_path, bad, log):
    data = tabulate({"x": np.arange(8.0)}, f=lambda x: np.where(x == 3, bad, x + 1))
    cube = store(data, tmp_path / "c")
    rows = cube.query(x=[2, 2.001, 3, 4, 7], log=log)
    np.testing.assert_array_equal(rows["f"], [3, np.nan, bad, 5, 8])
    assert any("f is NaN" in note and "(1 case)" in note for note in rows.attrs["notes"])
    assert cube.query(x=[1.5, 5.5], method="cubic", log=log)["f"].isna().tolist() == [True, False]
    slopes = cube.query(derivative="x", log=log)["d_f_d_x"]
    assert np.flatnonzero(slopes.isna()).tolist() == [2, 3, 4]


def test_a_cubic_that_dips_below_zero_says_so(tmp_path):
    cube = store(tabulate({"x": np.arange(4.0)}, f=lambda x: 100**x), tmp_path / "c")
    rows = cube.query(x=1.5, method="cubic")
    assert rows["f"][0] < 0 and "below zero" in rows.attrs["notes"][-1]


@pytest.mark.parametrize("method", ["linear", "cubic"])
def test_a_flag_is_given_only_where_its_neighbours_agree(premiums, method):
    border = float(price("ronn_verma", solvency=1, volatility=0.1)["critical_solvency"])
    at = {"solvency": [1.002, border, 1.2021], "volatility": 0.1, "maturity": 1}
    rows = open_cube(premiums).query("insurable", method=method, **at)
    np.testing.assert_array_equal(rows["insurable"], [0, np.nan, 1])
    assert "do not agree" in rows.attrs["notes"][-1]


def test_a_whole_number_parameter_is_not_interpolated(tmp_path):
    fixed = {"assets": 100, "strike": 90, "barrier": 80, "volatility": 0.2, "rate": 0.03}
    axes = {"steps": [10, 20], "maturity": [1, 2]}
    spec = {"model": "binomial_down_and_out_call", "fixed": fixed, "axes": axes}
    cube = sweep(spec, tmp_path / "c", workers=1, progress=False)
    assert cube.query(steps=10, maturity=1.5)["interpolated"][0]
    with pytest.raises(InputError, match=r"whole-number .* 10 and 20"):
        cube.query(steps=15)
    with pytest.raises(InputError, match="nothing between"):
        cube.query(derivative="steps")


@pytest.mark.parametrize("axis", AXES)
def test_grid_derivatives_agree_with_numpy(cube, known, axis, any_budget):
    name = f"d_wave_d_{axis}"
    found = cube.query("wave", derivative=axis).set_index(list(AXES))[name].sort_index()
    expected = known["wave"].sortby(axis).differentiate(axis, edge_order=2).to_series().sort_index()
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_cubic_and_log_derivatives_are_exact_where_they_should_be(cube):
    points = random_points(50)
    x, y = points["x"], points["y"]
    rows = cube.query("cubic", points=points, elasticity="x", method="cubic")
    np.testing.assert_allclose(rows["cubic_elasticity_x"], x * (3 * x**2 - 1) / (x**3 - x + 2))
    rows = cube.query("growth", points=points, elasticity="y", log=True)
    np.testing.assert_allclose(rows["growth_elasticity_y"], y)


def test_stored_derivatives_are_preferred_and_may_be_by_a_fixed_parameter(spreads):
    at = {"volatility": 0.2, "leverage": 0.8, "maturity": 1}
    truth = sensitivities("merton", by=["volatility", "rate", "leverage"], **MERTON, **at)
    cube = open_cube(spreads)
    rows = cube.query("spread", derivative="volatility", elasticity="rate", **at)
    assert rows["d_spread_d_volatility"][0] == truth["d_spread_d_volatility"]
    expected = truth["d_spread_d_rate"] * 0.03 / rows["spread"][0]
    assert rows["spread_elasticity_rate"][0] == pytest.approx(expected)
    assert rows.attrs["notes"] == []

    rows = cube.query("d_spread_d_leverage", method="cubic", **at)
    assert rows["d_spread_d_leverage"][0] == pytest.approx(truth["d_spread_d_leverage"], rel=1e-4)
    assert "estimated from the grid" in rows.attrs["notes"][0]


def test_a_slope_that_float32_rounding_swamps_says_so(tmp_path):
    fixed = {**MERTON, "leverage": 0.5, "maturity": 1}
    axes = {"volatility": {"start": 0.1, "stop": 0.5, "step": 0.001}}
    spec = {"model": "merton", "outputs": "debt", "dtype": "float32", "fixed": fixed, "axes": axes}
    cube = sweep(spec, tmp_path / "c", workers=1, progress=False)
    for volatility, is_swamped in ((0.14, True), (0.4, False)):
        rows = cube.query(volatility=volatility, derivative="volatility")
        [exact] = sensitivities(
            "merton", "volatility", "debt", volatility=volatility, **fixed
        ).values()
        assert (abs(rows["d_debt_d_volatility"][0] / exact - 1) > 0.01) == is_swamped
        assert ("float32" in str(rows.attrs["notes"])) == is_swamped


def test_second_derivatives_of_a_cubic_are_exact(cube):
    points = random_points(50)
    x, y, z = points.values()
    options = {"points": points, "method": "cubic"}
    rows = cube.query("cubic", derivative=["x", "y", "x"], **options)
    assert list(rows)[4:7] == ["d_cubic_d_x", "d2_cubic_d_x_d_x", "d_cubic_d_y"]
    np.testing.assert_allclose(rows["d2_cubic_d_x_d_x"], 6 * x * (y**3 / 50 + y) * (z**3 + 2))
    cross = cube.query("d2_cubic_d_x_d_z", **options)["d2_cubic_d_x_d_z"]
    np.testing.assert_allclose(cross, (3 * x**2 - 1) * (y**3 / 50 + y) * 3 * z**2, atol=1e-10)
    rows = cube.query(["d2_growth_d_x_d_x", "d2_growth_d_x_d_z"], points=points, log=True)
    np.testing.assert_allclose(rows.iloc[:, 3:5], np.outer(growth(x, y, z), [81, 18]))


def test_a_second_derivative_starts_from_a_stored_one(cli, spreads):
    at = {"volatility": 0.3, "leverage": 0.8, "maturity": 1}
    rows = open_cube(spreads).query("debt", derivative=["volatility"] * 2, method="cubic", **at)
    near = at | {"volatility": 0.3 + np.array([-1e-3, 0, 1e-3])}
    debt = price("merton", assets=100, rate=0.03, **near)["debt"]
    assert rows.iloc[0, -1] == pytest.approx(np.diff(debt, 2)[0] / 1e-6, rel=1e-4)
    for names, message in (("rate,rate", "rate is fixed"), ("leverage," * 2 + "leverage", "twice")):
        result = cli("query", spreads, "--derivative", names)
        assert result.exit_code == 2 and message in result.stderr
