"""An answer as tidy rows: status in words, and the exact values beside them if asked."""

import math
from collections.abc import Iterator

import numpy as np

from ...pricers.errors import InputError
from .blocks import Rows, join_rows
from .plan import Plan

COUNTED_BLOCKS = 64


def exact_names(output: str) -> tuple[str, str]:
    return f"{output}_exact", f"{output}_interpolation_error"


class Answer:
    """Can be read once. Its notes are complete when it has been."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.source = plan, plan.source
        self.size = math.prod(plan.grid.shape) if plan.grid else None
        self.recomputed = self._recomputable() if plan.question.exact else []

    def notes(self) -> list[str]:
        return self.plan.notes.lines()

    def batches(self) -> Iterator[Rows]:
        for block in self.plan.blocks():
            yield from map(self._finished, block.rows())

    def head(self, limit: int, *, counting: bool = True) -> tuple[Rows, int, bool]:
        """The first rows, how many rows there are, and whether there may be more than that.

        With `counting`, a filter reads on for a while past the limit, to count its matches.
        """
        batches, count, has_more = [], 0, False
        for place, block in enumerate(self.plan.blocks()):
            if count > limit and (place >= COUNTED_BLOCKS or not counting):
                has_more = True
                break
            batches += block.rows(max(limit - count, 0))
            count += block.count()
            if self.size is not None and count >= limit:
                break
        return self._finished(join_rows(batches)), self.size or count, has_more

    def _recomputable(self) -> list[str]:
        stored = self.source.stored
        if not self.source.spec:
            raise InputError("Only a swept cube has a spec to recompute from. Leave out `exact`.")
        self._origin = self.source.find_origin(stored)
        if self._origin.fingerprint() != stored.attrs.get("fingerprint"):
            self.plan.notes.add(
                "The model's code or input has changed since the cube was made, so the errors may "
                "not be those of interpolation alone."
            )
        names = [name for name in self.plan.names if name in self.source.outputs]
        if not names:
            raise InputError("`exact` recomputes stored outputs, and none is asked for.")
        return names

    def _finished(self, rows: Rows) -> Rows:
        exact = self._recompute(rows) if self.recomputed else {}
        finished = {}
        for name, values in rows.items():
            finished[name] = self._in_words(name, values)
            if name in exact:
                exact_name, error_name = exact_names(name)
                finished[exact_name] = self._in_words(name, exact[name])
                if not self.source.words(name):
                    with np.errstate(invalid="ignore"):
                        finished[error_name] = values - exact[name]
        return finished

    def _recompute(self, rows: Rows) -> Rows:
        count = len(rows[self.recomputed[0]])
        solved = self.plan.question.solve
        found = ~np.isnan(rows[solved]) if solved else np.ones(count, bool)
        exact = {name: np.full(count, np.nan) for name in self.recomputed}
        if found.any():
            # An axis that a total sums over has no bearing on it, so any one place will do.
            points = {
                name: rows[name][found] if name in rows else axis.values[:1].repeat(found.sum())
                for name, axis in self.source.axes.items()
            }
            for name, values in self._origin.compute_points(points, self.recomputed).items():
                exact[name][found] = values
        return exact

    def _in_words(self, name: str, values: np.ndarray) -> np.ndarray:
        words = self.source.words(name)
        if not words:
            return values
        codes, places = np.unique(values, return_inverse=True)
        return np.array([words.get(code, "") for code in codes.tolist()], dtype=str)[places]
