"""Ritchken, Thomson and Popova's bank: its chance of failure, and an observed forward curve."""

import numpy as np
import pytest
import QuantLib as ql
from brute_force import put
from model_samples import typical
from scipy.integrate import quad
from scipy.stats import norm

from guaranty.pricers import MODELS, price, sensitivities

HJM = "hjm_loan_book_insurance"
BANK = dict(capital=0.05, loans=0.7, borrower_equity=0.15, volatility=0.15, audit_time=1)
RATES = dict(bond_maturity=8, mean_reversion=0.1, rate_volatility=0.03, correlation=-0.4)
CURVE = dict(rate=0.05, curve_slope=-0.04, curve_hump=0.06, second_curve_hump=-0.03)
CURVE |= dict(hump_time=1.5, second_hump_time=9)


def forward(t):
    first, second = t / 1.5, t / 9
    return 0.05 + (-0.04 + 0.06 * first) * np.exp(-first) - 0.03 * second * np.exp(-second)


def test_the_curve_is_quantlibs_svensson_curve():
    today, years = ql.Date(1, 1, 2020), [0.25, 1, 7, 30]
    fit = ql.Array([0.05, -0.04, 0.06, -0.03, 1 / 1.5, 1 / 9])
    curve = ql.FittedBondDiscountCurve(
        today, ql.SvenssonFitting(), fit, today + 20_000, ql.Actual365Fixed()
    )
    found = price(HJM, **BANK | {"audit_time": 0.25}, **RATES, **CURVE, maturity=years)
    wanted = [-np.log(curve.discount(time)) / time for time in years]
    np.testing.assert_allclose(found["zero_yield"], wanted, 1e-10)


def test_only_the_loans_face_feels_the_curve_and_only_through_one_yield():
    terms = BANK | RATES | {"maturity": [1, 4, 12]}
    curved = price(HJM, **terms, **CURVE)
    np.testing.assert_equal(price(HJM, **terms, rate=curved["zero_yield"]), curved)
    flat = price(HJM, **terms, rate=0.01)
    for output in ("guarantee", "equity", "failure_probability"):
        np.testing.assert_array_equal(flat[output], curved[output])


def test_a_hump_that_takes_the_yield_beyond_any_rate_has_no_value():
    found = price(HJM, **BANK, **RATES, maturity=5, rate=0.05, curve_hump=[0.3, 30])
    assert np.isnan(found["loan_face"]).tolist() == [False, True]


def test_against_the_papers_own_dynamics_on_a_humped_curve():
    """Simulates equations 6, 22 and 24, in money and under the risk-neutral measure."""
    k, sigma, rho, maturity, steps, paths = 0.1, 0.03, -0.4, 5, 50, 200_000
    found = price(HJM, **BANK, **RATES, **CURVE, maturity=maturity)

    def variance(t):
        return sigma**2 * -np.expm1(-2 * k * t) / (2 * k)

    def span(t):
        return -np.expm1(-k * t) / k

    def discount(t):
        return np.exp(-quad(forward, 0, t)[0])

    random, h = np.random.default_rng(1), 1 / steps
    above_forward, integral, shock = np.zeros(paths), -np.log(discount(1)), 0
    for step in range(steps):
        move = random.normal(0, np.sqrt(h), paths)
        change = (variance((step + 0.5) * h) - k * above_forward) * h + sigma * move
        change /= 1 + k * h / 2
        integral = integral + (above_forward + change / 2) * h
        above_forward, shock = above_forward + change, shock + move
    shock = rho * shock + np.sqrt(1 - rho**2) * random.normal(size=paths)
    firm = 0.85 * np.exp(integral + 0.15 * shock - 0.15**2 / 2)

    def bond(due):
        b = span(due - 1)
        return discount(due) / discount(1) * np.exp(-b * above_forward - b * b * variance(1) / 2)

    left = quad(lambda t: 0.15**2 + sigma * span(t) * (0.3 * rho + sigma * span(t)), 0, 4)[0]
    face = found["loan_face"] * bond(maturity)
    loan, deflator = face - put(firm, face, np.sqrt(left)), np.exp(-integral)
    shortfall = 0.95 / discount(1) - 0.3 / discount(8) * bond(8) - loan
    for draws, ours in [
        (loan, 0.7),
        (np.maximum(shortfall, 0), found["guarantee"]),
        ((shortfall > 0) / discount(1), found["failure_probability"]),
    ]:
        values = deflator * draws
        assert abs(values.mean() - ours) < 4 * values.std() / np.sqrt(paths)


@pytest.mark.parametrize("name", ["loan_book_insurance", HJM])
def test_a_unit_of_capital_saves_the_insurer_the_chance_of_failure(name):
    given = typical(MODELS[name], 40, seed=2)
    slope = sensitivities(name, "capital", "guarantee", **given)["d_guarantee_d_capital"]
    found = price(name, **given)["failure_probability"]
    np.testing.assert_allclose(found, -slope, rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize("correlation", [-0.9, 0, 0.9])
def test_a_loan_due_at_the_audit_cannot_make_up_for_more_than_its_face(correlation):
    """Beyond one rise in rates the bank fails for sure, so the integrand jumps there."""
    rates = dict(bond_maturity=21, mean_reversion=0, rate_volatility=0.03, correlation=correlation)
    found = price(HJM, **BANK, **rates, maturity=1, rate=0)
    variance = 0.15**2 + correlation * 0.15 * 0.03 + 0.03**2 / 3
    link = correlation * 0.15 + 0.03 / 2

    def exposed(x):
        return 0.95 - 0.3 * np.exp(-0.6 * x - 0.18)

    def fails(x):
        cushion = np.log(exposed(x) / 0.85) + variance / 2 - link * x
        return norm.cdf(cushion / np.sqrt(variance - link**2)) * norm.pdf(x)

    safe, lost = (-(np.log((0.95 - it) / 0.3) + 0.18) / 0.6 for it in (0, found["loan_face"]))
    wanted = quad(fails, safe, lost, epsabs=1e-12)[0] + norm.sf(lost)
    assert found["failure_probability"] == pytest.approx(wanted, rel=1e-7)


@pytest.mark.parametrize("still", [{"audit_time": 0}, {"volatility": 0, "rate_volatility": 0}])
def test_a_bank_with_no_risk_never_fails_even_with_no_capital(still):
    given = typical(MODELS[HJM], 50) | still | {"capital": 0}
    assert not price(HJM, **given)["failure_probability"].any()
