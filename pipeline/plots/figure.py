"""A whole figure: its panels, titles and legend."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...pricers.errors import InputError
from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.source import Source
from . import style
from .arrangement import Arrangement, arrange
from .chart import Chart
from .heat_map import HeatMap
from .lines import Lines
from .ranking import Ranking
from .surface import Surface
from .values import read_values

CHARTS = {"lines": Lines, "heat map": HeatMap, "surface": Surface, "ranking": Ranking}
DOTS_PER_INCH = 150
MARGIN_INCHES = 0.1


class Drawing(NamedTuple):
    figure: Figure
    notes: list[str]


def draw(
    source: Source,
    output: str,
    at: Mapping[str, Any],
    *,
    x: str | None = None,
    y: str | None = None,
    lines: str | None = None,
    log: bool = False,
) -> Drawing:
    """The figure is not tied to pyplot, so no window opens and no global state changes."""
    plan = Plan(source, Question(at=at, outputs=output, log=log))
    for name in filter(None, (x, y, lines)):
        source.axis(name)
    arrangement = arrange(plan.region.picks, x, y, lines, plan.notes)
    quantity = style.quantity(source, output, plan.attrs(output), log=log)
    data = _scaled(read_values(plan.measures, output, arrangement.picks), quantity, plan.notes)
    drawn = [arrangement.x, arrangement.series, *arrangement.panels]
    held = {name: data[name].to_numpy()[0] for name in arrangement.picks if name not in drawn}
    data = data.squeeze(list(held), drop=True)
    with matplotlib.rc_context(style.STYLE):
        chart = CHARTS[arrangement.kind](source, arrangement, quantity, data)
        figure = _panels(chart, arrangement)
        made = _subtitle(source, held, plan.flags_between)
        _heading(figure, _title(output, arrangement), [quantity.meaning, made])
        figure.draw_without_rendering()  # makes the ticks while the style holds
    return Drawing(figure, plan.notes.lines())


def _scaled(data: xr.Dataset, quantity: style.Quantity, notes: Notes) -> xr.Dataset:
    if quantity.is_log and quantity.is_flag:
        raise InputError(f"{quantity.name} cannot go on a log scale.")
    if quantity.is_log:
        notes.count(
            f"The log scale leaves out values of {quantity.name} that are zero or negative",
            int((data["value"] <= 0).sum()),
        )
    for name in {"value", "low", "high"}.intersection(data):
        values = data[name] * quantity.scale
        data[name] = values.where(np.isfinite(values) & ((values > 0) | (not quantity.is_log)))
    if data["value"].isnull().all():
        kind = "positive value" if quantity.is_log else "value"
        raise InputError(f"{quantity.name} has no {kind} at these places, so nothing is drawn.")
    return data


def _panels(chart: Chart, arrangement: Arrangement) -> Figure:
    sizes = [chart.data.sizes[name] for name in arrangement.panels]
    count = math.prod(sizes)
    columns = sizes[1] if len(sizes) == 2 else _columns(count)
    rows = -(-count // columns)
    width, height = (5.6, 3.6) if count == 1 else (2.7, 2.5) if columns < 4 else (2.1, 1.7)
    size = (1.4 + columns * width, 1.2 + rows * max(height, chart.least_height()))
    figure = Figure(size, DOTS_PER_INCH, layout="constrained", facecolor="white")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    used: list[Axes] = list(grid[:count])
    for axes, places in zip(used, itertools.product(*map(range, sizes)), strict=True):
        panel = chart.data.isel(dict(zip(arrangement.panels, places, strict=True)))
        names = (style.setting(name, panel[name].to_numpy()[()]) for name in arrangement.panels)
        axes.set_title(style.wrap(", ".join(names), width, 9))
        chart.draw(axes, panel)
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    chart.finish(used)

    horizontal, vertical = chart.labels()
    for axes in used[-columns:]:
        axes.set_xlabel(style.wrap(horizontal, width, 9))
    if rows == 1:
        used[0].set_ylabel(vertical)
    elif vertical:
        figure.supylabel(vertical)
    if chart.keys:
        keys = dict(sorted(chart.keys.items(), reverse=True))
        figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys))
    return figure


def _columns(panels: int) -> int:
    return {4: 2, 7: 4, 8: 4}.get(
        panels, min(panels, 3 if panels < 10 else 4 if panels < 17 else 5)
    )


def _title(output: str, arrangement: Arrangement) -> str:
    drawn = filter(None, [arrangement.x, arrangement.series, *arrangement.panels])
    *others, last = (name.replace("_", " ") for name in drawn)
    return f"{style.label(output)} by {' and '.join(filter(None, [', '.join(others), last]))}"


def _subtitle(source: Source, held: Mapping[str, Any], is_interpolated: bool) -> str:
    made_by = source.stored.title
    parts = [style.setting(name, value) for name, value in {**held, **source.fixed}.items()]
    if source.solved:
        parts.append(f"{source.solved} solved for")
    text = f"{made_by}: {', '.join(parts)}" if parts else made_by
    return text + ("; interpolated" if is_interpolated else "")


def _heading(figure: Figure, title: str, remarks: list[str]) -> None:
    """Set flush left, in a strip that is added above the panels."""
    width, height = figure.get_size_inches()
    title = style.wrap(title, width - 0.6, 12)
    subtitle = "\n".join(style.wrap(remark, width - 0.2, 8.5) for remark in remarks if remark)
    title_inches = 0.2 * (title.count("\n") + 1) + 0.04
    strip = MARGIN_INCHES + title_inches + 0.15 * (subtitle.count("\n") + 1) + 0.05
    figure.set_size_inches(width, total := height - 0.6 + strip)
    left, top = MARGIN_INCHES / width, 1 - MARGIN_INCHES / total
    figure.text(left, top, title, size=11.5, weight="bold", va="top")
    figure.text(left, top - title_inches / total, subtitle, size=8.5, color=style.GREY, va="top")
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - strip / total), w_pad=0.08, h_pad=0.06)
