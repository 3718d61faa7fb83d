"""The formulas between equity and assets that `CallInverse` runs, in the terms of `inversion`.

Sums over jumps are slow to compile, so a model without jumps has formulas of its own.
"""

from math import nan
from typing import Any, NamedTuple

from ...pricers import Formula
from ...pricers.toolkit import (
    TILE,
    BatchFormula,
    Lanes,
    at_least,
    exp,
    find_roots,
    halley_step,
    log,
    normal_cdf,
    poisson_sums,
    scratch,
    shifted,
)
from .inversion import (
    DELTA,
    JUMPS_SIZE,
    SLACK,
    SUMS_SIZE,
    SURVIVAL,
    add_moments,
    add_up_jumps,
    add_up_none,
    describe_jumps,
    invert,
    responses,
    riskless_assets,
)

LAST_OUTER_STEP = 1e-7


class CallFormulas(NamedTuple):
    assets: Formula
    equity: Formula
    closure: Formula


def _formulas(add_up: Any, closure: Formula) -> CallFormulas:
    def assets_at_deviation(
        count: int, log_equity: Lanes, s: Lanes, mean: Lanes, size: Lanes, u: Lanes
    ) -> None:
        """u for a known s."""
        jumps, sums, most = scratch(JUMPS_SIZE), scratch(SUMS_SIZE), scratch(TILE)
        for i in range(count):
            describe_jumps(jumps, i, mean[i], size[i])
            u[i] = most[i] = riskless_assets(log_equity[i])
        invert(add_up, count, log_equity, s, jumps, most, u, sums)

    def equity_at(
        count: int, u: Lanes, s: Lanes, mean: Lanes, size: Lanes, equity: Lanes, elasticity: Lanes
    ) -> None:
        """e, and its elasticity in the assets."""
        jumps, sums = scratch(JUMPS_SIZE), scratch(SUMS_SIZE)
        for i in range(count):
            describe_jumps(jumps, i, mean[i], size[i])
        add_up(0, count, u, s, jumps, sums, SURVIVAL)
        for i in range(count):
            exposure = exp(u[i]) * sums[DELTA + i]
            equity[i] = at_least(exposure - sums[SURVIVAL + i], 0.0)
            elasticity[i] = exposure / equity[i]

    assets = BatchFormula(assets_at_deviation, "u")
    return CallFormulas(assets, BatchFormula(equity_at, "equity elasticity"), closure)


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
    own_jumps, level, ceiling = (
        shifted(jumps, begin),
        shifted(log_equity, begin),
        shifted(most, begin),
    )
    invert(add_up_jumps, count, level, s, own_jumps, ceiling, guess, sums)
    add_moments(add_up_jumps, count, guess, s, own_jumps, sums)
    for i in range(count):
        lane = begin + i
        u_slope, u_curvature, slope, curvature = responses(sums, i, s[i])
        value[lane] = y[lane] + guess[i] + log(sums[DELTA + i]) - log_target[lane]
        move = halley_step(value[lane], 1.0 + slope, curvature) if slope > -1.0 else nan
        step[lane], tolerance[lane] = move, LAST_OUTER_STEP
        u[lane] = (
            guess[i] - move * (u_slope - 0.5 * move * u_curvature) if abs(move) < 1.0 else guess[i]
        )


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


def _outcomes(lane: int, _: float, logged: float, terms: Any) -> tuple[float, float, float, float]:
    u, s = terms
    distance = (u[lane] + logged) / s[lane] - 0.5 * s[lane]
    return normal_cdf(-distance), normal_cdf(distance), 0.0, 1.0


def closure_chances(
    count: int, u: Lanes, s: Lanes, mean: Lanes, size: Lanes, closed: Lanes, survives: Lanes
) -> None:
    """The chances of ending below and above the closure point, each with its own digits."""
    sums = (closed, survives, scratch(TILE))
    poisson_sums(_outcomes, (u, s), 0, count, mean, size, sums)


def closure_chance(u: float, s: float) -> float:
    return normal_cdf(0.5 * s - u / s)


DEVIATION_WITH_JUMPS = BatchFormula(deviation_with_jumps, "s")
WITH_JUMPS = _formulas(add_up_jumps, BatchFormula(closure_chances, "closed survives"))
WITHOUT_JUMPS = _formulas(add_up_none, Formula(closure_chance, "closed"))
