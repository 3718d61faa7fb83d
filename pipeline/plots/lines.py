"""An output along one axis, with a line for each value of another."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FixedLocator

from . import style
from .arrangement import BORDER_AXES
from .chart import Chart

# Okabe and Ito's colours, which readers with colour blindness can tell apart, less their red.
DISTINCT = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000", "#999933", "#888888")
MARKED_POINTS = 12
LANE = 0.04  # of the height of the axes
MOST_OF_HEIGHT = 0.3


class Lines(Chart):
    def labels(self) -> tuple[str, str]:
        return self.axis_label(self.x), self.quantity.label

    def draw(self, axes: Axes, panel: xr.Dataset) -> None:
        for place, colour in enumerate(self._colours()):
            line = panel.isel({self.series: place}) if self.series else panel
            self._line(axes, line, colour)
            self._worst(axes, line, colour)
        axes.grid(axis="y")
        axes.margins(x=0.02)

    def finish(self, all_axes: list[Axes]) -> None:
        axes = all_axes[0]  # the panels share their scales
        style.set_scale(axes.xaxis, self.source, self.x)
        style.set_axis_ticks(axes.xaxis, self.source, self.x, self.ticks)
        if is_log := self.quantity.is_log and not self.is_empty:
            axes.set_yscale("log")
            low, high = style.value_range(self.data["value"].to_numpy(), is_log=True)
            room = max(high / low, 1.1) ** 0.04
            if self.quantity.name != "solvency":  # which must leave room for its border
                axes.set_ylim(low / room, high * room)
        is_flag = self.quantity.is_flag
        style.set_ticks(axes.yaxis, is_log=is_log, most=self.ticks + 1, whole=is_flag)
        if self._lanes:
            self._make_room_for_worst(all_axes)
        if words := self.quantity.words:
            axes.set_yticks(list(words), list(words.values()))
        if self.series:
            handles = [Line2D([], [], color=colour) for colour in self._colours()]
            names = [
                self.name_of(self.series, value) for value in self.data[self.series].to_numpy()
            ]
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
        if interval := self.interval(line):
            axes.fill_between(x, *interval, color=colour, alpha=0.2, linewidth=0)
            self.keys[self.interval_label] = Patch(color=style.GREY, alpha=0.3, linewidth=0)
        is_marked = "margin" in line and self._border(
            axes, line, colour if self.series else style.RED
        )
        if not is_marked and "below" in line:
            self._below(axes, x, y, (line["below"].to_numpy() > 0) & np.isfinite(y))

    @cached_property
    def _lanes(self) -> list[Any]:
        """The lines that have worst cases. Each has a lane for them, above the scale."""
        worst = self.data["worst"]
        if not self.series:
            return [None] if worst.any() else []
        has_any = worst.any([dim for dim in worst.dims if dim != self.series])
        return list(self.data[self.series].to_numpy()[has_any.to_numpy()])

    @property
    def _lane_height(self) -> float:
        return min(LANE, MOST_OF_HEIGHT / len(self._lanes)) * (1 if self.ticks > 4 else 1.6)

    def _worst(self, axes: Axes, line: xr.Dataset, colour: Any) -> None:
        x, worst = line[self.x].to_numpy(), line["worst"].to_numpy()
        if not worst.any():
            return
        lane = self._lanes.index(line[self.series].to_numpy()[()] if self.series else None)
        height = np.where(worst, 1 - (lane + 0.5) * self._lane_height, np.nan)
        marks: dict[str, Any] = {"color": style.RED, "marker": "^", "markersize": 5}
        face = colour if self.series else style.RED
        # Placed by the axes' height, so it must not stretch the scale.
        drawn = Line2D(axes.convert_xunits(x), height, markerfacecolor=face, **marks)
        drawn.set(transform=axes.get_xaxis_transform(), markeredgewidth=0.6, linewidth=1)
        drawn.set_markersize(6.5 if self.series else 4.5)
        axes.add_artist(drawn)
        self.keys[style.WORST_LABEL] = Line2D([], [], linewidth=1, **marks)

    def _make_room_for_worst(self, all_axes: list[Axes]) -> None:
        """A tinted strip above the scale, which has no ticks since it has no numbers."""
        axes, share = all_axes[0], len(self._lanes) * self._lane_height
        low, high = axes.get_ylim()
        ticks = [tick for tick in axes.get_yticks() if low <= tick <= high and not self.is_empty]
        axes.yaxis.set_major_locator(FixedLocator(ticks))
        axes.yaxis.set_minor_locator(FixedLocator([]))
        scale = axes.yaxis.get_transform()
        start, end = scale.transform(np.array([low, high]))
        top = scale.inverted().transform(np.array([start + (end - start) / (1 - share)]))[0]
        axes.set_ylim(low, top)
        for each in all_axes:
            tint: dict[str, Any] = {"color": style.RED, "alpha": 0.08, "linewidth": 0}
            each.add_artist(Rectangle((0, 1 - share), 1, share, transform=each.transAxes, **tint))

    def _border(self, axes: Axes, line: xr.Dataset, colour: Any) -> bool:
        """Draw the border itself, if it has a place on these axes."""
        x, margin = line[self.x].to_numpy(), line["margin"].to_numpy()
        dashes: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 1}
        if self.quantity.name == "solvency":
            axes.plot(x, line["border"], color=colour, **dashes)
        elif self.x in BORDER_AXES and len(crossings := _zeros(x, margin)):
            for crossing in crossings:
                axes.axvline(crossing, color=colour, **dashes)
        else:
            return False
        key = Line2D([], [], color=style.GREY if self.series else colour, **dashes)
        self.keys[style.BORDER_LABEL] = key
        return True

    def _below(self, axes: Axes, x: np.ndarray, y: np.ndarray, below: np.ndarray) -> None:
        if below.any():
            size = 2.5 if len(x) > 100 else 3.5
            dots: dict[str, Any] = {"marker": "o", "markersize": size, "markeredgewidth": 0}
            axes.plot(x[below], y[below], linestyle="", color=style.RED, zorder=3, **dots)
            self.keys[style.BELOW_LABEL] = Line2D([], [], linestyle="", color=style.RED, **dots)


def _zeros(x: np.ndarray, margin: np.ndarray) -> np.ndarray:
    before, after = margin[:-1], margin[1:]
    at = np.flatnonzero(((before <= 0) & (after > 0)) | ((before > 0) & (after <= 0)))
    return x[at] + (x[at + 1] - x[at]) * before[at] / (before[at] - after[at])
