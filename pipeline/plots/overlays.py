"""What can be laid over a panel: where a target is met, and a calibration's banks."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..cubes.foreign import as_dataset
from ..notation import show
from ..queries.answer import Answer
from ..queries.calibrated_points import CALIBRATED_AS
from ..queries.caveats import report_cautions
from ..queries.label_axes import DateAxis
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.regions import Grid
from ..queries.source import Source
from . import scales, style
from .arrangement import COMPARED, Arrangement
from .composer import Composer
from .description import Contours, Fact, Line, Panel, Probe
from .facts import place_fact
from .naming import names_beside

TARGET = "#e0218a"
FEW_BANKS = 200


def solved_axis(arrangement: Arrangement) -> str | None:
    """The axis along which a target is sought."""
    is_map = arrangement.kind in ("surface", "heat map")
    axes = [arrangement.series] * is_map + [arrangement.x] * (arrangement.kind != "scatter")
    return next((it for it in axes if it and arrangement.picks[it].axis.is_continuous), None)


def with_target(
    panel: Panel, cells: xr.Dataset, composer: Composer, question: Question, notes: Notes
) -> Panel:
    """`question` solves for the target, if an axis allows. The cells give its places."""
    quantity, kind, target = composer.quantity, composer.arrangement.kind, composer.target
    assert target is not None
    line = Line(colour=TARGET, width=1.8 if kind == "surface" else 1, has_halo=kind == "surface")
    dots = Line(colour="#ffffff", width=0, marker="D", size=6, face=TARGET)
    marks, probes = list(panel.marks), list(panel.probes)
    composer.keys[f"Target: {scales.number(target)}"] = dots if kind == "heat map" else line
    if kind == "surface":
        values = cells["value"].transpose(composer.series, composer.x).to_numpy()
        x, y = probes[0].x[0], probes[0].y[:, 0]
        even = np.log if quantity.is_log else np.asarray
        marks.append(Contours(x, y, even(values), [float(even(target))], line))
    elif kind == "ranking":
        marks.append(replace(line, x=[target, target], y=[0, 1], shares="y"))
    elif kind != "heat map":
        marks.append(replace(line, x=[0, 1], y=[target, target], shares="x"))
    if question.solve and COMPARED not in composer.arrangement.picks:
        found = _crossings(composer.source, cells, question, notes)
        x = composer.places(composer.x, found[composer.x])
        up = composer.series if kind != "lines" else None
        y = composer.places(up, found[up]) if up else np.full(len(x), target)
        marks += [] if kind == "surface" else [replace(dots, x=x, y=y)]
        facts = [place_fact(composer.source.axes[name], found[name][None]) for name in found]
        facts.append(Fact("Meets the target", np.array([[target]]), quantity.unit))
        probes += [Probe(x[None], y[None], facts)] * bool(len(x))
        if not len(x) and not composer.arrangement.panels:
            notes.add(f"{quantity.name} does not cross the target along {question.solve} here.")
    return replace(panel, marks=marks, probes=probes)


def _crossings(
    source: Source, cells: xr.Dataset, question: Question, notes: Notes
) -> dict[str, np.ndarray]:
    """Where the query layer finds the target, along each of the cells' dimensions."""
    at: dict[str, Any] = {str(name): np.ravel(it.to_numpy()) for name, it in cells.coords.items()}
    solved = str(question.solve)
    plan = Plan(source, replace(question, at=at | {solved: slice(*at[solved][[0, -1]])}))
    assert plan.contour and isinstance(plan.region, Grid)
    known, found = plan.notes.warnings(), list(plan.contour.find(plan.region))
    for warning in plan.notes.warnings():
        if warning not in known:
            notes.add(f"In the search for the target: {warning}", warns=True)
    roots = np.concatenate([part.roots for part in found])
    places = {
        str(dim): np.concatenate([part.places[str(dim)].values for part in found])
        for dim in cells["value"].dims
        if dim != solved
    }
    return {name: at[~np.isnan(roots)] for name, at in (places | {solved: roots}).items()}


@dataclass(frozen=True)
class Banks:
    """A calibration's banks on one date."""

    source: Source
    day: str

    @classmethod
    def on(cls, source: Source, date: Any = None) -> "Banks":
        """By default the date that the calibration was asked to rank, or else its latest."""
        dates = source.axes.get("date")
        is_panel = set(source.axes) == {"bank", "date"} and isinstance(dates, DateAxis)
        if not (dates and is_panel and set(CALIBRATED_AS.values()) <= source.outputs.keys()):
            raise InputError(f"`banks` takes a calibration, and {source.stored.location} is none.")
        return cls(source, show(dates.pick(date or usual_date(source)).values.max()))

    def lie_along(self, axis: str) -> bool:
        return axis in (*CALIBRATED_AS, "leverage", *self.source.outputs)

    def laid_over(self, panel: Panel, cells: xr.Dataset, composer: Composer, notes: Notes) -> Panel:
        """Those beyond the chart, often the riskiest, are drawn at its edge."""
        quantity, axes = composer.quantity, [composer.x, str(composer.series)]
        at = {str(name): it.item() for name, it in cells.coords.items() if name not in axes}
        banks = _on_day(self.source, self.day)
        question = Question(
            at=at, outputs=quantity.name, points=banks, partial=True, log=quantity.is_log
        )
        answer = Answer(Plan(composer.source, question))
        rows = answer.head(banks.sizes["bank"])[0]
        own = {str(name): np.ravel(values) for name, values in banks.variables.items()}
        report_cautions(self.source, own, np.array(True), doubts := self.source.new_notes())
        for warning in (*answer.notes.warnings(), *doubts.warnings()):
            notes.add(f"Of the banks laid over it: {warning}", warns=True)

        order = np.argsort(own["solvency"] - own.get("critical_solvency", 0))
        order = order[np.isfinite(rows[axes[0]] + rows[axes[1]])[order]]
        x, y = (rows[name][order] for name in axes)
        across, up = np.clip(x, *panel.x.limits), np.clip(y, *panel.y.limits)
        is_beyond = (across != x) | (up != y)
        is_below = own["insurable"][order] == 0 if "insurable" in own else np.zeros(len(x), bool)
        size, marks = 5 if len(x) <= FEW_BANKS else 2.5, list(panel.marks)
        for beyond, below in np.ndindex(2, 2):
            if (chosen := (is_beyond == beyond) & (is_below == below)).any():
                ink, face = ("#ffffff", style.RED) if below else (style.INK, "#ffffff")
                key = Line((), (), ink, 0, marker="D" if beyond else "o", size=size, face=face)
                marks.append(replace(key, x=across[chosen], y=up[chosen]))
                label = f"Banks on {self.day}" if not (below or beyond) else "Banks"
                label += " below their border" * below + "," * (below & beyond)
                composer.keys[label + " beyond the chart" * beyond] = replace(key, size=5)

        facts = [
            place_fact(self.source.axes["bank"], banks["bank"].to_numpy()[None, order]),
            *(place_fact(composer.source.axes[name], rows[name][None, order]) for name in axes),
        ]
        for label, values in (("here", rows), ("calibrated", own)):
            if quantity.name in values and not quantity.words:
                figures = values[quantity.name][None, order] * quantity.scale
                facts.append(Fact(f"{quantity.title}, {label}", figures, quantity.unit))
        alarms = {1: style.BELOW_LABEL, 2: "Beyond the chart", 3: "Below its border, off the chart"}
        facts.append(Fact("", (is_below + 2 * is_beyond)[None], words=alarms, is_alarm=True))
        if not composer.arrangement.panels:
            marks += names_beside(facts[0].values[0], across, up, panel.x, panel.y)
        probes = [*panel.probes, *[Probe(across[None], up[None], facts)] * bool(len(x))]
        return replace(panel, marks=marks, probes=probes)


def usual_date(source: Source, axis: str = "date") -> str:
    asked = str(source.stored.attrs.get("settings", {}).get("date"))
    return "latest" if source.axes[axis].faults(np.array([asked]))[0] else asked


@lru_cache(maxsize=2)
def _on_day(source: Source, day: str) -> xr.Dataset:
    """Without the warnings that sum up a flag over all dates."""
    banks = as_dataset(source.stored).isel(date=source.axes["date"].pick(day).nodes[-1:]).load()
    by_cell = banks.attrs.get("warnings_by_cell", ())
    return banks.assign_attrs(
        warnings=[text for text in banks.attrs.get("warnings", ()) if text not in by_cell]
    )
