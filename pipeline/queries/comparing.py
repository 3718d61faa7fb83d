"""Differences and ratios against a baseline, as columns that a query can use like any other."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..cubes.meanings import SAMPLED, TIED
from .axes import Pick
from .baseline import Baseline
from .caveats import cautions_in
from .label_axes import NameAxis
from .measures import BASE, DIFFERENCE, RATIO, Measure, Measures, Values
from .regions import Region
from .worst_cases import PremiumStatus, is_worst, status_attrs, status_name


class Comparison:
    """Adds NAME_base, NAME_difference and NAME_ratio to the measures. A flag has only the first."""

    def __init__(self, against: Any, measures: Measures) -> None:
        self.measures, self.source = measures, measures.source
        self.notes, self.baseline = measures.sampler.notes, Baseline(against, measures)
        self._columns: dict[str, list[str]] = {}
        inputs = self.source.in_role(SAMPLED, TIED)
        for name in (name for name in self.source.outputs if name not in inputs):
            with suppress(InputError):
                self.columns(name)

    def default_outputs(self) -> list[str]:
        """Those that the baseline has; or against one output, the others in its unit."""
        base = self.baseline
        names = [name for name in self.source.quantities() if name in self._columns]
        if base.output:
            unit = base.measures.known[base.output].attrs.get("units")
            alike = [name for name in names if self._attrs(name).get("units") == unit]
            names = [it for it in alike if it != base.output or base.places or base.is_apart]
        if not names:
            raise InputError("No output is like the baseline's. Name one to compare with it.")
        return names

    def columns(self, name: str) -> list[str]:
        """A column, and then those that compare it. One of those stands alone."""
        if name in self.measures.compared or name in self.source.in_role(SAMPLED, TIED):
            return [name]
        if name not in self._columns:
            self._columns[name] = self._add(name, self.baseline.name_of(name))
        return [name, *self._columns[name]]

    def explaining(self, names: Iterable[str]) -> Iterator[str]:
        """The columns that say why those named have no value."""
        for name in self.measures.compared_in(names):
            yield from (name, name + BASE)
            yield from [status_name(name + BASE)] * (name + BASE in self.measures.premiums)
            yield from (caution + BASE for caution in self._cautions(name))

    def without_itself(self, pick: Pick) -> Pick:
        """A model or a bank is not compared with itself, unless it is asked for."""
        base, name = self.baseline, pick.axis.name
        is_only = list(base.places) == [name] and not (base.output or base.is_apart)
        if is_only and isinstance(pick.axis, NameAxis) and len(pick) > 1:
            return pick[pick.nodes != base.places[name].nodes[0]]
        return pick

    def report(self, names: list[str], cells: Mapping[str, np.ndarray], kept: np.ndarray) -> None:
        """Tell of the rows that have a value, and yet no comparison."""
        for place, name in enumerate(self.measures.compared_in(names)):
            base, is_there = cells[name + BASE], kept & ~np.isnan(cells[name])
            is_unpaid = is_worst(cells.get(status_name(name + BASE), np.array(0)))
            causes = {
                "can pay no premium, at the critical border or below": is_unpaid,
                "has no value": np.isnan(base) & ~is_unpaid,
            }
            for cause, cases in causes.items():
                sentence = f"{name} cannot be compared where the baseline {cause}"
                self.notes.count(sentence, is_there & cases, cells, warns=True)
            for caution in self._cautions(name) if place == 0 else ():  # each row counts once
                sentence = f"The baseline is a result that {caution} marks as in doubt"
                self.notes.count(
                    sentence, is_there & (cells[caution + BASE] == 1), cells, warns=True
                )
            if name + RATIO in names:
                sentence = f"{name}{RATIO} is NaN where the baseline is 0"
                self.notes.count(sentence, is_there & (base == 0), cells)

    def _cautions(self, name: str) -> list[str]:
        """The flags of doubt that the baseline of a column has."""
        dims, output = self.measures.known[name].dims, self.measures.made_from(name)
        flags = [] if self.baseline.output else cautions_in(self.source, dims, [output])
        return [flag for flag in flags if flag in self._columns]

    def _attrs(self, name: str) -> Mapping[str, Any]:
        return self.measures.known[name].attrs

    def _add(self, name: str, counterpart: str) -> list[str]:
        baseline, measures = self.baseline, self.measures
        own, other, base = measures.known[name], baseline.measures.known[counterpart], name + BASE
        dims = tuple(axis for axis in self.source.axes if axis in (*own.dims, *other.dims))
        unit, base_unit = own.attrs.get("units", ""), other.attrs.get("units", "")
        kept = {key: it for key, it in other.attrs.items() if key.startswith(("units", "flag_"))}
        added = {
            base: Measure(
                dims,
                kept | {"long_name": f"the baseline of {name}: {baseline.title}"},
                lambda region, _: baseline.values(region, counterpart),
            ),
            name + DIFFERENCE: Measure(
                dims,
                {"units": unit, "long_name": f"{name} less its baseline, {baseline.title}"},
                lambda _, value: value(name) - value(base),
            ),
            name + RATIO: Measure(
                dims,
                {
                    "units": "ratio" if unit == base_unit else f"({unit}) / ({base_unit})",
                    "long_name": f"{name} over its baseline, {baseline.title}",
                },
                lambda _, value: value(name) / np.where(value(base) == 0, np.nan, value(base)),
            ),
        }
        added = {base: added[base]} if self.source.is_flag(name) or measures.words(name) else added
        if taken := next((it for it in added if it in self.source.outputs), None):
            raise InputError(f"Cannot compare {name}: the cube has an output {taken} already.")
        measures.known |= added
        measures.compared |= dict.fromkeys(added, name)
        self._add_statuses(name, counterpart, dims)
        return list(added)

    def _add_statuses(self, name: str, counterpart: str, dims: tuple[str, ...]) -> None:
        """A bank that can pay no premium is the worst case, whatever it is compared with."""
        measures, base = self.measures, name + BASE
        premiums = [it for it in (name,) if it in measures.premiums]

        def of_base(region: Region, _: Values) -> np.ndarray:
            codes = self.baseline.values(region, status_name(counterpart), PremiumStatus.NO_DATA)
            return codes.astype(np.int8)

        def of_comparison(_: Region, value: Values) -> np.ndarray:
            own, other = (
                value(status_name(it)) if it in premiums else np.zeros((), np.int8)
                for it in (name, base)
            )
            other = np.where(is_worst(other), np.int8(PremiumStatus.BASE_BELOW_BORDER), other)
            return np.where(own == PremiumStatus.PRICED.value, other, own)

        statuses = {}
        if counterpart in self.baseline.measures.premiums:
            premiums.append(base)
            statuses[base] = of_base
        if premiums:
            statuses |= dict.fromkeys([name + DIFFERENCE, name + RATIO], of_comparison)
        for column, compute in statuses.items():
            attrs = status_attrs(column, is_compared=column != base)
            measures.premiums[column] = name
            measures.known[status_name(column)] = Measure(dims, attrs, compute)
