"""The job of a spec with `files`: a panel's calibration, over bank × date × settings."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....calibrate.cells import code_of
from ....calibrate.dates import to_days
from ....calibrate.doubts import DOUBTS
from ....calibrate.estimators import get_estimator
from ....calibrate.panel import result_days
from ....calibrate.rates import find_rates
from ....calibrate.result import as_dataset
from ....calibrate.settings import Settings
from ....calibrate.totals import BY_DATE, FLAT_PREMIUM, SUBSIDIES, total_attrs
from ....calibrate.variation_cautions import trial_attrs
from ....calibrate.variations import (
    CHOICES,
    Setting,
    Variations,
    in_words,
    settings_of,
    written_down,
)
from ....datasets import DataError
from ....pricers.engine.work import Work
from ....pricers.errors import InputError, unknown_name
from ...cubes import Axis, Label, Variable
from ...cubes.meanings import by_label
from ..job import Job
from ..spec import read_names
from .bank_inputs import READING, read_banks, read_dated_rates
from .calibration_spec import DATES, CalibrationSpec, in_spec_words

# Stored beside any output by bank: what marks a result as doubtful, and what a backtest needs.
_COMPANIONS = ("market_value", "assets", "liabilities", *DOUBTS)


class CalibrationsJob(Job):
    """Holds the panel itself, so that workers need not see its files."""

    whole = ("bank",)
    cut_last = ("date",)
    # Where the banks came from is no matter, since their figures must be the same.
    cell_keys = (*Job.cell_keys, *DATES, "files", *READING)

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        try:
            self._read(CalibrationSpec(spec, base))
        except (DataError, InputError) as error:
            error.args = (in_spec_words(str(error)),)
            raise

    def _read(self, spec: CalibrationSpec) -> None:
        table, self.swept = spec.table, list(spec.axes)
        panel = read_banks(table, written_down(spec.fixed | spec.axes))
        self.variations = Variations(panel, read_dated_rates(table), spec.models, spec.fixed)
        self._ends = {name: _ends(values) for name, values in spec.axes.items()}
        self._kinds = self._check()
        first = self._kinds[0][1]
        self.dates = table["every"], table.get("date")
        days = result_days(panel, first.method, *self.dates)[0]
        banks = self.variations.split(first)
        codes, self._first_bank = np.array([bank.name for bank in banks], dtype=object), banks[:1]

        self.axes = {
            "bank": Axis(codes, {"long_name": "Bank"}),
            "date": Axis(days.astype("datetime64[D]").astype("datetime64[s]"), {}),
        }
        for name, values in spec.axes.items():
            attrs = self.variations.axis_attrs(name, is_text=values.dtype == object)
            self.axes[name] = Axis(values, attrs)
        if panel.names:
            names = np.array([panel.names.get(code, "") for code in codes], dtype=object)
            self.labels = {"name": Label(("bank",), names, {"long_name": "Name of the bank"})}
        self.variables = _chosen(self._offered(), read_names(table, "outputs"))

        one, *others = (self.variations.completed(settings) for _, settings in self._kinds)
        shared = (name for name in one if all(other.get(name) == one[name] for other in others))
        self.spec = table | {"fixed": {name: one[name] for name in shared if name not in self.axes}}
        self.title = (
            "Calibrations of simulated banks" if panel.truth is not None else "Calibrations"
        )

    def _check(self) -> list[tuple[Setting, Settings]]:
        """Tries each corner of the grid, and gives one for each estimator and premium model."""
        estimators = self._ends.get("estimator", [])
        if len({get_estimator(name).evidence for name in estimators}) > 1:
            raise InputError(
                f"The estimators {', '.join(estimators)} do not all read the same figures, so "
                "their banks and dates differ. Sweep accounts apart from share prices."
            )
        kinds = {}
        for corner in settings_of(self._ends):
            try:
                settings = self.variations.settings(corner)
            except InputError as error:
                raise InputError(f"With {in_words(corner)}: {error}") from None
            if not 0 <= (self.variations.fixed | corner).get(FLAT_PREMIUM, 0) < 1:
                raise InputError(f"{FLAT_PREMIUM} must be from 0 to 1. 8 basis points is 0.0008.")
            kinds.setdefault(tuple(map(corner.get, CHOICES)), (corner, settings))
        return list(kinds.values())

    def _first_cells(self) -> list[xr.Dataset]:
        """One bank on one date, for each estimator and premium model."""
        day, samples = to_days(self.axes["date"].values[-1:]), []
        for corner, settings in self._kinds:
            found = self.variations.results(self._first_bank, day, settings, corner)
            sample = as_dataset(found, [""], day, settings.model)
            for name in (name for name in (*SUBSIDIES, *BY_DATE) if name in found):
                sample[name] = (("bank", "date")[name in BY_DATE :], found[name], total_attrs(name))
            samples.append(sample)
        return samples

    def _offered(self) -> dict[str, Variable]:
        """All that any of the settings gives. An output that some lack says which do."""
        samples, offered = self._first_cells(), {}
        for name, column in {name: it[name] for it in samples for name in it.data_vars}.items():
            attrs = dict(column.attrs)
            having = [
                corner for (corner, _), it in zip(self._kinds, samples, strict=True) if name in it
            ]
            for axis in (axis for axis in CHOICES if axis in self.swept):
                meanings = {corner[axis]: attrs["long_name"] for corner in having}
                if len(meanings) < len(labels := self._ends[axis]):
                    attrs |= by_label(axis, labels, {}, meanings)
            offered[name] = Variable((*map(str, column.dims), *self.swept), attrs, column.dtype)
        return offered

    @cached_property
    def _told(self) -> dict[str, Any]:
        attrs = trial_attrs(self.variations, self._ends, *self.dates)
        for key in ("notes", "warnings", "warnings_by_cell"):
            attrs[key] = [*map(in_spec_words, attrs[key])]
        return attrs

    @property
    def warnings(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return tuple(self._told["warnings"])

    def attrs(self) -> Mapping[str, Any]:
        return self._told

    def code(self) -> Sequence[Any]:
        of_kinds = (root for _, settings in self._kinds for root in code_of(settings))
        return CalibrationsJob.compute, Variations, *of_kinds

    def inputs(self) -> Any:
        panel, rates = self.variations.panel, self.variations.dated_rates
        figures = None if rates is None else find_rates(rates).figures
        dated = figures and [figures.first_days, figures.values]
        return [_coded(panel.market), _coded(panel.balance), dated]

    def prepare(self) -> None:
        self._first_cells()

    def compute(self, axes: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        grid = {name: axes[name].tolist() for name in self.swept}
        shape = [len(values) for values in grid.values()]
        # Settings lead in memory, so that each one's results are written in a single run.
        found = {
            name: np.empty([*shape, *(len(axes[dim]) for dim in it.dims[: -len(shape)])], it.dtype)
            for name, it in self.variables.items()
        }
        results = self.variations.run(settings_of(grid), to_days(axes["date"]))
        with Work("Calibrating", int(np.prod(shape))) as work:
            for place in np.ndindex(*shape):
                with work.step(1):
                    columns = next(results)
                for name, values in found.items():
                    values[place] = columns.get(name, np.nan)
        leading, last = range(len(shape)), range(-len(shape), 0)
        return {name: np.moveaxis(values, leading, last) for name, values in found.items()}

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """One calibration for all the points that share a setting."""
        table = pd.DataFrame({name: points[name] for name in self.swept})
        banks = pd.Index(self.axes["bank"].values).get_indexer(
            pd.Index(points["bank"], dtype=object)
        )
        found = {name: np.empty(len(table), self.variables[name].dtype) for name in names}
        for rows in table.groupby(self.swept, sort=False).indices.values():
            days, dates = np.unique(to_days(points["date"][rows]), return_inverse=True)
            setting = {name: points[name][rows[:1]].tolist()[0] for name in self.swept}
            [columns] = self.variations.run(iter([setting]), days)
            for name in names:
                cells = (dates,) if name in BY_DATE else (banks[rows], dates)
                found[name][rows] = columns[name][cells] if name in columns else np.nan
        return found


def _ends(values: np.ndarray) -> list[Any]:
    """The least and the greatest of numbers. Text has no order, so all of it."""
    return values.tolist() if values.dtype == object else np.unique(values[[0, -1]]).tolist()


def _chosen(offered: dict[str, Variable], asked: list[str] | None) -> dict[str, Variable]:
    """The status and the totals are always stored."""
    if asked is None:
        return offered
    for name in asked:
        if name not in offered:
            if name in (*SUBSIDIES, "total_subsidy"):
                raise InputError(f"The output {name} needs a {FLAT_PREMIUM}, in [fixed] or [axes].")
            raise unknown_name("output", name, offered, owner="these calibrations")
    kept = {"status", *BY_DATE}
    kept |= {*asked, *_COMPANIONS} if set(asked) - kept else set()
    return {name: variable for name, variable in offered.items() if name in kept}


def _coded(table: pd.DataFrame) -> list[Any]:
    """With each bank's name once, which is far quicker to hash."""
    codes, banks = pd.factorize(table["bank"])
    return [codes, list(banks), table.drop(columns="bank")]
