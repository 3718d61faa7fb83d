"""The outputs of a debt whose firm has lognormal assets: equity is a call, a guarantee a put."""

from math import inf, sqrt

from ..engine.formula import Formula
from ..numerics.elementary import decay, exp, log1p, log_ratio
from ..quantities import Output
from . import black

EQUITY = Output("equity", "money", "value of the equity")
DEBT = Output("debt", "money", "value of the debt, unguaranteed")
GUARANTEE = Output("guarantee", "money", "value of a riskless guarantee of the debt")
SPREAD = Output("spread", "per year", "yield on the debt less the riskless yield")
CREDIT_OUTPUTS = (
    EQUITY,
    DEBT,
    GUARANTEE,
    SPREAD,
    Output("distance_to_default", "deviations", "distance from default at maturity"),
    Output("default_probability", "probability", "risk-neutral chance of default at maturity"),
)
CREDIT_LIMITS = (
    "With no volatility or no time left, `distance_to_default` is infinite. At maturity 0 the "
    "`spread` is 0 if the assets exceed the face, and otherwise infinite.",
)


def present_face(face: float, rate: float, maturity: float) -> float:
    return face * decay(rate * maturity)


def log_moneyness(assets: float, face: float, rate: float, maturity: float) -> float:
    return log_ratio(assets, face) + rate * maturity


def deviation(volatility: float, maturity: float) -> float:
    return volatility * sqrt(maturity)


def spread(log_moneyness: float, deviation: float, maturity: float) -> float:
    at_once = 0.0 if log_moneyness > 0.0 else inf
    return black.log_discount(log_moneyness, deviation) / maturity if maturity > 0.0 else at_once


def horizon(maturity: float) -> float:
    """The maturity, with an instant for 0: jumps give even the shortest debt a spread."""
    return maturity if maturity > 0.0 else 1e-40


def spread_over_horizon(log_discount: float, maturity: float) -> float:
    found = log_discount / horizon(maturity) + 0.0  # never −0
    return inf if (maturity == 0.0) & (found > 1e12) else found


def discounted(present_face: float, log_discount: float) -> float:
    half = exp(-0.5 * log_discount)  # the whole could underflow before a large face lifts it
    return present_face * half * half


def log_discount_of(loss: float, debt: float, present_face: float, at_worst: float) -> float:
    """−ln(debt/present_face), from whichever of loss and debt has more digits.

    `at_worst` is an upper bound, which stands in when the debt has underflowed.
    """
    plain = log_ratio(present_face, debt) if debt > 1e-300 else at_worst
    return -log1p(-loss / present_face) if abs(loss) < 0.5 * present_face else plain


FLAT_RATE_TERMS = (Formula(present_face), Formula(log_moneyness), Formula(deviation))
HORIZON_TERMS = (
    Formula(horizon),
    Formula(present_face, takes="face rate horizon"),
    Formula(log_moneyness, takes="assets face rate horizon"),
    Formula(deviation, takes="volatility horizon"),
)
"""FLAT_RATE_TERMS for a model that goes on to give `loss` and `log_discount`."""
DEBT_AND_SPREAD = (Formula(discounted, "debt"), Formula(spread_over_horizon, "spread"))
LOSS_PARITIES = {"debt": [{"present_face": 1.0, "loss": -1.0}]}
SPREAD_LIMITS = (
    "At maturity 0 the `spread` is its limit, which is infinite for a debt in default.",
)


def credit_formulas(assets: str = "assets") -> tuple[Formula, ...]:
    """The formulas of CREDIT_OUTPUTS, given `present_face`, `log_moneyness` and `deviation`."""
    terms = (assets, "present_face", "log_moneyness", "deviation")
    return (
        Formula(black.call, "equity", terms),
        Formula(black.risky_debt, "debt", terms),
        Formula(black.put, "guarantee", terms),
        Formula(spread),
        Formula(black.distance_to_default),
        Formula(black.default_probability),
        Formula(black.repayment_probability),
    )


def credit_parities(assets: str = "assets") -> dict[str, list[dict[str, float]]]:
    return {
        "equity": [{assets: 1, "present_face": -1, "guarantee": 1}],
        "debt": [{"present_face": 1, "guarantee": -1}, {assets: 1, "equity": -1}],
        "guarantee": [{"present_face": 1, assets: -1, "equity": 1}],
        "default_probability": [{"repayment_probability": -1}],
    }
