"""A guarantor that can itself fail: it pays the lesser of its own assets and the lender's loss."""

from math import sqrt
from typing import Any

from ..engine.formula import Formula
from ..numerics.elementary import at_least, at_most, clip, decay, expm1, log_ratio
from ..numerics.normal import PEAK_DENSITY
from ..numerics.primitives import Lanes
from ..numerics.quadrature import NODES, integrate
from ..quantities import Condition, Output, Parameter
from . import black, credit
from .parameters import VOLATILITIES, correlation, money

GUARANTOR_ASSETS = money("guarantor_assets", "value of the guarantor's assets", 0, 400, zero=True)
CORRELATION = correlation("correlation", "correlation of the firm's and guarantor's assets")
LOGNORMAL_GUARANTOR = (
    GUARANTOR_ASSETS,
    Parameter(
        "guarantor_volatility",
        "per year",
        "volatility of the guarantor's assets",
        VOLATILITIES,
        typical=(0.02, 0.6),
    ),
    CORRELATION,
)
RATE_CORRELATIONS = (
    correlation("asset_rate_correlation", "correlation of the firm with the short rate", 0),
    correlation("guarantor_rate_correlation", "correlation of the guarantor with that rate", 0),
)
GUARANTOR_OUTPUTS = (
    credit.DEBT,
    Output("public_guarantee", "money", "value of a guarantee that cannot fail"),
    Output("guarantee", "money", "value of this guarantor's guarantee"),
    Output("guaranteed_debt", "money", "value of the debt with this guarantee"),
)
CREDIT_PREMIUM = Output(
    "credit_premium", "money", "what the guarantor's own risk takes off the guarantee", added=True
)
GUARANTOR_PARITIES = {
    "debt": [{"present_face": 1.0, "public_guarantee": -1.0}],
    "guaranteed_debt": [{"present_face": 1.0, "public_guarantee": -1.0, "guarantee": 1.0}],
}


def _is_valid_matrix(
    correlation: Any, asset_rate_correlation: Any, guarantor_rate_correlation: Any
) -> Any:
    partial = correlation - asset_rate_correlation * guarantor_rate_correlation
    room = (1 - asset_rate_correlation**2) * (1 - guarantor_rate_correlation**2)
    return partial**2 <= room + 1e-14


VALID_CORRELATIONS = Condition("the three correlations form a valid matrix", _is_valid_matrix)


def guaranteed_debt(debt: float, guarantee: float) -> float:
    return debt + guarantee


GUARANTEED_DEBT = Formula(guaranteed_debt)


def _paid(shock: Lanes, values: Lanes, terms: Any) -> None:
    """The payment as a share of the face, times the bell of the firm's shock."""
    log_moneyness, deviation, log_guarantor, loading, residual = terms
    for i in range(NODES):
        z = shock[i]
        loss = at_least(-expm1(log_moneyness + deviation * (z - 0.5 * deviation)), 1e-300)
        log_guarantor_mean = log_guarantor + loading * (z - 0.5 * loading)
        ratio = log_guarantor_mean - log_ratio(loss, 1.0)
        # The lesser of two amounts is the smaller one, times a share that needs only their ratio.
        smaller = decay(
            0.5 * z * z - at_most(log_guarantor_mean, 0.0) if ratio < 0.0 else 0.5 * z * z
        )
        share = black.risky_debt(1.0, 1.0, ratio, residual)
        values[i] = smaller * share * (1.0 if ratio < 0.0 else loss)


def private_guarantee(
    guarantor_assets: float,
    present_face: float,
    log_moneyness: float,
    deviation: float,
    loading: float,
    residual: float,
    public_guarantee: float,
) -> float:
    """E min(W, max(K − V, 0)) for jointly lognormal V and W, integrated over V's shock.

    ln W moves by `loading` for each unit of that shock, and has the deviation `residual` besides.
    """
    if not (guarantor_assets > 0.0 and public_guarantee > 0.0):
        return 0.0
    # The integrand has one peak, no wider than the bell, between 0 and the loading or at default.
    default = -log_moneyness / deviation + 0.5 * deviation if deviation > 0.0 else 40.0
    centre = clip(loading, -40.0, 0.0)
    beyond = at_least(centre - default, 0.0)
    low = centre - sqrt(beyond * beyond + 56.0)
    high = at_most(default, clip(loading, 0.0, 40.0) + 7.0)
    log_guarantor = log_ratio(at_least(guarantor_assets, 1e-300), present_face)
    terms = (log_moneyness, deviation, log_guarantor, loading, residual)
    share = PEAK_DENSITY * integrate(_paid, terms, low, high, 8.0, 1e-8, 1e-290)
    return at_most(at_most(present_face * share, public_guarantee), guarantor_assets)


def split_risk(own_variance: float, covariance: float, deviation: float) -> tuple[float, float]:
    """The guarantor's loading on the firm's shock, and its residual deviation."""
    most = sqrt(at_least(own_variance, 0.0))
    loading = clip(covariance / deviation, -most, most) if deviation > 0.0 else 0.0
    return loading, sqrt((most - loading) * (most + loading))
