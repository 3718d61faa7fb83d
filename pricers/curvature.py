"""Second derivatives, with their errors, from ever smaller squares of values around a point."""

import numpy as np

from .differencing import LEVELS, LIMIT, ROUNDING
from .engine import graph
from .engine.work import Work
from .labelled import Arrays
from .model import Model
from .pricing import evaluate, take_cells

_ROUNDS = 12
_HALVINGS_A_ROUND = 2
_GOOD_ENOUGH, _SETTLED = 1e-7, 1e-3
_NEGLIGIBLE = 1e-4
"""Of output/(parameter·parameter): below this, an error is judged by its size alone."""
_ONE_SIDED_NOISE = 10.0
_AROUND = [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)]


def curvatures(
    model: Model,
    pair: tuple[str, ...],
    steps: list[np.ndarray],
    sizes: np.ndarray,
    terms: list[str],
    block: Arrays,
    work: Work,
) -> tuple[Arrays, Arrays]:
    """The terms' derivatives by both of the pair, and their errors: infinite if they never settle.

    `steps` are the first for each parameter, and `sizes` the product of their scales.
    """
    count = len(sizes)
    best = {term: _Best(count) for term in terms}
    cells = np.arange(count if terms else 0)
    centre = evaluate(model, block, terms)
    centre = {term: np.broadcast_to(values, count) for term, values in centre.items()}
    window = {term: np.empty((4, 0, cells.size)) for term in terms}
    for done in range(_ROUNDS if cells.size else 0):
        fresh = LEVELS if done == 0 else _HALVINGS_A_ROUND
        shares = 0.5 ** (np.arange(LEVELS - fresh, LEVELS)[:, None] + done * _HALVINGS_A_ROUND)
        first, second = (shares * step[cells] for step in steps)
        around = _around(model, pair, first, second, terms, take_cells(block, cells), work)
        for term in terms:
            middle = centre[term][cells]
            with np.errstate(all="ignore"):
                added = _quadrants(around[term], middle) / (first * second)
                window[term] = np.concatenate([window[term], added], axis=1)[:, -LEVELS:]
                rounding = ROUNDING * np.abs(middle) / (first[-1] * second[-1])
                found, error = _estimate(window[term], rounding)
                best[term].update(cells, found, error, rounding, middle / sizes[cells])
        going = np.any([~best[term].is_final[cells] for term in terms], axis=0)
        cells, window = cells[going], {term: rows[:, :, going] for term, rows in window.items()}
        if not cells.size:
            break
    errors = {term: np.where(it.doubt < _SETTLED, it.error, np.inf) for term, it in best.items()}
    return {term: it.value for term, it in best.items()}, errors


class _Best:
    """Each cell's least doubtful estimate so far. `doubt` is its relative error."""

    def __init__(self, count: int) -> None:
        self.value = np.full(count, np.nan)
        self.error, self.doubt = np.full((2, count), np.inf)
        self.is_final = np.zeros(count, bool)

    def update(
        self,
        cells: np.ndarray,
        value: np.ndarray,
        error: np.ndarray,
        rounding: np.ndarray,
        natural: np.ndarray,
    ) -> None:
        doubt = np.where(error == 0, 0.0, error / (np.abs(value) + _NEGLIGIBLE * np.abs(natural)))
        better = (doubt < self.doubt[cells]) & ~self.is_final[cells]
        for kept, now in ((self.value, value), (self.error, error), (self.doubt, doubt)):
            kept[cells[better]] = now[better]
        next_rounding = rounding * 4**_HALVINGS_A_ROUND
        has_met_noise = ~better | (next_rounding > self.error[cells])
        doubt = self.doubt[cells]
        self.is_final[cells] |= (
            (doubt < _GOOD_ENOUGH) | ((doubt < _SETTLED) & has_met_noise) | ~np.isfinite(natural)
        )


def _around(
    model: Model,
    pair: tuple[str, ...],
    first: np.ndarray,
    second: np.ndarray,
    terms: list[str],
    given: Arrays,
    work: Work,
) -> dict[str, dict[tuple[int, int], np.ndarray]]:
    """The terms at the eight places `_AROUND`, which are four if the pair is one parameter."""
    is_one = pair[0] == pair[1]
    places = {place: (sum(place), 0) if is_one else place for place in _AROUND}
    distinct = list(dict.fromkeys(places.values()))
    signs = np.array(distinct).T[:, :, None, None]
    moved = dict(given)
    for name, offsets in zip(pair, (signs[0] * first, signs[1] * second), strict=True):
        moved[name] = model.parameter(name).domain.kept(moved[name] + offsets)
    with work.step(len(distinct) * first.size):
        values = evaluate(model, moved, terms)
    return {
        term: {place: values[term][distinct.index(at)] for place, at in places.items()}
        for term in terms
    }


def _quadrants(around: dict[tuple[int, int], np.ndarray], centre: np.ndarray) -> np.ndarray:
    """The difference of differences over each quarter of the square."""
    return np.array(
        [
            a * b * ((around[a, b] - around[a, 0]) - (around[0, b] - centre))
            for a in (-1, 1)
            for b in (-1, 1)
        ]
    )


def _estimate(quadrants: np.ndarray, rounding: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best of the central limit and the four one-sided ones, which serve at edges and kinks."""
    levels = np.concatenate([quadrants.mean(axis=0, keepdims=True), quadrants]).swapaxes(0, 1)
    ratio = np.array([4.0, 2, 2, 2, 2])[:, None]
    columns = dict(zip(LIMIT.takes, [*np.ascontiguousarray(levels), ratio], strict=True))
    found = graph.evaluate([LIMIT], columns, LIMIT.gives, "sensitivities")
    errors = found["error"] + rounding * np.where(ratio == 4, 1, _ONE_SIDED_NOISE)
    least, cells = errors.argmin(axis=0), np.arange(len(rounding))
    return found["limit"][least, cells], errors[least, cells]
