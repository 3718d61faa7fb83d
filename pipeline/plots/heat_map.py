"""An output over two axes, in colour, with labelled contours."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, CenteredNorm, ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from ..notation import show
from . import style
from .chart import Chart

MOST_NAMED_ROWS = 60
ROW_INCHES = 0.14
NO_VALUE = "#dcdcdc"


class HeatMap(Chart):
    @property
    def y(self) -> str:
        assert self.series
        return self.series

    def labels(self) -> tuple[str, str]:
        rows = self.data.sizes[self.y]
        unnamed = self._has_names and rows > MOST_NAMED_ROWS
        vertical = f"{rows:,} {self.y}s, by their mean" if unnamed else ""
        return style.axis_label(self.source, self.x), vertical or style.axis_label(
            self.source, self.y
        )

    def least_height(self) -> float:
        return ROW_INCHES * min(self.data.sizes[self.y], MOST_NAMED_ROWS) if self._has_names else 0

    def draw(self, axes: Axes, panel: xr.Dataset) -> None:
        panel = panel.transpose(self.y, self.x)
        if self._has_names:
            panel = panel.isel({self.y: self._row_order})
        x, values = panel[self.x].to_numpy(), panel["value"].to_numpy()
        y = np.arange(len(values)) if self._has_names else panel[self.y].to_numpy()
        is_surface = all(self.source.axes[name].is_continuous for name in (self.x, self.y))
        axes.set_facecolor(NO_VALUE)
        if not np.isfinite(values).all():
            self.keys["No value"] = Patch(color=NO_VALUE)
        axes.pcolormesh(
            x,
            y,
            values,
            cmap=self._scale.cmap,
            norm=self._scale.norm,
            shading="nearest",
            rasterized=True,
        )
        style.scale_axis(axes.xaxis, self.source, self.x, self.ticks)
        style.scale_axis(axes.yaxis, self.source, self.y, self.ticks + 1)
        if self._has_names:
            names = panel[self.y].to_numpy() if len(y) <= MOST_NAMED_ROWS else []
            axes.set_yticks(y[: len(names)], [style.literal(show(name)) for name in names])
        if is_surface:
            axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
            if not self.quantity.is_flag:
                self._contours(axes, x, y, values)
        if "margin" in panel:
            self._border(axes, x, y, panel["margin"].to_numpy(), is_surface)

    def finish(self, all_axes: list[Axes]) -> None:
        figure: Any = all_axes[0].figure
        is_cut = self.quantity.is_log and self.data["value"].min() < self._scale.norm.vmin
        bar = figure.colorbar(
            self._scale,
            ax=all_axes,
            label=self.quantity.label,
            extend="min" if is_cut else "neither",
            aspect=28,
            pad=0.02,
        )
        bar.outline.set_visible(False)
        if self.quantity.words:
            bar.set_ticks(self._codes, labels=[self.quantity.words[code] for code in self._codes])
        else:
            style.set_ticks(bar.ax.yaxis, is_log=self.quantity.is_log, most=7)
        bar.minorticks_off()

    @property
    def _has_names(self) -> bool:
        return self.data[self.y].dtype.kind in "UO"

    @cached_property
    def _row_order(self) -> np.ndarray:
        values = self.data["value"]
        means = values.mean([axis for axis in values.dims if axis != self.y])
        return np.argsort(means.fillna(-np.inf).to_numpy(), kind="stable")

    @cached_property
    def _codes(self) -> list[int]:
        return [code for code in self.quantity.words if (self.data["value"] == code).any()]

    @cached_property
    def _scale(self) -> Any:
        if self.quantity.words:
            edges = [*(code - 0.5 for code in self._codes), self._codes[-1] + 0.5]
            colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.1, 0.85, len(self._codes))))
            return ScalarMappable(BoundaryNorm(edges, len(self._codes)), colours)
        low, high = style.value_range(self.data["value"].to_numpy(), is_log=self.quantity.is_log)
        if min(-low, high) > 0.05 * (high - low):
            return ScalarMappable(CenteredNorm(0, max(-low, high)), "BrBG")
        colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.9, 256)))
        return ScalarMappable((LogNorm if self.quantity.is_log else Normalize)(low, high), colours)

    @cached_property
    def _levels(self) -> np.ndarray:
        """The same in every panel. Spaced by ratios where even steps would crowd a corner."""
        values = self.data["value"].to_numpy()
        low, high = style.value_range(values, is_log=self.quantity.is_log)
        is_skewed = low >= 0 and np.nanmedian(values) - low < 0.15 * (high - low)
        if not self.quantity.is_log and is_skewed:
            low = max(low, high / 500)
        if low > 0 and high / low > 10 and (self.quantity.is_log or is_skewed):
            multiples = (1,) if high / low > 1000 else (1, 3) if self.ticks < 8 else (1, 2, 5)
            levels = LogLocator(subs=multiples, numticks=20).tick_values(low, high)
        else:
            levels = MaxNLocator(self.ticks + 2, steps=[1, 2, 5, 10]).tick_values(low, high)
        return np.array([level for level in levels if low < level < high])

    def _contours(self, axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        finite = values[np.isfinite(values)]
        levels = [at for at in self._levels if (finite < at).any() and (finite > at).any()]
        if not levels:
            return
        shades = self._scale.to_rgba(np.array(levels))[:, :3] @ [0.299, 0.587, 0.114]
        colours = [style.INK if shade > 0.5 else "white" for shade in shades]
        lines = axes.contour(x, y, values, levels, colors=colours, linewidths=0.6, linestyles="-")
        axes.clabel(lines, fmt=style.number, fontsize=7.5, inline_spacing=6)

    def _border(
        self, axes: Axes, x: np.ndarray, y: np.ndarray, margin: np.ndarray, is_surface: bool
    ) -> None:
        below = margin <= 0
        if not below.any():
            return
        if not is_surface:
            rows, columns = np.nonzero(below)
            size = 2.5 if max(len(x), 2 * len(y)) < 130 else 0.8
            dots: dict[str, Any] = {"linestyle": "", "marker": "o", "color": style.RED, "mew": 0}
            axes.plot(x[columns], y[rows], markersize=size, rasterized=True, **dots)
            self.keys[style.BELOW_LABEL] = Line2D([], [], markersize=3.5, **dots)
            return
        hatching = axes.contourf(x, y, margin, [-np.inf, 0], colors="none", hatches=["////"])
        hatching.set(edgecolor=(style.RED, 0.35), linewidth=0)
        self.keys[style.BELOW_LABEL] = Patch(
            facecolor="none", edgecolor=(style.RED, 0.5), hatch="////", linewidth=0
        )
        if (margin > 0).any():
            axes.contour(x, y, margin, [0], colors=style.RED, linewidths=1.8)
            self.keys[style.BORDER_LABEL] = Line2D([], [], color=style.RED, linewidth=1.8)
