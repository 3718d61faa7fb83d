"""The barrier options against QuantLib, a tree rolled back by hand, and low volatility."""

import numpy as np
import pytest
import QuantLib as ql
from brute_force import recompute
from exact_models import exact
from model_samples import cell, typical
from scipy.integrate import quad

from guaranty.pricers import MODELS, price

CONTRACTS = {
    "down_and_out_call": (ql.Barrier.DownOut, ql.Option.Call),
    "capped_call": (ql.Barrier.UpOut, ql.Option.Call),
    "capped_put": (ql.Barrier.DownOut, ql.Option.Put),
}


def quantlib_value(name, assets, strike, barrier, volatility, maturity, rate):
    today, basis = ql.Date(1, 1, 2020), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(assets)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, basis)
        ),
    )
    side, right = CONTRACTS[name]
    rebate = 0 if name == "down_and_out_call" else abs(strike - barrier)
    expiry = ql.EuropeanExercise(today + round(365 * maturity))
    option = ql.BarrierOption(side, barrier, rebate, ql.PlainVanillaPayoff(right, strike), expiry)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    return option.NPV()


@pytest.mark.parametrize("name", CONTRACTS)
def test_agrees_with_quantlib(name):
    given = typical(MODELS[name], 200)
    given["maturity"] = np.round(365 * given["maturity"]) / 365
    given["volatility"] += 0.1
    if name == "down_and_out_call":
        given["barrier"] = given["assets"] * np.linspace(0.3, 0.999, 200)  # above the strike too
    wanted = [quantlib_value(name, **cell(given, index)) for index in range(200)]
    np.testing.assert_allclose(price(name, **given)["value"], wanted, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("name", [*CONTRACTS, "covenant_debt"])
@pytest.mark.parametrize("rate", [-0.05, -0.0102, 0, 0.0098, 0.05])
def test_right_at_a_volatility_of_a_thousandth(name, rate):
    """The middle rates carry the assets to within a deviation of the barrier."""
    barrier = 101 if name == "capped_call" else 99
    terms = dict(assets=100, barrier=barrier, volatility=0.001, maturity=1, rate=rate)
    terms["face" if name == "covenant_debt" else "strike"] = 100
    found = price(name, **terms)
    for output, wanted in exact(name, terms).items():
        assert found[output] == pytest.approx(float(wanted), rel=1e-9, abs=1e-280)


def rolled_back(assets, strike, barrier, volatility, maturity, rate, steps):
    step = maturity / steps
    up, growth = np.exp(volatility * np.sqrt(step)), np.exp(rate * step)
    chance = (growth - 1 / up) / (up - 1 / up)
    value, hit = None, None
    for done in range(int(steps), -1, -1):
        nodes = assets * up ** np.arange(-done, done + 1, 2)
        if value is None:
            value, hit = np.maximum(nodes - strike, 0), np.zeros_like(nodes)
        else:
            value = (chance * value[1:] + (1 - chance) * value[:-1]) / growth
            hit = chance * hit[1:] + (1 - chance) * hit[:-1]
        value, hit = np.where(nodes < barrier, 0, value), np.where(nodes < barrier, 1, hit)
    return value[0], hit[0]


def test_the_binomial_sum_is_the_tree_rolled_back():
    given = typical(MODELS["binomial_down_and_out_call"], 150)
    given["barrier"] = given["assets"] * np.r_[np.linspace(0, 1.1, 149), 1]
    given["steps"][::3] = np.arange(50) % 7 + 1
    found = price("binomial_down_and_out_call", **given)
    wanted = np.transpose([rolled_back(**cell(given, index)) for index in range(150)])
    np.testing.assert_allclose([found["value"], found["hit_probability"]], wanted, 1e-10, 1e-12)


def test_the_capped_sum_is_the_whole_tree():
    given = typical(MODELS["binomial_capped_call"], 80)
    given["barrier"] = given["assets"] * np.r_[np.geomspace(0.9, 30, 79), 1]
    given["strike"] = np.minimum(given["strike"], given["barrier"])
    given["steps"][::2] = np.arange(40) % 7 + 1
    found = price("binomial_capped_call", **given)
    for index in range(80):
        wanted = recompute("binomial_capped_call", cell(given, index))
        assert cell(found, index) == pytest.approx(wanted, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("rate", [-0.05, 0, 0.01, 0.05])
def test_a_capped_tree_without_risk_is_the_capped_call(rate):
    terms = dict(assets=100, strike=95, barrier=105, volatility=0, maturity=2, rate=rate)
    smooth = price("capped_call", **terms)
    for output, value in price("binomial_capped_call", steps=10, **terms).items():
        assert value == pytest.approx(smooth[output], rel=1e-12)


@pytest.mark.parametrize(("name", "barrier"), [("capped_put", 0.8), ("capped_call", 1.2)])
def test_the_density_of_the_hit_gives_the_early_value(name, barrier):
    """Paper 4's equation 46."""
    terms = dict(assets=1, strike=1, barrier=barrier, volatility=0.2, rate=0.1)

    def paid(time):
        return 0.2 * np.exp(-0.1 * time) * price(name, maturity=time, **terms)["hit_density"]

    wanted = price(name, maturity=3, **terms)["early_value"]
    assert quad(paid, 0, 3, epsabs=1e-13)[0] == pytest.approx(wanted, rel=1e-10)


def test_a_calm_tree_needs_enough_steps_to_be_free_of_arbitrage():
    terms = dict(assets=100, strike=100, barrier=99, volatility=0.001, maturity=1, rate=0.05)
    coarse, fine = price("binomial_down_and_out_call", steps=[100, 10_000], **terms)["value"]
    assert np.isnan(coarse)
    assert fine == pytest.approx(100 - 100 * np.exp(-0.05), rel=1e-9)
