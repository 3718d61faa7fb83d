"""Finds the lowest or highest root of many functions that may turn, jump, or be NaN in places."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Miss = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""miss(x, cell): how far each cell's function is from its target at x."""

_HALVINGS = 64


class _Samples(NamedTuple):
    """Points of all cells in one list, ordered by cell and then by x."""

    cell: np.ndarray
    x: np.ndarray
    miss: np.ndarray

    def neighbours(self, joined: np.ndarray) -> np.ndarray:
        """The first of each pair of neighbours in one cell for which `joined` holds."""
        return np.flatnonzero(joined & (self.cell[:-1] == self.cell[1:]))

    def including(self, after: np.ndarray, x: np.ndarray, miss: Miss) -> "_Samples":
        """With points added in the gaps that follow the positions `after`."""
        if not after.size:
            return self
        order = np.lexsort((x, after))
        after, x = after[order], x[order]
        added = (self.cell[after], x, miss(x, self.cell[after]))
        return _Samples(
            *(np.insert(old, after + 1, new) for old, new in zip(self, added, strict=True))
        )


def extreme_roots(miss: Miss, points: np.ndarray, size: np.ndarray, highest: bool) -> np.ndarray:
    """One root for each row of rising `points`, or NaN. `size` is that of each row's target."""
    fresh = np.diff(points, axis=1, prepend=-np.inf) > 0
    cell, x = np.nonzero(fresh)[0], points[fresh]
    with np.errstate(all="ignore"):
        samples = _Samples(cell, x, miss(x, cell))
        samples = _with_turns(_with_edges(samples, miss), miss, size)
        found = np.full(len(points), np.nan)
        choose = np.fmax if highest else np.fmin
        for cell, x in (_exact_hits(samples, miss, highest), _crossings(samples, miss, size)):
            choose.at(found, cell, x)
    return found


def _bisect(
    holds: Callable[[np.ndarray], np.ndarray], inside: np.ndarray, outside: np.ndarray
) -> np.ndarray:
    """The last point from `inside` towards `outside` at which the condition holds."""
    for _ in range(_HALVINGS if inside.size else 0):
        middle = 0.5 * (inside + outside)
        good = holds(middle)
        inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
    return inside


def _with_edges(samples: _Samples, miss: Miss) -> _Samples:
    """Adds the point at which the function stops being finite, since a root may lie just inside.

    Each end of a finite stretch also gets a close neighbour, so that a turn next to it shows.
    """
    finite = np.isfinite(samples.miss)
    left = samples.neighbours(finite[:-1] != finite[1:])
    inside, outside = left + ~finite[left], left + finite[left]
    edge = _bisect(
        lambda x: np.isfinite(miss(x, samples.cell[left])), samples.x[inside], samples.x[outside]
    )
    moved = edge != samples.x[inside]
    samples = samples.including(left[moved], edge[moved], miss)

    finite = np.isfinite(samples.miss)
    gaps = samples.neighbours(finite[:-1] & finite[1:])
    opening, closing = gaps[np.diff(gaps, prepend=-2) > 1], gaps[np.diff(gaps, append=-1) != 1]
    after = np.concatenate([opening, closing])
    share = np.repeat([1e-3, 1 - 1e-3], [opening.size, closing.size])
    return samples.including(after, samples.x[after] + share * np.diff(samples.x)[after], miss)


def _with_turns(samples: _Samples, miss: Miss, size: np.ndarray) -> _Samples:
    """Adds the tip of each turn towards the target, since two roots may lie either side of it."""
    from scipy.optimize.elementwise import find_minimum

    sign, here = np.sign(samples.miss[1:-1]), np.abs(samples.miss[1:-1])
    before, after = sign * samples.miss[:-2] - here, sign * samples.miss[2:] - here
    rounding = 1e-13 * (here + size[samples.cell[1:-1]])
    turning = (
        (before >= 0) & (after >= 0) & (before + after > rounding) & np.isfinite(before + after)
    )
    first = np.flatnonzero(turning & (samples.cell[:-2] == samples.cell[2:]))
    if not first.size:
        return samples
    tip = find_minimum(
        lambda x, cell, sign: sign * miss(x, cell),
        tuple(samples.x[first + step] for step in range(3)),
        args=(samples.cell[first], sign[first]),
    )
    crossed = tip.f_x <= 0
    first, x = first[crossed], tip.x[crossed]
    return samples.including(first + (x > samples.x[first + 1]), x, miss)


def _exact_hits(samples: _Samples, miss: Miss, highest: bool) -> tuple[np.ndarray, np.ndarray]:
    """Samples right on target, and the far ends of the stretches that they may belong to."""
    hit = samples.miss == 0
    left = samples.neighbours(hit[:-1] & ~hit[1:] if highest else ~hit[:-1] & hit[1:])
    inside, outside = (left, left + 1) if highest else (left + 1, left)
    cell, start = samples.cell[left], samples.x[inside]
    end = _bisect(lambda x: miss(x, cell) == 0, start, samples.x[outside])
    end = np.where(np.isclose(end, start, rtol=1e-13, atol=0), start, end)
    return np.concatenate([samples.cell[hit], cell]), np.concatenate([samples.x[hit], end])


def _crossings(samples: _Samples, miss: Miss, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A root in each change of sign, unless the function jumps over the target there."""
    from scipy.optimize.elementwise import find_root

    sign = np.where(np.isfinite(samples.miss), np.sign(samples.miss), 0)
    left = samples.neighbours(sign[:-1] * sign[1:] < 0)
    cell, low, high = samples.cell[left], samples.x[left], samples.x[left + 1]
    if not left.size:
        return cell, low
    found = find_root(miss, (low, high), args=(cell,))
    rise = np.minimum(np.abs(samples.miss[left]), np.abs(samples.miss[left + 1]))
    met = np.abs(found.f_x) <= 1e-7 * size[cell] + 1e-9 * rise
    # What is left may be rounding on a steep slope. A jump is as large from close by as from afar.
    doubtful = np.flatnonzero(~met & np.isfinite(found.f_x))
    if doubtful.size:
        x, reach = found.x[doubtful], 1e-9 * np.abs(found.x[doubtful])
        sides = np.maximum(x - reach, low[doubtful]), np.minimum(x + reach, high[doubtful])
        swing = np.minimum(*(np.abs(miss(side, cell[doubtful])) for side in sides))
        met[doubtful] = np.abs(found.f_x[doubtful]) < 1e-3 * swing
    return cell[met], found.x[met]
