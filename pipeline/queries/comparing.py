"""Differences and ratios against a baseline, as columns that a query can use like any other."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ..cubes.meanings import MODEL, SAMPLED, TIED, at_labels
from ..notation import show
from .axes import Pick
from .baseline import Baseline
from .caveats import cautions_in, pass_on
from .label_axes import NameAxis
from .measures import BASE, DIFFERENCE, RATIO, Measure, Measures, Values
from .regions import Region
from .source import Source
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
        for name in self._compared_in(names):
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

    def introduce(self, region: Region, names: list[str]) -> None:
        """Say what is compared with what, and how far that is like with like."""
        base = self.baseline
        self.notes.add(
            f"The baseline is {base.title}. A difference is the value less the baseline's, and a "
            "ratio the value over it."
        )
        picks, faults = base.picks(region)
        for axis, fault in faults.items():
            if len(fault) and (fault != "").all():
                extent = base.source.axes[axis].extent().replace("this cube", "it,")
                raise InputError(f"The baseline has none of those places on {axis}. {extent}")
            if lacking := list(dict.fromkeys(map(show, region.picks[axis].values[fault != ""]))):
                self.notes.add(f"The baseline lacks {axis}={listing(lacking, 5)}.", warns=True)
        between = [name for name, pick in picks.items() if pick.between.any()]
        if between := [name for name in between if base.is_apart or name in base.places]:
            self.notes.add(f"The baseline is interpolated along {', '.join(between)}.")
        for name in self._compared_in(names):
            self._check_alike(name, region.picks, picks, name + DIFFERENCE in names)
        if base.is_apart:
            self._introduce_cube(picks)

    def report(self, names: list[str], cells: Mapping[str, np.ndarray], kept: np.ndarray) -> None:
        """Tell of the rows that have a value, and yet no comparison."""
        for name in self._compared_in(names):
            base, is_there = cells[name + BASE], kept & ~np.isnan(cells[name])
            is_unpaid = is_worst(cells.get(status_name(name + BASE), np.array(0)))
            causes = {
                "can pay no premium, at the critical border or below": is_unpaid,
                "has no value": np.isnan(base) & ~is_unpaid,
            }
            for cause, cases in causes.items():
                sentence = f"{name} cannot be compared where the baseline {cause}"
                self.notes.count(sentence, is_there & cases, cells, warns=True)
            for caution in self._cautions(name):
                sentence = f"The baseline is a result that {caution} marks as in doubt"
                is_first = name == self._compared_in(names)[0]
                self.notes.count(
                    sentence, is_there & (cells[caution + BASE] == 1) & is_first, cells, warns=True
                )
            if name + RATIO in names:
                sentence = f"{name}{RATIO} is NaN where the baseline is 0"
                self.notes.count(sentence, is_there & (base == 0), cells)

    def _compared_in(self, names: Iterable[str]) -> list[str]:
        compared = self.measures.compared
        return list(dict.fromkeys(compared[name] for name in names if name in compared))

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

    def _check_alike(
        self, name: str, picks: Mapping[str, Pick], base_picks: Mapping[str, Pick], subtracts: bool
    ) -> None:
        base = self.baseline
        output = self.measures.made_from(name)
        counterpart = base.output or (output if output in base.source.outputs else name)
        attrs = self._attrs(output), base.measures.known[counterpart].attrs
        if "covers" in attrs[0] and (base.is_apart or "date" in base.places):
            sentence = f"{output} and its baseline may be totals over different banks."
            self.notes.add(f"{sentence} Compare banks_covered too.", warns=True)
        sides = list(zip(attrs, (picks, base_picks), strict=True))
        own, other = (_described(*side, "units", "units") for side in sides)
        if own and other and own != other and (subtracts or not base.output):
            sentence = (
                f"{output} is in {' or '.join(own)}, and its baseline in {' or '.join(other)}"
            )
            self.notes.add(f"{sentence}, so their difference means nothing.", warns=True)
            return
        own, other = (_described(*side, "meanings", "long_name") for side in sides)
        if own and other and own != other and not base.output:
            sentence = f"{output} is '{' or '.join(own)}', and its baseline '{' or '.join(other)}'."
            self.notes.add(sentence, warns=True)

    def _introduce_cube(self, picks: Mapping[str, Pick]) -> None:
        other, stored = self.baseline.source, self.source.stored
        here, there = _terms(self.source), _terms(other)
        here |= {name: "an axis" for name in self.source.axes if name not in other.axes}
        changes = [
            f"{name} is {show(here[name], 12)} here and {show(there[name], 12)} there"
            for name in here
            if name in there and here[name] != there[name]
        ]
        if changes:
            self.notes.add(f"The baseline's terms differ: {'; '.join(changes)}.")
        said = stored.attrs.get("warnings", ())
        warnings = [other.caution(), *other.stored.attrs.get("warnings", ())]
        warnings = [f"Of the baseline: {text}" for text in warnings if text and text not in said]
        pick = picks.get(other.subject)
        pass_on(warnings, self.notes, *((pick.values, pick.axis.values) if pick else ()))


def _described(
    attrs: Mapping[str, Any], picks: Mapping[str, Pick], by_model: str, plain: str
) -> list[str]:
    """A column's units or meanings, which may differ between the models picked."""
    pick = picks.get(MODEL)
    texts = at_labels(attrs, by_model, MODEL, pick.axis.values.tolist()) if pick else {}
    found = [texts[it] for it in np.unique(pick.values)] if pick and texts else [attrs.get(plain)]
    return sorted({str(text) for text in found if text})


def _terms(source: Source) -> dict[str, Any]:
    terms = {**source.stored.attrs.get("settings", {}), **source.spec, **source.fixed}
    terms |= source.spec.get("tied", {})
    unsaid = ("outputs", "sensitivities", "axes", "fixed", "tied", "sample", "dtype")
    return {
        name: value for name, value in terms.items() if name not in unsaid and value is not None
    }
