"""The look that all figures share, and how a quantity is named and scaled in them."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..notation import show
from ..queries.axes import NumberAxis
from ..queries.label_axes import DateAxis
from ..queries.source import Source, flag_words

INK, GREY, BLUE, RED = "#222222", "#666666", "#1f5f8b", "#d1261c"
BORDER_LABEL = "Critical border"
BELOW_LABEL = "At or below the critical border"
WORST_LABEL = "Below the border, with no premium that it can pay"
LOG_DECADES = 6

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "text.color": INK,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "figure.labelsize": 9,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}

# Quoted in basis points, as the tables of `guaranty calibrate` and the market do.
_PREMIUMS = ("spread", "fair_premium", "premium_bias")


@dataclass(frozen=True)
class Quantity:
    """An output as it is drawn: multiplied by `scale`, and so in `unit`."""

    name: str
    meaning: str
    label: str
    scale: float
    is_log: bool
    words: Mapping[int, str]
    """For a status or a yes or no, what each value means."""
    is_flag: bool


def quantity(source: Source, name: str, attrs: Mapping[str, Any], *, log: bool) -> Quantity:
    unit, scale = attrs.get("units", ""), 1
    if not source.verified:
        pass  # its values may have been rescaled already
    elif name == "spread":
        unit, scale = "basis points a year", 10_000
    elif unit == "per unit of liabilities" and name.startswith(("guarantee", *_PREMIUMS)):
        unit, scale = "basis points of liabilities", 10_000
    words = {0: "no", 1: "yes"} if unit == "flag" else flag_words(attrs)
    meaning = attrs.get("long_name", "")
    return Quantity(
        name,
        literal(meaning[:1].upper() + meaning[1:]),
        label(name, "" if words else unit),
        scale,
        log,
        {code: word.replace("_", " ") for code, word in words.items()},
        source.is_flag(name) or bool(words),
    )


def chart(draw: Callable[..., None]) -> Callable[..., Figure]:
    """Gives `draw` its axes, in the house style, and adds the legend."""

    @wraps(draw)
    def figure_of(*arguments: Any) -> Figure:
        with matplotlib.rc_context(STYLE):
            figure = Figure((5.4, 3.7), layout="constrained")
            axes = figure.subplots()
            axes.grid()
            draw(axes, *arguments)
            if axes.get_legend_handles_labels()[0]:
                figure.legend(loc="outside upper left", ncols=3)
            figure.draw_without_rendering()  # makes the ticks while the style holds
        return figure

    return figure_of


def label(name: str, unit: str = "") -> str:
    words = name if name.startswith(("d_", "d2_")) else name.replace("_", " ").capitalize()
    return literal(f"{words} ({unit})" if unit not in name else words)


def brief(value: Any) -> str:
    is_number = np.asarray(value).dtype.kind in "fi"
    return show(value, 4).replace("-", "−") if is_number else literal(show(value))


def setting(name: str, value: Any) -> str:
    """Such as "maturity 5", never broken across lines. A bank or a date speaks for itself."""
    is_number = np.asarray(value).dtype.kind in "fi"
    return f"{name}_{brief(value)}".replace("_", "\u00a0") if is_number else brief(value)


def literal(text: str) -> str:
    """Two dollar signs in a name would otherwise start a formula."""
    return text.replace("$", r"\$")


def wrap(text: str, inches: float, points: float) -> str:
    return textwrap.fill(text, int(inches * 72 / (0.56 * points)))


def number(value: float, _: Any = None) -> str:
    return (f"{value:,.12g}" if abs(value) >= 1000 else show(value)).replace("-", "−")


def set_ticks(axis: Axis, *, is_log: bool, most: int, whole: bool = False) -> None:
    """Plain numbers, with no offsets or powers of ten set apart in a corner."""
    if not is_log:
        axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    else:
        low, high = sorted(axis.get_view_interval())
        decades = np.log10(high / low)
        if decades < 0.7:
            axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
        else:
            multiples = (
                (1, 2, 5) if 3 * decades <= most else (1, 3) if 2 * decades <= most + 1 else (1,)
            )
            axis.set_major_locator(LogLocator(subs=multiples, numticks=most + 2))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(number))


def set_scale(axis: Axis, source: Source, name: str) -> None:
    """One of the cube's axes is on a log scale if the spec's is."""
    if source.is_log_scaled(name):
        (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")


def set_axis_ticks(axis: Axis, source: Source, name: str, most: int) -> None:
    cube_axis = source.axes[name]
    if isinstance(cube_axis, DateAxis):
        locator = AutoDateLocator(minticks=2, maxticks=most + 1)
        axis.set_major_locator(locator)
        axis.set_major_formatter(ConciseDateFormatter(locator, show_offset=most > 5))
    elif isinstance(cube_axis, NumberAxis):
        is_log = source.is_log_scaled(name)
        set_ticks(axis, is_log=is_log, most=most, whole=not cube_axis.is_continuous)


def isolated(is_drawn: np.ndarray) -> list[bool]:
    """The points that a line would not show, for want of a neighbour."""
    padded = np.pad(is_drawn, 1)
    return (is_drawn & ~padded[:-2] & ~padded[2:]).tolist()


def halo(width: float) -> list[Any]:
    """A white edge, so that a line shows on any colour."""
    return [withStroke(linewidth=width + 1.4, foreground="white")]


def value_range(values: np.ndarray, *, is_log: bool) -> tuple[float, float]:
    """A log scale stops some decades down, or a premium of 1e-40 would flatten all the rest."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (1.0, 1.0)
    return (max(low, high / 10**LOG_DECADES), high) if is_log else (low, high)
