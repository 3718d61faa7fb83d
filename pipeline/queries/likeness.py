"""What a reader of a comparison must be told first: with what, and whether like with like."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ..cubes.meanings import MODEL, at_labels
from ..notation import show
from .axes import Pick
from .baseline import Baseline
from .caveats import pass_on
from .measures import DIFFERENCE, Measures
from .notes import Notes
from .regions import Region
from .source import Source


@dataclass(frozen=True)
class Likeness:
    baseline: Baseline
    measures: Measures
    notes: Notes

    def introduce(self, region: Region, names: list[str]) -> None:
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
            sentence = f"The baseline is interpolated along {', '.join(between)}"
            if base.is_apart:  # on one grid, the two sides' errors mostly cancel
                sentence += ", so a small difference may be only the error of that"
            self.notes.add(f"{sentence}.", warns=base.is_apart)
        for name in self.measures.compared_in(names):
            self._check_alike(name, region.picks, picks, name + DIFFERENCE in names)
        if base.is_apart:
            self._introduce_cube(region, picks)

    def _check_alike(
        self, name: str, picks: Mapping[str, Pick], base_picks: Mapping[str, Pick], subtracts: bool
    ) -> None:
        base = self.baseline
        output = self.measures.made_from(name)
        counterpart = base.output or (output if output in base.source.outputs else name)
        attrs = self.measures.known[output].attrs, base.measures.known[counterpart].attrs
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

    def _introduce_cube(self, region: Region, picks: Mapping[str, Pick]) -> None:
        other, stored = self.baseline.source, self.measures.source.stored
        here, there = _terms(self.measures.source), _terms(other)
        here |= {name: "an axis" for name in self.measures.source.axes if name not in other.axes}
        for name, pick in region.picks.items():
            if name not in other.axes and len(pick) == 1:
                here[name] = pick.values[0]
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
