"""Over each model's whole declared domain: no crash, warning, stray NaN or broken bound."""

from itertools import pairwise

import numpy as np
import pytest
from model_samples import anywhere, cell

from guaranty.pricers import MODELS, price
from guaranty.pricers.pricing import evaluate

CELLS = {
    "hjm_loan_book_insurance": 1500,
    "collateral_covenant_debt": 3000,
    "cir_vulnerable_guarantee": 3000,
    "nagel_purnanandam": 10_000,
    "credit_grades": 10_000,
    "longstaff_schwartz": 1500,
}
SLACK = 1e-9


def sample(name, seed=0):
    model = MODELS[name]
    given = anywhere(model, CELLS.get(name, 30_000), seed)
    read = evaluate(model, given, model.with_conditions(()))
    possible = np.ones(len(given["rate" if "rate" in given else "maturity"]), bool)
    for condition in model.conditions:
        possible &= condition.holds(*(read[name] for name in condition.takes))
    found = price(name, **given)
    assert all(np.isnan(values[~possible]).all() for values in found.values())
    assert possible.mean() > 0.2
    return [{key: values[possible] for key, values in it.items()} for it in (given, found)]


def stated_exceptions(name, given, found):
    """The cells in which each output may be NaN or infinite, as the model's limits say."""
    allowed = {}
    if "maturity" in given and "volatility" in given:
        risk = given["volatility"] * found.get("risky_share", 1) + given.get("rate_volatility", 0)
        certain = risk * np.sqrt(given["maturity"]) < 1e-140
        instant = given["maturity"] < 1e-290
        allowed = {
            "distance_to_default": certain | instant,
            "spread": instant,
            "equity_volatility": certain,
        }
    if name == "vasicek_insurance":
        allowed["equity_rate_elasticity"] = allowed["equity_volatility"] = found["equity"] == 0
    if name == "personal_loan":  # whose path, at the domain's edges, passes the largest float
        path = ("consumption_propensity", "expected_consumption", "expected_wealth")
        allowed |= {output: found[output] == np.inf for output in path}
    if name == "nagel_purnanandam":
        allowed["equity_volatility"] = found["equity"] == 0
    if name in ("leland", "leland_toft", "geske_debt"):
        allowed["equity_volatility"] = found["equity"] <= 1e-10 * found.get("firm_value", 0)
        worthless = found.get("new_bond", found.get("long_debt", found["debt"])) < 1e-150
        allowed["spread"] = allowed.get("spread", False) | worthless
        allowed["short_spread"] = given.get("short_maturity", 1) < 1e-290
    if name == "longstaff_schwartz":
        allowed["spread"] |= given["writedown"] * found["default_probability"] == 1
    if name == "credit_grades":
        allowed = dict.fromkeys(("spread", "approximate_spread"), given["maturity"] < 1e-290)
    if "liquidation" in name:
        allowed["fair_premium"] = given["solvency"] <= found["critical_solvency"]
    elif "fair_premium" in found:
        growth = (given.get("deposit_rate", 0) - given.get("rate", 0)) * given["maturity"]
        allowed["fair_premium"] = given["solvency"] < np.exp(growth) * (1 + 1e-14)
    allowed["premium_bias"] = allowed.get("fair_premium", False)
    if name == "audit_insurance":
        allowed = dict.fromkeys(found.keys() - {"equity", "compensation"}, given["solvency"] < 1)
        allowed["optimal_audit_intensity"] = (given["solvency"] <= 1) | (
            given["audit_cost"] < 1e-290
        )
    return allowed


def orderings(name, given, found):
    """Chains of values that must not fall from left to right."""
    it = given | found
    if name == "normal_guarantee":
        it["riskless"] = it["face"] / (1 + it["rate"])
    elif "discount_factor" in it:
        it["riskless"] = it["face"] * it["discount_factor"]
    elif "public_guarantee" in it:
        it["riskless"] = it["debt"] + it["public_guarantee"]
    elif "face" in it:
        it["riskless"] = it["face"] * np.exp(-it["rate"] * it["maturity"])
    if "short_face" in it:
        it["riskless"] += it["short_face"] * np.exp(-it["rate"] * it["short_maturity"])

    for output in (
        "default_probability",
        "hit_probability",
        "failure_probability",
        "survival_probability",
        "risky_share",
        "compensation",
    ):
        if output in it:
            yield 0, it[output], 1
    if "firm_value" in it:
        perpetuity = it["coupon"] / it["rate"]
        yield 0, it["debt"], it["firm_value"], it["assets"] + it["tax_rate"] * perpetuity
        yield 0, it["barrier"]
        if name == "leland":
            yield it["debt"], perpetuity
            yield 0, it["spread"]
            yield it["volatility"] * (1 - it["tax_rate"]), it["equity_volatility"]
        return
    if name == "credit_grades":
        yield 0, it["instant_default_probability"], it["default_probability"]
        yield 0, it["spread"]
        yield 0, it["approximate_spread"]
        yield 1 - 1e-8, it["default_probability"] + it["survival_probability"], 1 + 1e-8
    if name == "geske_debt":
        yield 0, it["early_default_probability"], it["default_probability"]
        yield it["assets"], it["equity"] + it["debt"], it["assets"]
    if name == "covenant_debt":
        plain = {key: given[key] for key in MODELS["merton"].parameters}
        yield price("merton", "debt", **plain)["debt"], it["debt"], it["assets"]
    elif "debt" in it:
        yield 0, it["debt"], it["riskless"]
        yield 0, it.get("spread", 0)
        if name not in ("normal_guarantee", "longstaff_schwartz"):
            yield it["debt"], it["assets"] + it.get("collateral", 0)
    if "equity" in it:
        yield 0, it["equity"], it.get("assets", it.get("solvency", 1 + it["equity"]))
    if name == "normal_guarantee":
        yield it["guarantee"], it["public_guarantee"], it["riskless"]
    elif "public_guarantee" in it:
        yield 0, it["guarantee"], it["public_guarantee"]
        yield it["guarantee"], it["guarantor_assets"]
        yield 0, it["credit_premium"], it["public_guarantee"]
        whole, slack = it["guarantee"] + it["credit_premium"], 1e-12 * it["riskless"]
        yield whole * (1 - 1e-6) - slack, it["public_guarantee"], whole * (1 + 1e-6) + slack
    elif "fair_premium" in it:
        yield 0, it["guarantee"]
        yield 0, it["fair_premium"], it["solvency"]
        yield 1, it["critical_solvency"]
        # With a negative rate a later cost is dearer, so a stronger bank can cost more.
        rising = (name == "liquidation_insurance") & (it.get("rate", 0) < 0)
        yield np.where(rising, 0, it["guarantee"]), it["fair_premium"]
    elif "optimal_guarantee" in it:
        yield 0, it["optimal_guarantee"], it["guarantee"]
    elif "guarantee" in it:
        yield 0, it["guarantee"], it.get("riskless", 1)
    if "loan_face" in it:
        yield (
            it["loans"] * np.exp(it.get("zero_yield", it["rate"]) * it["maturity"]),
            it["loan_face"],
        )
    if "hit_density" in it:
        yield 0, it["hit_density"]
    if "value" in it:
        yield 0, it.get("terminal_value", 0), it["value"]
        if "down_and_out" in name:
            yield it["value"], it["assets"]


def faults(name, seed=0):
    given, found = sample(name, seed)
    allowed = stated_exceptions(name, given, found)
    wrong = [
        (output, ~np.isfinite(it) & ~allowed.get(output, np.False_)) for output, it in found.items()
    ]
    with np.errstate(all="ignore"):
        for place, chain in enumerate(orderings(name, given, found)):
            for lower, upper in pairwise(chain):
                wrong.append((f"ordering {place}", lower > upper + SLACK * np.abs(upper) + 1e-290))
    return [
        (what, int(np.sum(cells)), cell(given, np.argmax(cells)), cell(found, np.argmax(cells)))
        for what, cells in wrong
        if np.any(cells)
    ]


@pytest.mark.parametrize("name", MODELS)
def test_every_cell_is_finite_and_within_bounds(name):
    assert faults(name) == []
