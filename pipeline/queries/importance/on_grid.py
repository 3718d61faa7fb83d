"""Sobol's indices on a grid, by quadrature. Each half of its points gives another estimate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..axes import Pick
from ..regions import CELLS_AT_ONCE, Grid, runs
from .outputs import Indices, Output

_GREGORY = np.array([3 / 4, 7 / 6, 23 / 24])
"""Corrections to the ends of the trapezoid rule, which make it exact for cubics."""


def is_spread(pick: Pick) -> bool:
    """Whether the places stand for all values between them, rather than for themselves."""
    return pick.axis.is_continuous and len(np.unique(pick.values)) > 2


def untested_step(pick: Pick, is_log: bool) -> tuple[float, float] | None:
    """The ends of a wide step that the coarse rules hardly widen, so that its error goes unseen."""
    if not is_spread(pick):
        return None
    values = np.unique(pick.values)
    places = np.log(values) if is_log else values
    fine, *coarse = map(np.diff, _rules(places))
    is_untested = fine.max() > fine.sum() / 4 and max(map(max, coarse)) < 1.6 * fine.max()
    return (values[fine.argmax()], values[fine.argmax() + 1]) if is_untested else None


def grid_indices(output: Output, grid: Grid, factors: Sequence[str]) -> Indices:
    """The grid is read once for the mean, and once more for each factor."""
    analysis = _Analysis(output, grid, factors)
    with np.errstate(all="ignore"):
        first, total = map(np.array, zip(*map(analysis.indices, factors), strict=True))
    errors = (np.abs(it - it[:, :1]).max(axis=1) for it in (first, total))
    return Indices(first[:, 0], total[:, 0], *errors)


class _Analysis:
    """Its arrays have a first dimension for the fine rule and the coarse ones, then the grid's."""

    def __init__(self, output: Output, grid: Grid, factors: Sequence[str]) -> None:
        self.output, self.grid, self.factors = output, grid, factors
        self.reach = output.measures.reach(grid)
        is_log = grid.source.is_log_scaled
        self.weights = {name: _weights(grid.picks[name], is_log(name)) for name in factors}
        self.mean = self._zeros()
        for piece in grid.pieces(self.reach):
            self._add(self.mean, output.values(piece, list(factors)), piece, factors)

    def indices(self, factor: str) -> tuple[np.ndarray, np.ndarray]:
        """The variance of the mean at each of its values, and the mean variance along it."""
        others, place = [it for it in self.factors if it != factor], self._place(factor)
        means, variance, within = self._zeros(factor), self._zeros(), self._zeros()
        for pieces in self._lines(factor):
            sums = squares = np.zeros(())
            for piece in pieces:
                values = self.output.values(piece) - self.mean[self._spans(piece, self.factors)]
                self._add(means, values, piece, others)
                weighted = values * self._weight(piece, factor)
                sums = sums + weighted.sum(place, keepdims=True)
                squares = squares + (weighted * values).sum(place, keepdims=True)
            self._add(variance, squares, pieces[0], others, [factor])
            self._add(within, np.maximum(squares - sums**2, 0), pieces[0], others, [factor])
        between = (means**2 * self._weight(self.grid, factor)).sum(place, keepdims=True)
        variance = np.where(variance > (1e-12 * self.mean) ** 2, variance, np.nan)
        return between / variance, within / variance

    def _lines(self, factor: str) -> Iterator[list[Grid]]:
        """Bundles of whole lines along an axis, each in pieces that fit in memory."""
        grid, pick = self.grid, self.grid.picks[factor]
        length = grid.source.chunk_lengths[factor]
        across = replace(
            grid, picks={name: it for name, it in grid.picks.items() if name != factor}
        )
        for part in across.pieces(self.reach, min(length, len(pick))):
            yield [
                Grid(
                    grid.source,
                    {**grid.picks, **part.picks, factor: pick[run]},
                    {**part.offsets, factor: run.start},
                )
                for run in runs(pick.nodes // length, CELLS_AT_ONCE // math.prod(part.shape))
            ]

    def _add(
        self,
        total: np.ndarray,
        values: np.ndarray,
        piece: Grid,
        over: Sequence[str],
        summed: Sequence[str] = (),
    ) -> None:
        """Add a piece's share of the mean `over` some axes. Those `summed` are done already."""
        for name in over:
            values = (values * self._weight(piece, name)).sum(self._place(name), keepdims=True)
        total[self._spans(piece, [*over, *summed])] += values

    def _zeros(self, kept: str = "") -> np.ndarray:
        sizes = zip(self.grid.picks, self.grid.shape, strict=True)
        return np.zeros([3, *(1 if it in self.factors and it != kept else n for it, n in sizes)])

    def _weight(self, piece: Grid, name: str) -> np.ndarray:
        return piece.along(name, self.weights[name][:, piece.span(name)])

    def _place(self, name: str) -> int:
        return 1 + list(self.grid.picks).index(name)

    def _spans(self, piece: Grid, whole: Sequence[str]) -> tuple[slice, ...]:
        return slice(None), *(slice(None) if it in whole else piece.span(it) for it in piece.picks)


def _rules(points: np.ndarray) -> list[np.ndarray]:
    """All, and each half with both ends. One half alone would leave some steps as they are."""
    return [points, *(np.r_[points[0], points[first:-1:2], points[-1]] for first in (1, 2))]


def _weights(pick: Pick, is_log: bool) -> np.ndarray:
    """Each place's share of the axis, in the fine rule and in the coarse ones."""
    if not is_spread(pick):
        return np.full((3, len(pick)), 1 / len(pick))
    order, weights = np.argsort(pick.values), np.zeros((3, len(pick)))
    for row, places in enumerate(_rules(order)):
        gaps = np.diff(np.log(pick.values[places]) if is_log else pick.values[places])
        rule = np.append(gaps, 0) + np.append(0, gaps)
        if len(rule) >= 2 * len(_GREGORY) and np.allclose(gaps, gaps[0], rtol=1e-6, atol=0):
            rule[:3], rule[-3:] = rule[:3] * _GREGORY, rule[-3:] * _GREGORY[::-1]
        weights[row, places] = rule / rule.sum()
    return weights
