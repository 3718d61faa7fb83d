"""The colours, marks and wording that all charts share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps

from ..notation import show
from ..queries.axes import Axis
from ..queries.label_axes import NameAxis
from .description import Chart, Line, Mark, Panel, Scale

INK, GREY, GRID, BLUE, RED = "#222222", "#666666", "#0000001a", "#1f5f8b", "#d1261c"
ZONE = "#fbe6e0"
# Okabe and Ito's colours, which readers with colour blindness can tell apart, less their red.
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000", "#999933", "#888888")
BORDER_LABEL = "Critical border"
BELOW_LABEL = "At or below the critical border"
WORST_LABEL = "Below the border, with no premium that it can pay"


def shades(colour_map: str, shares: np.ndarray) -> list[str]:
    return [f"#{bytes(rgba[:3]).hex()}" for rgba in colormaps[colour_map](shares, bytes=True)]


def distinct(count: int) -> list[str]:
    """Colours for things that have no order."""
    return list(DISTINCT[:count]) if count <= len(DISTINCT) else shades("tab20", np.arange(count))


def graded(count: int) -> list[str]:
    return shades("viridis", np.linspace(0.05, 0.8, count))


def faded(colour: str, opacity: float) -> str:
    return f"{colour}{round(255 * opacity):02x}"


def dots(x: Any, y: Any, colour: str, size: float = 5, face: str = "") -> Line:
    return Line(x, y, colour, width=0, marker="o", size=size, face=face)


def strokes(start: Any, stop: Any, at: Any) -> tuple[np.ndarray, np.ndarray]:
    """Parallel strokes as one broken line: its places along them, and across them."""
    start, stop, at, gap = np.broadcast_arrays(start, stop, at, np.nan)
    return np.column_stack([start, stop, gap]).ravel(), np.column_stack([at, at, gap]).ravel()


def isolated(is_drawn: np.ndarray) -> np.ndarray:
    """The points that a line would not show, for want of a neighbour."""
    padded = np.pad(is_drawn, 1)
    return is_drawn & ~padded[:-2] & ~padded[2:]


def bars(lengths: Any, rows: Any, colour: str, width: float, label: str) -> Line:
    return Line(*strokes(0, lengths, rows), colour, width, label=label)


def label(name: str, unit: str | None = "") -> str:
    words = name if name.startswith(("d_", "d2_")) else name.replace("_", " ").capitalize()
    return with_unit(words, unit or "")


def with_unit(words: str, unit: str) -> str:
    return words if unit.lower() in words.lower() else f"{words} ({unit})"


def in_words(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def brief(value: Any) -> str:
    is_number = np.asarray(value).dtype.kind in "fi"
    return show(value, 4).replace("-", "−") if is_number else show(value)


def setting(name: str, value: Any) -> str:
    """Such as "maturity 5", never broken across lines. A date speaks for itself."""
    is_date = np.asarray(value).dtype.kind == "M"
    return brief(value) if is_date else f"{name}_".replace("_", "\u00a0") + brief(value)


def place(axis: Axis, value: Any) -> str:
    return axis.title(str(value)) if isinstance(axis, NameAxis) else brief(value)


def lone_chart(x: Scale, y: Scale, marks: Sequence[Mark], inches: tuple[float, float]) -> Chart:
    """One panel with a grid, and a key for each line that has a label, the topmost first."""
    keys = {it.label: it for it in marks[::-1] if isinstance(it, Line) and it.label}
    x, y = replace(x, has_grid=True), replace(y, has_grid=y.has_grid or not y.ticks)
    return Chart([Panel(x, y, marks)], keys=keys, panel_inches=inches)


def named_rows(names: Sequence[str], least: int = 1) -> Scale:
    """From the top down, at 0, 1, 2 and so on."""
    return Scale("", (max(len(names), least) - 0.4, -0.6), ticks=dict(enumerate(names)))
