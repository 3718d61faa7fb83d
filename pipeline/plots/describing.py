"""From a question about a cube to the description of its chart."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..notation import as_typed, parse_number
from ..queries.axes import Pick
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import Names, Question, listed
from ..queries.source import Source
from . import style
from .arrangement import COMPARED, Arrangement, arrange
from .composer import MOST_NAMED_ROWS, Composer, least_to_most
from .description import Chart
from .gaps import captions
from .heat_map import HeatMap
from .importance import describe_importance
from .layers import Layers
from .lines import Lines
from .overlays import Banks, solved_axis, with_target
from .quantities import Quantity, quantity_of
from .ranking import Ranking
from .scatter import Scatter
from .surface import Surface
from .view import View

COMPOSERS = {
    "lines": Lines,
    "heat map": HeatMap,
    "surface": Surface,
    "ranking": Ranking,
    "scatter": Scatter,
}
FLATTENED = 0.1


class Described(NamedTuple):
    """`values` are those drawn, at the `picks`. `solving` is the query that finds the target."""

    chart: Chart
    notes: Notes
    picks: Mapping[str, Pick]
    values: np.ndarray
    solving: Question | None


def chart_of(
    source: Source, outputs: Names, at: Mapping[str, Any], view: View
) -> tuple[Chart, Notes]:
    """Of the outputs themselves, or of what matters to one."""
    if not view.importance:
        if view.per or view.fill is not None:
            raise InputError("`per` and `fill` say what to do in `importance`. Give that too.")
        return describe(source, outputs, at, view)[:2]
    asked = {"per": view.per, "fill": view.fill, "against": view.against}
    if len(listed(outputs)) != 1 or view != View(importance=True, **asked):
        raise InputError("`importance` takes one output, its places, `per`, `fill` and `against`.")
    return describe_importance(source, listed(outputs)[0], at, **asked)


def describe(source: Source, outputs: Names, at: Mapping[str, Any], view: View) -> Described:
    at = dict(at)
    day = at.pop("date", None) if view.banks and "date" not in source.axes else None
    banks = Banks.on(view.banks, view.banks_date or day) if view.banks else None
    if not outputs:
        raise InputError("Name the output to draw.")
    question = Question(at=at, outputs=outputs, log=view.log, against=view.against)
    if view.against:  # an output alone would not show the baseline that was asked for
        compared = [f"{it}_difference" if it in source.outputs else it for it in listed(outputs)]
        question = replace(question, outputs=compared if len(compared) == 1 else outputs)
    layers = Layers(source, question, view.beside)
    notes, arrangement = layers.notes, arrange(source, layers.picks, view, layers.notes)
    quantity, data = layers.read(arrangement)
    if arrangement.x_output:
        data.attrs["x_output"] = quantity_of(layers.plan, arrangement.x_output, as_stored=True)
    ordered = [*arrangement.panels, arrangement.series if arrangement.kind == "lines" else None]
    if source.subject in ordered and data["worst"].any():  # the worst come first
        data = data.isel({source.subject: least_to_most(data, source.subject)[::-1]})
    data = data.squeeze([name for name in arrangement.picks if name not in arrangement.drawn])
    target, solving = _target(view, quantity, arrangement, layers.plan)
    if banks and not (
        arrangement.kind == "surface" and all(map(banks.lie_along, arrangement.drawn[:2]))
    ):
        raise InputError("`banks` go on a heat map of volatility against solvency or leverage.")

    sizes = [data.sizes[name] for name in arrangement.panels]
    places = [dict(zip(arrangement.panels, it, strict=True)) for it in np.ndindex(*sizes)]
    is_shared = _shares_scale(view, source, arrangement, data)
    whole = COMPOSERS[arrangement.kind](source, arrangement, quantity, data, target, view.kept)
    panels = []
    for cells in map(data.isel, places):
        composer = whole if is_shared else replace(whole, data=cells)
        panel = composer.panel(cells)
        if solving:
            panel = with_target(panel, cells, composer, solving, notes)
        if banks:
            panel = banks.laid_over(panel, cells, composer, notes)
        own = {name: cells[name].to_numpy()[()] for name in arrangement.panels}
        title = ", ".join(_settings(source, arrangement.picks, own))
        is_alarm = source.subject in arrangement.panels and bool(cells["worst"].any())
        panels.append(replace(panel, title=title, is_alarm=is_alarm))

    unseen = captions(notes, is_crowded=data.sizes.get(source.subject, 0) > MOST_NAMED_ROWS)
    columns = sizes[1] if len(sizes) == 2 else _columns(len(panels))
    chart = Chart(
        panels,
        _title(quantity, arrangement),
        [quantity.meaning, *_origins(layers, arrangement)],
        unseen + whole.captions() + ["Each panel has its own scale."] * (not is_shared),
        whole.legends(),
        dict(sorted(whole.keys.items(), reverse=True)),
        columns,
        _panel_inches(whole, columns),
        is_shared,
    )
    return Described(chart, notes, arrangement.picks, data["value"].to_numpy(), solving)


def _target(
    view: View, quantity: Quantity, arrangement: Arrangement, plan: Plan
) -> tuple[float | None, Question | None]:
    if view.target is None:
        return None, None
    target, axis = parse_number("target", as_typed("target", view.target)), solved_axis(arrangement)
    if quantity.is_flag:
        raise InputError(f"{quantity.name} does not vary smoothly, so it takes no target.")
    if quantity.is_log and target <= 0:
        raise InputError("A target on a log scale must be above zero.")
    if arrangement.kind == "heat map" and not axis:
        raise InputError("A target on a heat map needs a parameter along one of its axes.")
    aim = {quantity.name: target} if axis else {}
    solving = replace(plan.question, outputs=(), solve=axis, target=aim)
    return target * quantity.scale, solving


def _shares_scale(view: View, source: Source, arrangement: Arrangement, data: xr.Dataset) -> bool:
    """Unless asked, banks' lines do so only if one bank would not flatten most of the others."""
    if view.share_scale is not None or not arrangement.panels:
        return view.share_scale is not False or not arrangement.panels
    if arrangement.kind != "lines" or source.subject not in arrangement.panels or view.log:
        return True
    values = data["value"].transpose(source.subject, ...).to_numpy()
    values = values.reshape(len(values), -1)
    lows, highs = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    lows, highs = lows[highs > lows], highs[highs > lows]
    return not len(lows) or np.median(highs - lows) >= FLATTENED * (highs.max() - lows.min())


def _settings(source: Source, picks: Mapping[str, Pick], at: Mapping[Any, Any]) -> list[str]:
    """A bank's name speaks for itself, but "1y" does not."""
    return [
        style.place(picks[name].axis, value)
        if name in (source.subject, COMPARED)
        else style.setting(name, np.asarray(value)[()])
        for name, value in at.items()
    ]


def _title(quantity: Quantity, arrangement: Arrangement) -> str:
    drawn = [name.replace("_", " ") for name in arrangement.drawn if name != COMPARED]
    against = f" against {arrangement.x_output}".replace("_", " ") * bool(arrangement.x_output)
    return f"{quantity.title}{against} by {style.in_words(drawn)}".removesuffix(" by ")


def _origins(layers: Layers, arrangement: Arrangement) -> list[str]:
    """For each cube, what made it and where it is held."""
    lines = []
    for cube, plan in zip(layers.cubes, layers.plans, strict=True):
        source = plan.source
        picks = {name: arrangement.picks.get(name, it) for name, it in plan.region.picks.items()}
        held = {name: it.values[0] for name, it in picks.items() if name not in arrangement.drawn}
        parts = _settings(source, picks, {**held, **source.fixed})
        parts += [f"{source.solved} solved for"] * bool(source.solved)
        made_by = f"{cube} · {source.stored.title}" if cube else source.stored.title
        text = f"{made_by}: {', '.join(parts)}" if parts else made_by
        lines.append(text + "; interpolated" * plan.flags_between)
    return lines


def _columns(panels: int) -> int:
    usual = min(panels, 3 if panels < 10 else 4 if panels < 17 else 5)
    return {4: 2, 7: 4, 8: 4}.get(panels, usual)


def _panel_inches(composer: Composer, columns: int) -> tuple[float, float]:
    count = math.prod(composer.data.sizes[name] for name in composer.arrangement.panels)
    width, height = (5.6, 3.6) if count == 1 else (2.7, 2.5) if columns < 4 else (2.1, 1.7)
    return width, max(height, composer.least_height())
