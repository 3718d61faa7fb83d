"""An output over two continuous axes: bands of colour between labelled contours."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, CenteredNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator

from . import style
from .heat_map import HeatMap

HATCH = "////"


class Surface(HeatMap):
    def _paint(self, axes: Axes, panel: xr.Dataset) -> None:
        x, y, values = (panel[name].to_numpy() for name in (self.x, self.y, "value"))
        self._gaps(axes, x, y, panel)
        if self._has_bands:
            self._bands(axes, x, y, values)
        else:
            self._cells(axes, x, y, values)
        if "margin" in panel:
            self._border(axes, x, y, panel["margin"].to_numpy(), panel["worst"].to_numpy())
        axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))

    def _fill(
        self, axes: Axes, x: np.ndarray, y: np.ndarray, cells: np.ndarray, colour: str
    ) -> None:
        """Up to the nearest grid points that have values, since the bands stop there."""
        axes.contourf(x, y, cells.astype(float), [1e-6, 2], colors=[colour])

    def _colour_bar(self, all_axes: list[Axes]) -> None:
        if not self._has_bands:
            super()._colour_bar(all_axes)
            return
        norm = BoundaryNorm(self._levels, len(self._band_colours), extend="both")
        bar = self._add_bar(ScalarMappable(norm, ListedColormap(self._band_colours)), all_axes)
        bar.set_ticks(self._levels.tolist(), labels=list(map(style.number, self._levels)))

    @property
    def _has_bands(self) -> bool:
        return not (self.quantity.is_flag or self.is_empty) and len(self._levels) > 1

    @cached_property
    def _by_ratios(self) -> bool:
        """Whether levels go 1, 2, 5, 10: when asked, or when even steps would crowd a corner."""
        low, high = self._range
        median = np.nanmedian(self.data["value"])
        is_skewed = low >= 0 and median - low < 0.15 * (high - low)
        return high > 10 * low and (self.quantity.is_log or bool(is_skewed))

    @cached_property
    def _range(self) -> tuple[float, float]:
        """Without the few most extreme cells, which would take all the levels for themselves."""
        low, high = np.nanquantile(self.data["value"], [0.01, 0.99])
        return style.value_range(np.array([low, high]), is_log=self.quantity.is_log)

    @cached_property
    def _levels(self) -> np.ndarray:
        """Round values, the same in every panel."""
        low, high = self._range
        if self._by_ratios:
            low = low if self.quantity.is_log else max(low, high / 2000)
            multiples = (1,) if high / low > 1e4 else (1, 2, 5)
            levels = LogLocator(subs=multiples, numticks=20).tick_values(low, high)
        else:
            levels = MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low, high)
        return np.array([level for level in levels if low < level < high])

    @cached_property
    def _band_colours(self) -> np.ndarray:
        """One for each band, with the open bands at both ends."""
        if isinstance(self._scale.norm, CenteredNorm):
            half = (self._levels[1] - self._levels[0]) / 2
            return self._scale.to_rgba(np.append(self._levels - half, self._levels[-1] + half))
        return self._scale.cmap(np.linspace(0, 1, len(self._levels) + 1))

    def _bands(self, axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
        finite, levels = values[np.isfinite(values)], self._levels
        if not finite.size:
            return
        shares = np.bincount(np.searchsorted(levels, finite), minlength=len(levels) + 1)
        # A label needs room: the bands on both sides must cover enough of the panel.
        has_room = np.minimum(shares[:-1], shares[1:]) > finite.size * 0.2 / self.ticks
        if self._by_ratios:  # contours of the logarithm are smooth where values fall steeply
            values, levels = np.log(np.maximum(values, levels[0] / 1e6)), np.log(levels)
        axes.contourf(x, y, values, levels, colors=self._band_colours, extend="both")
        lines = axes.contour(x, y, values, levels, colors=[(0, 0, 0, 0.35)], linewidths=0.5)
        lines.set_linestyle("-")
        if has_room.any():
            brightness = self._band_colours[:, :3] @ [0.299, 0.587, 0.114]
            is_light = (brightness[:-1] + brightness[1:]) > 1.05
            axes.clabel(
                lines,
                levels[has_room],
                fmt=dict(zip(levels, map(style.number, self._levels), strict=True)),
                colors=[style.INK if light else "white" for light in is_light[has_room]],
                fontsize=7.5,
            )

    def _border(
        self, axes: Axes, x: np.ndarray, y: np.ndarray, margin: np.ndarray, worst: np.ndarray
    ) -> None:
        if not (margin <= 0).any():
            return
        hatching: dict[str, Any] = {"edgecolor": (style.RED, 0.6), "linewidth": 0}
        axes.contourf(x, y, margin, [-np.inf, 0], colors="none", hatches=[HATCH]).set(**hatching)
        if (margin[~worst] <= 0).any():
            self.keys[style.BELOW_LABEL] = Patch(facecolor="none", hatch=HATCH, **hatching)
        if (margin > 0).any():
            line = axes.contour(x, y, margin, [0], colors=style.RED, linewidths=1.8)
            line.set_path_effects(style.halo(1.8))
            self.keys[style.BORDER_LABEL] = Line2D([], [], color=style.RED, linewidth=1.8)
