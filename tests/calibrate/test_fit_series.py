import calibration_checks as plain
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from guaranty.calibrate import fit_series
from guaranty.pricers import InputError, price

DAILY = np.full(252, 1 / 252)


def equity_paths(seed, series, solvency, volatility, steps=DAILY):
    assets = plain.simulate(seed, series, steps, solvency, volatility)
    return assets, plain.call_and_delta(assets, 0.97, volatility)[0]


@pytest.mark.parametrize(("method", "printed"), [("iterative", 0.19701), ("mle", 0.19787)])
def test_gives_the_volatility_in_the_vignette_of_the_r_package_dtd(shared, method, printed):
    series = pd.read_csv(shared / "reference" / "dtd-series.csv")
    fit = fit_series(
        series["equity"], series["liabilities"], series["years"].diff(), method, 1, 1, 0.01
    )
    assert round(float(fit["asset_volatility"]), 5) == printed


@pytest.mark.parametrize("points", [25, 257, 530])
@pytest.mark.parametrize(("solvency", "volatility"), [(1.3, 0.03), (1.0, 0.05), (0.8, 0.3)])
def test_agrees_with_scipy_when_everything_changes(points, solvency, volatility):
    random = np.random.default_rng(points)
    steps = random.choice([1, 1, 3, 7], points - 1) / 1000
    liabilities = 500 * np.exp(random.normal(0, 0.001, points).cumsum())
    rate, maturity = np.linspace(0.03, -0.01, points), np.linspace(2, 1.2, points)
    strike = 0.95 * liabilities * np.exp(-rate * maturity)
    assets = 500 * plain.simulate(1, 1, steps, solvency, volatility)[0]
    equity = plain.call_and_delta(assets, strike, volatility * np.sqrt(maturity))[0]

    iterative = fit_series(equity, liabilities, steps, "iterative", maturity, 0.95, rate)
    mle = fit_series(equity, liabilities, steps, "mle", maturity, 0.95, rate)

    fixed_point = plain.iterate(equity, strike, steps, maturity)
    likeliest, error = plain.maximise(equity, strike, steps, maturity)
    assert_allclose(iterative["asset_volatility"], fixed_point, rtol=1e-8)
    assert_allclose(mle["asset_volatility"], likeliest, rtol=1e-6)
    assert_allclose(mle["asset_volatility_error"], error, rtol=1e-4)
    for fit in (iterative, mle):
        found = fit["asset_volatility"]
        implied = plain.invert(equity, strike, found * np.sqrt(maturity))
        assert_allclose(fit["asset_value"], implied, rtol=1e-12)
        growth = np.log(implied[-1] / implied[0]) / steps.sum()
        assert_allclose(fit["asset_drift"], growth + found**2 / 2, atol=1e-10)


@pytest.mark.parametrize(("solvency", "volatility"), [(1.2, 0.03), (1.08, 0.04), (1.0, 0.05)])
def test_the_95_percent_interval_covers_the_true_premium(solvency, volatility):
    assets, equity = equity_paths(7, 4000, solvency, volatility)
    fit = fit_series(equity, 1)
    truth = price("ronn_verma", solvency=assets[:, -1], volatility=volatility)
    for name in ("guarantee", "fair_premium"):
        exists = np.isfinite(truth[name])
        # A high end with no fair premium leaves the interval open above.
        covered = (fit[f"{name}_low"] <= truth[name]) & ~(fit[f"{name}_high"] < truth[name])
        assert 0.93 <= covered[exists].mean() <= 0.97


def test_the_interval_implies_the_assets_again_at_each_end():
    equity = equity_paths(3, 1, 0.99, 0.05)[1][0]
    fit = fit_series(equity, 1)
    volatility, error = fit["asset_volatility"], fit["asset_volatility_error"]
    for end, sign in (("low", -1), ("high", 1)):
        there = volatility * np.exp(sign * 1.959963984540054 * error / volatility)
        assets = plain.invert(equity[-1], 0.97, there)
        put = plain.call_and_delta(assets, 1, there)[0] - assets + 1
        assert_allclose(fit[f"guarantee_{end}"], put, rtol=1e-10)


@pytest.mark.parametrize("method", ["iterative", "mle"])
def test_every_wild_series_is_fitted_and_reprices_its_equity(method):
    random = np.random.default_rng(5)
    volatility = np.exp(random.uniform(np.log(0.01), np.log(4), (3000, 1)))
    level = np.exp(random.uniform(np.log(1e-5), np.log(100), (3000, 1)))
    returns = volatility * random.standard_t(3, (3000, 60)).clip(-15, 15) / np.sqrt(252)
    equity = level * np.exp(returns.cumsum(axis=1))
    fit = fit_series(equity, 1, method=method)
    found = fit["asset_volatility"][:, None]
    assert_allclose(plain.call_and_delta(fit["asset_value"], 0.97, found)[0], equity, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_the_unit_of_money_does_not_matter(scale):
    equity = equity_paths(0, 1, 1.02, 0.04)[1][0]
    fit, scaled = fit_series(equity, 1), fit_series(scale * equity, scale)
    assert_allclose(scaled["asset_volatility"], fit["asset_volatility"], rtol=1e-11)
    assert_allclose(scaled["asset_value"], scale * fit["asset_value"], rtol=1e-11)


def test_a_series_with_no_answer_is_nan_and_leaves_the_others_alone():
    equity = equity_paths(0, 4, 1.05, 0.04)[1]
    equity[0, 100], equity[2] = np.nan, 0.1
    fit = fit_series(equity, 1)
    for name, values in fit.items():
        assert np.isnan(values[[0, 2]]).all(), name
        for row in (1, 3):
            assert_array_equal(values[row], fit_series(equity[row], 1)[name])


def test_a_data_array_gives_a_dataset_whichever_way_round_it_is():
    equity = equity_paths(0, 3, 1.05, 0.04)[1]
    dates = pd.bdate_range("2020-01-01", periods=253)
    labelled = xr.DataArray(equity.T, {"date": dates, "bank": list("abc")}).chunk(bank=1)
    fit = fit_series(labelled, xr.DataArray([1.0, 2.0, 3.0], {"bank": list("abc")}))
    assert fit["asset_volatility"].chunks is not None
    expected = fit_series(equity, [[1], [2], [3]])
    for name in expected:
        assert_array_equal(fit[name].transpose("bank", ...), expected[name])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method": "ml"}, "Did you mean 'mle'"),
        ({"equity": [1, 0, 2]}, "equity must be finite and above 0"),
        ({"equity": [1, 2]}, "at least 3"),
        ({"equity": pd.DataFrame(np.ones((5, 3)))}, "last axis"),
        ({"liabilities": [1, 2]}, "do not broadcast"),
        ({"dt": [0.1, 0.2, 0.3, 0.4]}, "3 steps between the 4 points"),
        ({"dt": np.arange(1, 4).astype("timedelta64[D]")}, "dt must be a number"),
        ({"rate": 5}, "5% is 0.05"),
        ({"maturity": 0}, "maturity must be above 0"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        fit_series(**{"equity": [1, 2, 3, 2], "liabilities": 10} | changes)


@pytest.mark.parametrize("labelled", [pd.Series, xr.DataArray])
def test_dates_that_belie_the_order_or_the_step_are_refused(labelled):
    equity = equity_paths(0, 1, 1.1, 0.04)[1].ravel()
    daily = labelled(pd.Series(equity, pd.bdate_range("2020-01-01", periods=len(equity))))
    with pytest.raises(InputError, match="oldest first"):
        fit_series(daily[::-1], 1)
    with pytest.raises(InputError, match=r"Give dt=0\.0192"):
        fit_series(daily[::5], 1)
    weekly = fit_series(daily[::5], 1, dt=1 / 52)
    assert weekly["asset_volatility"] == fit_series(equity[::5], 1, dt=1 / 52)["asset_volatility"]
