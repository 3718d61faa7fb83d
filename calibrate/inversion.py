"""Compiled code that turns equity into assets, a tile at a time, with or without jumps.

Money is in units of the closure point K. With u = ln(V/K), s = σ√T, m = λT jumps expected and a
jump of k, equity is e = Σ Poisson(n; m)·call(exp(u + aₙ), 1, s), where aₙ = n·ln(1 + k) − m·k.
"""

from math import nan
from typing import Any

from ..pricers.numerics.elementary import at_least, clip, decay, exp, log, log1p
from ..pricers.numerics.normal import normal_cdf, normal_cdf_and_pdf
from ..pricers.numerics.primitives import TILE, Lanes, scratch, shifted
from ..pricers.numerics.roots import find_roots, halley_step

MOST_JUMPS = 700.0  # expected before maturity: past this, the chance of none underflows
NEGLIGIBLE = 1e-20  # the call falls with each jump, so the terms left out are below this share
SLACK = 1e-12  # widens a bracket whose root may lie on its end
# Halley's method cubes the error, so after steps this small what is left is rounding.
LAST_STEP = 1e-5
LAST_OUTER_STEP = 1e-7

# The rows of a table of sums over the jumps. With wₙ = Poisson(n; m)·exp(aₙ) and d for each n:
DELTA = 0  # Σ w·N(d), the slope of equity in assets
SURVIVAL = 1 * TILE  # Σ Poisson·N(d − s)
MOMENTS = 2 * TILE  # four rows, Σ w·n(d)·dʲ for j from 0 to 3
_CHANCE, _WEIGHT = 6 * TILE, 7 * TILE
SUMS_SIZE = 8 * TILE

# The rows of a table of what the sums need to know of each lane's jumps.
_MEAN, _GROWTH, _LOG_GROWTH, _FIRST_CHANCE, _FIRST_WEIGHT = (row * TILE for row in range(5))
JUMPS_SIZE = 5 * TILE


def describe_jumps(jumps: Lanes, lane: int, mean: float, size: float) -> None:
    jumps[_MEAN + lane] = mean
    jumps[_GROWTH + lane] = 1.0 + size
    jumps[_LOG_GROWTH + lane] = log1p(size)
    jumps[_FIRST_CHANCE + lane] = decay(mean)
    jumps[_FIRST_WEIGHT + lane] = decay(mean * (1.0 + size))


def add_up(begin: int, end: int, u: Lanes, s: Lanes, jumps: Lanes, sums: Lanes) -> None:
    """Fills the table `sums` for these lanes. Each lane stops at its own last term."""
    for i in range(begin, end):
        sums[DELTA + i] = sums[SURVIVAL + i] = 0.0
        sums[MOMENTS + i] = sums[MOMENTS + TILE + i] = 0.0
        sums[MOMENTS + 2 * TILE + i] = sums[MOMENTS + 3 * TILE + i] = 0.0
        sums[_CHANCE + i] = jumps[_FIRST_CHANCE + i]
        sums[_WEIGHT + i] = jumps[_FIRST_WEIGHT + i]
    n, unfinished = 0.0, 1
    while unfinished:
        unfinished, share = 0, 1.0 / (n + 1.0)
        for i in range(begin, end):
            mean, growth = jumps[_MEAN + i], jumps[_GROWTH + i]
            chance, weight = sums[_CHANCE + i], sums[_WEIGHT + i]
            d = (u[i] + n * jumps[_LOG_GROWTH + i] + mean * (1.0 - growth)) / s[i] + 0.5 * s[i]
            below, density = normal_cdf_and_pdf(d)
            sums[DELTA + i] += weight * below
            sums[SURVIVAL + i] += chance * normal_cdf(d - s[i])
            moment = weight * density
            sums[MOMENTS + i] += moment
            sums[MOMENTS + TILE + i] += moment * d
            sums[MOMENTS + 2 * TILE + i] += moment * d * d
            sums[MOMENTS + 3 * TILE + i] += moment * d * d * d
            ratio = mean * share
            going = (n < mean) | (chance * ratio > NEGLIGIBLE)
            sums[_CHANCE + i] = chance * ratio if going else 0.0
            sums[_WEIGHT + i] = weight * ratio * growth if going else 0.0
            unfinished += 1 if going else 0
        n += 1.0


def _equity_equation(
    begin: int, end: int, u: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, arguments: Any
) -> None:
    """ln(equity at u) − ln e, which is far closer to a straight line than the equity itself."""
    log_equity, s, jumps, sums = arguments
    add_up(begin, end, u, s, jumps, sums)
    for i in range(begin, end):
        assets = exp(u[i])
        equity = at_least(assets * sums[DELTA + i] - sums[SURVIVAL + i], 0.0)
        scale = assets / equity
        slope = scale * sums[DELTA + i]
        curvature = slope - slope * slope + scale * sums[MOMENTS + i] / s[i]
        value[i] = log(equity) - log_equity[i]
        step[i] = halley_step(value[i], slope, curvature)
        tolerance[i] = LAST_STEP * s[i]


def riskless_assets(log_equity: float) -> float:
    """u if the debt were riskless, ln(1 + e): the most that it can be."""
    return log1p(exp(log_equity))


def invert(
    count: int, log_equity: Lanes, s: Lanes, jumps: Lanes, most: Lanes, u: Lanes, sums: Lanes
) -> None:
    """Turns the guesses in `u` into roots, and leaves their `sums`. `most` is `riskless_assets`."""
    low, high = scratch(TILE), scratch(TILE)
    for i in range(count):
        low[i], high[i] = log_equity[i] - SLACK, most[i] + SLACK
        u[i] = clip(u[i], log_equity[i], most[i])
    find_roots(_equity_equation, count, u, low, high, (log_equity, s, jumps, sums))
    add_up(0, count, u, s, jumps, sums)


def responses(sums: Lanes, lane: int, s: float) -> tuple[float, float, float, float]:
    """With equity held: two derivatives of u by ln s, then two of ln(V·∂E/∂V).

    Each d moves by c − d, where c = s + u′/s, which is all that is needed to differentiate a sum.
    """
    scale = 1.0 / sums[DELTA + lane]
    m0, m1 = scale * sums[MOMENTS + lane], scale * sums[MOMENTS + TILE + lane]
    m2, m3 = scale * sums[MOMENTS + 2 * TILE + lane], scale * sums[MOMENTS + 3 * TILE + lane]
    c = s - m0
    delta_slope = c * m0 - m1
    m0_sum_slope = m2 - c * m1
    m0_slope = m0_sum_slope - m0 * delta_slope
    delta_bend = (s - m0_slope) * m0 + c * m0_sum_slope - (delta_slope - c * m2 + m3)
    u_slope, u_bend = -s * m0, -s * (m0 + m0_slope)
    return u_slope, u_bend, u_slope + delta_slope, u_bend + delta_bend - delta_slope * delta_slope


def assets_at_deviation(
    count: int, log_equity: Lanes, s: Lanes, mean: Lanes, size: Lanes, u: Lanes, elasticity: Lanes
) -> None:
    """u for a known s, and the elasticity of equity in assets there."""
    jumps, sums, most = scratch(JUMPS_SIZE), scratch(SUMS_SIZE), scratch(TILE)
    for i in range(count):
        describe_jumps(jumps, i, mean[i], size[i])
        u[i] = most[i] = riskless_assets(log_equity[i])
    invert(count, log_equity, s, jumps, most, u, sums)
    for i in range(count):
        elasticity[i] = exp(u[i] - log_equity[i]) * sums[DELTA + i]


def _volatility_equation(
    begin: int, end: int, y: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, arguments: Any
) -> None:
    """ln(s·V·∂E/∂V) − ln(s_E·E), in y = ln s. Leaves u as it is after the proposed step."""
    log_equity, log_target, jumps, most, u = arguments
    s, sums = scratch(TILE), scratch(SUMS_SIZE)
    count = end - begin
    for i in range(count):
        s[i] = exp(y[begin + i])
    guess = scratch(TILE)
    for i in range(count):
        guess[i] = u[begin + i]
    invert(
        count,
        shifted(log_equity, begin),
        s,
        shifted(jumps, begin),
        shifted(most, begin),
        guess,
        sums,
    )
    for i in range(count):
        lane = begin + i
        u_slope, u_bend, slope, curvature = responses(sums, i, s[i])
        value[lane] = y[lane] + guess[i] + log(sums[DELTA + i]) - log_target[lane]
        move = halley_step(value[lane], 1.0 + slope, curvature) if slope > -1.0 else nan
        step[lane], tolerance[lane] = move, LAST_OUTER_STEP
        u[lane] = guess[i] - move * (u_slope - 0.5 * move * u_bend) if abs(move) < 1.0 else guess[i]


def deviation_with_jumps(
    count: int, log_equity: Lanes, equity_deviation: Lanes, mean: Lanes, size: Lanes, s: Lanes
) -> None:
    """The s at which the equity's own deviation between jumps is `equity_deviation`."""
    jumps, most, u = scratch(JUMPS_SIZE), scratch(TILE), scratch(TILE)
    y, low, high, log_target = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(count):
        describe_jumps(jumps, i, mean[i], size[i])
        u[i] = most[i] = riskless_assets(log_equity[i])
        # The elasticity of equity lies between 1 and (1 + e)/e.
        top = log(equity_deviation[i])
        log_target[i] = top + log_equity[i]
        y[i] = log_target[i] - most[i]
        low[i], high[i] = y[i] - SLACK, top + SLACK
    find_roots(_volatility_equation, count, y, low, high, (log_equity, log_target, jumps, most, u))
    for i in range(count):
        s[i] = exp(y[i])
