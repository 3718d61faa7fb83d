"""An answer as tidy rows: status in words, and the exact values beside them if asked."""

import json
import math
from collections.abc import Iterator

import numpy as np

from ...pricers.errors import InputError
from ..cubes import StoredCube
from ..cubes.meanings import SAMPLED
from ..notation import show
from .blocks import Rows, join_rows
from .plan import Plan
from .points import UNANSWERED
from .question import listed
from .scattered import POSITION
from .worst_cases import is_worst, status_name

COUNTED_BLOCKS = 64
_MADE_WITH = ("spec", "settings")
_KINDS = ("probability_kind", "exposure_kind")


def exact_names(output: str) -> tuple[str, str]:
    return f"{output}_exact", f"{output}_interpolation_error"


class Answer:
    """Can be read once. Its notes are complete when it has been."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.source, self.notes = plan, plan.source, plan.notes
        self.size = math.prod(plan.grid.shape) if plan.grid else None
        self.recomputed = self._recomputable() if plan.question.exact else []

    def record(self) -> dict[str, str]:
        """Where the rows came from and what was said of them, for a file to keep."""
        stored = self.source.stored
        made = f"Guaranty {stored.kind} cube" if self.source.verified else self.source.caution()
        found = {"source": made, "comment": "\n".join(self.notes.lines())}
        found |= {key: json.dumps(stored.attrs[key]) for key in _MADE_WITH if key in stored.attrs}
        return {key: text for key, text in found.items() if text}

    def batches(self) -> Iterator[Rows]:
        for block in self.plan.blocks():
            for rows in block.rows():
                rows.pop(POSITION, None)
                yield self._finished(rows, self.plan.hidden)

    def with_kinds(self, rows: Rows) -> Rows:
        """What the figures must not be read without, as columns, for a file that keeps no notes."""
        outputs, count = self.source.outputs.values(), len(next(iter(rows.values()), ()))
        kinds = {key: it.attrs[key] for it in outputs for key in _KINDS if key in it.attrs}
        return rows | {key: np.full(count, str(kind)) for key, kind in kinds.items()}

    def head(
        self, limit: int, *, counting: bool = True, explained: bool = False
    ) -> tuple[Rows, int, bool]:
        """The first rows, how many rows there are, and whether there may be more than that.

        `explained` rows also have a premium's status, if nothing else marks a worst case.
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
        rows, hidden = join_rows(batches), self.plan.hidden
        if explained and "insurable" not in self.plan.names:
            measures = self.plan.measures
            statuses = rows.keys() & map(
                status_name, map(measures.premium_named, measures.premiums)
            )
            telling = [name for name in hidden if name in statuses and is_worst(rows[name]).any()]
            hidden = [name for name in hidden if name not in telling]
        return self._finished(rows, hidden), self.size or count, has_more

    def _recomputable(self) -> list[str]:
        stored = self.source.stored
        if not isinstance(stored, StoredCube):
            raise InputError(
                f"{stored.location} is not a cube that Guaranty made, so there is no spec to trust "
                "and recompute from. Leave out `exact`."
            )
        if not self.source.spec:
            raise InputError("Only a swept cube has a spec to recompute from. Leave out `exact`.")
        self._origin, difference = self.source.find_origin(stored)
        if difference:
            sentence = (
                "The code or input has changed, so the errors are not of interpolation alone."
            )
            self.notes.add(f"{sentence} {difference}", warns=True)
        unasked = {*self.source.in_role(SAMPLED)} - {*listed(self.plan.question.outputs)}
        outputs = self.source.outputs.keys() - unasked
        names = [name for name in self.plan.names if name in outputs]
        if not names:
            raise InputError("`exact` recomputes stored outputs, and none is asked for.")
        return names

    def _finished(self, rows: Rows, hidden: list[str]) -> Rows:
        rows = {name: values for name, values in rows.items() if name not in hidden}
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
        if self.plan.placed and self.plan.placed.marks_faults:
            found &= rows[UNANSWERED] == ""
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
        words = self.plan.measures.words(name)
        if not words:
            return values
        codes, places = np.unique(values, return_inverse=True)
        texts = [words.get(code, show(code) if code == code else "") for code in codes.tolist()]
        return np.array(texts, dtype=str)[places]
