"""A described chart as a matplotlib figure: its panels, titles and legends."""

import textwrap
from dataclasses import replace
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...pricers.errors import InputError
from . import scales, style
from .description import Chart, Line, Panel
from .painting import add_colour_bar, key_of, literal, paint

FORMATS = (".png", ".svg", ".pdf")
DOTS_PER_INCH = 150
MARGIN_INCHES = 0.1
TICK_INCHES = 0.2
LEGEND_INCHES, SHORT_NAME = 3, 24

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.edgecolor": style.GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.labelcolor": style.INK,
    "text.color": style.INK,
    "grid.color": style.GRID,
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "figure.labelsize": 9,
    **{f"{axis}tick.color": style.GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": style.INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}


def figure_of(chart: Chart, ax: Axes | None = None) -> Figure:
    """A new figure is not tied to pyplot, so no window opens and no global state changes."""
    if ax is not None:
        return _on_axes(chart, ax)
    with matplotlib.rc_context(STYLE):
        figure = _panels(chart)
        _legends(figure, chart)
        if chart.title:
            _heading(figure, chart.title, [*chart.subtitles, *chart.captions])
        figure.draw_without_rendering()  # makes the ticks while the style holds
    return figure


def picture(chart: Chart, suffix: str) -> bytes:
    """Made in memory, since a PDF that meets a full disk raises an error that does not say so."""
    drawn = BytesIO()
    figure_of(chart).savefig(drawn, format=suffix[1:])
    return drawn.getvalue()


def _panels(chart: Chart) -> Figure:
    count, columns, (width, height) = len(chart.panels), chart.columns, chart.panel_inches
    rows, first, is_shared = -(-count // columns), chart.panels[0], chart.shares_scales
    width += 0 if is_shared else 0.3
    titles = [_wrap(panel.title, width - TICK_INCHES, 9) for panel in chart.panels]
    height += 0.15 * max(title.count("\n") for title in titles)
    names = (first.y.ticks or {}).values() if first.y.axis else ()
    margin = max([1.4, *(len(name) * _letter_inches(name, 8) for name in names)])
    size = (margin + columns * width, 0.6 + 0.6 * bool(chart.title) + rows * height)
    figure = Figure(size, DOTS_PER_INCH, layout="constrained", facecolor="white")
    sharex, sharey = (
        all(getattr(panel, side) == getattr(first, side) for panel in chart.panels) for side in "xy"
    )
    grid = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).ravel()
    used: list[Axes] = list(grid[:count])
    for axes, panel, title in zip(used, chart.panels, titles, strict=True):
        paint(axes, panel, 8 if width > 5 else 6 if width > 3.5 else 4)
        axes.set_title(title, color=style.RED if panel.is_alarm else style.INK)
        if panel.colour_bar and not is_shared:
            add_colour_bar(panel.colour_bar, [axes])
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    if first.colour_bar and is_shared:
        add_colour_bar(first.colour_bar, used)
    for axes in used[-columns:]:
        axes.set_xlabel(_wrap(first.x.label, width, 9))
    if rows == 1:
        used[0].set_ylabel(_wrap(first.y.label, height + 0.2, 9))
    elif first.y.label:
        figure.supylabel(literal(first.y.label))
    return figure


def _legends(figure: Figure, chart: Chart) -> None:
    handles, names = [], []
    for place, legend in enumerate(chart.legends):  # in one box, with a heading between them
        handles += [Patch(visible=False)] * bool(place) + [*map(key_of, legend.keys.values())]
        names += [legend.title] * bool(place) + [*legend.keys]
    if handles:
        title = literal(chart.legends[0].title).replace(" (", "\n(")
        if any(len(name) > SHORT_NAME for name in names):  # the panels keep their width
            figure.set_figwidth(figure.get_figwidth() + LEGEND_INCHES - 1)
        names = [_wrap(name, LEGEND_INCHES, 9) for name in names]
        figure.legend(handles, names, title=title, loc="outside right center", alignment="left")
    if keys := chart.keys:
        fits = sum(len(key) + 10 for key in keys) < 16 * figure.get_figwidth()
        is_narrow = figure.get_figwidth() < 5 or max(map(len, keys)) > 24
        across = len(keys) if fits else 2 if is_narrow else 3
        handles, names = [*map(key_of, keys.values())], [*map(literal, keys)]
        figure.legend(handles, names, loc="outside lower center", ncols=across)


def _heading(figure: Figure, title: str, remarks: list[str]) -> None:
    """Set flush left, in a strip that is added above the panels."""
    width, height = figure.get_size_inches()
    title = _wrap(title, width - 0.6, 12)
    subtitle = "\n".join(_wrap(remark, width - 0.2, 8.5) for remark in remarks if remark)
    title_inches = 0.2 * (title.count("\n") + 1) + 0.04
    strip = MARGIN_INCHES + title_inches + 0.15 * (subtitle.count("\n") + 1) + 0.05
    figure.set_size_inches(width, total := height - 0.6 + strip)
    left, top = MARGIN_INCHES / width, 1 - MARGIN_INCHES / total
    figure.text(left, top, title, size=11.5, weight="bold", va="top")
    figure.text(left, top - title_inches / total, subtitle, size=8.5, color=style.GREY, va="top")
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, 1 - strip / total), w_pad=0.08, h_pad=0.06)


def _on_axes(chart: Chart, axes: Axes) -> Figure:
    """In the caller's own style, and beside whatever the axes already hold."""
    if not isinstance(axes, Axes):
        raise InputError("`ax` takes one matplotlib Axes.")
    if len(chart.panels) > 1:
        raise InputError(
            f"That makes {len(chart.panels)} panels, and `ax` holds one. Give the axes that are "
            "not drawn one value each."
        )
    panel = _beside_the_rest(chart.panels[0], axes) if axes.has_data() else chart.panels[0]
    paint(axes, panel, 6)
    axes.set(xlabel=literal(panel.x.label), ylabel=literal(panel.y.label))
    if panel.colour_bar:
        add_colour_bar(panel.colour_bar, [axes])
    handles, names = axes.get_legend_handles_labels()
    keys: dict[str, Any] = dict(zip(names, handles, strict=True))
    if len(keys) < 2:
        keys = {literal(name): key_of(key) for it in chart.legends for name, key in it.keys.items()}
    if old := axes.get_legend():
        keys |= zip((text.get_text() for text in old.get_texts()), old.legend_handles, strict=True)
    if keys := keys | {literal(name): key_of(key) for name, key in chart.keys.items()}:
        title = literal(chart.legends[0].title) if chart.legends else None
        axes.legend(keys.values(), keys.keys(), title=title, fontsize="small")
    figure: Any = axes.figure.figure
    return figure


def _beside_the_rest(panel: Panel, axes: Axes) -> Panel:
    """Scales that still show what is there, and a colour of its own for a lone line."""
    if any(scale.ticks and scale.axis for scale in (panel.x, panel.y)):
        raise InputError("Rows of names need an empty `ax`. Use `beside` to compare two cubes.")
    x, y = (
        replace(
            scale, limits=scales.fitted("", scale.limits, old, margin=0, kind=scale.kind).limits
        )
        for scale, old in ((panel.x, axes.get_xlim()), (panel.y, axes.get_ylim()))
    )
    taken = [line.get_color() for line in axes.lines]
    free = next((it for it in style.DISTINCT[1:] if it not in taken), style.BLUE)
    marks = [
        replace(mark, colour=free) if isinstance(mark, Line) and mark.colour == style.BLUE else mark
        for mark in panel.marks
    ]
    return replace(panel, x=x, y=y, marks=marks)


def _wrap(text: str, inches: float, points: float) -> str:
    return literal(textwrap.fill(text, int(inches / _letter_inches(text, points))))


def _letter_inches(text: str, points: float) -> float:
    """Capitals are wider, and regulators write banks' names in them."""
    return points / 72 * (0.56 + 0.14 * sum(map(str.isupper, text)) / max(len(text), 1))
