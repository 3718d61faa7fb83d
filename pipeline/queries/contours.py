"""Where an output crosses a target along one axis, for each place on the other axes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .axes import NumberAxis, Pick
from .measures import Measures
from .regions import CELLS_AT_ONCE, Grid, runs
from .stencils import POINTS_FOR_VALUE, around_gap, value_weights
from .worst_cases import is_worst, status_name

BISECTIONS = 60


@dataclass(frozen=True)
class Crossings:
    """A row for each crossing, and one whose root is NaN for each line that has none."""

    places: Mapping[str, Pick]
    roots: np.ndarray
    counts: np.ndarray


class _Seen:
    """What the search has met so far on each line."""

    def __init__(self, lines: int) -> None:
        self.gap, self.worst, self.above, self.below, self.leap = np.zeros((5, lines), bool)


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
        seen = _Seen(size)
        line, roots = map(np.concatenate, zip(*self._search(lines, seen), strict=True))
        seen.gap[line[np.isnan(roots)]] = True
        inside = (self.bounds[0] <= roots) & (roots <= self.bounds[1])
        line, roots = line[inside], roots[inside]
        counts = np.bincount(line, minlength=size)
        self._report(lines, counts, seen)

        empty = np.flatnonzero(counts == 0)
        line, roots = np.append(line, empty), np.append(roots, np.full(len(empty), np.nan))
        order = np.lexsort((roots, line))
        line, roots = line[order], roots[order]
        indices = np.unravel_index(line, lines.shape) if lines.shape else ()
        places = {
            name: lines.picks[name][at] for name, at in zip(lines.picks, indices, strict=True)
        }
        return Crossings(places, roots, counts[line])

    def _search(self, lines: Grid, seen: _Seen) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Lines and roots, for one stretch of the axis after another."""
        grid, name = self.axis.ascending, self.axis.name
        first = max(int(np.searchsorted(grid, self.bounds[0], "right")) - 1, 0)
        last = min(int(np.searchsorted(grid, self.bounds[1])), len(grid) - 1)
        margin = POINTS_FOR_VALUE[self.measures.sampler.method] - 1
        chunk_of = self.axis.order[first : last + 1] // lines.source.chunk_lengths[name]
        for run in runs(chunk_of, CELLS_AT_ONCE // len(seen.gap)):
            start, stop = first + run.start, first + run.stop
            low, high = max(start - margin + 1, 0), min(stop + margin, len(grid))
            values, worst = self._values(lines, self.axis.order[low:high])
            part = slice(start - low, min(stop, last) + 1 - low)
            searched, worst = values[:, part], worst[:, part]
            above, below = searched > self.target, searched < self.target
            seen.gap |= (~np.isfinite(searched) & ~worst).any(axis=1)
            seen.worst |= worst.any(axis=1)
            seen.above |= above.any(axis=1)
            seen.below |= below.any(axis=1)
            seen.leap |= _adjacent(below, worst).any(axis=1)

            line, rank = np.nonzero(searched[:, : stop - start] == self.target)
            yield line, grid[start + rank]

            line, rank = np.nonzero(_adjacent(above, below))
            ranks = around_gap(start + rank, self.measures.sampler.method, len(grid))
            ends = grid[start + rank], grid[start + rank + 1]
            yield (
                line,
                self._roots(grid[ranks], values[line, ranks - low], *ends, below[line, rank]),
            )

    def _values(self, lines: Grid, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The output, and where it is a worst case: a row a line, and a column for each node."""
        picks = {**lines.picks, self.axis.name: self.axis.at_nodes(nodes)}
        grid = replace(lines, picks={n: picks[n] for n in lines.source.axes if n in picks})
        is_premium = self.output in self.measures.premiums
        names = [self.output, *([status_name(self.output)] if is_premium else [])]
        cells = self.measures.evaluate(grid, names)
        worst = is_worst(cells[names[-1]]) if is_premium else np.array(False)
        place = list(grid.picks).index(self.axis.name)
        values, worst = (
            np.moveaxis(np.broadcast_to(part, grid.shape), place, -1).reshape(-1, len(nodes))
            for part in (cells[self.output], worst)
        )
        return values, worst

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

    def _report(self, lines: Grid, counts: np.ndarray, seen: _Seen) -> None:
        """A line with no crossing may be the safest or the riskiest, so say which."""
        notes, axis, output, cells = (
            self.measures.sampler.notes,
            self.axis.name,
            self.output,
            lines.labels(),
        )

        def count(sentence: str, cases: np.ndarray, *, warns: bool = False) -> None:
            notes.count(sentence, cases.reshape(lines.shape), cells, warns=warns)

        none, blank = counts == 0, f"{axis} is NaN where {output}"
        is_over = none & (seen.above | seen.worst) & ~seen.below
        count(
            f"{blank} is over the target throughout, or cannot be paid, below the critical border: "
            "the worst cases",
            is_over & seen.worst,
            warns=True,
        )
        count(
            f"{output} goes from under the target to below the critical border within one step of "
            f"{axis}. That passes the target too, but no crossing can be placed there",
            seen.leap,
            warns=True,
        )
        unseen = f"{blank} is not seen to cross the target within the grid"
        count(f"{unseen}, and stays over it", is_over & ~seen.worst)
        count(
            f"{unseen}, and stays under it",
            is_under := none & seen.below & ~seen.above & ~seen.worst,
        )
        count(unseen, none & ~is_over & ~is_under & ~seen.leap)
        count(
            f"Where {output} crosses the target more than once, each crossing has a row", counts > 1
        )
        count(
            f"Stretches of {axis} on which {output} has no value are not searched",
            seen.gap,
            warns=True,
        )


def _adjacent(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The steps along each line that have one kind of point at one end, and the other kind too."""
    return (one[:, :-1] & other[:, 1:]) | (other[:, :-1] & one[:, 1:])
