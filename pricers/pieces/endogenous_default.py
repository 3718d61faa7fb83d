"""Leland's firm: coupons save tax, bankruptcy is costly, and shareholders choose to default."""

from dataclasses import replace
from math import sqrt

from ..engine.formula import Formula
from ..numerics.coefficients import EXP_REMAINDER
from ..numerics.elementary import at_least, at_most, decay, expm1
from ..numerics.primitives import polynomial
from ..quantities import Domain, Output, Parameter
from . import credit, first_passage
from .parameters import ASSETS, RATE, VOLATILITY, YEARS, money

FIRM_TERMS = (
    replace(ASSETS, meaning="value of the firm's assets, were it free of debt"),
    VOLATILITY,
    replace(RATE, domain=Domain(1e-6, 1), typical=(0.01, 0.12)),
    money("coupon", "interest paid each year on all the debt", 0.5, 6, zero=True),
    Parameter("tax_rate", "ratio", "tax saved on the coupon", Domain(0, 0.99), typical=(0, 0.4)),
    Parameter(
        "bankruptcy_cost",
        "ratio",
        "share of the assets lost in default",
        Domain(0, 1),
        typical=(0.05, 0.6),
    ),
)
PAYOUT = Parameter(
    "payout", "per year", "cash paid to all investors, over assets", Domain(0, 1), 0, (0, 0.07)
)
HORIZON = Parameter("horizon", "years", "period of `default_probability`", YEARS, 1, (0.5, 10))
FIRM_OUTPUTS = (
    Output("barrier", "money", "assets at which shareholders default"),
    credit.DEBT,
    credit.EQUITY,
    Output("firm_value", "money", "debt plus equity"),
    credit.SPREAD,
    Output("default_probability", "probability", "risk-neutral chance of default in the horizon"),
    Output("equity_volatility", "per year", "volatility of the equity"),
)
FIRM_LIMITS = (
    "With `assets` at or below the `barrier` the firm defaults at once: the lenders take what "
    "bankruptcy leaves, `spread` is the promised yield at that price, `equity` is 0 and "
    "`equity_volatility` is infinite. A `bankruptcy_cost` of 1 then makes `spread` infinite.",
    "The `rate` must be positive, since the tax saving lasts for ever.",
)


def exp_remainder(x: float) -> float:
    """(e^x − 1 − x)/x², which is ½ at 0."""
    return polynomial(x, EXP_REMAINDER) if abs(x) < 0.34 else (expm1(x) - x) / (x * x)


def default_exponent(drift: float, volatility: float, rate: float) -> float:
    """The x for which 1, paid whenever the log assets have fallen by b, is worth e^−xb."""
    variance = volatility * volatility
    total = sqrt(drift * drift + 2.0 * rate * variance) + abs(drift)
    return total / variance if drift >= 0.0 else 2.0 * rate / total


def asset_process(volatility: float, rate: float, payout: float) -> tuple[float, float, float]:
    """A volatility that gives the limit at 0, the drift of the log assets, and the exponent."""
    diffusion = at_least(volatility, 1e-20)
    drift = first_passage.log_drift(rate - payout, diffusion)
    return diffusion, drift, default_exponent(drift, diffusion, rate)


def at_default(
    assets: float, barrier: float, bankruptcy_cost: float, exponent: float, log_distance: float
) -> tuple[float, float, float]:
    """What the lenders recover, the price p of 1 paid then, and 1 − p."""
    recovery = (1.0 - bankruptcy_cost) * at_most(assets, barrier)
    return recovery, decay(exponent * log_distance), -expm1(-exponent * log_distance)


ASSET_PROCESS = Formula(asset_process, "diffusion drift exponent")
DEFAULT_FORMULAS = (
    Formula(first_passage.log_distance, takes="assets barrier"),
    Formula(at_default, "recovery default_price survival_price"),
    Formula(
        first_passage.hit_probability, "default_probability", "log_distance drift diffusion horizon"
    ),
)
"""What follows from a `barrier`."""
