"""Simulated paths of Cox, Ingersoll and Ross's short rate, in mirrored pairs.

The two paths of a pair have the same total shock, and opposite Brownian bridges. Sobol's points
give the shocks that matter most: the total, the guarantor's own, and the bridge at each eighth of
the way. Random numbers fill in the steps between.
"""

from math import sqrt
from typing import NamedTuple

from ..engine.meter import carry_on
from ..numerics.draws import normal_draw, stream
from ..numerics.elementary import at_least, clip, decay
from ..numerics.primitives import TILE, Lanes, floor, scratch, shifted
from ..numerics.sobol import scrambled_normals
from .gaussian_rates import duration, duration_integrals

_LEAST_RUNS = 16
_STRETCHES = 8
_DIMENSIONS = _STRETCHES + 1
_KNOTS_SIZE = (_STRETCHES + 1) * TILE


class Paths(NamedTuple):
    """All that the paths depend on. They come in independent runs of 2^`run_bits` pairs."""

    rate: float
    pricing_reversion: float
    pricing_level: float
    rate_volatility: float
    maturity: float
    pairs: float
    run_bits: float
    steps: float
    seed: float


def simulation_size(
    rate_volatility: float, maturity: float, paths: float, steps_per_year: float, seed: float
) -> tuple[float, float, float, float]:
    """`pairs`, `run_bits` and `steps`, and their work. With a certain rate there is none.

    The points spread best in a power of two, so the runs are as long as leaves 16 to 32 of them.
    """
    if not rate_volatility * maturity * paths * steps_per_year * (seed + 1.0) > 0.0:
        return 0.0, 0.0, 0.0, 0.0
    bits, run = 0.0, 1.0
    while 4.0 * run * _LEAST_RUNS <= paths and bits < 25.0:
        bits, run = bits + 1.0, 2.0 * run
    pairs = -run * floor(-0.5 * paths / run)
    steps = at_least(-floor(-maturity * steps_per_year), 1.0)
    return pairs, bits, steps, pairs * (steps + 10.0)  # the payments cost as much as ten steps


def draw_shock(paths: Paths, dimension: int, first: int, count: int, shocks: Lanes) -> None:
    """Dimension 0 is the rate's total shock, 1 the guarantor's own, and the rest the bridge's."""
    key = stream(int(paths.seed), dimension)
    scrambled_normals(key, dimension, int(paths.run_bits), first, count, shocks)


def _lay_knots(paths: Paths, first: int, count: int, knots: Lanes) -> None:
    """A row for each end of a stretch: the bridge there, in deviations of one step."""
    steps, shocks = int(paths.steps), scratch(TILE)
    for i in range(count):
        knots[i], knots[_STRETCHES * TILE + i] = 0.0, 0.0
    dimension, half = 2, _STRETCHES // 2
    while half:
        for knot in range(half, _STRETCHES, 2 * half):
            before = _step_at(knot, steps) - _step_at(knot - half, steps)
            after = _step_at(knot + half, steps) - _step_at(knot, steps)
            along = before / max(before + after, 1)
            draw_shock(paths, dimension, first, count, shocks)
            for i in range(count):
                left, right = knots[(knot - half) * TILE + i], knots[(knot + half) * TILE + i]
                shocks[i] = left + along * (right - left) + sqrt(along * after) * shocks[i]
            for i in range(count):
                knots[knot * TILE + i] = shocks[i]
            dimension += 1
        half //= 2


def _step_at(knot: int, steps: int) -> int:
    return knot * steps // _STRETCHES


def rate_integrals(
    paths: Paths,
    first: int,
    count: int,
    total_shock: Lanes,
    integrals: tuple[Lanes, Lanes],
    meter: Lanes,
    shares: tuple[float, float],
) -> None:
    """∫r on the two paths of each pair from `first` on. It takes the work between two `shares`."""
    rate, pricing_reversion, pricing_level, rate_volatility = paths[:4]
    steps, seed = int(paths.steps), int(paths.seed)
    step = at_least(paths.maturity / steps, 1e-100)
    # The means over a step are exact, and so are their responses to its shock.
    persistence, sensitivity = decay(pricing_reversion * step), duration(pricing_reversion, step)
    rate_loading = rate_volatility * sensitivity / sqrt(step)
    integral_loading = rate_volatility * duration_integrals(pricing_reversion, step)[0] / sqrt(step)
    fade = 0.25 / at_least(rate_loading * rate_loading, 1e-100)
    bridge, shocks, rates = scratch(TILE), scratch(TILE), (scratch(TILE), scratch(TILE))
    knots, knot, each = scratch(_KNOTS_SIZE), 1, 1.0 / sqrt(paths.steps)
    _lay_knots(paths, first, count, knots)
    for i in range(count):
        bridge[i] = 0.0
        rates[0][i], rates[1][i], integrals[0][i], integrals[1][i] = rate, rate, 0.0, 0.0
    for done in range(steps):
        share = shares[0] + (shares[1] - shares[0]) * done / steps
        if done % 1024 == 1023 and not carry_on(meter, share):
            return
        while _step_at(knot, steps) <= done:
            knot += 1
        key, part = stream(seed, _DIMENSIONS + done), 1.0 / (_step_at(knot, steps) - done)
        goal, freedom = shifted(knots, knot * TILE), sqrt(1.0 - part)
        for i in range(count):
            shocks[i] = freedom * normal_draw(key, first + i) + part * (goal[i] - bridge[i])
            bridge[i] += shocks[i]
        for side in range(2):
            level, integral, sign = rates[side], integrals[side], 1.0 - 2.0 * side
            for i in range(count):
                move = each * total_shock[i] + sign * shocks[i]
                # Without Milstein's term the small steps add noise that no mirror cancels. It
                # fades out where one step could reach zero, so that results stay smooth.
                bend = 0.25 * rate_loading * clip(fade * level[i] - 1.0, 0.0, 1.0)
                shock = move * sqrt(at_least(level[i], 0.0)) + bend * (move * move - 1.0)
                excess = level[i] - pricing_level
                integral[i] += (
                    pricing_level * step + excess * sensitivity + integral_loading * shock
                )
                level[i] = pricing_level + excess * persistence + rate_loading * shock
