"""The outputs of a debt whose firm has lognormal assets: equity is a call, a guarantee a put."""

from math import inf, sqrt

from ..engine.formula import Formula
from ..numerics.elementary import decay, log1p, log_ratio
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


def cover(assets: float, face: float, rate: float, maturity: float) -> float:
    return log_ratio(assets, face) + rate * maturity


def deviation(volatility: float, maturity: float) -> float:
    return volatility * sqrt(maturity)


def spread(cover: float, deviation: float, maturity: float) -> float:
    at_once = 0.0 if cover > 0.0 else inf
    return black.log_discount(cover, deviation) / maturity if maturity > 0.0 else at_once


def log_discount(loss: float, debt: float, present_face: float) -> float:
    """−ln(debt/present_face), from whichever of the loss and the debt has more digits."""
    small = abs(loss) < 0.5 * present_face
    return -log1p(-loss / present_face) if small else log_ratio(present_face, debt)


FLAT_RATE_TERMS = (Formula(present_face), Formula(cover), Formula(deviation))


def credit_formulas(assets: str = "assets") -> tuple[Formula, ...]:
    """The formulas of CREDIT_OUTPUTS, given `present_face`, `cover` and `deviation`."""
    terms = (assets, "present_face", "cover", "deviation")
    return (
        Formula(black.call, "equity", terms),
        Formula(black.lesser, "debt", terms),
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
