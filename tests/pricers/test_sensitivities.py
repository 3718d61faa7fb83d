import numpy as np
import pytest
import xarray as xr
from exact_models import NAMES, exact_slopes
from model_samples import cell, typical
from numpy.testing import assert_allclose
from scipy.stats import norm

from guaranty.pricers import MODELS, InputError, price, sensitivities

FIRM = dict(assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
RATES = dict(
    mean_reversion=0.3, long_rate=0.05, rate_volatility=0.03, correlation=0.4, risk_price=0
)
JUMPS = dict(jump_intensity=1, jump_size=-0.2)


@pytest.mark.parametrize("name", NAMES)
def test_every_derivative_against_exact_arithmetic(name):
    model = MODELS[name]
    count = 2 if "jump_size" in model.parameters else 6
    given = typical(model, count, seed=10)
    values, slopes = price(name, **given), sensitivities(name, model.parameters, **given)
    for by, parameter in model.parameters.items():
        for index in range(count):
            size = max(abs(given[by][index]), np.ptp(parameter.typical) / 4)
            for output, wanted in exact_slopes(name, cell(given, index), by).items():
                floor = 1e-11 * abs(values[output][index]) / size + 1e-280
                error = abs(slopes[f"d_{output}_d_{by}"][index] - wanted)
                assert error <= max(1e-6 * abs(wanted), floor), (output, by, cell(given, index))


@pytest.mark.parametrize(
    ("name", "terms", "by", "edge", "inside"),
    [
        ("vasicek_debt", RATES, "mean_reversion", 0, 1e-20),
        ("vasicek_debt", RATES, "rate_volatility", 0, 0),
        ("vasicek_debt", RATES, "volatility", 0, 0),
        ("vasicek_debt", RATES, "correlation", 1, 1),
        ("vasicek_debt", RATES, "correlation", -1, -1),
        ("jump_debt", JUMPS, "jump_intensity", 0, 0),
        ("collateral_debt", JUMPS, "collateral", 0, 0),
        ("covenant_debt", {}, "barrier", 80, 80),
    ],
)
def test_at_the_edge_of_a_domain(name, terms, by, edge, inside):
    slopes = sensitivities(name, by, **FIRM | terms | {by: edge})
    values = price(name, **FIRM | terms | {by: edge})
    for output, wanted in exact_slopes(name, FIRM | terms | {by: inside}, by).items():
        floor = 1e-11 * abs(values[output])
        assert slopes[f"d_{output}_d_{by}"] == pytest.approx(float(wanted), rel=1e-6, abs=floor)


def test_vega_at_zero_volatility():
    slopes = sensitivities(
        "merton", "volatility", "guarantee", **FIRM | dict(volatility=0, rate=0, face=[80, 100])
    )
    assert_allclose(slopes["d_guarantee_d_volatility"], [0, 100 * norm.pdf(0)], rtol=1e-9)


@pytest.mark.parametrize("face", [10, 80, 1000])
def test_a_vega_far_smaller_than_its_output_keeps_its_digits(face):
    slopes = sensitivities("merton", "volatility", **FIRM | {"face": face})
    vega = 100 * norm.pdf((np.log(100 / face) + 0.03) / 0.2 + 0.1)
    for output, sign in {"equity": 1, "guarantee": 1, "debt": -1}.items():
        assert_allclose(slopes[f"d_{output}_d_volatility"], sign * vega, rtol=1e-6)


def test_a_narrow_feature_is_not_stepped_over():
    given = FIRM | dict(face=100, rate=0, volatility=np.array([1e-3, 1e-5, 1e-7]))
    slopes = sensitivities("merton", "assets", "default_probability", **given)
    wanted = -norm.pdf(given["volatility"] / 2) / (100 * given["volatility"])
    assert_allclose(slopes["d_default_probability_d_assets"], wanted, rtol=1e-6)


def test_the_fair_premium_by_the_implicit_function_theorem():
    solvency = np.array([1.001, 1.05, 1.5])
    left = solvency - price("ronn_verma", solvency=solvency, volatility=0.05)["fair_premium"]
    delta = -norm.cdf(-np.log(left) / 0.05 - 0.025)
    slopes = sensitivities(
        "ronn_verma", "solvency", "fair_premium", solvency=solvency, volatility=0.05
    )
    assert_allclose(slopes["d_fair_premium_d_solvency"], delta / (1 + delta), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("vulnerable_guarantee", "guarantee"),
        ("collateral_covenant_debt", "spread"),
        ("hjm_loan_book_insurance", "guarantee"),
        ("loan_book_insurance", "guarantee"),
    ],
)
def test_quadrature_derivatives_integrate_back_to_the_model(name, output):
    given = cell(typical(MODELS[name], 1, seed=11), 0)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    for by, middle in given.items():
        half = 0.002 * abs(middle)
        slopes = sensitivities(name, by, output, **given | {by: middle + half * nodes})
        low, high = price(name, output, **given | {by: [middle - half, middle + half]})[output]
        rise = half * weights @ slopes[f"d_{output}_d_{by}"]
        assert rise == pytest.approx(high - low, rel=1e-4, abs=1e-12 * high), by


def test_leverage_is_what_is_held_fixed_when_it_is_given():
    firm = dict(assets=100, leverage=0.8, volatility=0.2, maturity=1, rate=0.03)
    slopes = sensitivities("merton", ["assets", "leverage"], "debt", **firm)
    assert_allclose(slopes["d_debt_d_assets"], price("merton", **firm)["debt"] / 100, rtol=1e-9)
    by_face = sensitivities("merton", "face", "debt", **FIRM)["d_debt_d_face"]
    assert_allclose(slopes["d_debt_d_leverage"], 100 * by_face, rtol=1e-9)


def test_nan_where_there_is_no_value_or_no_finite_slope():
    slopes = sensitivities(
        "ronn_verma", "volatility", "fair_premium", solvency=[0.9, np.nan], volatility=0.1
    )
    assert np.isnan(slopes["d_fair_premium_d_volatility"]).all()
    at_the_money = FIRM | dict(face=100, maturity=0)  # the put grows as the root of the maturity
    assert np.isnan(
        sensitivities("merton", "maturity", "guarantee", **at_the_money)["d_guarantee_d_maturity"]
    )


def test_a_cell_does_not_depend_on_its_neighbours_and_labels_are_kept():
    volatility = xr.DataArray(np.geomspace(1e-3, 2, 50), dims="case")
    slopes = sensitivities("merton", "assets", **FIRM | {"volatility": volatility})
    alone = sensitivities(
        "merton", "assets", "spread", **FIRM | {"volatility": volatility.values[30]}
    )
    assert slopes["d_spread_d_assets"].isel(case=30) == alone["d_spread_d_assets"]


@pytest.mark.parametrize(
    ("by", "words"),
    [
        ("volatilty", "Did you mean"),
        ("steps", "whole number"),
        ("leverage", "give it"),
        ([], "at least one"),
    ],
)
def test_mistakes_are_named(by, words):
    with pytest.raises(InputError, match=words):
        sensitivities(
            "binomial_down_and_out_call", by, **typical(MODELS["binomial_down_and_out_call"], 1)
        )
