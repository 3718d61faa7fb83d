"""Several outputs, or the same of two cubes, read as one more axis so that they can be overlaid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..cubes.meanings import joined
from ..queries.axes import Pick
from ..queries.label_axes import NameAxis
from ..queries.plan import Plan
from ..queries.question import Question, listed
from ..queries.source import Source
from . import style
from .arrangement import COMPARED, Arrangement
from .gaps import scaled
from .quantities import Quantity, quantity_of
from .values import read_values


class Layers:
    """The cube `beside` is read at the first one's places, where it has them."""

    def __init__(self, source: Source, question: Question, beside: Source | None) -> None:
        own = {*source.axes, *source.labels}
        self._beside, self._asked = beside, question
        theirs = set(beside.axes) - own if beside else set()
        at = {name: value for name, value in question.at.items() if name not in theirs}
        self.plan = Plan(source, replace(question, at=at))
        self.plans, self.notes = [self.plan], self.plan.notes
        self.outputs = listed(question.outputs)
        self.cubes = _cube_names([source, beside]) if beside else [""]
        self.picks = dict(self.plan.region.picks)
        if beside:
            self.picks |= {
                name: self._covered(pick, beside)
                for name, pick in self.picks.items()
                if name in beside.axes or name in beside.fixed
            }
        named = [style.label(name) if len(self.outputs) > 1 else "" for name in self.outputs]
        labels = [": ".join(filter(None, (cube, name))) for cube in self.cubes for name in named]
        if len(labels) > 1:
            self.picks[COMPARED] = NameAxis(COMPARED, np.array(labels, object), {}).pick()

    def read(self, arrangement: Arrangement) -> tuple[Quantity, xr.Dataset]:
        picks = {name: pick for name, pick in arrangement.picks.items() if name != COMPARED}
        if self._beside:
            self.plans.append(self._plan_beside(self._beside, picks))
        quantity, parts = self._quantity(), []
        for plan in self.plans:
            own = picks if plan is self.plan else plan.region.picks
            for output in self.outputs:
                data = read_values(plan.measures, output, own, arrangement.x_output)
                data = scaled(data, replace(quantity, name=output), plan, arrangement)
                parts.append(data if plan is self.plan else _aligned(data, picks))
        for line in self.plans[1].notes.lines() if self._beside else ():
            warns = line in self.plans[1].notes.warnings()
            self.notes.add(f"{self.cubes[1]}: {line}", warns=warns)
        data: Any = parts[0]
        if len(parts) > 1:
            names = xr.DataArray(self.picks[COMPARED].values, dims=COMPARED)
            data = xr.concat(parts, names, data_vars="all", join="exact")
        if data["value"].isnull().all() and not data["worst"].any():
            wanted = "positive value" if quantity.is_log else "value"
            raise InputError(
                f"{quantity.name} has no {wanted} at these places, so nothing is drawn."
            )
        return quantity, data

    def _quantity(self) -> Quantity:
        """In basis points only if all would be."""
        pairs = [(plan, name) for plan in self.plans for name in self.outputs]
        each = [quantity_of(*pair) for pair in pairs]
        if len({it.scale for it in each}) > 1:
            each = [quantity_of(*pair, as_stored=True) for pair in pairs]
        first = each[0]
        for other in each:
            is_unknown = not (first.unit and other.unit)
            if other.words != first.words or not (is_unknown or other.unit == first.unit):
                units = [it.unit or "no unit" for it in (first, other)]
                raise InputError(
                    f"{first.name} ({units[0]}) and {other.name} ({units[1]}) cannot share a "
                    "scale. Draw them one at a time."
                )
        for ours, theirs in zip(each, each[len(self.outputs) :], strict=False):
            if ours.meaning and theirs.meaning and ours.meaning != theirs.meaning:
                meanings = dict(zip(self.cubes, (ours.meaning, theirs.meaning), strict=True))
                self.notes.add(f"{ours.name} is not defined alike: {joined(meanings)}.", warns=True)
        if len(self.outputs) == 1:
            return first
        title = style.in_words([name.replace("_", " ") for name in self.outputs])
        return replace(first, title=title[:1].upper() + title[1:], meaning="")

    def _covered(self, pick: Pick, beside: Source) -> Pick:
        name, cube = pick.axis.name, self.cubes[1]
        if name not in beside.axes and len(pick) == 1:
            return pick  # the subtitles give each cube's own
        is_there = beside.axis(name).faults(pick.values) == ""
        if not is_there.any():
            raise InputError(f"{cube} has none of these values of {name}.")
        sentence = f"The figure leaves out values of {name} that {cube} does not cover"
        self.notes.count(sentence, ~is_there, {name: pick.values}, warns=True)
        return pick[is_there]

    def _plan_beside(self, beside: Source, picks: Mapping[str, Pick]) -> Plan:
        given: dict[str, Any] = {**self.plan.source.fixed, **self._asked.at}
        given |= {name: pick.values for name, pick in picks.items()}
        used = Plan(beside, replace(self._asked, at={})).axes
        plan = Plan(beside, replace(self._asked, at={it: given[it] for it in used if it in given}))
        for name, pick in plan.region.picks.items():
            if name not in picks and len(pick) > 1:
                raise InputError(f"Only {self.cubes[1]} has the axis {name}. Give it one value.")
        return plan


def _aligned(data: xr.Dataset, picks: Mapping[str, Pick]) -> xr.Dataset:
    """On the first cube's axes, and the same all along those that the second lacks."""
    data = data.squeeze([dim for dim in data.dims if dim not in picks], drop=True)
    lacking = {name: len(pick) for name, pick in picks.items() if name not in data.dims}
    data = data.expand_dims(lacking).transpose(*picks)
    return data.assign_coords({name: pick.values for name, pick in picks.items()})


def _cube_names(sources: Sequence[Source]) -> list[str]:
    """As short as tells them apart."""
    places = [source.stored.location for source in sources]
    for names in ([Path(place).name for place in places], places):
        if len(set(names)) == len(names):
            return names
    raise InputError("`beside` takes another cube than the one that is drawn.")
