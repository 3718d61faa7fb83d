"""Deposit insurance as a put, on a bank that regulators close only after some forbearance."""

from dataclasses import replace
from typing import Any

from ..bank import Bank, EuropeanCall
from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, decay, log_ratio
from ..numerics.primitives import TILE, Lanes, scratch
from ..pieces import black, credit
from ..pieces.black import call, put, put_and_slopes
from ..pieces.parameters import MATURITY, SOLVENCY, VOLATILITY
from ..pieces.premium import (
    EUROPEAN_LIMITS,
    INSURABLE,
    PER_LIABILITY,
    PREMIUM_OUTPUTS,
    european_ceiling,
    fair_premiums,
    plain_step,
)
from ..quantities import Domain, Output, Parameter

HORIZON = replace(MATURITY, meaning="time to the next audit", default=1)
FORBEARANCE = Parameter(
    "forbearance",
    "ratio",
    "solvency at which the bank is closed",
    Domain(1e-6, 1.5),
    0.97,
    (0.9, 1),
)
DIVIDEND_YIELD = Parameter(
    "dividend_yield", "per year", "dividends over assets", Domain(0, 1), 0, (0, 0.02)
)


def payout(dividend_yield: float, maturity: float) -> float:
    return dividend_yield * maturity


def guarantee(solvency: float, payout: float, deviation: float) -> float:
    return put(solvency * decay(payout), 1.0, log_ratio(solvency, 1.0) - payout, deviation)


def critical_solvency(payout: float, deviation: float) -> float:
    return 1.0 + guarantee(1.0, payout, deviation)


def _curve(
    begin: int, end: int, solvency: Lanes, value: Lanes, slope: Lanes, curvature: Lanes, terms: Any
) -> None:
    paid_out, deviation = terms
    for i in range(begin, end):
        assets = at_least(solvency[i], 1e-100)
        log_moneyness = log_ratio(assets, 1.0) - paid_out[i]
        value[i], delta, gamma = put_and_slopes(
            assets * decay(paid_out[i]), 1.0, log_moneyness, deviation[i]
        )
        slope[i] = delta / assets
        curvature[i] = gamma / (assets * assets * at_least(deviation[i], 1e-100))


def premiums(
    count: int, solvency: Lanes, payout: Lanes, deviation: Lanes, premium: Lanes, bias: Lanes
) -> None:
    most = scratch(TILE)
    for i in range(count):
        most[i] = european_ceiling(solvency[i], 1.0)
    fair_premiums(
        _curve, plain_step, (payout, deviation), count, solvency, deviation, most, premium, bias
    )


MODEL = Model(
    "ronn_verma",
    summary="Deposit insurance as a put, with forbearance",
    source="Ronn and Verma (1986); premium and border from Dahlfors and Jansson (1994), paper 1",
    description="""
        The insurer makes up any shortfall of the assets below the liabilities at the next audit.
        Shareholders keep the bank until solvency X falls below `forbearance`. Liabilities are a
        present value, so no rate appears. With s = σ√T and dividend yield q:

            P(X) = put(X·e^(−qT), 1, s)
            equity = call(X, forbearance, s)      equity_volatility = σ·X·N(d)/equity
        """,
    limits=[
        *EUROPEAN_LIMITS,
        "`equity_volatility` is infinite when the equity is certain to be worthless.",
    ],
    parameters=[SOLVENCY, VOLATILITY, HORIZON, FORBEARANCE, DIVIDEND_YIELD],
    outputs=[
        *PREMIUM_OUTPUTS,
        Output("equity", PER_LIABILITY, "value of the equity"),
        Output("equity_volatility", "per year", "volatility of the equity"),
    ],
    formulas=[
        Formula(credit.deviation),
        Formula(payout),
        Formula(guarantee),
        BatchFormula(premiums, "fair_premium premium_bias"),
        Formula(critical_solvency),
        INSURABLE,
        Formula(log_ratio, "log_moneyness", "solvency forbearance"),
        Formula(call, "equity", "solvency forbearance log_moneyness deviation"),
        Formula(black.equity_volatility),
        Formula(put, "closure_put", "solvency forbearance log_moneyness deviation"),
    ],
    parities={"equity": [{"solvency": 1, "forbearance": -1, "closure_put": 1}]},
    bank=Bank(EuropeanCall()),
)
