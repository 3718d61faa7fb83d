"""Roots of rising functions of arrays, from a good guess and with no derivative or bracket.

SciPy's elementwise solvers need a bracket and cannot start warm, which costs the nested searches
of a calibration many times the evaluations.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Rows
from ..result import Status

MOST_STEPS = 80


class Roots(NamedTuple):
    x: Floats  # NaN unless the status is OK
    slope: Floats
    status: NDArray[np.int8]


def find_roots(
    equation: Callable[[Floats, Rows], Floats],
    guess: Floats,
    slope: Any,
    limits: tuple[Any, Any],
    *,
    reach: Any,
    tolerance: float,
) -> Roots:
    """Solves equation(x, rows) = 0 in each row by secant steps, the first of them along `slope`.

    A step goes at most `reach`, which doubles, and bisects once a bracket is known and secants do
    not serve. A row ends one step after its value is within `tolerance`, whatever the others do.
    It has NO_SOLUTION if the value keeps its sign up to one of the `limits`. It is NOT_CONVERGED
    if the steps run out, as they do at a jump across zero, or where the equation has no value.
    """
    count = len(guess)
    roots = Roots(
        np.full(count, np.nan), np.full(count, np.nan), np.full(count, Status.NOT_CONVERGED, "i1")
    )
    rows = np.flatnonzero(np.isfinite(guess))
    low, high, slope, reach = (np.broadcast_to(it, count)[rows] for it in (*limits, slope, reach))
    x, below, above = np.clip(guess[rows], low, high), -np.inf, np.inf
    last_x = last_value = np.nan
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            if not len(rows):
                break
            value = equation(x, rows)
            lost = np.isnan(value)
            secant = (value - last_value) / (x - last_x)
            rising = np.isfinite(secant) & (secant > 0)
            slope = np.where(rising, secant, slope)
            below, above = np.where(value < 0, x, below), np.where(value > 0, x, above)

            step = np.where(rising | np.isnan(last_x), value / slope, np.sign(value) * reach)
            ahead = np.clip(x - np.clip(step, -reach, reach), low, high)
            slow = (ahead <= below) | (ahead >= above) | (abs(value) > 0.7 * abs(last_value))
            ahead = np.where(slow & np.isfinite(above - below), (below + above) / 2, ahead)
            ahead = np.where(lost, (x + last_x) / 2, ahead)

            solved = abs(value) <= tolerance
            beyond = ~solved & (((x <= low) & (value > 0)) | ((x >= high) & (value < 0)))
            done = rows[solved]
            roots.x[done], roots.slope[done] = (x - value / slope)[solved], slope[solved]
            roots.status[done], roots.status[rows[beyond]] = Status.OK, Status.NO_SOLUTION

            going = ~solved & ~beyond & np.isfinite(ahead) & (ahead != x)
            reach = np.where(abs(step) >= reach, 2 * reach, reach)
            last_x, last_value = np.where(lost, last_x, x), np.where(lost, last_value, value)
            carried: tuple[Any, ...] = (
                rows,
                ahead,
                last_x,
                last_value,
                slope,
                reach,
                low,
                high,
                below,
                above,
            )
            rows, x, last_x, last_value, slope, reach, low, high, below, above = (
                it[going] for it in carried
            )
    return roots
