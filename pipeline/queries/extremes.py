"""The least or greatest value of an output, and where it lies, kept up as blocks stream past."""

import math
from collections.abc import Mapping

import numpy as np

from ...pricers.errors import InputError
from .blocks import Block, Rows
from .notes import Notes

MOST_GROUPS = 2_000_000


class Extreme:
    """The best cell of all, or of each combination of places on the axes `per`, given by length."""

    def __init__(self, word: str, output: str, per: Mapping[str, int]) -> None:
        self.word, self.output, self.per = word, output, per
        groups = math.prod(per.values())
        if groups > MOST_GROUPS:
            raise InputError(
                f"That is {groups:,} extremes, and the limit is {MOST_GROUPS:,}. Narrow the axes."
            )
        self._groups = np.arange(groups).reshape(tuple(per.values()))
        self._scores = np.full(groups, np.nan)
        self._ties = np.zeros(groups, int)
        self._rows: Rows = {}
        self._skipped = 0

    def update(self, block: Block) -> None:
        scores = block.full(block.cells[self.output] * (1 if self.word == "min" else -1))
        matches = block.full(np.array(True) if block.matches is None else block.matches)
        self._skipped += np.count_nonzero(np.isnan(scores) & matches)
        if block.matches is not None:
            scores = np.where(matches, scores, np.nan)

        groups = self._groups[*(block.spans[axis] for axis in self.per), ...].ravel()
        places = [list(block.spans).index(axis) for axis in self.per]
        order = [*places, *(place for place in range(scores.ndim) if place not in places)]
        by_group = scores.transpose(order)
        scores_by_group = by_group.reshape(len(groups), -1)
        least = np.fmin.reduce(scores_by_group, axis=1)
        is_best = scores_by_group == least[:, None]
        best = np.arange(len(groups)) * is_best.shape[1] + is_best.argmax(axis=1)
        index = np.array(np.unravel_index(best, by_group.shape))[np.argsort(order)]
        rows = block.rows_at(np.asarray(np.ravel_multi_index(tuple(index), scores.shape)))
        self._keep(groups, least, is_best.sum(axis=1), rows)

    def result(self, notes: Notes) -> Block:
        """A group in which no cell has a value, or passes the filter, has no row."""
        found = ~np.isnan(self._scores)
        title = f"The {self.word}imum of {self.output}"
        notes.count(f"{title} leaves out cells that have no value", self._skipped)
        if (self._ties > 1).any():
            notes.add(f"{title} is shared by up to {self._ties.max():,} cells. One is shown.")
        rows = {name: values[found] for name, values in self._rows.items()}
        label = np.array([f"{self.word} {self.output}"])
        return Block((int(found.sum()),), {"extreme": label, **rows})

    def _keep(self, groups: np.ndarray, scores: np.ndarray, ties: np.ndarray, rows: Rows) -> None:
        before = self._scores[groups]
        is_better = ~np.isnan(scores) & ~(before <= scores)
        self._ties[groups] += ties * (scores == before)
        better = groups[is_better]
        self._scores[better], self._ties[better] = scores[is_better], ties[is_better]
        for name, values in rows.items():
            if name not in self._rows:
                self._rows[name] = np.zeros(len(self._scores), values.dtype)
            self._rows[name][better] = values[is_better]
