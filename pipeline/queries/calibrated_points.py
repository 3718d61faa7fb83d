"""A calibration's results as points: what stands for which axis, and whether the terms agree."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...pricers.errors import InputError
from ..cubes.meanings import MODEL
from ..notation import parse_number, show
from .axes import TOLERANCE
from .notes import Notes
from .points_table import PointTable
from .source import Source

CALIBRATED_AS = {"volatility": "asset_volatility", "solvency": "solvency"}


@dataclass(frozen=True)
class Calibrated:
    table: PointTable
    source: Source
    notes: Notes

    @classmethod
    def of(cls, table: PointTable, source: Source, notes: Notes) -> Self | None:
        is_ours = CALIBRATED_AS["volatility"] in table.columns
        return cls(table, source, notes) if is_ours else None

    def is_figure(self, heading: str) -> bool:
        from ...calibrate.result import COLUMNS

        return heading in COLUMNS or heading in self.source.parameters - {"leverage"}

    def is_term(self, name: str) -> bool:
        """Whether a name is a term of the insurance, rather than a fact about the bank."""
        is_known = name in self.table.settings or name in self.source.parameters
        return is_known and name not in (*self._headings, "leverage", "date", MODEL)

    def column(self, axis: str) -> np.ndarray | None:
        """The values for an axis that no column is named for."""
        table = self.table
        if (heading := self._headings.get(axis)) in table.columns:
            self.notes.add(f"{axis} is read from the column {heading}.")
            return table.numbers(str(heading), None)
        if axis == "leverage" and "solvency" in table.columns:
            self.notes.add("leverage is read as 1 / solvency.")
            with np.errstate(divide="ignore"):
                return 1 / table.numbers("solvency", None)
        if self.is_term(axis) and (values := self._term(axis)) is not None:
            self.notes.add(f"{axis} is the calibration's, {show(values[0], 12)}.")
            return values
        return None

    def compare_terms(self, rows: np.ndarray, places: Mapping[str, np.ndarray]) -> None:
        """Implied assets hold only under the terms that they were implied with."""
        source, settings = self.source, self.table.settings
        if not source.model_names:
            return
        models = np.unique(places[MODEL]).tolist() if MODEL in places else source.model_names
        differences = [
            f"the model is {model} here and {settings['premium_model']} there"
            for model in models
            if model and settings.get("premium_model", model) != model
        ]
        for name, own in {**source.fixed, **places}.items():
            theirs = self._term(name) if self.is_term(name) else None
            if theirs is None:
                continue
            own, theirs = np.broadcast_arrays(own, theirs[rows])
            differs = ~np.isclose(own, theirs, rtol=TOLERANCE, atol=0) & ~np.isnan(theirs + own)
            if differs.any():
                here, there = _span(own[differs]), _span(theirs[differs])
                differences.append(f"{name} is {here} here and {there} there")
        if differences:
            self.notes.add(
                "The cube's terms are not those that the banks were calibrated under, so its "
                f"figures differ from the calibration's: {'; '.join(differences)}.",
                warns=True,
            )
        if not settings:
            self.notes.add(
                "The points do not carry their calibration's settings, so check that its terms "
                "are the cube's."
            )

    @cached_property
    def _headings(self) -> Mapping[str, str]:
        """In a model whose risk lies in another unknown, `volatility` is not the bank's own."""
        is_other = any(it.bank and it.bank.risk_range for it in self.source.models.values())
        return {"solvency": "solvency"} if is_other else CALIBRATED_AS

    def _term(self, name: str) -> np.ndarray | None:
        """A value for each row: as the calibration records it, or else by its model's default."""
        model = self.source.models.get(str(self.table.settings.get("premium_model")))
        if (term := self._recorded(name)) is None and model:
            from ...calibrate.contract import Contract

            recorded = {name: self._recorded(name) for name in ("rate", *model.parameters)}
            given = {name: values for name, values in recorded.items() if values is not None}
            term = Contract(model, given).terms.get(name)
        rows = len(self.table.columns[CALIBRATED_AS["volatility"]])
        return None if term is None else np.broadcast_to(term, rows)

    def _recorded(self, name: str) -> np.ndarray | float | None:
        if name in self.table.columns:
            return self.table.numbers(name, None)
        with suppress(InputError):
            return parse_number(name, str(self.table.settings.get(name)))
        return None


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([show(values.min()), show(values.max())]))
