"""Perpetual debt, on which the shareholders choose when to default."""

from math import inf

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import expm1
from ..pieces import endogenous_default as firm
from ..pieces.endogenous_default import exp_remainder


def barrier(coupon: float, rate: float, tax_rate: float, exponent: float) -> float:
    return (1.0 - tax_rate) * (coupon / rate) * (exponent / (1.0 + exponent))


def debt_and_spread(
    coupon: float, rate: float, recovery: float, default_price: float, survival_price: float
) -> tuple[float, float]:
    debt = coupon / rate * survival_price + recovery * default_price
    return debt, default_price * ((coupon - rate * recovery) / debt) if coupon > 0.0 else 0.0


def equity_and_volatility(
    assets: float,
    barrier: float,
    volatility: float,
    exponent: float,
    log_distance: float,
    survival_price: float,
) -> tuple[float, float]:
    """Equity vanishes as the square of the distance, so near the barrier that is factored out."""
    curvature = exp_remainder(log_distance) + exponent * exp_remainder(-exponent * log_distance)
    near = log_distance < 1.0
    above = barrier * expm1(log_distance) if near else assets - barrier
    equity = (
        barrier * (log_distance * log_distance * curvature)
        if near
        else above - barrier * survival_price / exponent
    )
    gearing = (above + barrier * survival_price) / equity
    return equity, volatility * gearing if equity > 0.0 else inf


def firm_value(debt: float, equity: float) -> float:
    return debt + equity


MODEL = Model(
    "leland",
    summary="Perpetual debt, with taxes, bankruptcy costs and a chosen default",
    source="Leland (1994)",
    description="""
        The firm pays a `coupon` C for ever, which saves tax at the rate τ. Shareholders fund any
        shortfall, until the assets fall to the `barrier` V_B that makes their equity worth most.
        The lenders then take the assets, less the share α. With `payout` δ:

            a = (r − δ − σ²/2)/σ²       x = a + √(a² + 2r/σ²)       p = (V/V_B)^(−x)
            V_B = (1 − τ)·(C/r)·x/(1 + x)
            debt = (C/r)·(1 − p) + (1 − α)·V_B·p                    spread = C/debt − r
            firm_value = V + (τC/r)·(1 − p) − α·V_B·p

        p is the price of 1 paid at default, and no probability. The best capital structure is the
        `coupon` at which `firm_value` peaks.
        """,
    limits=[
        *firm.FIRM_LIMITS,
        "`leverage` is the debt's riskless value C/r over the assets, which is more than its "
        "market value over `firm_value`.",
    ],
    parameters=[*firm.FIRM_TERMS, firm.PAYOUT, firm.HORIZON],
    outputs=firm.FIRM_OUTPUTS,
    formulas=[
        firm.ASSET_PROCESS,
        Formula(barrier),
        *firm.DEFAULT_FORMULAS,
        Formula(debt_and_spread, "debt spread"),
        Formula(equity_and_volatility, "equity equity_volatility"),
        Formula(firm_value),
    ],
)
