"""Fair premiums, borders and optimal audits against their definitions, searched by brute force."""

import numpy as np
import pytest
from exact_models import ctx, exact
from model_samples import cell, typical
from scipy.optimize import minimize_scalar

from guaranty.pricers import MODELS, price

INSURANCE = [
    "ronn_verma",
    "jump_insurance",
    "liquidation_insurance",
    "stochastic_liquidation_insurance",
]


def sample(name, count):
    given, random = typical(MODELS[name], count, seed=5), np.random.default_rng(6)
    # Calm, shrinking banks have the most roots.
    given["volatility"] *= 10 ** random.uniform(-2, 0, count)
    if "liquidation" in name:
        given["rate"] -= random.uniform(0, 0.2, count)
        given["maturity"] *= 10 ** random.uniform(-1.5, 0, count)
    return given


def cost(name, given, solvency):
    return price(name, "guarantee", **given | {"solvency": solvency})["guarantee"]


@pytest.mark.parametrize("name", INSURANCE)
def test_the_fair_premium_is_the_smallest_root(name):
    given = sample(name, 1500)
    found = price(name, **given)
    premium, solvency = found["fair_premium"], given["solvency"]
    paid = np.nan_to_num(premium)
    solved = np.isfinite(premium)
    assert 0.3 < solved.mean() < 1
    np.testing.assert_allclose(
        cost(name, given, solvency - paid)[solved], premium[solved], 1e-9, 1e-280
    )

    floor = 1 if "liquidation" in name else 1e-3
    reach = np.where(solved, paid * (1 - 1e-6), np.maximum(solvency - floor, 0))
    smaller = np.linspace(0, 1, 300)[:, None] * reach
    assert (cost(name, given, solvency - smaller) >= smaller - 1e-13).all()


@pytest.mark.parametrize("name", INSURANCE)
def test_the_border_is_the_least_solvency_that_can_pay(name):
    given = sample(name, 600)
    border = price(name, **given)["critical_solvency"]
    left = np.linspace(1, border, 400)
    for _ in range(4):
        start = left + cost(name, given, left)
        best, step = left[start.argmin(axis=0), np.arange(600)], left[1] - left[0]
        left = np.linspace(np.maximum(best - step, 1), best + step, 60)
    np.testing.assert_allclose(border, start.min(axis=0), rtol=1e-10)


@pytest.mark.parametrize("name", INSURANCE)
def test_a_bank_just_above_the_border_stays_solvent_after_paying(name):
    given = sample(name, 600)
    border = price(name, **given)["critical_solvency"]
    above = price(name, **given | {"solvency": border * (1 + 1e-9)})
    assert (above["insurable"] == 1).all()
    assert (border * (1 + 1e-9) - above["fair_premium"] >= 1).all()
    below = price(name, **given | {"solvency": border * (1 - 1e-9)})
    assert (below["insurable"] == 0).all()
    assert not (border * (1 - 1e-9) - below["fair_premium"] >= 1).any()


@pytest.mark.parametrize("solvency", [1.001, 1.05, 1.2, 1.4, 2])
def test_even_a_tiny_premium_bias_has_its_digits(solvency):
    terms = dict(volatility=0.05, maturity=1, forbearance=1, dividend_yield=0)
    found = price("ronn_verma", solvency=solvency, **terms)

    def exact_cost(paid):
        return exact("ronn_verma", terms | {"solvency": solvency - paid})["guarantee"]

    premium = ctx.findroot(
        lambda paid: paid - exact_cost(paid), float(found["fair_premium"]), solver="newton"
    )
    assert found["fair_premium"] == pytest.approx(float(premium), rel=1e-11, abs=0)
    assert found["premium_bias"] == pytest.approx(float(premium - exact_cost(0)), rel=1e-8, abs=0)


def test_a_bank_with_no_net_worth_cannot_pay_unless_it_is_riskless():
    premium = price("ronn_verma", solvency=1, volatility=[0.05, 0])["fair_premium"]
    np.testing.assert_array_equal(premium, [np.nan, 0])


def test_the_optimal_audit_intensity_minimises_the_guarantee():
    given = typical(MODELS["audit_insurance"], 25)
    found = price("audit_insurance", **given)
    for index in range(25):
        terms = cell(given, index)

        def guarantee(root, terms=terms):
            return price("audit_insurance", "guarantee", **terms | {"audit_intensity": root**2})[
                "guarantee"
            ]

        best = minimize_scalar(
            guarantee, bounds=(0, 1000), method="bounded", options={"xatol": 1e-9}
        )
        assert found["optimal_guarantee"][index] == pytest.approx(best.fun, rel=1e-9)
        assert found["optimal_audit_intensity"][index] == pytest.approx(
            best.x**2, rel=1e-4, abs=1e-9
        )
