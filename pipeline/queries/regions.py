"""The places that a query asks about, as a grid or as scattered points, cut to fit in memory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..cubes.chunks import read_cells, read_grid
from .axes import Pick
from .source import Source
from .stencils import Stencil

CELLS_AT_ONCE = 2**21

# Makes one value from the neighbours along an axis, given their weights and `is_stored`.
Rule = Callable[[Sequence[np.ndarray], np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Region(ABC):
    source: Source
    picks: Mapping[str, Pick]

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @abstractmethod
    def along(self, axis: str, values: np.ndarray) -> np.ndarray:
        """Values whose last dimension runs along `axis`, shaped to broadcast over the region."""

    @abstractmethod
    def pieces(self, reach: Mapping[str, int]) -> Iterator[Self]:
        """Parts small enough to hold, when each place needs `reach` points along each axis."""

    @abstractmethod
    def read(self, name: str, stencils: Mapping[str, Stencil]) -> np.ndarray:
        """The stored cells that the stencils need, laid out for `combine`."""

    @abstractmethod
    def combine(self, cells: np.ndarray, stencils: Mapping[str, Stencil], rule: Rule) -> np.ndarray:
        """Apply the rule along each axis in turn, to give an array that broadcasts to `shape`."""

    def labels(self) -> dict[str, np.ndarray]:
        return {
            name: self.along(axis, values)
            for axis, pick in self.picks.items()
            for name, values in self.source.labelled(pick).items()
        }

    def is_between(self, axes: Iterable[str]) -> np.ndarray:
        """Which places are off the grid along any of these axes."""
        between = np.zeros((1,) * len(self.shape), bool)
        for axis in axes:
            if self.picks[axis].between.any():
                between = between | self.along(axis, self.picks[axis].between)
        return between


@dataclass(frozen=True)
class Grid(Region):
    """Every combination of the picks. A piece knows its `offsets` within the whole."""

    offsets: Mapping[str, int] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.picks.values()))

    def along(self, axis: str, values: np.ndarray) -> np.ndarray:
        shape = (-1 if other == axis else 1 for other in self.picks)
        return values.reshape(*values.shape[:-1], *shape)

    def span(self, axis: str) -> slice:
        start = self.offsets.get(axis, 0)
        return slice(start, start + len(self.picks[axis]))

    def pieces(self, reach: Mapping[str, int], depth: int = 1) -> Iterator[Self]:
        """`depth` leaves room for that many cells behind each place."""
        yield from self._split(list(self.picks), reach, CELLS_AT_ONCE // depth)

    def _split(self, axes: list[str], reach: Mapping[str, int], room: int) -> Iterator[Self]:
        """Cut the leading axes first, and only between chunks, so that each is read about once."""
        needs = {axis: _points_needed(pick, reach[axis]) for axis, pick in self.picks.items()}
        cells = math.prod(needs.values())
        if cells <= room or not axes:
            yield self
            return
        axis, pick = axes[0], self.picks[axes[0]]
        longest = len(pick) * room // cells
        length = self.source.chunk_lengths[axis]
        chunk_of = pick.nodes // length
        if pick.between.any():  # any number of places can lie within one chunk
            chunk_of = chunk_of + np.arange(len(pick)) // length * len(pick.axis.values)
        for run in runs(chunk_of, longest):
            picks = {**self.picks, axis: pick[run]}
            offsets = {**self.offsets, axis: self.span(axis).start + run.start}
            yield from replace(self, picks=picks, offsets=offsets)._split(axes[1:], reach, room)

    def read(self, name: str, stencils: Mapping[str, Stencil]) -> np.ndarray:
        cells = read_grid(
            self.source.chunks, name, [np.unique(one.nodes) for one in stencils.values()]
        )
        lacking = [place for place, axis in enumerate(self.picks) if axis not in stencils]
        return np.expand_dims(cells, lacking)

    def combine(self, cells: np.ndarray, stencils: Mapping[str, Stencil], rule: Rule) -> np.ndarray:
        for axis, stencil in stencils.items():
            read = np.unique(stencil.nodes)
            if np.array_equal(stencil.nodes, read[None]):
                continue
            place = list(self.picks).index(axis)
            neighbours = [cells.take(row, place) for row in np.searchsorted(read, stencil.nodes)]
            weights = self.along(axis, stencil.weights)
            cells = rule(neighbours, weights, self.along(axis, stencil.is_stored))
        return cells


@dataclass(frozen=True)
class Points(Region):
    """The n-th place of every pick makes the n-th point."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (max(map(len, self.picks.values())),)

    def along(self, axis: str, values: np.ndarray) -> np.ndarray:
        return values

    def pieces(self, reach: Mapping[str, int]) -> Iterator[Self]:
        step = max(CELLS_AT_ONCE // math.prod(reach[axis] for axis in self.picks), 1)
        for start in range(0, max(self.shape[0], 1), step):
            part = slice(start, start + step)
            picks = {axis: pick[part] for axis, pick in self.picks.items()}
            yield replace(self, picks=picks)

    def read(self, name: str, stencils: Mapping[str, Stencil]) -> np.ndarray:
        # One dimension of neighbours for each axis, and then the points.
        dimensions = range(len(stencils))
        nodes = [
            np.expand_dims(stencil.nodes, [other for other in dimensions if other != own])
            for own, stencil in enumerate(stencils.values())
        ]
        return read_cells(self.source.chunks, name, nodes)

    def combine(self, cells: np.ndarray, stencils: Mapping[str, Stencil], rule: Rule) -> np.ndarray:
        for stencil in stencils.values():
            cells = rule(list(cells), stencil.weights, stencil.is_stored)
        return cells


def runs(chunk_of: np.ndarray, longest: int) -> Iterator[slice]:
    """Slices that end only where the chunk changes, and pass `longest` only if one chunk does."""
    ends = [*(np.flatnonzero(np.diff(chunk_of)) + 1).tolist(), len(chunk_of)]
    start = 0
    for end, next_end in zip(ends, [*ends[1:], math.inf], strict=True):
        if next_end - start > longest:
            yield slice(start, end)
            start = end


def _points_needed(pick: Pick, reach: int) -> int:
    """About how many grid points are read along an axis, or how many are made if that is more."""
    if reach == 1:
        return len(pick)
    nodes = np.unique(pick.nodes)
    read = reach + int(np.minimum(np.diff(nodes), reach).sum())
    return max(len(pick), min(read, len(pick.axis.values)))
