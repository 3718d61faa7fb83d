"""Sums over the number of jumps in a value that jumps by a fixed share, and drifts to offset it."""

from collections.abc import Callable
from math import inf, sqrt
from typing import Any

from ..engine.formula import Formula
from ..numerics.counting import log_poisson
from ..numerics.elementary import at_least, decay, exp, log, log1p
from ..numerics.primitives import TILE, Lanes, floor, scratch
from ..quantities import Condition, Domain, Parameter

Term = Callable[[int, float, float, Any], tuple[float, float, float, float]]
"""term(lane, growth, ln growth, terms): three values, given the jumping value's growth, and the
most that the first can be after more jumps."""

JUMP_INTENSITY = Parameter(
    "jump_intensity", "per year", "risk-neutral jumps a year", Domain(0, 1e6), typical=(0, 3)
)
JUMP_SIZE = Parameter(
    "jump_size",
    "ratio",
    "relative change at a jump: −0.1 loses a tenth",
    Domain(-1, 0, low_open=True),
    typical=(-0.6, 0),
)
_MOST_JUMPS = 1e5
COUNTABLE_JUMPS = Condition(
    "jump_intensity·maturity ≤ 100,000",
    lambda jump_intensity, maturity: jump_intensity * maturity <= _MOST_JUMPS,
)
FEW_JUMPS = 81.0
_TOLERANCE = 1e-15
_NEGLIGIBLE = 1e-290


def expected_jumps(jump_intensity: float, jump_size: float, maturity: float) -> float:
    """λT, or 0 when the jumps have no size or are too many to count."""
    mean = jump_intensity * maturity
    return mean if (jump_size < 0.0) & (mean <= _MOST_JUMPS) else 0.0


JUMPS_OVER_HORIZON = Formula(expected_jumps, takes="jump_intensity jump_size horizon")


def fewest_jumps(mean: float) -> float:
    """A count below which the Poisson distribution has less than 3e-18 of its mass."""
    return at_least(floor(mean - 9.0 * sqrt(mean)), 0.0)


def most_jumps(mean: float) -> float:
    """A count above which it has less than 1e-18."""
    return floor(mean + 9.0 * sqrt(mean) + 27.0) if mean > 0.0 else 0.0


def log_growth(jumps: float, mean: float, jump_size: float) -> float:
    """ln(e^{−λkT}·(1 + k)^n): the discounted value after n jumps, over its start."""
    return jumps * log1p(jump_size) - mean * jump_size


def poisson_sums(
    term: Term,
    terms: Any,
    begin: int,
    end: int,
    mean: Lanes,
    jump_size: Lanes,
    sums: tuple[Lanes, Lanes, Lanes],
) -> None:
    """The expectations of the term's three values.

    Each lane stops by itself, once the chance of more jumps times the most that the first value can
    then be is below 1e-15 of its sum, so tiny sums keep their relative accuracy. Above FEW_JUMPS,
    rare runs of few jumps are left out, so the first value must then rise with the number.
    """
    jumps, weight, log_jump = scratch(TILE), scratch(TILE), scratch(TILE)
    growth, logarithm = scratch(TILE), scratch(TILE)
    first, second, third = scratch(TILE), scratch(TILE), scratch(TILE)
    many_jumps = False
    for i in range(begin, end):
        jumps[i], weight[i] = 0.0, decay(mean[i])
        many_jumps |= mean[i] > FEW_JUMPS
    if many_jumps:
        for i in range(begin, end):
            jumps[i] = fewest_jumps(mean[i])
            weight[i] = exp(log_poisson(jumps[i], mean[i])) if jumps[i] > 0.0 else weight[i]
    for i in range(begin, end):
        log_jump[i] = log1p(jump_size[i])
        logarithm[i] = log_growth(jumps[i], mean[i], jump_size[i])
        growth[i] = exp(logarithm[i])
        first[i], second[i], third[i] = 0.0, 0.0, 0.0

    low, high = begin, end
    while low < high:
        for i in range(low, high):
            value, slope, curvature, ceiling = term(i, growth[i], logarithm[i], terms)
            now, count = weight[i], jumps[i] + 1.0
            total = first[i] + now * value if now > 0.0 else first[i]
            second[i] += now * slope if now > 0.0 else 0.0
            third[i] += now * curvature if now > 0.0 else 0.0
            following = now * mean[i] / count
            # Past the mean, the weights left are below a geometric series of ratio mean/(n + 1).
            rest, allowed = following * ceiling * (count + 1.0), count + 1.0 - mean[i]
            going = (rest > _TOLERANCE * total * allowed) & (following > _NEGLIGIBLE)
            going &= ceiling > _TOLERANCE * total
            first[i], jumps[i], weight[i] = total, count, following if going else 0.0
            growth[i] = at_least(growth[i] * (1.0 + jump_size[i]), 1e-200)
            logarithm[i] += log_jump[i]
        low, high = _still_summing(weight, low, high)

    for i in range(begin, end):
        sums[0][i], sums[1][i], sums[2][i] = first[i], second[i], third[i]


def _still_summing(weight: Lanes, low: int, high: int) -> tuple[int, int]:
    """The lanes from low to high, less finished groups of eight at either end."""
    while high - low >= 8 and _all_done(weight, low, 8):
        low += 8
    while high - low >= 8 and _all_done(weight, high - 8, 8):
        high -= 8
    return (low, low) if high - low < 8 and _all_done(weight, low, high - low) else (low, high)


def _all_done(weight: Lanes, start: int, count: int) -> bool:
    done = True
    for i in range(count):
        done &= not weight[start + i] > 0.0
    return done


def mixed_log_discount(
    lost_share: float,
    given_growth: Callable[[float, Any], float],
    terms: Any,
    mean: float,
    jump_size: float,
) -> float:
    """−ln(1 − lost_share), for a debt whose own is given_growth(ln growth, terms) given the jumps.

    A nearly worthless debt has no digits left in the share lost, so it is summed again, in
    logarithms. It may then owe its value to runs with few jumps, which the first sum skips.
    """
    if not lost_share > 0.9:
        return -log1p(-lost_share)
    top, total = -inf, 0.0
    first = fewest_jumps(mean * (1.0 + jump_size))
    for offset in range(int(most_jumps(mean) - first) + 1):
        jumps = first + offset
        logarithm = log_poisson(jumps, mean) - given_growth(
            log_growth(jumps, mean, jump_size), terms
        )
        if logarithm > top:
            top, total = logarithm, total * decay(logarithm - top) + 1.0
        else:
            total += decay(top - logarithm)
    return -top - log(total)
