"""An output over two continuous axes: bands of colour between labelled contours."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import LogLocator, MaxNLocator

from . import scales, style
from .description import Area, ColourBar, Contours, Line, Mark, Scale, Swatch
from .heat_map import HeatMap


class Surface(HeatMap):
    def _extent(self, centres: np.ndarray) -> np.ndarray:
        return centres

    def _marks(self, x: np.ndarray, y: np.ndarray, cells: xr.Dataset) -> Iterator[Mark]:
        values = cells["value"].to_numpy()
        yield from self._gaps(x, y, cells)
        if not self._has_bands:
            yield self._cells(x, y, values)
        elif np.isfinite(values).any():
            yield self._bands(x, y, values)
        if "margin" in cells:
            yield from self._border(x, y, cells["margin"].to_numpy(), cells["worst"].to_numpy())

    def _fill(self, x: np.ndarray, y: np.ndarray, gaps: np.ndarray, colour: str) -> Mark:
        """Up to the nearest grid points that have values, since the bands stop there."""
        return Area(x, y, gaps - 1e-6, Swatch(colour))

    @cached_property
    def _colour_bar(self) -> ColourBar:
        if not self._has_bands:
            return self._shades
        ticks = {float(place): scales.number(level) for place, level in enumerate(self._levels)}
        scale = Scale(self.quantity.label, (0, len(ticks) - 1), ticks=ticks)
        return ColourBar(scale, self._band_colours, "both")

    @property
    def _has_bands(self) -> bool:
        return not (self.quantity.is_flag or self.is_empty) and len(self._levels) > 1

    @cached_property
    def _spread(self) -> np.ndarray:
        """Without the few most extreme cells, which would take all the levels for themselves."""
        values = self.kept if len(self.kept) else self.data["value"].to_numpy()
        return np.nanquantile(values, [0.01, 0.5, 0.99])

    @cached_property
    def _range(self) -> tuple[float, float]:
        return scales.value_range(self._spread, is_log=self.quantity.is_log)

    @cached_property
    def _by_ratios(self) -> bool:
        """Whether levels go 1, 2, 5, 10: when asked, or when even steps would crowd a corner."""
        low, high = self._range
        is_skewed = low >= 0 and self._spread[1] - low < 0.15 * (high - low)
        return high > 10 * low and (self.quantity.is_log or bool(is_skewed))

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
    def _band_colours(self) -> list[str]:
        """One for each band, with the open bands at both ends."""
        levels = self._levels
        if self._has_both_signs:
            half = (levels[1] - levels[0]) / 2
            middles = np.append(levels - half, levels[-1] + half)
            return style.shades("BrBG", 0.5 + 0.45 * middles / np.abs(middles).max())
        return style.shades("YlGnBu", np.linspace(0, 0.85, len(levels) + 1))

    def _bands(self, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Contours:
        finite, levels = values[np.isfinite(values)], self._levels
        shares = np.bincount(np.searchsorted(levels, finite), minlength=len(levels) + 1)
        # A label needs room: the bands on both sides must cover enough of the panel.
        has_room = np.minimum(shares[:-1], shares[1:]) > finite.size * 0.2 / self.ticks
        if self._by_ratios:  # contours of the logarithm are smooth where values fall steeply
            values, levels = np.log(np.maximum(values, levels[0] / 1e6)), np.log(levels)
        brightness = to_rgba_array(self._band_colours)[:, :3] @ [0.299, 0.587, 0.114]
        inks = np.where(brightness[:-1] + brightness[1:] > 1.05, style.INK, "#ffffff")
        labels = {
            levels[place]: (scales.number(self._levels[place]), str(inks[place]))
            for place in np.flatnonzero(has_room)
        }
        line = Line(colour="#00000059", width=0.5)
        return Contours(x, y, values, levels.tolist(), line, self._band_colours, labels)

    def _border(
        self, x: np.ndarray, y: np.ndarray, margin: np.ndarray, worst: np.ndarray
    ) -> Iterator[Mark]:
        if not (margin <= 0).any():
            return
        hatching = Swatch(style.faded(style.RED, 0.6), is_hatched=True)
        yield Area(x, y, -margin, hatching)
        if (margin[~worst] <= 0).any():
            self.keys[style.BELOW_LABEL] = hatching
        if (margin > 0).any():
            self.keys[style.BORDER_LABEL] = line = Line((), (), style.RED, 1.8, has_halo=True)
            yield Contours(x, y, margin, [0], line)
