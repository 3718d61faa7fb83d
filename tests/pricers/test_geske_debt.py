"""Geske's two debts, against QuantLib, Merton's one debt, and quadrature."""

import numpy as np
import pytest
import QuantLib as ql
from model_samples import cell, typical
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import norm

from guaranty.pricers import MODELS, price, sensitivities

GIVEN = typical(MODELS["geske_debt"], 100)
FIRM = {name: GIVEN[name] for name in MODELS["merton"].parameters}


@pytest.mark.parametrize("index", range(8))
def test_the_equity_is_quantlibs_call_on_a_call(index):
    terms = cell(GIVEN, index) | {"short_maturity": 1, "maturity": 4}
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(terms["assets"])),
        ql.YieldTermStructureHandle(ql.FlatForward(today, terms["rate"], days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), terms["volatility"], days)
        ),
    )
    option = ql.CompoundOption(
        ql.PlainVanillaPayoff(ql.Option.Call, terms["short_face"]),
        ql.EuropeanExercise(today + 365),
        ql.PlainVanillaPayoff(ql.Option.Call, terms["face"]),
        ql.EuropeanExercise(today + 4 * 365),
    )
    option.setPricingEngine(ql.AnalyticCompoundOptionEngine(process))
    # QuantLib's engine takes a bivariate normal that is good to six decimals.
    assert price("geske_debt", **terms)["equity"] == pytest.approx(option.NPV(), abs=5e-4)


def test_with_no_short_debt_or_one_date_the_firm_is_mertons():
    alone, plain = price("geske_debt", **GIVEN | {"short_face": 0}), price("merton", **FIRM)
    together = price("geske_debt", **GIVEN | {"short_maturity": GIVEN["maturity"]})
    summed = price("merton", **FIRM | {"face": GIVEN["face"] + GIVEN["short_face"]})
    for output in ("equity", "debt", "guarantee", "default_probability", "equity_volatility"):
        assert_allclose(alone[output], plain[output], 1e-8, 1e-140, err_msg=output)
        assert_allclose(together[output], summed[output], 1e-8, 1e-140, err_msg=output)


@pytest.mark.parametrize(("volatility", "least"), [(0.3, 1e-3), (0.06, 1e-20), (0.02, 1e-150)])
def test_a_tiny_spread_against_quadrature_over_the_first_date(volatility, least):
    terms = dict(volatility=volatility, rate=0.03, face=40)
    found = price("geske_debt", assets=100, short_face=15, short_maturity=1, maturity=4, **terms)
    drift, owed = 0.03 - volatility**2 / 2, 40 * np.exp(-0.09)

    def loss(shock):
        assets = 100 * np.exp(drift + volatility * shock)
        later = price("merton", assets=assets, maturity=3, **terms)
        failed = later["equity"] < 15
        return norm.pdf(shock) * (owed - max(assets - 15, 0) if failed else later["guarantee"])

    edge = (np.log(found["critical_assets"] / 100) - drift) / volatility
    lost = quad(loss, edge - 10, 10, points=[edge], epsabs=0, epsrel=1e-10, limit=200)[0]
    assert found["spread"] == pytest.approx(-np.log1p(-lost / owed) / 4, rel=1e-8, abs=0)
    assert least * 1e-80 < found["spread"] < least * 100


def test_the_equity_volatility_is_that_of_its_slope():
    found = price("geske_debt", **GIVEN)
    slope = sensitivities("geske_debt", "assets", "equity", **GIVEN)["d_equity_d_assets"]
    geared = GIVEN["volatility"] * GIVEN["assets"] * slope
    assert_allclose(found["equity_volatility"] * found["equity"], geared, rtol=1e-6)
