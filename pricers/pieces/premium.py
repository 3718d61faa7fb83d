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
Stepper = Callable[[int, float, float, float, float, Any], float]
"""stepper(lane, X − π, π − P, 1 + P′, P″, terms): what to take off π next."""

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


def plain_step(
    lane: int, left: float, excess: float, rise: float, curvature: float, terms: Any
) -> float:
    return halley_step(excess, rise, -curvature)


def _premium_equation(
    begin: int, end: int, premium: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, given: Any
) -> None:
    curve, stepper, terms, solvency, deviation, unpaid_value, unpaid_slope, unpaid_curvature = given
    left, cost, slope, curvature = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(begin, end):
        left[i] = solvency[i] - premium[i] if step[i] > 0.0 else nan
    curve(begin, end, left, cost, slope, curvature, terms)
    for i in range(begin, end):
        value[i] = premium[i] - cost[i]
        rise = 1.0 + slope[i]
        proposal = stepper(i, left[i], value[i], rise, curvature[i], terms)
        step[i] = proposal if rise > 0.0 else nan
        # Halley's error is the cube of this share of the scale on which the curve bends.
        curve_scale = at_most(deviation[i], 1.0) * left[i] * at_most(rise, 1.0)
        tolerance[i] = at_least(1e-5 * curve_scale, 4e-16 * premium[i])
    for i in range(begin, end):
        if (premium[i] == 0.0) & (left[i] == left[i]):
            unpaid_value[i], unpaid_slope[i], unpaid_curvature[i] = cost[i], slope[i], curvature[i]


def fair_premiums(
    curve: Curve,
    stepper: Stepper,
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
    given = (curve, stepper, terms, solvency, deviation, value, slope, curvature)
    find_roots(_premium_equation, count, premium, least, most, given)
    for i in range(count):
        premium[i] = nan if (premium[i] == 0.0) & (value[i] > 0.0) else premium[i]
        bias[i] = bias_of(premium[i], value[i], slope[i], curvature[i])


def bias_of(premium: float, value: float, slope: float, curvature: float) -> float:
    """π − P(X), which loses a tiny bias. Where P's expansion agrees, that has more digits."""
    plain, expanded = premium - value, premium * (0.5 * premium * curvature - slope)
    return expanded if abs(plain - expanded) <= 1e-12 * premium else plain
