"""The part of a cube that is on offer: its outputs, its sliders, and the ways to chart each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..cubes.meanings import SAMPLED
from ..notation import parse_number, show
from ..plots import View, style
from ..plots.arrangement import MOST_NAMED_LINES, Kind, choose, distinct
from ..plots.overlays import Banks, usual_date
from ..plots.quantities import quantity_of
from ..queries.axes import NumberAxis, Pick
from ..queries.label_axes import DateAxis, NameAxis
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.source import Source

MOST_STOPS = 2001
_FIRST_SHOWN = ("fair_premium", "guarantee", "spread", "target_fund")


@dataclass(frozen=True)
class Layout:
    """`x`, `y` and `lines` are as in a plot. The axes are either `drawn` or `held`."""

    x: str
    y: str | None
    lines: str | None
    kind: Kind
    drawn: Sequence[str]
    held: Sequence[str]
    takes_banks: bool
    takes_target: bool


class Selection:
    """`view` says how the first output is first shown. An output's first layout is its usual."""

    def __init__(
        self, source: Source, outputs: Sequence[str], at: Mapping[str, str], view: View
    ) -> None:
        self.source, self.view, self.at = source, view, dict(at)
        day = self.at.pop("date", None) if view.banks and "date" not in source.axes else None
        self.banks = Banks.on(view.banks, day) if view.banks else None
        self.plan = plan = Plan(source, Question(at=self.at, outputs=outputs))
        self.picks = {name: distinct(pick) for name, pick in plan.region.picks.items()}
        usual = sorted(plan.names, key=self._merit)
        self.layouts = {name: found for name in plan.names if (found := self._layouts(name))}
        if not self.layouts:
            raise InputError("No axis is left to draw along. Leave one out, or give it a range.")
        if view.target:
            parse_number("The target", str(view.target))
        self.first = next(name for name in (*outputs, *usual) if name in self.layouts)
        self.opening = self._layout(self.first, view)
        if self.banks and not any(it.takes_banks for it in self.layouts[self.first]):
            raise InputError("`banks` go on a cube of volatility against solvency or leverage.")
        if self.banks and not (self.opening.takes_banks or view.x or view.y or view.lines):
            self.opening = next(it for it in self.layouts[self.first] if it.takes_banks)
        is_asked = bool(view.x or view.y or view.lines or self.banks)
        for name, layouts in self.layouts.items():
            if name == self.first or (is_asked and self.opening in layouts):
                layouts[:] = [self.opening, *(it for it in layouts if it != self.opening)]

    def dims(self, output: str) -> Sequence[str]:
        return self.plan.measures.known[output].dims

    def stops(self, axis: str) -> list[str]:
        """Where its slider can stand, as a query would be told."""
        pick = self.picks[axis]
        if isinstance(pick.axis, NameAxis):
            return pick.values.tolist()
        most = MOST_STOPS if isinstance(pick.axis, NumberAxis) else len(pick)
        places = np.linspace(0, len(pick) - 1, min(len(pick), most)).round().astype(int)
        return [show(value, 12) for value in pick.values[places]]

    def overview(self) -> dict[str, Any]:
        """All that the page needs to offer its controls."""
        source, view, banks, target = self.source, self.view, None, ""
        if view.target:  # in the unit that the chart shows
            scale = quantity_of(self.plan, self.first).scale
            target = show(parse_number("target", str(view.target)) * scale, 12)
        if self.banks:
            days = [show(day) for day in self.banks.source.axes["date"].ascending]
            banks = {"stops": days, "start": self.banks.day}
        return {
            "name": show(Path(source.stored.location).name),
            "about": show(source.stored.title),
            "outputs": [self._output(name) for name in self.layouts],
            "axes": [self._axis(name) for name in self.picks],
            "subject": source.subject,
            "mostLines": MOST_NAMED_LINES,
            "banks": banks,
            "first": {"output": self.first, "log": view.log, "target": target},
        }

    def _merit(self, output: str) -> tuple[bool, bool, bool]:
        is_plain = not self.source.is_flag(output) and "role" not in self.plan.attrs(output)
        return output != _FIRST_SHOWN[0], output not in _FIRST_SHOWN, not is_plain

    def _free(self, output: str) -> dict[str, Pick]:
        return {name: self.picks[name] for name in self.dims(output) if len(self.picks[name]) > 1}

    def _layouts(self, output: str) -> list[Layout]:
        if not self._free(output):
            return []
        found = [self._layout(output, View()), *self._possible(output)]
        return [layout for place, layout in enumerate(found) if layout not in found[:place]]

    def _possible(self, output: str) -> Iterator[Layout]:
        free, source = self._free(output), self.source
        for x, pick in free.items():
            others = [name for name in free if name != x]
            is_ordered = not isinstance(pick.axis, NameAxis)
            yield self._exactly(output, View(x=x))
            for name in others:
                if is_ordered:
                    yield self._exactly(output, View(x=x, y=name))
                if is_ordered or len(free[name]) <= MOST_NAMED_LINES:
                    yield self._exactly(output, View(x=x, lines=name))
        for name in self.plan.names:
            is_alike = source.subject in free and self.dims(name) == self.dims(output)
            is_sampled = self.plan.attrs(name).get("role") == SAMPLED
            is_figure = name != output and name in source.outputs and not source.is_flag(name)
            if is_figure and (is_alike or is_sampled) and free.keys() & self.dims(name):
                yield self._exactly(output, View(x=name))

    def _layout(self, output: str, view: View) -> Layout:
        """As a plot would choose, but that banks are first seen ranked, however many they are."""
        free, subject = self._free(output), self.source.subject
        if not (view.x or view.y or view.lines) and subject in free:
            return self._exactly(output, View(x=subject))
        kind, x, series, x_output = choose(self.source, free, view)
        second = {"y" if kind in ("heat map", "surface") else "lines": series}
        return self._exactly(output, replace(View(x=x_output or x), **second))

    def _exactly(self, output: str, view: View) -> Layout:
        free, second = self._free(output), view.y or view.lines
        if view.x in free:
            free = {name: pick for name, pick in free.items() if name in (view.x, second)}
        kind, x, *_ = choose(self.source, free, view)
        drawn = [x, second] if second else [x]
        is_surface = kind == "surface"
        has_parameter = any(free[name].axis.is_continuous for name in drawn)
        return Layout(
            str(view.x),
            view.y,
            view.lines,
            kind,
            drawn,
            [name for name in self.dims(output) if name not in drawn],
            bool(self.banks and is_surface and all(map(self.banks.lie_along, drawn))),
            not self.source.is_flag(output) and (has_parameter or kind != "heat map"),
        )

    def _output(self, name: str) -> dict[str, Any]:
        quantity = quantity_of(self.plan, name)
        return {
            "name": name,
            "title": quantity.title,
            "unit": quantity.unit,
            "isFlag": quantity.is_flag,
            "isInBasisPoints": quantity.scale != 1,
            "dims": self.dims(name),
            "layouts": [asdict(layout) for layout in self.layouts[name]],
        }

    def _axis(self, name: str) -> dict[str, Any]:
        axis, stops = self.picks[name].axis, self.stops(name)
        kind, start = "number", stops[(len(stops) - 1) // 2]
        terms = self.banks.source.stored.attrs.get("settings", {}) if self.banks else {}
        if (term := show(terms.get(name), 12)) in stops:  # as the banks were calibrated
            start = term
        if isinstance(axis, NameAxis):
            kind, start = "name", stops[0]
        elif isinstance(axis, DateAxis):
            usual = show(axis.pick(usual_date(self.source, name)).values.max())
            kind, start = "date", usual if usual in stops else stops[-1]
        return {
            "name": name,
            "title": style.label(name),
            "unit": axis.attrs.get("units", "") if kind == "number" else "",
            "kind": kind,
            "stops": stops,
            "titles": list(map(axis.title, stops)) if isinstance(axis, NameAxis) else None,
            "start": start,
        }
