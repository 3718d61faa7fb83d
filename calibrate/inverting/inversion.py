"""Compiled code that turns equity into assets, a tile at a time, with or without jumps.

Money is in units of the closure point K. With u = ln(V/K), s = σ√T, m = λT jumps expected and a
jump of k, equity is e = Σ Poisson(n; m)·call(exp(u + aₙ), 1, s), where aₙ = n·ln(1 + k) − m·k.
"""

from typing import Any

from ...pricers.toolkit import (
    TILE,
    Lanes,
    at_least,
    clip,
    decay,
    exp,
    find_roots,
    halley_step,
    log,
    log1p,
    normal_cdf,
    normal_cdf_and_pdf,
    poisson_sums,
    scratch,
    shifted,
)

SLACK = 1e-12  # widens a bracket whose root may lie on its end
# Halley's method cubes the error, so after steps this small what is left is rounding.
LAST_STEP = 1e-5

# The rows of a table of sums over the jumps. With wₙ = Poisson(n; m)·exp(aₙ) and d for each n:
DELTA = 0  # Σ w·N(d), the slope of equity in assets
SURVIVAL = 1 * TILE  # Σ Poisson·N(d − s)
MOMENTS = 2 * TILE  # four rows, Σ w·n(d)·dʲ for j from 0 to 3
SUMS_SIZE = 6 * TILE

# The rows of a table of each lane's jumps. The weights wₙ are Poisson's too, with the mean
# m·(1 + k). Under that mean the logarithm of the growth falls short of aₙ by a shift of m·k².
_MEAN, _SIZE, _SHIFT, _UNSHIFT = (row * TILE for row in range(4))
JUMPS_SIZE = 4 * TILE


def describe_jumps(jumps: Lanes, lane: int, mean: float, size: float) -> None:
    shift = mean * size * size
    jumps[_MEAN + lane], jumps[_SIZE + lane] = mean * (1.0 + size), size
    jumps[_SHIFT + lane], jumps[_UNSHIFT + lane] = shift, decay(shift)


def _terms(
    lane: int, growth: float, logged: float, given: Any
) -> tuple[float, float, float, float]:
    """What one count of jumps adds to DELTA, and to `row` and the row after it."""
    u, s, jumps, row = given
    d = (u[lane] + jumps[_SHIFT + lane] + logged) / s[lane] + 0.5 * s[lane]
    below, density = normal_cdf_and_pdf(d)
    if row == SURVIVAL:
        return below, normal_cdf(d - s[lane]) * (jumps[_UNSHIFT + lane] / growth), density, 1.0
    moment = density if row == MOMENTS else density * d * d
    return below, moment, moment * d, 1.0


def add_up_jumps(
    begin: int, end: int, u: Lanes, s: Lanes, jumps: Lanes, sums: Lanes, row: int
) -> None:
    """Fills three rows of `sums` for these lanes: DELTA, `row` and the next."""
    mean, size = shifted(jumps, _MEAN), shifted(jumps, _SIZE)
    rows = (shifted(sums, DELTA), shifted(sums, row), shifted(sums, row + TILE))
    poisson_sums(_terms, (u, s, jumps, row), begin, end, mean, size, rows)


def add_up_none(
    begin: int, end: int, u: Lanes, s: Lanes, jumps: Lanes, sums: Lanes, row: int
) -> None:
    """The same with no jumps, which compiles and runs in a fraction of the time."""
    first, second, third = scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(begin, end):
        first[i], second[i], third[i], _ = _terms(i, 1.0, 0.0, (u, s, jumps, row))
    for i in range(begin, end):
        sums[DELTA + i], sums[row + i], sums[row + TILE + i] = first[i], second[i], third[i]


def _equity_equation(
    begin: int, end: int, u: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, arguments: Any
) -> None:
    """ln(equity at u) − ln e, which is far closer to a straight line than the equity itself."""
    add_up, log_equity, s, jumps, sums = arguments
    add_up(begin, end, u, s, jumps, sums, SURVIVAL)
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
    add_up: Any,
    count: int,
    log_equity: Lanes,
    s: Lanes,
    jumps: Lanes,
    most: Lanes,
    u: Lanes,
    sums: Lanes,
) -> None:
    """Turns the guesses in `u` into roots, using `sums` as room. `most` is `riskless_assets`."""
    low, high = scratch(TILE), scratch(TILE)
    for i in range(count):
        low[i], high[i] = log_equity[i] - SLACK, most[i] + SLACK
        u[i] = clip(u[i], log_equity[i], most[i])
    find_roots(_equity_equation, count, u, low, high, (add_up, log_equity, s, jumps, sums))


def add_moments(add_up: Any, count: int, u: Lanes, s: Lanes, jumps: Lanes, sums: Lanes) -> None:
    """The sums that `responses` reads."""
    for row in range(MOMENTS, SUMS_SIZE, 2 * TILE):
        add_up(0, count, u, s, jumps, sums, row)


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
    delta_curvature = (s - m0_slope) * m0 + c * m0_sum_slope - (delta_slope - c * m2 + m3)
    u_slope, u_curvature = -s * m0, -s * (m0 + m0_slope)
    return (
        u_slope,
        u_curvature,
        u_slope + delta_slope,
        u_curvature + delta_curvature - delta_slope * delta_slope,
    )
