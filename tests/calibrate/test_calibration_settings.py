import hashlib
import json
from dataclasses import replace

import calibration_checks as plain
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calibration_checks import one_bank, random_walk, status_of, together, with_balance
from numpy.testing import assert_allclose
from scipy.special import ndtr

from guaranty.calibrate import calibrate_panel
from guaranty.pricers import InputError, price

DAYS = pd.bdate_range("2020-01-01", "2020-12-31")
STEP = 365 / 365.25 / 261
VALUES = random_walk(len(DAYS), daily=0.03, start=60)
BANK = one_bank(DAYS, market_value=VALUES)
METHODS = ("ronn-verma", "iterative", "mle")
JUMPS = {"premium_model": "jump_insurance", "jump_intensity": 0.4, "jump_size": -0.06}


def latest(panel=BANK, **settings):
    return calibrate_panel(panel, every=None, **settings).squeeze()


def test_every_column_follows_from_the_terms():
    terms = {"forbearance": 0.99, "maturity": 2.5, "dividend_yield": 0.002}
    cell = latest(with_balance(BANK, deposits=700.0), rate=0.04, **terms)
    owed = 1000 * np.exp(-0.04 * 2.5)
    assets, volatility = plain.two_equations(
        VALUES[-1], cell["equity_volatility"].item(), 0.99 * owed, 2.5
    )
    deviation = volatility * np.sqrt(2.5)
    distance = np.log(assets / (0.99 * owed)) / deviation - deviation / 2
    priced = price("ronn_verma", solvency=assets / owed, volatility=volatility, **terms)
    expected = {
        "asset_value": assets,
        "asset_volatility": volatility,
        "solvency": assets / owed,
        "distance_to_default": distance,
        "default_probability": ndtr(-distance),
        "guarantee_value": priced["guarantee"] * owed,
        "deposit_premium": priced["fair_premium"] * 0.7 * owed,
        "capital_shortfall": max(priced["critical_solvency"] * owed - assets, 0),
        **{name: priced[name] for name in ("guarantee", "fair_premium", "critical_solvency")},
    }
    for name, value in expected.items():
        assert_allclose(cell[name], value, rtol=1e-9, equal_nan=False, err_msg=name)


def test_the_shortfall_is_the_money_that_reaches_the_border():
    cell = latest(one_bank(DAYS, market_value=VALUES / 5))
    assert cell["insurable"] == 0
    assert_allclose(
        (cell["asset_value"] + cell["capital_shortfall"]) / 1000, cell["critical_solvency"]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-6, 1e12])
def test_the_unit_of_money_does_not_matter(method, scale):
    scaled = one_bank(DAYS, {DAYS[0]: 1000 * scale}, market_value=scale * VALUES)
    assert_allclose(
        latest(scaled, method=method)["guarantee"], latest(method=method)["guarantee"], 1e-9
    )


@pytest.mark.parametrize("table", ["market", "balance"])
def test_a_dividend_column_is_used_unless_a_number_is_given(table):
    panel = replace(BANK, **{table: getattr(BANK, table).assign(dividend_yield=0.004)})
    cell = latest(panel)
    assert cell["guarantee"] == latest(dividend_yield=0.004)["guarantee"] > latest()["guarantee"]
    assert cell.attrs["settings"]["dividend_yield"] == "column"
    assert latest(panel, dividend_yield=0)["guarantee"] == latest()["guarantee"]


def test_doubtful_dividends_and_deposits_are_warned_of():
    other = one_bank(DAYS, name="B", market_value=VALUES)
    panel = together(with_balance(BANK, dividend_yield=0.05, deposits=1e6), other)
    warnings = "\n".join(calibrate_panel(panel).attrs["warnings"])
    assert "exceed total liabilities, so check their units: A." in warnings
    assert "no premium in money: B." in warnings
    assert "taken as 0: B." in warnings
    assert "yield on the share price" in latest(dividend_yield=0.04).attrs["warnings"][0]
    assert "not used" in "".join(calibrate_panel(panel, **JUMPS).attrs["warnings"])


@pytest.mark.parametrize("method", METHODS)
def test_a_rate_file_gives_each_date_its_latest_rate(tmp_path, method):
    path = tmp_path / "rates.csv"
    path.write_text("DATE,DGS1\n2020-09-29,3.10\n2020-09-30,.\n2020-10-01,3.3\n2020-10-30,2.50\n")
    result = calibrate_panel(BANK, rate=path, method=method).sel(bank="A")
    for date, rate in (("2020-09-30", 0.031), ("2020-11-30", 0.025)):
        cell, expected = result.sel(date=date), latest(date=date, rate=rate, method=method)
        assert_allclose([cell["rate"], cell["guarantee"]], [rate, expected["guarantee"]], 1e-9)
    assert [status_of(result.sel(date=d)) for d in ("2020-08-31", "2020-12-31")] == ["no_rate"] * 2
    assert "no recent rate for 3 of the result dates" in result.attrs["warnings"][0]
    assert result.attrs["input_hashes"] == {
        str(path): hashlib.sha256(path.read_bytes()).hexdigest()
    }


def test_a_series_of_rates_lasts_as_long_as_its_spacing_suggests():
    yearly = pd.Series([0.01, 0.02], pd.to_datetime(["2019-01-01", "2020-01-01"]))
    assert latest(rate=yearly)["rate"] == 0.02


@pytest.mark.parametrize("model", ["liquidation_insurance", "stochastic_liquidation_insurance"])
@pytest.mark.parametrize("method", METHODS)
def test_under_a_liquidation_model_equity_and_closure_have_one_barrier(model, method):
    terms = {"maturity": 2, "rate": 0.01}
    cell = latest(premium_model=model, liquidation_cost=0.02, method=method, **terms)
    solvency, terms["volatility"] = cell["solvency"].item(), cell["asset_volatility"].item()
    call = price("down_and_out_call", assets=solvency, strike=1, barrier=1, **terms)
    assert_allclose(1000 * np.exp(-0.02) * call["value"], VALUES[-1], rtol=1e-10)
    assert_allclose(cell["default_probability"], call["hit_probability"], rtol=1e-12)
    assert_allclose(ndtr(-cell["distance_to_default"]), call["hit_probability"], rtol=1e-12)
    priced = price(model, solvency=solvency, liquidation_cost=0.02, **terms)
    for name in ("guarantee", "fair_premium", "critical_solvency", "insurable"):
        assert_allclose(cell[name], priced[name], rtol=1e-12)


def test_with_no_interest_a_bank_that_is_closed_at_once_is_worth_its_net_assets():
    cell = latest(premium_model="liquidation_insurance", liquidation_cost=0.02, forbearance=0.9)
    assets = 1000 + VALUES[-1]
    assert_allclose(cell["asset_value"], assets, rtol=1e-12)
    assert_allclose(cell["asset_volatility"], cell["equity_volatility"] * VALUES[-1] / assets)
    assert_allclose(cell["guarantee"], 0.02 * cell["default_probability"])
    assert "forbearance has no effect" in cell.attrs["warnings"][0]
    assert "forbearance" not in cell.attrs["settings"]


def test_deposits_that_earn_interest_when_nothing_else_does_are_warned_of():
    assert "Give the rate too" in latest(**JUMPS, deposit_rate=0.01).attrs["warnings"][0]
    assert latest(**JUMPS, deposit_rate=0.01, rate=0.02).attrs["warnings"] == []


def test_the_premium_in_money_is_on_the_insured_deposits_where_those_are_reported():
    cell = latest(with_balance(BANK, deposits=700.0, insured_deposits=400.0))
    assert_allclose(cell["deposit_premium"], 400 * cell["fair_premium"])


@pytest.mark.parametrize("method", METHODS)
def test_a_panel_without_shares_is_refused(method):
    with pytest.raises(InputError, match="no market value"):
        latest(replace(BANK, market=BANK.market[:0]), method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("none", [{"jump_intensity": 0}, {"jump_size": 0}])
def test_with_no_jumps_the_jump_model_is_ronn_and_vermas(method, none):
    terms = {"method": method, "rate": 0.03, "maturity": 2}
    xr.testing.assert_allclose(latest(**JUMPS | none, **terms), latest(**terms), rtol=1e-9)


@pytest.mark.parametrize(("intensity", "size"), [(0.4, -0.06), (0.05, -0.6), (10, -0.01)])
def test_every_method_inverts_the_equity_under_the_jump_model(intensity, size):
    terms = {"maturity": 2, "rate": 0.03, "deposit_rate": 0.02}
    terms |= {"jump_intensity": intensity, "jump_size": size}
    short = {"window": "3m", "premium_model": "jump_insurance"}
    cells = {method: latest(method=method, **short, **terms) for method in METHODS}
    owed, jumps = 1000 * np.exp(-0.06), (2 * intensity, size)
    strike = 0.97 * owed * np.exp(-0.02)
    series = (VALUES[-66:], strike, 91 / 365.25 / 65, 2, jumps)
    likeliest, error = plain.maximise(*series)
    equity_volatility = cells["ronn-verma"]["equity_volatility"].item()
    expected = {
        "ronn-verma": plain.two_equations(VALUES[-1], equity_volatility, strike, 2, jumps)[1],
        "iterative": plain.iterate(*series),
        "mle": likeliest,
    }
    assert_allclose(cells["mle"]["asset_volatility_error"], error, rtol=1e-4)
    for method, cell in cells.items():
        assets, volatility = cell["asset_value"].item(), cell["asset_volatility"].item()
        assert_allclose(volatility, expected[method], rtol=1e-6 if method == "mle" else 1e-9)
        equity = plain.call_and_delta(assets, strike, volatility * np.sqrt(2), jumps)[0]
        assert_allclose(equity, VALUES[-1], rtol=1e-11)
        priced = price("jump_insurance", solvency=assets / owed, volatility=volatility, **terms)
        assert_allclose(cell["fair_premium"], priced["fair_premium"], rtol=1e-11)


def test_simulated_jumping_assets_give_back_the_equity_the_guarantee_and_the_chance_of_closure():
    cell = latest(**JUMPS)
    random, paths = np.random.default_rng(0), 1_000_000
    volatility = cell["asset_volatility"].item()
    growth = np.exp(volatility * random.standard_normal(paths) - volatility**2 / 2 + 0.4 * 0.06)
    assets = cell["asset_value"].item() * growth * 0.94 ** random.poisson(0.4, paths)
    payoffs = {
        "market_value": np.maximum(assets - 970, 0),
        "guarantee_value": np.maximum(1000 - assets, 0),
        "default_probability": assets < 970,
    }
    for name, payoff in payoffs.items():
        assert abs(cell[name] - payoff.mean()) < 4 * payoff.std() / np.sqrt(paths), name
    assert_allclose(ndtr(-cell["distance_to_default"]), cell["default_probability"], rtol=1e-12)


def test_recovers_the_volatility_of_banks_whose_shares_price_in_jumps():
    assets = plain.simulate(0, 150, np.full(261, STEP), 1.03, 0.03)
    equity = 1000 * plain.call_and_delta(assets, 0.97, 0.03, (0.4, -0.06))[0]
    banks = (one_bank(DAYS, name=str(n), market_value=path) for n, path in enumerate(equity))
    panel = together(*banks)
    cells, ignoring_jumps = latest(panel, method="mle", **JUMPS), latest(panel, method="mle")
    assert_allclose(cells["asset_volatility"].mean(), 0.03, rtol=0.015)
    assert abs(cells["solvency"] - assets[:, -1]).median() < 3e-4
    assert abs(ignoring_jumps["solvency"] - assets[:, -1]).median() > 1e-3


def test_the_result_records_how_it_was_made():
    panel = replace(BANK, hashes={"market.csv": "abc"})
    attrs = calibrate_panel(panel, window="6m", filing_lag="2w", **JUMPS).attrs
    assert json.loads(json.dumps(attrs)) == attrs
    assert attrs["input_hashes"] == {"market.csv": "abc"}
    assert attrs["settings"] == JUMPS | {
        "method": "ronn-verma",
        "every": "month",
        "date": None,
        "window_days": 182,
        "filing_lag_days": 14,
        "rate": 0,
        "forbearance": 0.97,
        "maturity": 1,
    }


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "ronn_verma"}, "Did you mean 'ronn-verma'"),
        ({"every": "monthly"}, "Did you mean 'month'"),
        ({"window": "one year"}, "window must be a length"),
        ({"window": 1}, "cannot hold the 20 returns"),
        ({"filing_lag": -5}, "filing_lag must be a length"),
        ({"forbearance": 97}, "forbearance must be"),
        ({"forbearance": [0.9, 1]}, "one number"),
        ({"maturity": 0}, "maturity must be above 0"),
        ({"maturity": np.nan}, "not NaN"),
        ({"rate": 5}, "5% is 0.05"),
        ({"rate": pd.Series([4.5], DAYS[:1])}, "4.5% is 0.045"),
        ({"rate": pd.Series([0.01])}, "indexed by date"),
        ({"premium_model": "jump"}, "jump_insurance"),
        ({"premium_model": "jump_insurance"}, "needs jump_intensity and jump_size"),
        ({"jump_size": -0.1}, "choose the premium model jump_insurance"),
        (JUMPS | {"jump_size": 0.1}, "jump_size must be"),
        (JUMPS | {"jump_intensity": 1000}, "at most 700"),
        (JUMPS | {"dividend_yield": 0.01}, "has no dividend_yield"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        calibrate_panel(BANK, **settings)
