"""Where an output crosses a target along one axis, for each place on the other axes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .axes import NumberAxis, Pick
from .measures import Measures
from .regions import CELLS_AT_ONCE, Grid, runs
from .stencils import POINTS_FOR_VALUE, around_gap, value_weights

BISECTIONS = 60


@dataclass(frozen=True)
class Crossings:
    """A row for each crossing, and one whose root is NaN for each line that has none."""

    places: Mapping[str, Pick]
    roots: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Contour:
    """The roots of the same interpolant that a query gives, within `bounds`.

    A crossing shows as a change of sign between grid points, so two within one step are missed.
    """

    measures: Measures
    output: str
    target: float
    axis: NumberAxis
    bounds: tuple[float, float]

    def find(self, lines: Grid) -> Iterator[Crossings]:
        """`lines` picks places on every axis but the one solved for."""
        # Sized as if one chunk deep along the axis, which `_search` then walks chunk by chunk.
        depth = min(lines.source.chunk_lengths[self.axis.name], len(self.axis.values))
        for piece in lines.pieces(self.measures.reach(lines), depth):
            yield self._crossings(piece)

    def _crossings(self, lines: Grid) -> Crossings:
        size = math.prod(lines.shape)
        has_gap = np.zeros(size, bool)
        line, roots = map(np.concatenate, zip(*self._search(lines, has_gap), strict=True))
        has_gap[line[np.isnan(roots)]] = True
        inside = (self.bounds[0] <= roots) & (roots <= self.bounds[1])
        line, roots = line[inside], roots[inside]
        counts = np.bincount(line, minlength=size)
        self._report(counts, has_gap)

        empty = np.flatnonzero(counts == 0)
        line, roots = np.append(line, empty), np.append(roots, np.full(len(empty), np.nan))
        order = np.lexsort((roots, line))
        line, roots = line[order], roots[order]
        indices = np.unravel_index(line, lines.shape) if lines.shape else ()
        places = {
            name: lines.picks[name][at] for name, at in zip(lines.picks, indices, strict=True)
        }
        return Crossings(places, roots, counts[line])

    def _search(self, lines: Grid, has_gap: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Lines and roots, for one stretch of the axis after another."""
        grid, name = self.axis.ascending, self.axis.name
        first = max(int(np.searchsorted(grid, self.bounds[0], "right")) - 1, 0)
        last = min(int(np.searchsorted(grid, self.bounds[1])), len(grid) - 1)
        margin = POINTS_FOR_VALUE[self.measures.sampler.method] - 1
        chunk_of = self.axis.order[first : last + 1] // lines.source.chunk_lengths[name]
        for run in runs(chunk_of, CELLS_AT_ONCE // len(has_gap)):
            start, stop = first + run.start, first + run.stop
            low, high = max(start - margin + 1, 0), min(stop + margin, len(grid))
            values = self._values(lines, self.axis.order[low:high])
            searched = values[:, start - low : min(stop, last) + 1 - low]
            has_gap |= ~np.isfinite(searched).all(axis=1)

            line, rank = np.nonzero(searched[:, : stop - start] == self.target)
            yield line, grid[start + rank]

            above, below = searched > self.target, searched < self.target
            line, rank = np.nonzero((above[:, :-1] & below[:, 1:]) | (below[:, :-1] & above[:, 1:]))
            ranks = around_gap(start + rank, self.measures.sampler.method, len(grid))
            ends = grid[start + rank], grid[start + rank + 1]
            yield (
                line,
                self._roots(grid[ranks], values[line, ranks - low], *ends, below[line, rank]),
            )

    def _values(self, lines: Grid, nodes: np.ndarray) -> np.ndarray:
        """A row for each line, and a column for each of the nodes."""
        picks = {**lines.picks, self.axis.name: self.axis.at_nodes(nodes)}
        grid = replace(lines, picks={n: picks[n] for n in lines.source.axes if n in picks})
        values = self.measures.evaluate(grid, [self.output])[self.output]
        place = list(grid.picks).index(self.axis.name)
        return np.moveaxis(np.broadcast_to(values, grid.shape), place, -1).reshape(-1, len(nodes))

    def _roots(
        self,
        knots: np.ndarray,
        values: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        rises: np.ndarray,
    ) -> np.ndarray:
        """NaN where a value that the interpolant needs is not finite."""
        values = np.where(np.isfinite(values), values, np.nan)
        excess = values - self.target
        if self.measures.sampler.log:
            positive = (values > 0).all(axis=0) & (self.target > 0)
            excess[:, positive] = np.log(values[:, positive] / self.target)
            self.measures.sampler.note_not_positive(self.output, ~positive)
        if len(knots) == 2:
            return low + (high - low) * excess[0] / (excess[0] - excess[1])
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_past = ((value_weights(knots, middle) * excess).sum(axis=0) > 0) == rises
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return np.where(np.isnan(excess).any(axis=0), np.nan, high)

    def _report(self, counts: np.ndarray, has_gap: np.ndarray) -> None:
        notes, axis = self.measures.sampler.notes, self.axis.name
        notes.count(
            f"{axis} is NaN where {self.output} is not seen to cross the target within the grid",
            np.count_nonzero(counts == 0),
        )
        notes.count(
            f"Where {self.output} crosses the target more than once, each crossing has a row",
            np.count_nonzero(counts > 1),
        )
        notes.count(
            f"Stretches of {axis} on which {self.output} has no value are not searched",
            np.count_nonzero(has_gap),
        )
