"""A whole figure: its panels, titles and legend."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..queries.notes import Notes
from ..queries.plan import Plan
from ..queries.question import Question
from ..queries.source import Source
from . import style
from .arrangement import Arrangement, arrange
from .chart import MOST_NAMED_ROWS, Chart, least_to_most
from .gaps import captions, scaled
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
    notes: Notes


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
    data = read_values(plan.measures, output, arrangement.picks)
    data = scaled(data, quantity, plan, arrangement.kind)
    listed = [*arrangement.panels, arrangement.series if arrangement.kind == "lines" else None]
    if source.subject in listed and data["worst"].any():  # the worst come first
        data = data.isel({source.subject: least_to_most(data, source.subject)[::-1]})
    drawn = [arrangement.x, arrangement.series, *arrangement.panels]
    held = {name: data[name].to_numpy()[0] for name in arrangement.picks if name not in drawn}
    data = data.squeeze(list(held), drop=True)
    with matplotlib.rc_context(style.STYLE):
        chart = CHARTS[arrangement.kind](source, arrangement, quantity, data)
        figure = _panels(chart, arrangement)
        is_crowded = data.sizes.get(source.subject, 0) > MOST_NAMED_ROWS
        unseen = captions(plan.notes, is_crowded=is_crowded)
        made = _subtitle(chart, held, plan.flags_between)
        _heading(figure, _title(output, arrangement), [quantity.meaning, made, *unseen])
        figure.draw_without_rendering()  # makes the ticks while the style holds
    return Drawing(figure, plan.notes)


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
        names = (_setting(chart, name, panel[name].to_numpy()[()]) for name in arrangement.panels)
        is_worst = chart.source.subject in arrangement.panels and panel["worst"].any()
        axes.set_title(
            style.wrap(", ".join(names), width, 9), color=style.RED if is_worst else style.INK
        )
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
        across = len(keys) if sum(len(key) + 10 for key in keys) < 16 * size[0] else 2
        figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=across)
    return figure


def _setting(chart: Chart, name: str, value: Any) -> str:
    is_name = name in chart.source.axes and chart.has_names(name)
    return chart.name_of(name, value) if is_name else style.setting(name, value)


def _columns(panels: int) -> int:
    return {4: 2, 7: 4, 8: 4}.get(
        panels, min(panels, 3 if panels < 10 else 4 if panels < 17 else 5)
    )


def _title(output: str, arrangement: Arrangement) -> str:
    drawn = filter(None, [arrangement.x, arrangement.series, *arrangement.panels])
    *others, last = (name.replace("_", " ") for name in drawn)
    return f"{style.label(output)} by {' and '.join(filter(None, [', '.join(others), last]))}"


def _subtitle(chart: Chart, held: Mapping[str, Any], is_interpolated: bool) -> str:
    source = chart.source
    made_by = style.literal(source.stored.title)
    parts = [_setting(chart, name, value) for name, value in {**held, **source.fixed}.items()]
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
