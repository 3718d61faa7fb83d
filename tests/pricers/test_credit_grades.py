"""CreditGrades, against its formulas as printed and against a barrier that is known."""

import numpy as np
import pytest
from model_samples import cell, typical
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import ndtr

from guaranty.pricers import MODELS, price

GIVEN = typical(MODELS["credit_grades"], 100)


def by_the_barrier(terms, exact):
    """Default by a time, as the mean of a known barrier's chance, or else as in 2002."""
    mean, spread = terms["barrier_share"] * terms["liabilities"], terms["barrier_deviation"]
    volatility = terms["equity_volatility"] * terms["equity"] / (terms["equity"] + mean)
    b = np.log1p(terms["equity"] / mean) + spread**2
    nodes, weights = np.polynomial.legendre.leggauss(400)
    edge = spread / 2 - b / spread
    shocks = edge + (12 - edge) * (nodes + 1) / 2
    weights = weights * (12 - edge) / 2 * np.exp(-(shocks**2) / 2) / np.sqrt(2 * np.pi)

    def falls(distance, s):
        return ndtr(s / 2 - distance / s) + np.exp(distance) * ndtr(-distance / s - s / 2)

    def defaults(time):
        if not exact:
            return falls(b, np.sqrt(volatility**2 * time + spread**2))
        return ndtr(edge) + weights @ falls(spread * (shocks - edge), volatility * np.sqrt(time))

    return defaults


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"rate": 0},
        {"rate": -0.05},
        {"equity": 5, "liabilities": 100},
        {"equity_volatility": 4, "maturity": 20},
        {"equity": 100, "liabilities": 10, "equity_volatility": 0.1, "barrier_deviation": 0.15},
    ],
)
@pytest.mark.parametrize("output", ["spread", "approximate_spread"])
def test_spreads_against_plain_quadrature(changes, output):
    terms = cell(GIVEN, 0) | changes
    defaults, rate, term = (
        by_the_barrier(terms, output == "spread"),
        terms["rate"],
        terms["maturity"],
    )
    lost = quad(lambda t: np.exp(-rate * t) * defaults(t), 0, term, epsabs=0, epsrel=1e-10)[0]
    premiums = (-np.expm1(-rate * term) / rate if rate else term) - lost
    protection = np.exp(-rate * term) * defaults(term) + rate * lost
    wanted = (1 - terms["recovery"]) * protection / premiums
    assert price("credit_grades", **terms)[output] == pytest.approx(wanted, rel=1e-8, abs=0)


def test_a_known_barrier_is_that_of_a_barrier_option():
    found = price("credit_grades", **GIVEN | {"barrier_deviation": 0})
    barrier = GIVEN["barrier_share"] * GIVEN["liabilities"]
    option = dict(assets=GIVEN["equity"] + barrier, barrier=barrier, strike=1, rate=0)
    option |= dict(volatility=found["asset_volatility"], maturity=GIVEN["maturity"])
    hit = price("down_and_out_call", "hit_probability", **option)["hit_probability"]
    assert_allclose(found["default_probability"], hit, rtol=1e-9)
    assert_allclose(found["approximate_spread"], found["spread"], rtol=1e-9)


def test_with_no_time_or_no_volatility_only_an_instant_default_is_left():
    terms = cell(GIVEN, 0) | {"rate": 0}
    instant = price("credit_grades", **terms | {"maturity": 0})
    chance = instant["instant_default_probability"]
    assert instant["default_probability"] == chance > 0
    assert instant["spread"] == np.inf
    still = price("credit_grades", **terms | {"equity_volatility": 0, "maturity": 2, "recovery": 0})
    assert still["spread"] == pytest.approx(chance / (1 - chance) / 2, rel=1e-14)
