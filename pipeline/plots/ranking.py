"""An output for each bank, as dots in order of size."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from . import style
from .chart import MOST_NAMED_ROWS, Chart

ROW_INCHES = 0.17


class Ranking(Chart):
    def labels(self) -> tuple[str, str]:
        return self.quantity.label, self.axis_label(self.x)

    def least_height(self) -> float:
        rows = self.data.sizes[self.x]
        return ROW_INCHES * rows if rows <= MOST_NAMED_ROWS else 0

    def draw(self, axes: Axes, panel: xr.Dataset) -> None:
        panel = self.ranked(axes, panel, self.x)
        values = panel["value"].to_numpy()
        rows = np.arange(len(values))
        is_named = len(rows) <= MOST_NAMED_ROWS
        below = panel["margin"].to_numpy() <= 0 if "margin" in panel else np.zeros(len(rows), bool)
        dots: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5 if is_named else 2}
        if "low" in panel and "high" in panel:
            axes.hlines(rows, panel["low"], panel["high"], color=style.GREY, linewidth=1)
            self.keys["95% interval"] = Line2D([], [], color=style.GREY, linewidth=1)
        if "border" in panel and self.quantity.name == "solvency":
            [self.keys[style.BORDER_LABEL]] = axes.plot(
                panel["border"], rows, "|", color=style.INK, markersize=1.6 * dots["markersize"]
            )
        axes.plot(values[~below], rows[~below], color=style.BLUE, **dots)
        if below.any():
            [self.keys[style.BELOW_LABEL]] = axes.plot(
                values[below], rows[below], color=style.RED, **dots
            )
        for row in np.flatnonzero(np.isnan(values)).tolist() if is_named else ():
            place = axes.get_yaxis_transform()
            axes.text(0.02, row, "no value", transform=place, va="center", color=style.GREY, size=8)
        axes.set_ylim(-0.7, len(rows) - 0.3)
        axes.grid(axis="both")

    def finish(self, all_axes: list[Axes]) -> None:
        axes = all_axes[0]  # the panels share their scales
        if self.quantity.is_log:
            axes.set_xscale("log")
        style.set_ticks(axes.xaxis, is_log=self.quantity.is_log, most=self.ticks)
        if words := self.quantity.words:
            axes.set_xticks(list(words), list(words.values()), rotation=30, ha="right")
