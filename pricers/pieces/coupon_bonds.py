"""Bonds with a continuous coupon that default at a barrier.

Time is in units of the longest maturity T, so `discount` is rT, and a coupon is its total C·T.
"""

from math import inf, nan, sqrt
from typing import Any

from ..numerics.elementary import at_least, decay, expm1, log_ratio
from ..numerics.normal import scaled_tail
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import find_roots
from .endogenous_default import default_exponent, exp_remainder
from .first_passage import hit_and_slopes

# The closed forms divide twice by the discount. Below the first bound they are extrapolated from
# evenly spaced discounts, which is good to 1e-10 because they are as smooth in it as e^x is.
_LEAST_DISCOUNT, _SPACING, _POINTS = 0.02, 0.05, 8
_WORTHLESS = 400.0  # a log discount beyond which the yield could overflow


def annuity(discount: float) -> float:
    """∫e^(−discount·u)du from 0 to 1."""
    return -expm1(-discount) / discount if abs(discount) > 1e-20 else 1.0


def _lost(
    log_distance: float, drift: float, deviation: float, discount: float
) -> tuple[float, float, float, float]:
    chance, chance_slope, _ = hit_and_slopes(log_distance, drift, deviation, 1.0, 0.0)
    hit, hit_slope, _ = hit_and_slopes(log_distance, drift, deviation, 1.0, discount)
    # The hit's value is the sum of two terms. Their difference gives its mean over maturities.
    speed = sqrt(drift * drift + 2.0 * discount * deviation * deviation)
    end = (log_distance + drift) / deviation
    reflected = decay(0.5 * end * end + discount) * scaled_tail((log_distance + speed) / deviation)
    direct = hit - reflected
    powers = default_exponent(-drift, deviation, discount) * reflected
    powers += default_exponent(drift, deviation, discount) * direct
    mean = hit + log_distance * (reflected - direct) / speed
    mean_slope = hit_slope + (reflected - direct + log_distance * powers) / speed
    level = (hit - decay(discount) * chance) / discount
    level_slope = (hit_slope - decay(discount) * chance_slope) / discount
    return level, (mean - level) / discount, level_slope, (mean_slope - level_slope) / discount


def _at_discount(values: Lanes, discount: float) -> float:
    """The polynomial through values at the evenly spaced discounts, by Neville's scheme."""
    for gap in range(1, _POINTS):
        for i in range(_POINTS - gap):
            values[i] += (values[i + 1] - values[i]) * (discount / _SPACING - (i + 1)) / gap
    return values[0]


def _next_small(discount: Lanes, start: int, count: int) -> int:
    """A search, since a test inside a vector loop would extrapolate every cell."""
    while start < count and not discount[start] < _LEAST_DISCOUNT:
        start += 1
    return start


def lost_annuities(
    count: int,
    log_distance: Lanes,
    drift: Lanes,
    deviation: Lanes,
    discount: Lanes,
    level: Lanes,
    falling: Lanes,
    level_slope: Lanes,
    falling_slope: Lanes,
) -> None:
    """What default takes from a flow of 1 and from one of 1 − u, and their slopes in the distance.

    With F the chance of default by u, these are ∫e^(−discount·u)·F·du, and the same with 1 − u.
    """
    for i in range(count):
        level[i], falling[i], level_slope[i], falling_slope[i] = _lost(
            log_distance[i], drift[i], deviation[i], discount[i]
        )
    a, b, c, d = scratch(_POINTS), scratch(_POINTS), scratch(_POINTS), scratch(_POINTS)
    i = _next_small(discount, 0, count)
    while i < count:
        for point in range(_POINTS):
            a[point], b[point], c[point], d[point] = _lost(
                log_distance[i], drift[i], deviation[i], _SPACING * (point + 1)
            )
        level[i], falling[i] = _at_discount(a, discount[i]), _at_discount(b, discount[i])
        level_slope[i], falling_slope[i] = (
            _at_discount(c, discount[i]),
            _at_discount(d, discount[i]),
        )
        i = _next_small(discount, i + 1, count)


def promised_value(face: float, coupons: float, discount: float) -> float:
    return face * decay(discount) + coupons * annuity(discount)


def _yield_equation(
    begin: int, end: int, spread: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, terms: Any
) -> None:
    face, coupons, discount, riskless, log_discount = terms
    for i in range(begin, end):
        # A tiny spread is lost in the ratio of two values, so there the duration midway is used.
        tiny = abs(spread[i]) < 5e-5
        total = discount[i] + (0.5 * spread[i] if tiny else spread[i])
        worth = at_least(promised_value(face[i], coupons[i], total), 1e-300)
        timed = annuity(total) - exp_remainder(-total) if total < 40.0 else 1.0 / (total * total)
        duration = (face[i] * decay(total) + coupons[i] * timed) / worth
        value[i] = spread[i] * duration if tiny else log_ratio(riskless[i], worth)
        value[i] -= log_discount[i]
        step[i], tolerance[i] = value[i] / duration, 1e-7 * abs(spread[i])


def yield_spreads(
    count: int,
    face: Lanes,
    coupons: Lanes,
    discount: Lanes,
    riskless: Lanes,
    log_discount: Lanes,
    spread: Lanes,
) -> None:
    """What must be added to the discount to bring a bond's value down by `log_discount`."""
    low, high = scratch(TILE), scratch(TILE)
    for i in range(count):
        # The yield is at least that of the face alone, and at most that of either part on half.
        alone = log_ratio(face[i], riskless[i]) + log_discount[i]
        coupon_yield = 2.0 * coupons[i] / riskless[i] * decay(-at_least(log_discount[i], 0.0))
        low[i], high[i] = alone - discount[i] - 1.0, at_least(alone + 1.0, coupon_yield) + 1.0
        spread[i] = log_discount[i] if log_discount[i] < _WORTHLESS else nan
    terms = (face, coupons, discount, riskless, log_discount)
    find_roots(_yield_equation, count, spread, low, high, terms)
    for i in range(count):
        spread[i] = inf if log_discount[i] >= _WORTHLESS else spread[i]
