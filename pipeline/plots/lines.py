"""An output along one axis, with a line for each value of another."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from . import style
from .arrangement import BORDER_AXES
from .chart import Chart

# Okabe and Ito's colours, which readers with colour blindness can tell apart, less their red.
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000", "#999933", "#888888")
MARKED_POINTS = 12


class Lines(Chart):
    def labels(self) -> tuple[str, str]:
        return self.axis_label(self.x), self.quantity.label

    def draw(self, axes: Axes, panel: xr.Dataset) -> None:
        for place, colour in enumerate(self._colours()):
            line = panel.isel({self.series: place}) if self.series else panel
            self._line(axes, line, colour)
        axes.grid(axis="y")
        axes.margins(x=0.02)

    def finish(self, all_axes: list[Axes]) -> None:
        axes = all_axes[0]  # the panels share their scales
        style.set_scale(axes.xaxis, self.source, self.x)
        style.set_axis_ticks(axes.xaxis, self.source, self.x, self.ticks)
        if self.quantity.is_log:
            axes.set_yscale("log")
            low, high = style.value_range(self.data["value"].to_numpy(), is_log=True)
            room = max(high / low, 1.1) ** 0.04
            if self.quantity.name != "solvency":  # which must leave room for its border
                axes.set_ylim(low / room, high * room)
        is_flag = self.quantity.is_flag
        style.set_ticks(axes.yaxis, is_log=self.quantity.is_log, most=self.ticks + 1, whole=is_flag)
        if words := self.quantity.words:
            axes.set_yticks(list(words), list(words.values()))
        if self.series:
            handles = [Line2D([], [], color=colour) for colour in self._colours()]
            names = [style.brief(value) for value in self.data[self.series].to_numpy()]
            title = self.axis_label(self.series).replace(" (", "\n(")
            figure: Any = axes.figure
            figure.legend(handles, names, title=title, loc="outside right center", alignment="left")

    def _colours(self) -> list[Any]:
        if not self.series:
            return [style.BLUE]
        values = self.data[self.series].to_numpy()
        if not self.has_names(self.series):
            return list(colormaps["viridis"](np.linspace(0.05, 0.8, len(values))))
        many = [colormaps["tab20"](place) for place in range(len(values))]
        return list(DISTINCT[: len(values)]) if len(values) <= len(DISTINCT) else many

    def _line(self, axes: Axes, line: xr.Dataset, colour: Any) -> None:
        x, y = line[self.x].to_numpy(), line["value"].to_numpy()
        axes.plot(
            x,
            y,
            color=colour,
            marker="o",
            markersize=3,
            markevery=None if len(x) <= MARKED_POINTS else style.isolated(np.isfinite(y)),
            drawstyle="steps-mid" if self.quantity.is_flag else "default",
        )
        axes.update_datalim(
            np.column_stack([axes.convert_xunits(x[[0, -1]]), [1, 1]]), updatey=False
        )
        if "low" in line and "high" in line:
            axes.fill_between(x, line["low"], line["high"], color=colour, alpha=0.2, linewidth=0)
            self.keys["95% interval"] = Patch(color=style.GREY, alpha=0.3, linewidth=0)
        if "margin" in line:
            self._border(axes, line, colour if self.series else style.RED)

    def _border(self, axes: Axes, line: xr.Dataset, colour: Any) -> None:
        x, y, margin = (line[name].to_numpy() for name in (self.x, "value", "margin"))
        dashes: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 1}
        key = Line2D([], [], color=style.GREY if self.series else colour, **dashes)
        if self.quantity.name == "solvency":
            axes.plot(x, line["border"], color=colour, **dashes)
            self.keys[style.BORDER_LABEL] = key
        elif self.x in BORDER_AXES and len(crossings := _zeros(x, margin)):
            for crossing in crossings:
                axes.axvline(crossing, color=colour, **dashes)
            self.keys[style.BORDER_LABEL] = key
        elif (below := (margin <= 0) & np.isfinite(y)).any():
            size = 2.5 if len(x) > 100 else 3.5
            dots: dict[str, Any] = {"marker": "o", "markersize": size, "markeredgewidth": 0}
            axes.plot(x[below], y[below], linestyle="", color=style.RED, zorder=3, **dots)
            self.keys[style.BELOW_LABEL] = Line2D([], [], linestyle="", color=style.RED, **dots)


def _zeros(x: np.ndarray, margin: np.ndarray) -> np.ndarray:
    before, after = margin[:-1], margin[1:]
    at = np.flatnonzero(((before <= 0) & (after > 0)) | ((before > 0) & (after <= 0)))
    return x[at] + (x[at + 1] - x[at]) * before[at] / (before[at] - after[at])
