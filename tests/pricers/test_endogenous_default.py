"""Leland's and Leland and Toft's firms, against their printed formulas and their own logic."""

import numpy as np
import pytest
from exact_models import N, ctx, exp, log, sqrt
from model_samples import cell, typical
from numpy.testing import assert_allclose

from guaranty.pricers import MODELS, price, sensitivities, solve

# The base case of both papers.
FIRM = dict(assets=100, volatility=0.2, rate=0.06, tax_rate=0.35, bankruptcy_cost=0.5)
ROLLED = FIRM | dict(rate=0.075, payout=0.07, coupon=3.15, face=40, maturity=5)


def printed(assets, volatility, rate, coupon, tax_rate, bankruptcy_cost, payout, horizon, **bonds):
    """The papers' formulas in 120-digit arithmetic. With no bonds, the debt is perpetual."""
    a = (rate - payout) / volatility**2 - 0.5
    z = sqrt(a * a + 2 * rate / volatility**2)
    x, perpetuity = a + z, coupon / rate
    barrier = (1 - tax_rate) * perpetuity * x / (1 + x)
    if bonds:
        face, term = bonds["face"], bonds["maturity"]
        s, rt, n = volatility * sqrt(term), rate * term, ctx.npdf
        first = 2 * exp(-rt) * (a * N(a * s) + n(a * s) / s) - 2 * z * N(z * s)
        first += z - a - 2 * n(z * s) / s
        second = -(2 * z + 2 / (z * s * s)) * N(z * s) - 2 * n(z * s) / s + z - a + 1 / (z * s * s)
        barrier = perpetuity * (first / rt - second - tax_rate * x) - first * face / rt
        barrier /= 1 + bankruptcy_cost * x - (1 - bankruptcy_cost) * second
    if not 0 < barrier < assets:
        return {}
    gap = (1 - bankruptcy_cost) * barrier - perpetuity

    def falls(b, time):
        s = volatility * sqrt(time)
        return N(-b / s - a * s) + exp(-2 * a * b) * N(-b / s + a * s)

    def claims(b):
        p = exp(-x * b)
        firm = barrier * (exp(b) - bankruptcy_cost * p) + tax_rate * perpetuity * (1 - p)
        if not bonds:
            return firm, perpetuity + gap * p, -gap * p
        q1, q2 = -b / s - z * s, -b / s + z * s
        g1, g2, lost = exp((z - a) * b) * N(q1), p * N(q2), exp(-rt) * falls(b, term)
        debt = perpetuity + (face - perpetuity) * (1 - exp(-rt) - g1 - g2 + lost) / rt
        debt += gap * (g2 * q2 - g1 * q1) / (z * s)
        return firm, debt, (face - perpetuity) * lost - gap * (g1 + g2)

    def promised(at):
        return face * exp(-at * term) - coupon * ctx.expm1(-at * term) / at

    b, step = log(assets / barrier), ctx.mpf(10) ** -40
    (firm, debt, loss), moved = claims(b), claims(b + step)
    if not bonds:
        spread = rate * loss / debt
    elif abs(loss) < 1e-30:
        spread = loss * step / (promised(rate) - promised(rate + step))
    else:
        spread = ctx.findroot(lambda u: log(promised(rate + u) / (promised(rate) - loss)), 0)
    return {
        "barrier": barrier,
        "debt": debt,
        "equity": firm - debt,
        "firm_value": firm,
        "spread": spread,
        "default_probability": falls(b, horizon),
        "equity_volatility": volatility * log((moved[0] - moved[1]) / (firm - debt)) / step,
    }


@pytest.mark.parametrize("name", ["leland", "leland_toft"])
def test_short_terms_low_rates_and_tiny_spreads_keep_their_digits(name):
    given, random = typical(MODELS[name], 60, seed=1), np.random.default_rng(2)
    for key, decades in {"volatility": 1.5, "maturity": 5, "rate": 3}.items():
        if key in given:
            given[key] *= 10 ** np.minimum(random.uniform(-decades, decades, 60), 0.3)
    given["coupon"] *= given["rate"] / 0.06
    found, spreads = price(name, **given), []
    for index in np.flatnonzero(~np.isnan(found["debt"])):
        wanted = printed(**{key: ctx.mpf(it) for key, it in cell(given, index).items()})
        spreads += [wanted["spread"]] if wanted else []
        for output, value in wanted.items():
            ours = found[output][index]
            assert ours == pytest.approx(float(value), rel=1e-9, abs=1e-280), (output, index)
    assert len(spreads) > 45
    assert any(1e-280 < it < 1e-20 for it in spreads)


def test_lelands_best_coupon_by_his_closed_form():
    x = 2 * 0.06 / 0.2**2
    per_coupon = 0.65 * x / (0.06 * (1 + x))
    best = 100 / per_coupon * (1 + x + 0.5 * 0.65 * x / 0.35) ** (-1 / x)
    found = price("leland", coupon=best * np.array([0.99, 1, 1.01]), **FIRM)
    assert found["firm_value"].argmax() == 1
    assert found["debt"][1] / found["firm_value"][1] == pytest.approx(0.75, abs=0.005)


def test_a_long_maturity_gives_lelands_firm():
    terms = FIRM | dict(rate=0.1, coupon=6, payout=0.03)
    perpetual = price("leland", **terms)
    rolled = price("leland_toft", face=60, maturity=[500, 1000], **terms)
    for output in ("barrier", "debt", "equity", "equity_volatility"):
        # The gap closes as 1/T.
        assert 2 * rolled[output][1] - rolled[output][0] == pytest.approx(perpetual[output], 1e-4)
    assert_allclose(rolled["spread"], perpetual["spread"], rtol=0.05)


def test_debt_due_at_once_is_riskless_since_default_comes_while_it_can_be_paid():
    found = price("leland_toft", **ROLLED | {"maturity": [0, 1e-16]})
    assert_allclose(found["barrier"], 40 / (1 - 0.5), rtol=1e-7)
    assert_allclose([found["debt"], found["new_bond"]], 40, rtol=1e-9)
    assert list(found["spread"]) == [0, 0]


@pytest.mark.parametrize("name", ["leland", "leland_toft"])
def test_equity_leaves_the_barrier_with_no_slope_and_below_it_the_firm_has_failed(name):
    terms = {key: it for key, it in ROLLED.items() if key in MODELS[name].parameters}
    barrier = price(name, **terms)["barrier"]
    above = price(name, **terms | {"assets": barrier * np.array([1.0001, 1.0002])})["equity"]
    assert above[1] / above[0] == pytest.approx(4, rel=1e-3)
    assets = barrier * np.array([1, 0.5])
    failed = price(name, **terms | {"assets": assets})
    assert_allclose([failed["debt"], failed["firm_value"]], [0.5 * assets] * 2, rtol=1e-15)
    for output, value in {
        "equity": 0,
        "default_probability": 1,
        "equity_volatility": np.inf,
    }.items():
        assert list(failed[output]) == [value, value]
    assert 0 < failed["spread"][0] < failed["spread"][1] < np.inf


def test_a_bond_issued_at_par_yields_its_coupon():
    terms = {key: it for key, it in ROLLED.items() if key != "coupon"}
    coupon = solve("leland_toft", "coupon", {"new_bond": 40}, **terms)
    spread = price("leland_toft", coupon=coupon, **terms)["spread"]
    assert spread == pytest.approx(coupon / 40 - 0.075, rel=1e-9)


def test_a_tax_saving_worth_more_than_the_debt_makes_it_riskless():
    found = price(
        "leland_toft", **ROLLED | {"rate": 0.02, "payout": 0, "coupon": 6, "volatility": 0.05}
    )
    assert found["barrier"] == found["spread"] == found["default_probability"] == 0


def test_no_answer_where_the_barrier_would_leave_negative_equity():
    terms = dict(volatility=0.006, rate=0.04, coupon=0.9, tax_rate=0.36, bankruptcy_cost=0.1)
    terms |= dict(face=58, maturity=0.45, payout=0.066, horizon=1)
    exact = {key: ctx.mpf(it) for key, it in terms.items()}
    assert printed(printed(150, **exact)["barrier"] * 1.005, **exact)["equity"] < 0
    assert np.isnan(price("leland_toft", assets=150, **terms)["debt"])


def test_leverage_moves_the_coupon_with_the_rate():
    slopes = sensitivities("leland", "rate", "barrier", leverage=0.5, **FIRM)
    x = 2 * 0.06 / 0.2**2
    assert slopes["d_barrier_d_rate"] == pytest.approx(0.65 * 50 * (x / 0.06) / (1 + x) ** 2, 1e-7)
