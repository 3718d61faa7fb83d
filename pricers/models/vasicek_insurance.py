"""Ronn and Verma's deposit insurance, for a bank whose assets move with a Vasicek short rate."""

from dataclasses import replace
from math import inf, sqrt

from ..bank import Bank, RateExposure
from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least
from ..pieces import black
from ..pieces.gaussian_rates import duration, duration_integrals
from ..pieces.parameters import MEAN_REVERSION, RATE_VOLATILITY, SOLVENCY, VOLATILITY
from ..pieces.premium import EUROPEAN_LIMITS
from ..quantities import Domain, Output, Parameter
from . import ronn_verma


def asset_volatility(volatility: float, rate_elasticity: float, rate_volatility: float) -> float:
    through_rates = rate_elasticity * rate_volatility
    return sqrt(through_rates * through_rates + volatility * volatility)


def deviation_and_payout(
    volatility: float,
    rate_elasticity: float,
    rate_volatility: float,
    maturity: float,
    duration_integral: float,
    duration_square_integral: float,
) -> tuple[float, float]:
    """The terms that `ronn_verma`'s formulas start from. This bank pays no dividends."""
    mismatch = rate_elasticity * (rate_elasticity * maturity + 2.0 * duration_integral)
    mismatch = at_least(mismatch + duration_square_integral, 0.0)
    variance = volatility * volatility * maturity + rate_volatility * rate_volatility * mismatch
    return sqrt(variance), 0.0


def equity_risks(
    log_moneyness: float,
    deviation: float,
    volatility: float,
    rate_elasticity: float,
    rate_volatility: float,
    duration: float,
) -> tuple[float, float]:
    """The equity's rate elasticity and its volatility."""
    gearing, gap = black.call_elasticity(log_moneyness, deviation), rate_elasticity + duration
    elasticity = (gearing * gap if gap != 0.0 else 0.0) - duration
    # The gearing is kept outside the root, where its square cannot overflow.
    geared = gearing * asset_volatility(volatility, gap - duration / gearing, rate_volatility)
    return elasticity, geared if gearing < inf else inf


_FROM_RONN_VERMA = [
    formula
    for formula in ronn_verma.MODEL.formulas
    if {"deviation", "payout", "equity_volatility", "default_probability"}.isdisjoint(formula.gives)
]

MODEL = Model(
    "vasicek_insurance",
    summary="Deposit insurance for a bank with interest-rate risk",
    source="Duan, Moreau and Sealey (1995)",
    description="""
        The contract of `ronn_verma`, when the short rate follows Vasicek's process with speed k and
        volatility η. The return on the assets is φ·dr plus independent noise of volatility ψ, so −φ
        is their duration. The liabilities are a bond due at the audit, whose duration is B(T), with
        B(t) = (1 − e^(−kt))/k. With integrals from 0 to T, and Ω = X·N(d)/equity:

            s² = (φ²η² + ψ²)·T + 2φη²·∫B + η²·∫B²
            P(X) = put(X, 1, s)                   equity = call(X, forbearance, s)
            equity_rate_elasticity φ_E = Ω·(φ + B(T)) − B(T)
            equity_volatility² = φ_E²η² + Ω²ψ²
        """,
    limits=[
        *EUROPEAN_LIMITS,
        "`volatility` is only the part that rates do not explain. `asset_volatility` is the whole.",
        "The liabilities' duration is that of the time to the audit. Sticky deposits that hedge "
        "long assets are not modelled, so φ fitted to equity is net of any such hedge.",
        "`equity_volatility` and `equity_rate_elasticity` are infinite when the equity is certain "
        "to be worthless.",
    ],
    parameters=[
        SOLVENCY,
        replace(VOLATILITY, meaning="volatility ψ of the assets, apart from rates"),
        Parameter(
            "rate_elasticity",
            "years",
            "return φ on the assets for a unit rise in the short rate: minus their duration",
            Domain(-1000, 1000),
            typical=(-8, 2),
        ),
        MEAN_REVERSION,
        RATE_VOLATILITY,
        ronn_verma.HORIZON,
        ronn_verma.FORBEARANCE,
    ],
    outputs=[
        *(it for it in ronn_verma.MODEL.outputs.values() if it.name != "default_probability"),
        Output("equity_rate_elasticity", "years", "return on the equity for a unit rise in rates"),
        Output("asset_volatility", "per year", "volatility of the assets, with that from rates"),
        Output("default_probability", "probability", "chance of closure, in the forward measure"),
    ],
    formulas=[
        Formula(duration),
        Formula(duration_integrals, "duration_integral duration_square_integral"),
        Formula(deviation_and_payout, "deviation payout"),
        *_FROM_RONN_VERMA,
        Formula(equity_risks, "equity_rate_elasticity equity_volatility"),
        Formula(asset_volatility),
        Formula(black.default_probability),
    ],
    parities=ronn_verma.MODEL.parities,
    # A window cannot measure mean reversion, and over a year the results hardly depend on it.
    bank=Bank(
        rate_exposure=RateExposure("rate_elasticity", "rate_volatility", "duration"),
        defaults={"mean_reversion": 0.1},
    ),
)
