"""The least or greatest value of an output, and where it lies, kept up as blocks stream past."""

import math
from collections.abc import Mapping

import numpy as np

from ...pricers.errors import InputError
from .blocks import Block, Rows
from .measures import DEPTH, Measures
from .worst_cases import PremiumStatus, is_least, is_worst, report_left_out, report_worst

MOST_GROUPS = 2_000_000
ABOVE_ANY_PREMIUM = 1e200


class Extreme:
    """The best cell of all, or of each combination of places on the axes `per`, given by length."""

    def __init__(self, word: str, output: str, per: Mapping[str, int], measures: Measures) -> None:
        self.word, self.output, self.per, self.measures = word, output, per, measures
        self._title, self._notes = f"The {word}imum", measures.sampler.notes
        groups = math.prod(per.values())
        if groups > MOST_GROUPS:
            raise InputError(
                f"That is {groups:,} extremes, and the limit is {MOST_GROUPS:,}. Narrow the axes."
            )
        self._groups = np.arange(groups).reshape(tuple(per.values()))
        self._scores = np.full(groups, np.nan)
        self._ties = np.zeros(groups, int)
        self._rows: Rows = {}

    def update(self, block: Block) -> None:
        matches = block.full(np.array(True) if block.matches is None else block.matches)
        scores = block.full(self._values(block, matches) * (1 if self.word == "min" else -1))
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

    def result(self) -> Block:
        """A group in which no cell has a value, or passes the filter, has no row."""
        found = ~np.isnan(self._scores)
        if (self._ties > 1).any():
            ties = self._ties.max()
            self._notes.add(
                f"{self._title} of {self.output} is shared by up to {ties:,} cells. One is shown."
            )
        rows = {name: values[found] for name, values in self._rows.items()}
        label = np.array([f"{self.word} {self.output}"])
        return Block((int(found.sum()),), {"extreme": label, **rows})

    def _values(self, block: Block, matches: np.ndarray) -> np.ndarray:
        """Of premiums that cannot be paid, the greatest is the one furthest below the border."""
        cells, name = block.cells, self.output
        values, status = cells[name], self.measures.status_behind(name, cells)
        if name in self.measures.premiums and status is not None and status.any():
            depth = cells[DEPTH] + (status == PremiumStatus.BELOW_BORDER)
            values = np.where(is_worst(status), ABOVE_ANY_PREMIUM * (1 + depth), values)
            values = np.where(is_least(status), -ABOVE_ANY_PREMIUM, values)
            treated = "rank above any number, the furthest below first"
            among = status * (matches & is_worst(status))
            premium = self.measures.premium_named(name)
            report_worst(self._notes, premium, among, cells, treated, warns=self.word == "max")
        report_left_out(self._notes, self._title, name, np.isnan(values) & matches, status, cells)
        return values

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
