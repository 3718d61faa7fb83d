"""Scattered points placed on a cube's axes, with the columns that they bring along."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...datasets.errors import DataError
from ...pricers.errors import InputError
from ..notation import quoted, show
from .axes import TOLERANCE, Axis, NumberAxis, Pick, PlaceError
from .calibrated_points import CALIBRATED_AS, Calibrated
from .caveats import pass_on
from .label_axes import DateAxis, NameAxis
from .notes import Notes
from .points_table import heading_key, read_table
from .question import Question, listed
from .regions import Points
from .source import Source

UNANSWERED = "unanswered"
_PARTIAL = "With `partial=True` the other points are answered."


@dataclass(frozen=True)
class PlacedPoints:
    """`points` are the rows that have no `faults`. The columns cover all the rows."""

    points: Points
    places: Mapping[str, np.ndarray]
    extras: Mapping[str, np.ndarray]
    faults: np.ndarray
    marks_faults: bool
    index: Any
    in_index: Sequence[str]


def place_points(
    source: Source, question: Question, axes: Sequence[str], at: Mapping[str, Any], notes: Notes
) -> PlacedPoints:
    try:
        return _Placer(source, question, at, notes).place(axes)
    except DataError as error:  # a query's mistakes are all of one kind
        raise InputError(str(error)) from None


class _Placer:
    """Each axis comes from a column or from `at`, which can also pick rows by bank or date."""

    def __init__(
        self, source: Source, question: Question, at: Mapping[str, Any], notes: Notes
    ) -> None:
        self.source, self.at, self.notes, self.partial = source, at, notes, question.partial
        expected = listed([*source.axes, *CALIBRATED_AS.values()])
        self.table = table = read_table(question.points, expected, question.spelling)
        self.headings = self._headings()
        self.rows = self._rows_picked()
        self.calibrated = Calibrated.of(table, source, notes)
        banks = table.columns.get("bank", np.array([]))
        pass_on(table.warnings, notes, banks[self.rows] if len(banks) else (), banks)

    def place(self, axes: Sequence[str]) -> PlacedPoints:
        source, table = self.source, self.table
        columns = {name: self._column(source.axes[name]) for name in axes}
        if all(column is None for column in columns.values()):
            raise InputError(f"No column of {table.name} is named for an axis: {', '.join(axes)}.")
        places = {
            name: self._for_all(source.axes[name]) if column is None else column[self.rows]
            for name, column in columns.items()
        }
        faults = self._against_fixed(self._faults(places))
        marks = self.partial or bool((faults != "").any())
        picks = {name: self._pick(name, values, faults == "") for name, values in places.items()}
        for name, pick in picks.items():
            places[name] = _with_placed(places[name], pick, faults == "")
        if self.calibrated:
            self.calibrated.compare_terms(self.rows, places)
        index = None if table.index is None else table.index[self.rows]
        return PlacedPoints(
            Points(source, picks),
            places,
            self._extras(places),
            faults,
            marks,
            index,
            table.in_index,
        )

    def _headings(self) -> dict[str, str]:
        """The heading in the table of each name that the cube or the question knows."""
        names = {heading_key(name): name for name in (*self.at, *self.source.fixed)}
        names |= {heading_key(name): name for name in self.source.axes}
        found: dict[str, str] = {}
        for heading in self.table.columns:
            if name := names.get(heading_key(heading)):
                if name in found:
                    raise InputError(f"{self.table.name} has two columns named {name}. Remove one.")
                found[name] = heading
        return found

    def _rows_picked(self) -> np.ndarray:
        table = self.table
        picked = np.ones(len(next(iter(table.columns.values()), ())), bool)
        for name, choice in self.at.items():
            axis = self.source.axes.get(name)
            if axis and (isinstance(axis, NumberAxis) or name not in self.headings):
                continue
            if name not in self.headings:
                self.source.axis(name)
            heading = self.headings[name]
            values = table.columns[heading]
            if values.dtype.kind == "M" or heading_key(name) == "date":
                try:
                    dates = table.dates(heading).astype("datetime64[s]")
                except ValueError as error:
                    raise InputError(f"Cannot pick the points by {name}: {error}.") from None
                picked &= DateAxis(name, dates, {}).holds(choice)
            else:
                picked &= NameAxis(name, values, {}).holds(choice)
        return np.flatnonzero(picked)

    def _column(self, axis: Axis) -> np.ndarray | None:
        name, heading, table = axis.name, self.headings.get(axis.name), self.table
        if name in self.at and self.calibrated and self.calibrated.is_term(name):
            return None
        if heading is None:
            return self.calibrated.column(name) if self.calibrated and name not in self.at else None
        if name in self.at and isinstance(axis, NumberAxis):
            raise InputError(f"{name} is given twice: by itself, and as a column of {table.name}.")
        if isinstance(axis, NumberAxis):
            return table.numbers(heading, axis.ascending)
        return table.dates(heading) if isinstance(axis, DateAxis) else table.columns[heading]

    def _for_all(self, axis: Axis) -> np.ndarray:
        pick = axis.pick(self.at.get(axis.name))
        if len(pick) != 1:
            raise InputError(
                f"There is no column {axis.name} in {self.table.name}, which has "
                f"{', '.join(self.table.columns)}. Add one, or give a single {axis.name}=VALUE "
                "for all the points."
            )
        return pick.values.repeat(len(self.rows))

    def _faults(self, places: Mapping[str, np.ndarray]) -> np.ndarray:
        """Why rows are passed over. A calibration's rows with no result are, even unasked."""
        faults = np.full(len(self.rows), "")
        for name, values in places.items() if self.partial or self.calibrated else ():
            own = self.source.axes[name].faults(values)
            is_passed = (faults == "") & ((own == f"no {name}") | self.partial)
            faults = np.where(is_passed, own, faults)
        return faults

    def _pick(self, name: str, values: np.ndarray, answered: np.ndarray) -> Pick:
        axis, values = self.source.axes[name], values[answered]
        try:
            return axis.locate(values)
        except PlaceError as error:
            row = int(self.rows[answered][error.position])
            place = self.table.place(row)
            if axis.faults(values[[error.position]])[0] != f"no {name}":
                raise InputError(f"{place}: {error} {_PARTIAL}") from error
            cell = self.table.columns[self.headings[name]][row] if name in self.headings else ""
            fault = f"{quoted(cell)} is not a {'number' if cell else 'value'}"
            raise InputError(f"{place}, {name}: {fault}. {_PARTIAL}") from error

    def _against_fixed(self, faults: np.ndarray) -> np.ndarray:
        """A column that the cube cannot honour must not look as if it had been used."""
        for name, fixed in self.source.fixed.items():
            if name not in self.headings or (self.calibrated and self.calibrated.is_term(name)):
                continue
            if isinstance(fixed, str):
                differs = self.table.columns[self.headings[name]][self.rows].astype(str) != fixed
            else:
                values = self.table.numbers(self.headings[name], np.array([fixed]))[self.rows]
                differs = ~np.isclose(values, fixed, rtol=TOLERANCE, atol=0)
            fault = f"{name} is fixed at {show(fixed, 12)} in this cube"
            if differs.any() and not self.partial:
                place = self.table.place(int(self.rows[differs.argmax()]))
                raise InputError(f"{place}: {fault}, so it cannot answer for another. {_PARTIAL}")
            faults = np.where(differs & (faults == ""), fault, faults)
        return faults

    def _extras(self, places: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The other columns. Text stays text, but for figures that we wrote ourselves."""
        source, table, calibrated = self.source, self.table, self.calibrated
        used = [*places, *(() if calibrated else source.fixed)]
        skipped = {self.headings.get(name) for name in used}
        extras = {}
        for heading, values in table.columns.items():
            if heading in skipped:
                continue
            is_figure = heading in source.outputs or (calibrated and calibrated.is_figure(heading))
            with suppress(DataError, InputError):
                if values.dtype.kind == "U" and calibrated and heading == "date":
                    values = table.dates(heading)
                elif values.dtype.kind == "U" and is_figure:
                    values = table.numbers(heading, None)
            extras[heading] = values[self.rows]
        parameters = source.parameters
        unused = [name for name in extras if name in parameters and name not in source.outputs]
        if unused and not calibrated:
            self.notes.add(
                f"Copied from the points but not used, as no axis of the cube: {', '.join(unused)}."
            )
        return extras


def _with_placed(asked: np.ndarray, pick: Pick, answered: np.ndarray) -> np.ndarray:
    """A column as asked, but as the cube spells it in the rows that are answered."""
    if answered.all():
        return pick.values
    if asked.dtype.kind != pick.values.dtype.kind:
        return asked
    values = asked.astype(np.result_type(asked, pick.values))
    values[answered] = pick.values
    return values
