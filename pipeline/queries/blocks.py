"""A piece of an answer, held as arrays that broadcast, and made into rows only when needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

ROWS_AT_ONCE = 2**16

Rows = dict[str, np.ndarray]


@dataclass(frozen=True)
class Block:
    """`spans` place a piece of a grid in the whole. `matches` is None if there is no filter."""

    shape: tuple[int, ...]
    cells: Mapping[str, np.ndarray]
    spans: Mapping[str, slice] = field(default_factory=dict)
    matches: np.ndarray | None = None

    def full(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self.shape or (1,))

    def count(self) -> int:
        if self.matches is None:
            return math.prod(self.shape)
        return int(np.count_nonzero(self.full(self.matches)))

    def rows_at(self, positions: np.ndarray) -> Rows:
        """The cells at positions in row-major order."""
        index = np.unravel_index(positions, self.shape or (1,))
        return {name: self.full(values)[index] for name, values in self.cells.items()}

    def rows(self, limit: int | None = None) -> Iterator[Rows]:
        """At least one batch, even if it is empty, so that the columns are always known."""
        if self.matches is None:
            positions = np.arange(self.count())[:limit]
        else:
            positions = np.flatnonzero(self.full(self.matches))[:limit]
        for start in range(0, max(len(positions), 1), ROWS_AT_ONCE):
            yield self.rows_at(positions[start : start + ROWS_AT_ONCE])


def join_rows(batches: list[Rows]) -> Rows:
    return {name: np.concatenate([rows[name] for rows in batches]) for name in batches[0]}
