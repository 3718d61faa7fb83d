"""Lai and Gendron's credit premium, and their price of rate risk."""

import numpy as np
import pytest
from model_samples import CIR, FIRM, GAUSSIAN, cell, typical
from scipy.integrate import solve_ivp
from scipy.special import log_ndtr, logsumexp

from guaranty.pricers import MODELS, price


def put_on_the_sum(assets, face, volatility, maturity, rate, **guarantor):
    """Given the gap between their logs, the two firms' sum is lognormal. Worked in logarithms."""
    first, second = np.sqrt(maturity) * np.array([volatility, guarantor["guarantor_volatility"]])
    rho, strike = guarantor["correlation"], np.log(face) - rate * maturity
    gap = np.sqrt(first**2 + second**2 - 2 * rho * first * second)
    a, b = first * (first - rho * second) / gap, second * (rho * first - second) / gap
    common, x = first * second * np.sqrt(1 - rho**2) / gap, np.linspace(-40, 40, 40_001)
    total = np.logaddexp(
        np.log(assets) + a * (x - a / 2), np.log(guarantor["guarantor_assets"]) + b * (x - b / 2)
    )
    d = (total - strike) / common + common / 2
    cash, asset = strike + log_ndtr(common - d), total + log_ndtr(-d)
    share = np.maximum(-np.expm1(asset - cash), 0)
    return np.exp(logsumexp(cash - x * x / 2, b=share)) * 0.002 / np.sqrt(2 * np.pi)


def test_the_credit_premium_keeps_its_digits_however_strong_the_guarantor():
    given = typical(MODELS["vulnerable_guarantee"], 120, seed=6)
    given |= {name: np.zeros(120) for name in given if "rate_" in name}
    given["correlation"] *= 2
    given["guarantor_assets"] *= np.geomspace(0.05, 30, 120)
    found = price("vulnerable_guarantee", **given)["credit_premium"]
    wanted = [put_on_the_sum(**cell(given, index)) for index in range(120)]
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-280)
    assert ((found > 1e-280) & (found < 1e-20)).sum() > 20


@pytest.mark.parametrize(
    ("guarantor", "merton"),
    [
        (dict(guarantor_volatility=0.3, correlation=1, guarantor_assets=1e5), dict(assets=101_100)),
        (dict(guarantor_volatility=0, correlation=0, guarantor_assets=800), dict(face=200)),
    ],
)
def test_a_twin_or_a_riskless_guarantor_leaves_a_plain_put(guarantor, merton):
    found = price("vulnerable_guarantee", **FIRM | {"rate": 0}, **guarantor)["credit_premium"]
    wanted = price("merton", **FIRM | {"rate": 0} | merton)["guarantee"]
    assert found == pytest.approx(wanted, rel=1e-6, abs=0)


@pytest.mark.parametrize("short", [0.5, 1e-2, 1e-4])
def test_opposite_firms_fail_together_only_in_a_narrow_band(short):
    """At a correlation of −1 their sum is at least 200·e^(−1/2), which the face just exceeds."""
    face, z = 200 * np.exp(-0.5) * (1 + short), np.linspace(-1, 1, 400_001)
    unpaid = np.maximum(face - 200 * np.exp(-0.5) * np.cosh(z), 0) * np.exp(-z * z / 2)
    terms = dict(assets=100, guarantor_assets=100, volatility=1, guarantor_volatility=1)
    found = price("vulnerable_guarantee", face=face, maturity=1, rate=0, correlation=-1, **terms)
    wanted = np.trapezoid(unpaid, z) / np.sqrt(2 * np.pi)
    assert found["credit_premium"] == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("name", ["vulnerable_guarantee", "cir_vulnerable_guarantee"])
def test_the_credit_premium_is_the_gap_between_the_guarantees(name):
    terms = CIR if "cir" in name else GAUSSIAN
    found = price(name, **terms | {"guarantor_assets": [0, 50, 400, 1500]})
    gap = found["public_guarantee"] - found["guarantee"]
    np.testing.assert_allclose(found["credit_premium"], gap, rtol=1e-7)


@pytest.mark.parametrize("risk_price", [-0.2338, -0.06, 0.3])
def test_a_price_of_rate_risk_gives_the_bond_of_its_pricing_equation(risk_price):
    def slopes(_, state):
        duration = state[0]
        fall = (0.2339 + risk_price) * duration + (0.08544 * duration) ** 2 / 2
        return 1 - fall, 0.0189 * duration

    duration, level = solve_ivp(slopes, (0, 3), [0, 0], rtol=1e-12, atol=1e-14).y[:, -1]
    found = price("cir_vulnerable_guarantee", **CIR, risk_price=risk_price, paths=4)
    wanted = 1000 * np.exp(-level - 0.067 * duration)
    assert found["debt"] + found["public_guarantee"] == pytest.approx(wanted, rel=1e-10)


def test_a_price_of_rate_risk_lowers_the_guarantees_as_their_note_13_says():
    found = price("cir_vulnerable_guarantee", **CIR, risk_price=[0, -0.06, -0.3])
    for output in ("guarantee", "public_guarantee"):
        neutral, priced, explosive = found[output]
        assert priced < neutral - 10 * found[f"{output}_error"][0] and np.isnan(explosive)
