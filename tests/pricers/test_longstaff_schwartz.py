"""Longstaff and Schwartz's debt, against simulation and the barrier formula."""

import numpy as np
import pytest
from model_samples import typical
from numpy.testing import assert_allclose

from guaranty.pricers import MODELS, price, sensitivities

NAMES = "assets rate maturity volatility mean_reversion long_rate rate_volatility correlation"
DEBT = dict(barrier=1, face=1, writedown=0.5)
GIVEN = typical(MODELS["longstaff_schwartz"], 300)


def priced(terms):
    return price("longstaff_schwartz", **DEBT, **dict(zip(NAMES.split(), terms, strict=True)))


@pytest.mark.parametrize(
    ("terms", "simulated", "error"),
    [
        ((2, 0.04, 10, 0.2, 1, 0.06, 0.001**0.5, -0.25), 0.1208, 0.0005),
        ((1.5, 0.04, 5, 0.2, 1, 0.06, 0.001**0.5, -0.25), 0.2398, 0.0007),
        ((1.1, 0.03, 5, 0.04, 0.2, 0.03, 0.015, -0.5), 0.01565, 0.00007),
        ((1.1, 0.03, 5, 0.04, 0.2, 0.03, 0.015, 0), 0.0521, 0.0004),
    ],
)
def test_the_simulated_reference_values(terms, simulated, error):
    assert abs(priced(terms)["default_probability"] - simulated) < 3 * error


def simulate(assets, rate, maturity, volatility, speed, level, rate_volatility, rho, paths, steps):
    """The bond and Q with their errors, from risk-neutral paths bridged between their dates."""
    random, step = np.random.default_rng(0), maturity / steps
    distance, short = np.full(paths, np.log(assets)), np.full(paths, float(rate))
    alive, discount = np.ones(paths), np.ones(paths)
    for _ in range(steps):
        shock, own = random.standard_normal((2, paths)) * np.sqrt(step)
        change = (speed * (level - short) * step + rate_volatility * shock) / (1 + speed * step / 2)
        earned = (short + change / 2) * step
        moved = distance + earned - volatility**2 * step / 2
        moved += volatility * (rho * shock + np.sqrt(1 - rho**2) * own)
        alive *= -np.expm1(-2 * np.maximum(distance * moved, 0) / (volatility**2 * step))
        distance, short, discount = moved, short + change, discount * np.exp(-earned)
    chance = np.average(1 - alive, weights=discount)
    return chance, np.std((1 - alive - chance) * discount) / discount.mean() / np.sqrt(paths)


@pytest.mark.parametrize(
    "terms",
    [
        (1.05, 0.01, 10, 0.01, 0.1, 0.02, 0.02, 0.3),
        (1.2, -0.01, 8, 0.05, 0, 0.03, 0.02, -1),
        (1.3, 0.05, 20, 0.08, 0.5, 0.01, 0.03, 1),
    ],
)
def test_where_rates_add_most_of_the_risk_against_simulation(terms):
    chance, error = simulate(*terms, paths=40_000, steps=200)
    assert abs(priced(terms)["default_probability"] - chance) < 3 * error < 0.04 * chance


def test_with_a_constant_rate_it_is_the_barrier_formula():
    given = GIVEN | {"rate_volatility": 0, "long_rate": GIVEN["rate"]}
    given["volatility"] = given["volatility"] * np.geomspace(0.05, 2, 300)
    found = price("longstaff_schwartz", **given)
    option = {name: given[name] for name in ("assets", "barrier", "volatility", "maturity", "rate")}
    hit = price("down_and_out_call", strike=1, **option)["hit_probability"]
    assert ((hit > 1e-250) & (hit < 1e-50)).any()
    assert_allclose(found["default_probability"], hit, rtol=1e-4, atol=1e-290)
    spread = -np.log1p(-given["writedown"] * hit) / given["maturity"]
    assert_allclose(found["spread"], spread, rtol=1e-4, atol=1e-290)


def test_the_barrier_is_likelier_than_ending_below_it():
    found = price("longstaff_schwartz", **GIVEN)
    firm = {name: GIVEN[name] for name in NAMES.split()}
    ending = price("vasicek_debt", face=GIVEN["barrier"], **firm)
    assert (found["default_probability"] >= ending["default_probability"]).all()
    assert (found["default_probability_error"] <= 1e-3 * found["default_probability"]).all()
    assert_allclose(found["discount_factor"], ending["discount_factor"], rtol=1e-15)


def test_a_start_on_the_barrier_and_no_barrier():
    on = price("longstaff_schwartz", **GIVEN | {"barrier": GIVEN["assets"]})
    riskless = GIVEN["face"] * on["discount_factor"]
    assert_allclose(on["debt"], riskless * (1 - GIVEN["writedown"]), rtol=1e-14)
    assert (price("longstaff_schwartz", **GIVEN | {"barrier": 0})["spread"] == 0).all()


@pytest.mark.parametrize("by", NAMES.split())
def test_derivatives_agree_with_wide_differences(by):
    given = {name: values[:6] for name, values in GIVEN.items()}
    slope = sensitivities("longstaff_schwartz", by, "spread", **given)[f"d_spread_d_{by}"]
    moved = given[by] * np.array([[0.999], [1], [1.001]])
    low, middle, high = price("longstaff_schwartz", **given | {by: moved})["spread"]
    assert_allclose(0.002 * given[by] * slope / middle, (high - low) / middle, 0.01, 1e-6)
