"""Calibration under the two models that declare unknowns of their own."""

import calibration_checks as plain
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from guaranty.calibrate import calibrate_panel
from guaranty.pricers import InputError, price

METHODS = ("ronn-verma", "iterative", "mle")
VASICEK = {"premium_model": "vasicek_insurance", "every": None}
LOANS = {"premium_model": "nagel_purnanandam", "every": None}
DAYS = pd.bdate_range("2020-01-01", "2020-12-31")


@pytest.mark.parametrize("method", METHODS)
def test_recovers_simulated_durations(method):
    panel, rates, assets = plain.rate_exposed_banks(np.linspace(-6, 1, 29), solvency=1.2)
    cells = calibrate_panel(panel, rate=rates, method=method, **VASICEK).squeeze()
    miss = cells["rate_elasticity"] - np.linspace(-6, 1, 29)
    # The two equations pair a window's slope with its last day's leverage.
    assert abs(miss.mean()) < (0.3 if method == "ronn-verma" else 0.07)
    assert miss.std() < (0.5 if method == "ronn-verma" else 0.17)
    assert_allclose(cells["rate_elasticity_error"].mean(), 0.02 / 0.01, rtol=0.15)
    assert_allclose(cells["asset_volatility"].mean(), 0.02, rtol=0.08)
    assert_allclose(cells["asset_value"], assets, rtol=1e-4)


def test_the_two_equations_give_back_what_the_window_shows():
    panel, rates, _ = plain.rate_exposed_banks([-3], solvency=1.02)
    cell = calibrate_panel(panel, rate=rates, mean_reversion=0.3, **VASICEK).squeeze()
    returns, moves = np.diff(np.log(panel.market["market_value"])), np.diff(rates)
    names = ("solvency", "rate_elasticity", "rate_volatility")
    given = {name: cell[name].item() for name in names} | {"mean_reversion": 0.3}
    priced = price("vasicek_insurance", volatility=cell["asset_volatility"].item(), **given)
    assert_allclose(priced["equity_rate_elasticity"], np.polyfit(moves, returns, 1)[0], rtol=1e-6)
    assert_allclose(priced["equity_volatility"], cell["equity_volatility"], rtol=1e-6)
    assert_allclose(1000 * np.exp(-rates.iloc[-1]) * priced["equity"], cell["market_value"])
    for name in ("guarantee", "fair_premium", "critical_solvency", "default_probability"):
        assert_allclose(cell[name], priced[name], rtol=1e-12)


def test_the_likelihood_peaks_where_a_plain_search_finds_it():
    panel, rates, _ = plain.rate_exposed_banks([-3], solvency=1.0)
    terms = {"mean_reversion": 0, "rate_volatility": 0.01}
    cell = calibrate_panel(panel, rate=rates, method="mle", **terms, **VASICEK).squeeze()
    equity, strike = panel.market["market_value"].to_numpy(), 970 * np.exp(-rates.to_numpy())

    def misfit(point):
        volatility, elasticity = np.exp(point[0]), point[1]
        deviation = np.sqrt(volatility**2 + 1e-4 * (elasticity**2 + elasticity + 1 / 3))
        assets = plain.invert(equity, strike, deviation)
        noise = np.diff(np.log(assets) - elasticity * rates.to_numpy())
        slopes = assets * plain.call_and_delta(assets, strike, deviation)[1]
        return point[0] + noise.var() / (2 * volatility**2 * plain.STEP) + np.log(slopes[1:]).mean()

    best = minimize(misfit, [np.log(0.02), -3], method="Nelder-Mead", tol=1e-6).x
    found = [cell["asset_volatility"], cell["rate_elasticity"]]
    assert_allclose(found, [np.exp(best[0]), best[1]], rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_an_exposure_needs_rates_that_move_as_often_as_the_shares(method):
    panel, rates, _ = plain.rate_exposed_banks([-3])
    with pytest.raises(InputError, match="dated rates"):
        calibrate_panel(panel, rate=0.03, **VASICEK)
    cases = [(rates[::20], "too_few_rates"), (0 * rates, "too_few_rates"), (rates[9:], "no_rate")]
    for series, status in cases:
        result = calibrate_panel(panel, rate=series, method=method, **VASICEK)
        assert plain.status_of(result) == status


@pytest.mark.parametrize(("elasticity", "count"), [(-3, 0), (2, 1)])
def test_assets_that_seem_to_gain_from_higher_rates_are_warned_of(elasticity, count):
    panel, rates, _ = plain.rate_exposed_banks([elasticity])
    warnings = calibrate_panel(panel, rate=rates, **VASICEK).attrs["warnings"]
    assert sum("when the rate rises" in warning for warning in warnings) == count


@pytest.mark.parametrize("rate", [0, 0.04])
def test_a_book_of_loans_is_found_again_from_its_equity(rate):
    terms = {"face": np.exp(5 * rate), "rate": rate, "shock": 0.3}
    true = price("nagel_purnanandam", loans=1.05, **terms)
    steps = np.resize([1, -1], len(DAYS) - 1).astype(float)
    steps *= true["equity_volatility"] * np.sqrt(plain.STEP) / steps.std(ddof=1)
    values = 1000 * true["equity"] * np.exp(np.append(0, steps.cumsum()) - steps.sum())
    cell = calibrate_panel(plain.one_bank(DAYS, market_value=values), rate=rate, **LOANS).squeeze()
    assert_allclose([cell["shock"], cell["loans"]], [0.3, 1.05], rtol=1e-6)
    for name in ("guarantee", "default_probability", "asset_volatility", "solvency"):
        assert_allclose(cell[name], true[name], rtol=1e-6)

    def guarantee_at(solvency):
        loans = 1.05 * solvency / true["solvency"]
        return price("nagel_purnanandam", loans=loans, **terms)["guarantee"]

    premium = cell["fair_premium"].item()
    assert_allclose(guarantee_at(true["solvency"] - premium), premium, rtol=1e-6)
    assert_allclose(cell["critical_solvency"], 1 + guarantee_at(1), rtol=1e-7)


def test_too_short_or_too_wild_a_history_has_its_status():
    short = plain.one_bank(DAYS[:9], market_value=plain.random_walk(9))
    wild = plain.one_bank(DAYS, market_value=plain.random_walk(len(DAYS), daily=0.08))
    assert plain.status_of(calibrate_panel(short, **LOANS)) == "short_history"
    assert plain.status_of(calibrate_panel(wild, **LOANS)) == "no_solution"


def test_a_book_of_loans_has_no_one_volatility_to_fit():
    bank = plain.one_bank(DAYS, market_value=plain.random_walk(len(DAYS)))
    with pytest.raises(InputError, match="moves with the assets"):
        calibrate_panel(bank, method="mle", **LOANS)
    with pytest.raises(InputError, match="maturity ≤ loan_maturity"):
        calibrate_panel(bank, maturity=12, **LOANS)


def test_books_of_loans_give_real_banks_spreads_of_a_believable_size(real_panel, shared):
    result = calibrate_panel(real_panel, **LOANS | {"every": "quarter"})
    tried = calibrate_panel(real_panel, every="quarter")["status"] == 0
    assert set(np.unique(result["status"].to_numpy()[tried])) == {0, 9}
    assert "may be among the riskiest" in result.attrs["warnings"][0]

    cds = pd.read_csv(shared / "data" / "us-financials" / "cds.csv", parse_dates=["date"])
    ours = result.drop_sel(bank=["FNMA", "FMCC"]).to_dataframe().reset_index()
    ours = ours[(ours["date"].dt.month == 12) & (ours["status"] == 0)]
    assert len(ours) >= 270
    both = ours.merge(cds[cds["spread (bp)"] > 0], on=["bank", "date"])
    spread = -1e4 * np.log1p(-both["guarantee"]) / 5
    assert np.log(spread / both["spread (bp)"]).abs().median() < np.log(2.1)


def test_every_real_bank_with_a_year_of_rates_has_an_exposure(real_panel, shared):
    rates = shared / "data" / "exports" / "fred_DGS1.csv"
    result = calibrate_panel(real_panel, rate=rates, **VASICEK | {"every": "quarter"})
    covered = result.sel(date=slice("2007", "2009"))
    assert covered["rate_elasticity"].count() == 20 * 12 - 6  # Lehman had failed


def test_equity_worth_less_than_the_interest_on_deposits_has_no_root(real_panel):
    terms = {"premium_model": "liquidation_insurance", "liquidation_cost": 0.1, "rate": 0.02}
    result = calibrate_panel(real_panel, every=None, date="2009-03-31", **terms)
    for bank in ("AIG", "FMCC", "FNMA"):
        assert plain.status_of(result.sel(bank=[bank])) == "no_solution"
    assert any('`method="mle"` may fit them' in text for text in result.attrs["warnings"])
