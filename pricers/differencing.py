"""A derivative, with its error, from values at five halving steps on each side of a point."""

from math import inf, nan

from .engine.formula import Formula
from .numerics.elementary import at_least

LEVELS = 5
ROUNDING = 4e-16
_GOOD_ENOUGH = 3e-9


def _extrapolated(
    first: float, second: float, third: float, fourth: float, fifth: float, ratio: float
) -> tuple[float, float]:
    """Richardson's limit of slopes whose leading error falls by `ratio` a level, and its error."""
    weight = 1.0 / (ratio - 1.0)
    first, second = second + (second - first) * weight, third + (third - second) * weight
    third, fourth = fourth + (fourth - third) * weight, fifth + (fifth - fourth) * weight
    weight = 1.0 / (ratio * ratio - 1.0)
    first, second = second + (second - first) * weight, third + (third - second) * weight
    third = fourth + (fourth - third) * weight
    weight = 1.0 / (ratio * ratio * ratio - 1.0)
    first, second = second + (second - first) * weight, third + (third - second) * weight
    limit = second + (second - first) / (ratio * ratio * ratio * ratio - 1.0)
    error = at_least(abs(second - first), 0.1 * abs(limit - third))
    return limit, error if error == error else inf


def slope(
    step: float,
    centre: float,
    up0: float,
    up1: float,
    up2: float,
    up3: float,
    up4: float,
    down0: float,
    down1: float,
    down2: float,
    down3: float,
    down4: float,
) -> tuple[float, float, float]:
    """The best of the central, forward and backward estimates; its error; 1 if it is final.

    `up0` is the value one `step` above the centre, `up1` half a step above, and so on. An estimate
    is final when it is accurate, or when smaller steps would only add rounding error.
    """
    a = 1.0 / step
    b, c, d, e = 2.0 * a, 4.0 * a, 8.0 * a, 16.0 * a
    ahead = (
        (up0 - centre) * a,
        (up1 - centre) * b,
        (up2 - centre) * c,
        (up3 - centre) * d,
        (up4 - centre) * e,
    )
    behind = (
        (centre - down0) * a,
        (centre - down1) * b,
        (centre - down2) * c,
        (centre - down3) * d,
        (centre - down4) * e,
    )
    forward, forward_error = _extrapolated(ahead[0], ahead[1], ahead[2], ahead[3], ahead[4], 2.0)
    backward, backward_error = _extrapolated(
        behind[0], behind[1], behind[2], behind[3], behind[4], 2.0
    )
    central, error = _extrapolated(
        0.5 * (ahead[0] + behind[0]),
        0.5 * (ahead[1] + behind[1]),
        0.5 * (ahead[2] + behind[2]),
        0.5 * (ahead[3] + behind[3]),
        0.5 * (ahead[4] + behind[4]),
        4.0,
    )
    rounding = ROUNDING * abs(centre) * e
    # Central slopes are blind to a kink or spike at the centre, where the two sides never meet.
    apart, before = abs(ahead[4] - behind[4]), abs(ahead[3] - behind[3])
    meeting = apart <= 0.6 * before + 20.0 * rounding + _GOOD_ENOUGH * abs(central)
    best, error, noise = central, error + rounding if meeting else inf, 4.0 * rounding
    if forward_error + 10.0 * rounding < error:
        best, error, noise = forward, forward_error + 10.0 * rounding, 40.0 * rounding
    if backward_error + 10.0 * rounding < error:
        best, error, noise = backward, backward_error + 10.0 * rounding, 40.0 * rounding
    final = (error <= _GOOD_ENOUGH * abs(best) + noise) | (not abs(centre) < inf)
    return best if error < inf else nan, error, 1.0 if final else 0.0


SLOPE = Formula(slope, "slope error final")
LIMIT = Formula(_extrapolated, "limit error")
