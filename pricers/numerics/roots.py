"""Finds one root in each lane of a tile, with all lanes stepping together."""

from collections.abc import Callable
from math import inf, nan
from typing import Any

from .elementary import clip
from .primitives import TILE, Lanes, scratch

Equation = Callable[[int, int, Lanes, Lanes, Lanes, Lanes, Any], None]
"""equation(begin, end, x, value, step, tolerance, arguments) fills the lanes from begin to end.

`value` is negative below the root and positive above it. `x − step` is its proposal for the root,
which is final once the step is within `tolerance`. A NaN step asks for bisection. On entry `step`
is 0 in the lanes that have finished, which the equation may skip.
"""

_GROUP = 16
_MOST_SWEEPS = 400
_FREE_SWEEPS = 12


def halley_step(value: float, slope: float, curvature: float) -> float:
    """Halley's step, kept within a factor of two of Newton's."""
    newton = value / slope
    return newton / clip(1.0 - 0.5 * newton * curvature / slope, 0.5, 2.0)


def find_roots(
    equation: Equation, count: int, root: Lanes, low: Lanes, high: Lanes, arguments: Any
) -> None:
    """Turns the guesses in `root` into roots, narrowing the finite brackets `low` and `high`.

    A lane bisects when its step leaves the bracket, or stops halving after the first sweeps. It
    ends when its step is within tolerance or its bracket cannot be split. It is NaN if its guess
    or a value is. A finished lane is left alone, so no root depends on its neighbours.
    """
    value, step, tolerance = scratch(TILE), scratch(TILE), scratch(TILE)
    last_move = scratch(TILE)  # 0 once the lane has finished
    for i in range(count):
        step[i] = last_move[i] = inf if root[i] == root[i] else 0.0

    for sweep in range(_MOST_SWEEPS):
        begin, end = _next_run(last_move, 0, count)
        if begin == count:
            return
        patience = inf if sweep < _FREE_SWEEPS else 0.5
        while begin < count:
            equation(begin, end, root, value, step, tolerance, arguments)
            for i in range(begin, end):
                x, before = root[i], last_move[i]
                below = x if value[i] < 0.0 else low[i]
                above = x if value[i] > 0.0 else high[i]
                middle, proposal = 0.5 * (below + above), x - step[i]
                settled = (value[i] == 0.0) | (abs(step[i]) <= tolerance[i])
                useful = (proposal > below) & (proposal < above)
                useful &= abs(step[i]) <= patience * before
                moved = proposal if useful else middle
                moved = clip(proposal, below, above) if settled else moved
                moved = x if value[i] == 0.0 else (moved if value[i] == value[i] else nan)
                going = (not settled) & (middle > below) & (middle < above) & (moved == moved)
                low[i], high[i] = below, above
                root[i] = moved if before > 0.0 else x
                step[i] = last_move[i] = abs(moved - x) if going & (before > 0.0) else 0.0
            begin, end = _next_run(last_move, end, count)

    for i in range(count):
        root[i] = nan if last_move[i] > 0.0 else root[i]


def _next_run(last_move: Lanes, start: int, count: int) -> tuple[int, int]:
    """The next stretch of lane groups that all have work left, so that stragglers cost little."""
    begin = count
    for group in range(start, count, _GROUP):
        busy = False
        if group + _GROUP <= count:
            for i in range(_GROUP):
                busy |= last_move[group + i] > 0.0
        else:
            for i in range(group, count):
                busy |= last_move[i] > 0.0
        if busy:
            begin = min(begin, group)
        elif begin < count:
            return begin, group
    return begin, count
