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
        below = panel["below"].to_numpy() > 0 if "below" in panel else np.zeros(len(rows), bool)
        below &= np.isfinite(values)
        dots: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5 if is_named else 2}
        if interval := self.interval(panel):
            axes.hlines(rows, *interval, color=style.GREY, linewidth=1)
            self.keys[self.interval_label] = Line2D([], [], color=style.GREY, linewidth=1)
        if "border" in panel and self.quantity.name == "solvency":
            [self.keys[style.BORDER_LABEL]] = axes.plot(
                panel["border"], rows, "|", color=style.INK, markersize=1.6 * dots["markersize"]
            )
        axes.plot(values[~below], rows[~below], color=style.BLUE, **dots)
        if below.any():
            [self.keys[style.BELOW_LABEL]] = axes.plot(
                values[below], rows[below], color=style.RED, **dots
            )
        self._mark_gaps(axes, panel, is_named)
        axes.set_ylim(-0.7, len(rows) - 0.3)
        axes.grid(axis="both")

    def finish(self, all_axes: list[Axes]) -> None:
        axes = all_axes[0]  # the panels share their scales
        if self.is_empty:
            axes.set_xticks([])
            return
        if self.quantity.is_log:
            axes.set_xscale("log")
        style.set_ticks(axes.xaxis, is_log=self.quantity.is_log, most=self.ticks)
        if words := self.quantity.words:
            axes.set_xticks(list(words), list(words.values()), rotation=30, ha="right")

    def _mark_gaps(self, axes: Axes, panel: xr.Dataset, is_named: bool) -> None:
        """A worst case is a red bar that runs off the scale, and any other gap is put in words."""
        worst, too_small = panel["worst"].to_numpy(), panel["too_small"].to_numpy()
        across = axes.get_yaxis_transform()
        if len(rows := np.flatnonzero(worst)):
            width = 5 if is_named else 1.5
            axes.hlines(rows, 0, 1, transform=across, color=style.RED, linewidth=width, alpha=0.3)
            [self.keys[style.WORST_LABEL]] = axes.plot(
                np.ones(len(rows)), rows, ">", transform=across, color=style.RED, clip_on=False
            )
        gaps = np.flatnonzero(panel["value"].isnull().to_numpy() & ~worst)
        for row in gaps.tolist() if is_named else ():
            words = "zero or less" if too_small[row] else "no value"
            axes.text(0.02, row, words, transform=across, va="center", color=style.GREY, size=8)
