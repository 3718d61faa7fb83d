"""An output over two axes as coloured cells, which suits banks, dates and whole numbers."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, CenteredNorm, ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from . import style
from .chart import MOST_NAMED_ROWS, Chart

ROW_INCHES = 0.14
NO_VALUE = "#dcdcdc"
GAPS = {"worst": (style.WORST_LABEL, style.RED), "too_small": ("Zero or less", "#ffffff")}


class HeatMap(Chart):
    @property
    def y(self) -> str:
        assert self.series
        return self.series

    def labels(self) -> tuple[str, str]:
        return self.axis_label(self.x), self.axis_label(self.y)

    def least_height(self) -> float:
        return ROW_INCHES * min(self.data.sizes[self.y], MOST_NAMED_ROWS) if self._has_names else 0

    def draw(self, axes: Axes, panel: xr.Dataset) -> None:
        axes.set_facecolor(NO_VALUE)
        if (panel["value"].isnull() & ~panel["worst"] & ~panel["too_small"]).any():
            self.keys["No value"] = Patch(color=NO_VALUE)
        for axis, name in ((axes.xaxis, self.x), (axes.yaxis, self.y)):
            style.set_scale(axis, self.source, name)
        self._paint(axes, panel.transpose(self.y, self.x))

    def finish(self, all_axes: list[Axes]) -> None:
        axes = all_axes[0]  # the panels share their scales
        style.set_axis_ticks(axes.xaxis, self.source, self.x, self.ticks)
        style.set_axis_ticks(axes.yaxis, self.source, self.y, self.ticks + 1)
        if not self.is_empty:
            self._colour_bar(all_axes)

    def _paint(self, axes: Axes, panel: xr.Dataset) -> None:
        if self._has_names:
            panel = self.ranked(axes, panel, self.y)
        x, values = panel[self.x].to_numpy(), panel["value"].to_numpy()
        y = np.arange(len(values)) if self._has_names else panel[self.y].to_numpy()
        self._cells(axes, x, y, values)
        self._gaps(axes, x, y, panel)
        if "below" not in panel:
            return
        if not (below := (panel["below"].to_numpy() > 0) & np.isfinite(values)).any():
            return
        width = min(1.5, 250 / len(y))
        stroke: dict[str, Any] = {"color": style.RED, "marker": "o", "markeredgewidth": 0}
        for row in np.flatnonzero(below.any(axis=1)):
            axes.plot(
                np.ma.masked_where(~below[row], axes.convert_xunits(x)),
                np.full(len(x), y[row]),
                linewidth=width,
                markersize=1.6 * width,
                markevery=style.isolated(below[row]),
                path_effects=style.halo(width) if len(y) <= MOST_NAMED_ROWS else [],
                **stroke,
            )
        self.keys[style.BELOW_LABEL] = Line2D([], [], markersize=0, **stroke)

    def _cells(self, axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        colours = {"cmap": self._scale.cmap, "norm": self._scale.norm}
        axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)

    def _gaps(self, axes: Axes, x: np.ndarray, y: np.ndarray, panel: xr.Dataset) -> None:
        """Cells that have no place on the scale, though they have data."""
        for name, (label, colour) in GAPS.items():
            if (cells := panel[name].to_numpy()).any():
                self._fill(axes, x, y, cells, colour)
                self.keys[label] = Patch(facecolor=colour, edgecolor=NO_VALUE)

    def _fill(
        self, axes: Axes, x: np.ndarray, y: np.ndarray, cells: np.ndarray, colour: str
    ) -> None:
        shown, colours = np.where(cells, 1.0, np.nan), ListedColormap([colour])
        mesh = axes.pcolormesh(x, y, shown, shading="nearest", rasterized=True, cmap=colours)
        if colour == style.RED and len(y) > MOST_NAMED_ROWS:  # a row may be thinner than a pixel
            mesh.set(edgecolor="face", linewidth=1.5, clip_on=False, zorder=3)

    def _colour_bar(self, all_axes: list[Axes]) -> None:
        is_cut = self.quantity.is_log and self.data["value"].min() < self._scale.norm.vmin
        bar = self._add_bar(self._scale, all_axes, extend="min" if is_cut else "neither")
        if self.quantity.words:
            bar.set_ticks(self._codes, labels=[self.quantity.words[code] for code in self._codes])
        else:
            style.set_ticks(bar.ax.yaxis, is_log=self.quantity.is_log, most=7)

    def _add_bar(self, scale: ScalarMappable, all_axes: list[Axes], **options: Any) -> Colorbar:
        figure: Any = all_axes[0].figure
        inches = figure.get_figheight()
        options |= {"shrink": min(1, 5.5 / inches), "aspect": 28, "pad": 0.02}
        bar = figure.colorbar(scale, ax=all_axes, label=self.quantity.label, **options)
        bar.outline.set_visible(False)
        bar.minorticks_off()
        return bar

    @property
    def _has_names(self) -> bool:
        return self.has_names(self.y)

    @cached_property
    def _codes(self) -> list[int]:
        return [code for code in self.quantity.words if (self.data["value"] == code).any()]

    @cached_property
    def _scale(self) -> Any:
        if self.quantity.words and self._codes:
            edges = [*(code - 0.5 for code in self._codes), self._codes[-1] + 0.5]
            colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.1, 0.7, len(self._codes))))
            return ScalarMappable(BoundaryNorm(edges, len(self._codes)), colours)
        low, high = style.value_range(self.data["value"].to_numpy(), is_log=self.quantity.is_log)
        if min(-low, high) > 0.05 * (high - low):
            return ScalarMappable(CenteredNorm(0, max(-low, high)), "BrBG")
        colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.85, 256)))
        return ScalarMappable((LogNorm if self.quantity.is_log else Normalize)(low, high), colours)
