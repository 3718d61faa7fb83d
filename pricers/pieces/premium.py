"""The up-front premium: a bank pays it out of its assets, which makes the guarantee dearer."""

from collections.abc import Callable
from math import nan
from typing import Any

from ..engine.formula import Formula
from ..numerics.elementary import at_least, at_most
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import find_roots, halley_step
from ..quantities import Output

Curve = Callable[[int, int, Lanes, Lanes, Lanes, Lanes, Any], None]
"""curve(begin, end, solvency, value, slope, curvature, terms): P and its first two derivatives."""

PER_LIABILITY = "per unit of liabilities"
GUARANTEE = Output("guarantee", PER_LIABILITY, "value of the insurance before the premium is paid")
PREMIUM_OUTPUTS = (
    GUARANTEE,
    Output("fair_premium", PER_LIABILITY, "up-front premium that equals the insurance it buys"),
    Output("premium_bias", PER_LIABILITY, "fair premium less the guarantee"),
    Output("critical_solvency", "ratio", "least solvency that can pay the premium and survive"),
    Output("insurable", "flag", "1 if solvency is above the critical border, else 0"),
)
EUROPEAN_LIMITS = (
    "`fair_premium` is given below the critical border too, and is NaN only where the assets are "
    "worth no more than the insured liabilities, so that paying would take them all.",
)


def insurable(solvency: float, critical_solvency: float) -> float:
    return 1.0 if solvency > critical_solvency else (0.0 if solvency <= critical_solvency else nan)


INSURABLE = Formula(insurable)


def european_ceiling(solvency: float, strike: float) -> float:
    """The most that the premium for a put with this strike can be, as `fair_premiums` takes it."""
    return strike if solvency > strike else solvency - strike


def _premium_equation(
    begin: int, end: int, premium: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, given: Any
) -> None:
    curve, terms, solvency, deviation, unpaid_value, unpaid_slope, unpaid_curvature = given
    left, cost, slope, curvature = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(begin, end):
        left[i] = solvency[i] - premium[i]
    curve(begin, end, left, cost, slope, curvature, terms)
    for i in range(begin, end):
        value[i] = premium[i] - cost[i]
        rise = 1.0 + slope[i]
        step[i] = halley_step(value[i], rise, -curvature[i]) if rise > 0.0 else nan
        # Halley's error is the cube of this share of the scale on which the curve bends.
        curve_scale = at_most(deviation[i], 1.0) * left[i] * at_most(rise, 1.0)
        tolerance[i] = at_least(1e-5 * curve_scale, 4e-16 * premium[i])
    for i in range(begin, end):
        if premium[i] == 0.0:
            unpaid_value[i], unpaid_slope[i], unpaid_curvature[i] = cost[i], slope[i], curvature[i]


def fair_premiums(
    curve: Curve,
    terms: Any,
    count: int,
    solvency: Lanes,
    deviation: Lanes,
    most: Lanes,
    premium: Lanes,
    bias: Lanes,
) -> None:
    """Solves π = P(X − π), given that just one π from 0 to `most` does.

    It is NaN if `most` is negative, or is 0 while the insurance has value. `most` is overwritten.
    """
    least, value, slope, curvature = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(count):
        least[i] = 0.0
        premium[i] = 0.0 if most[i] >= 0.0 else nan
    given = (curve, terms, solvency, deviation, value, slope, curvature)
    find_roots(_premium_equation, count, premium, least, most, given)
    for i in range(count):
        # A tiny bias is lost in π − P(X). Where the expansion agrees with that, it has more digits.
        paid = nan if (premium[i] == 0.0) & (value[i] > 0.0) else premium[i]
        plain, expanded = paid - value[i], paid * (0.5 * paid * curvature[i] - slope[i])
        premium[i] = paid
        bias[i] = expanded if abs(plain - expanded) <= 1e-12 * paid else plain
