import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from guaranty.calibrate import implied_assets
from guaranty.pricers import InputError


def cases(count):
    random = np.random.default_rng(0)
    ranges = [(1e-5, 100), (0.01, 4), (0.1, 10)]
    return [np.exp(random.uniform(*np.log(ends), count)) for ends in ranges]


def test_a_million_random_cases_meet_both_equations():
    equity, volatility, maturity = cases(1_000_000)
    found = implied_assets(equity, volatility, 1, maturity, rate=0.03)
    value, sigma = found["asset_value"], found["asset_volatility"]
    strike, s = 0.97 * np.exp(-0.03 * maturity), sigma * np.sqrt(maturity)
    d = np.log(value / strike) / s + s / 2
    assert np.abs((value * ndtr(d) - strike * ndtr(d - s)) / equity - 1).max() < 1e-8
    assert np.abs(sigma * value * ndtr(d) / (volatility * equity) - 1).max() < 1e-8


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_changes_nothing(unit):
    equity, volatility, maturity = cases(20_000)
    plain = implied_assets(equity, volatility, 1, maturity)
    scaled = implied_assets(equity * unit, volatility, unit, maturity)
    assert_allclose(scaled["asset_value"] / unit, plain["asset_value"], rtol=1e-9)
    assert_allclose(scaled["asset_volatility"], plain["asset_volatility"], rtol=1e-9)
    known = implied_assets(45.6336 * unit, 0.730645, 100 * unit, forbearance=1, rate=0.05)
    assert known["asset_volatility"] == pytest.approx(0.25, abs=1e-6)


def test_with_no_risk_the_debt_is_worth_its_face():
    found = implied_assets(10, [0, 0.3], 100, maturity=[1, 0])
    assert_allclose(found["asset_value"], 107, rtol=1e-15)
    assert_allclose(found["asset_volatility"], [0, 0.3 * 10 / 107], rtol=1e-15)


def test_extreme_cases_are_solved_or_nan_for_the_stated_reason():
    equity = np.geomspace(1e-12, 1e12, 97)[:, None]
    found = implied_assets(equity, np.geomspace(1e-12, 1000, 61), 1)
    for values in found.values():
        assert (np.isfinite(values) == (equity >= 0.97e-9)).all()


def test_nan_passes_through_and_a_negative_equity_is_refused():
    assert list(np.isnan(implied_assets([np.nan, 3], 0.8, 10)["asset_value"])) == [True, False]
    with pytest.raises(InputError, match="equity must be positive"):
        implied_assets(-3, 0.8, 10)
