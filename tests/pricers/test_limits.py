"""Each model becomes a simpler one in its limits."""

import numpy as np
import pytest
from model_samples import typical
from numpy.testing import assert_allclose

from guaranty.pricers import MODELS, price

NO_RATE_RISK = {"rate_volatility": 0, "rate_drift": 0}
DEBT = ("debt", "spread")
# Edges that are approached too slowly to see from 1e-20 away.
SLOW_LIMITS = {
    ("nagel_purnanandam", "payout"),  # any payout gives a ruined bank's equity a volatility
    ("leland", "coupon"),  # the spread falls as a small power of it
    ("geske_debt", "short_face"),  # and the critical assets more slowly than any
    ("credit_grades", "maturity"),  # the spread grows as a tiny chance over it
}


def compare(name, settings, simpler, outputs, rtol=1e-10, atol=1e-300, count=200):
    given = typical(MODELS[name], count, seed=3)
    given |= settings(given) if callable(settings) else settings
    found = price(name, **given)
    given["face"] = given.get("face", given.get("strike"))
    plain = price(
        simpler, **{key: given[key] for key in MODELS[simpler].parameters if key in given}
    )
    for ours, theirs in (it if isinstance(it, tuple) else (it, it) for it in outputs):
        assert np.isfinite(plain[theirs]).all()
        assert_allclose(found[ours], plain[theirs], rtol=rtol, atol=atol, err_msg=ours)


@pytest.mark.parametrize(
    ("name", "settings", "simpler", "outputs"),
    [
        ("jump_debt", {"jump_intensity": 0}, "merton", DEBT),
        ("jump_debt", {"jump_size": 0}, "merton", DEBT),
        ("covenant_debt", {"barrier": 0}, "merton", DEBT),
        ("collateral_debt", {"collateral": 0}, "merton", DEBT),
        ("vasicek_debt", {"rate_volatility": 0, "mean_reversion": 0}, "merton", DEBT),
        (
            "vasicek_debt",
            lambda it: {"rate_volatility": 0, "long_rate": it["rate"]},
            "merton",
            [*DEBT, "equity_volatility"],
        ),
        (
            "vulnerable_guarantee",
            NO_RATE_RISK,
            "merton",
            ["debt", ("public_guarantee", "guarantee")],
        ),
        ("down_and_out_call", {"barrier": 0}, "merton", [("value", "equity")]),
        ("capped_call", {"barrier": 1e50}, "merton", [("value", "equity")]),
        ("capped_put", {"barrier": 0}, "merton", [("value", "guarantee")]),
        ("liquidation_insurance", {"rate": 0}, "stochastic_liquidation_insurance", ["guarantee"]),
    ],
)
def test_closed_forms(name, settings, simpler, outputs):
    compare(name, settings, simpler, outputs, rtol=1e-9)


def low_barrier(given):
    ceiling = given["face"] * np.exp(-np.maximum(given["rate"], 0) * given["maturity"])
    return {"collateral": 0, "barrier": np.minimum(given["barrier"], 0.999 * ceiling)}


@pytest.mark.parametrize(
    ("name", "settings", "simpler", "outputs"),
    [
        ("collateral_covenant_debt", {"barrier": 0}, "collateral_debt", DEBT),
        ("collateral_covenant_debt", low_barrier, "covenant_debt", DEBT),
        (
            "hjm_loan_book_insurance",
            {"rate_volatility": 0, "curve_slope": 0, "curve_hump": 0, "second_curve_hump": 0},
            "loan_book_insurance",
            ["guarantee", "loan_face", "failure_probability"],
        ),
        (
            "vulnerable_guarantee",
            NO_RATE_RISK | {"guarantor_assets": 1e20},
            "merton",
            ["guarantee"],
        ),
        (
            "cir_vulnerable_guarantee",
            lambda it: {"rate_volatility": 0, "long_rate": it["rate"], "risk_price": 0},
            "vulnerable_guarantee",
            ["debt", "public_guarantee", "guarantee", "credit_premium"],
        ),
    ],
)
def test_quadratures(name, settings, simpler, outputs):
    compare(name, settings, simpler, outputs, rtol=1e-7, atol=1e-280)


def test_deposit_insurance_without_jumps_is_ronn_and_verma():
    def calm(given):
        return {
            "jump_intensity": 0,
            "deposit_rate": given["rate"],
            "solvency": given["solvency"] + 0.06,
        }

    compare("jump_insurance", calm, "ronn_verma", MODELS["jump_insurance"].outputs)


def test_a_patient_bold_borrower_is_mertons_firm():
    thrifty = {
        "repayment_weight": 1e50,
        "risk_aversion": 0.01,
        "expected_return": 0.2,
        "time_preference": 0.5,
    }
    compare("personal_loan", thrifty, "merton", DEBT)


def test_a_huge_normal_guarantor_cannot_fail():
    given = typical(MODELS["normal_guarantee"], 200) | {"guarantor_assets": 1e9}
    found = price("normal_guarantee", **given)
    assert_allclose(found["guarantee"], found["public_guarantee"], rtol=1e-15)


@pytest.mark.parametrize("name", ["down_and_out_call", "capped_call"])
def test_many_binomial_steps_give_the_continuous_barrier(name):
    many = {"steps": 1e7, "volatility": 0.3}
    compare(f"binomial_{name}", many, name, ["value"], 0, 0.1, 20)
    compare(f"binomial_{name}", many, name, ["hit_probability"], 0, 1e-3, 20)


def test_a_bank_audited_at_maturity_holds_a_put_on_the_firm():
    given = typical(MODELS["loan_book_insurance"], 200)
    found = price("loan_book_insurance", **given | {"audit_time": given["maturity"]})
    firm = {
        "assets": given["loans"] + given["borrower_equity"],
        "face": given["loans"] - given["capital"],
    }
    put = price(
        "merton", **firm, volatility=given["volatility"], maturity=given["maturity"], rate=0
    )
    assert_allclose(found["guarantee"], put["guarantee"], rtol=1e-8, atol=1e-250)


@pytest.mark.parametrize("name", [name for name in MODELS if "binomial" not in name])
def test_the_edge_of_a_domain_is_the_limit_from_inside(name):
    model = MODELS[name]
    given = typical(model, 40, seed=4)
    if "consumption_time" in given:
        given["consumption_time"] = 0
    if "paths" in given and "risk_price" in given:
        given["risk_price"] = abs(given["risk_price"])
    edges = [
        (key, edge, inside)
        for key, parameter in model.parameters.items()
        for edge, inside in [(0, 1e-20), (-1, -1 + 1e-15), (1, 1 - 1e-15)]
        if edge in (parameter.domain.low, parameter.domain.high)
        and not (parameter.domain.whole or parameter.domain.low_open)
        and (edge == 0 or "correlation" in key)
        and key not in ("barrier", "audit_cost")
        and (name, key) not in SLOW_LIMITS
    ]
    for key, edge, inside in edges:
        inside *= -1 if key == "jump_size" else 1
        at, near = (price(name, **given | {key: value}) for value in (edge, inside))
        # A very safe loan can lose less than 1e-20, so even that much capital saves its bank.
        abrupt = {"insurable", "failure_probability"} if key == "capital" else {"insurable"}
        for output in at.keys() - abrupt:
            endless = np.isinf(at[output])
            assert (np.abs(near[output][endless]) > 1e5).all()
            assert_allclose(
                at[output][~endless],
                near[output][~endless],
                1e-6,
                1e-7,
                err_msg=f"{output} at {key}={edge}",
            )


def test_a_start_on_the_barrier():
    terms = dict(assets=100, barrier=100, volatility=0.2, maturity=2, rate=0.03)
    void = {"value": 0, "hit_probability": 1, "hit_density": 0}
    assert price("down_and_out_call", strike=90, **terms) == void
    assert price("capped_put", strike=110, **terms)["value"] == 10
    assert price("capped_call", strike=85, **terms)["value"] == 15
    assert price("covenant_debt", face=120, **terms)["debt"] == pytest.approx(100, rel=1e-15)
    secured = price(
        "collateral_covenant_debt",
        face=150,
        collateral=20,
        jump_intensity=1,
        jump_size=-0.2,
        **terms,
    )
    assert secured["debt"] == pytest.approx(120, rel=1e-15)


def test_jumps_give_a_debt_due_at_once_a_spread():
    terms = dict(assets=100, face=80, volatility=0.2, maturity=0, rate=0.03)
    found = price("jump_debt", **terms, jump_intensity=2, jump_size=-0.4)
    assert found["spread"] == pytest.approx(2 * (80 - 60) / 80, rel=1e-12)
