"""Every model against reference values from slow quadrature, and against exact arithmetic."""

import json
from pathlib import Path

import numpy as np
import pytest
from exact_models import NAMES, exact
from model_samples import cell, typical

from guaranty.pricers import MODELS, price

CASES, MORE_CASES = (
    json.loads((Path(__file__).parents[1] / "reference" / file).read_text())
    for file in ("values.json", "more-values.json")
)
BEYOND_THE_PAPERS = {case["model"] for case in MORE_CASES}
SIMULATED = {"cir_vulnerable_guarantee", "longstaff_schwartz"}
BY_QUADRATURE = {"hjm_loan_book_insurance", "collateral_covenant_debt", "vulnerable_guarantee"}


def columns(name, part):
    rows = [case[part] for case in CASES + MORE_CASES if case["model"] == name]
    return {key: np.array([row[key] for row in rows], float) for key in rows[0]}


@pytest.mark.parametrize("name", sorted(set(MODELS) - SIMULATED - BEYOND_THE_PAPERS))
def test_reference_values(name):
    inputs = columns(name, "inputs")
    found = price(name, **inputs)
    relative, of_face = (1e-6, 1e-9) if name in BY_QUADRATURE else (1e-9, 1e-12)
    for output, wanted in columns(name, "outputs").items():
        allowed = relative * np.abs(wanted) + of_face * inputs.get("face", 1)
        np.testing.assert_array_equal(np.isnan(found[output]), np.isnan(wanted), output)
        assert not (np.abs(found[output] - wanted) > allowed).any(), output


@pytest.mark.parametrize("name", sorted(BEYOND_THE_PAPERS))
def test_reference_values_from_beyond_the_papers(name):
    (tolerance,) = {case["tolerance"] for case in MORE_CASES if case["model"] == name}
    found = price(name, **columns(name, "inputs"))
    for output, wanted in columns(name, "outputs").items():
        np.testing.assert_allclose(
            found[output], wanted, tolerance, 0.05 * tolerance, False, output
        )


@pytest.mark.parametrize("name", NAMES)
def test_tiny_values_keep_their_relative_accuracy(name):
    """Volatilities and times are spread over four decades, which gives values down to 1e-280."""
    count = 15 if "jump_size" in MODELS[name].parameters else 80
    given, random = typical(MODELS[name], count, seed=1), np.random.default_rng(2)
    for key in ("volatility", "maturity", "mean_reversion", "asset_deviation"):
        if key in given:
            given[key] *= 10 ** random.uniform(-3, 0.8, count)
    if "consumption_time" in given:
        given["consumption_time"] = given["maturity"] * random.random(count)
    found = price(name, **given)
    # A barrier option is a difference of two legs, which costs it up to four more digits.
    relative = 1e-8 if "strike" in given else 1e-10
    for index in range(count):
        for output, wanted in exact(name, cell(given, index)).items():
            ours = found[output][index]
            assert abs(ours - wanted) <= relative * abs(wanted) + 1e-280, (
                output,
                cell(given, index),
            )


def test_a_jumping_put_keeps_its_digits_on_both_sides_of_where_it_is_summed_as_a_call():
    terms = dict(volatility=0.1, maturity=4, rate=0.03, deposit_rate=0.03)
    terms |= dict(jump_intensity=0.4, jump_size=-0.05)
    solvency = np.linspace(1, 1.4, 9)  # it changes over between 1.1 and 1.15
    wanted = [
        float(exact("jump_insurance", terms | {"solvency": it})["guarantee"]) for it in solvency
    ]
    found = price("jump_insurance", "guarantee", solvency=solvency, **terms)["guarantee"]
    np.testing.assert_allclose(found, wanted, rtol=3e-13)


def test_the_premium_bias_of_a_put_that_is_nearly_certain_keeps_its_digits():
    terms = dict(volatility=4, maturity=16, rate=0.03, deposit_rate=0.03)
    terms |= dict(jump_intensity=0.5, jump_size=-0.2)
    found = price("jump_insurance", solvency=3, **terms)
    paid, unpaid = (exact("jump_insurance", terms | {"solvency": it}) for it in (2, 3))
    assert 0 < found["premium_bias"] < 1e-14 and found["fair_premium"] == pytest.approx(1)
    assert found["premium_bias"] == pytest.approx(
        float(paid["guarantee"] - unpaid["guarantee"]), 0.05, 0
    )


def test_five_hundred_jumps():
    terms = dict(solvency=1.3, volatility=0.1, maturity=5, rate=0.03, deposit_rate=0.02)
    terms |= dict(jump_intensity=100, jump_size=-0.01)
    wanted = exact("jump_insurance", terms)["guarantee"]
    assert price("jump_insurance", **terms)["guarantee"] == pytest.approx(float(wanted), rel=1e-11)


@pytest.mark.parametrize(
    ("name", "more"), [("jump_debt", {}), ("collateral_debt", {"collateral": 30})]
)
def test_a_nearly_worthless_debt_keeps_its_digits(name, more):
    terms = dict(assets=100, face=80, volatility=3.4, maturity=25, rate=0.03)
    terms |= dict(jump_intensity=8, jump_size=-0.9, **more)
    wanted, found = exact(name, terms), price(name, **terms)
    assert wanted["debt"] < 1e-12
    for output in ("debt", "spread"):
        assert found[output] == pytest.approx(float(wanted[output]), rel=1e-9, abs=0)


@pytest.mark.parametrize("face", [1e-12, 1e-3, 1e4, 1e25])
def test_a_normal_guarantee_of_a_face_far_from_the_assets(face):
    terms = dict(assets=150, face=face, asset_deviation=100, rate=0.08)
    terms |= dict(guarantor_assets=120, guarantor_deviation=60, correlation=0.3)
    found = price("normal_guarantee", **terms)
    for output, wanted in exact("normal_guarantee", terms).items():
        assert found[output] == pytest.approx(float(wanted), rel=1e-11, abs=0)
