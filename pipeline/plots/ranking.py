"""An output for each bank, as dots in order of size."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from . import style
from .composer import MOST_NAMED_ROWS, Composer, is_below
from .description import Line, Mark, Panel, Text

ROW_INCHES = 0.17
ROW_FILLED = 0.6


class Ranking(Composer):
    def least_height(self) -> float:
        inches = ROW_INCHES * (1 + 0.3 * (len(self.colours) - 1))
        return inches * self.data.sizes[self.x] if self._is_named else 0

    def panel(self, cells: xr.Dataset) -> Panel:
        cells = self.ranked(cells, self.x).transpose(self.x, ...)
        count, series = cells.sizes[self.x], len(self.colours)
        rows = np.arange(count)[:, None] + ROW_FILLED * (0.5 - (np.arange(series) + 0.5) / series)
        marks = []
        for (part, colour), own in zip(self.each_series(cells), rows.T, strict=True):
            marks += [*self._dots(part, own, colour), *self._gaps(part, own)]
        x, y = self.value_scale, self.axis_scale(self.x, np.array([-0.7, count - 0.3]))
        values, worst = (cells[name].to_numpy().reshape(rows.shape) for name in ("value", "worst"))
        places = np.where(worst, x.limits[1], np.fmax(values, x.limits[0]))
        return Panel(x, replace(y, has_grid=True), marks, [self.probe(cells, places, rows)])

    @property
    def _is_named(self) -> bool:
        return self.data.sizes[self.x] <= MOST_NAMED_ROWS

    def _dots(self, cells: xr.Dataset, rows: np.ndarray, colour: str) -> Iterator[Mark]:
        # A value that a log scale cuts off waits at its end.
        values = np.maximum(cells["value"].to_numpy(), self.value_scale.limits[0])
        size, below = 5 if self._is_named else 2, is_below(cells)
        if interval := self.interval(cells):
            low = np.fmax(interval[0], self.value_scale.limits[0])
            self.keys[self.interval_label] = key = Line(colour=style.GREY, width=1)
            yield Line(*style.strokes(low, interval[1], rows), key.colour, key.width)
        if "border" in cells and self.quantity.name == "solvency":
            self.keys[style.BORDER_LABEL] = key = Line(width=0, marker="|", size=1.6 * size)
            yield replace(key, x=cells["border"].to_numpy(), y=rows)
        yield style.dots(values[~below], rows[~below], colour, size)
        if below.any():
            key = style.dots((), (), style.RED, size, face="#ffffff" if self.series else "")
            self.keys[style.BELOW_LABEL] = key
            yield replace(key, x=values[below], y=rows[below], face=colour if self.series else "")

    def _gaps(self, cells: xr.Dataset, rows: np.ndarray) -> Iterator[Mark]:
        """A worst case is a red bar that runs off the scale, and any other gap is put in words."""
        worst, too_small = cells["worst"].to_numpy(), cells["too_small"].to_numpy()
        if worst.any():
            width = 5 if self._is_named else 1.5
            bars = style.strokes(0, 1, rows[worst])
            yield Line(*bars, style.faded(style.RED, 0.3), width, shares="x")
            self.keys[style.WORST_LABEL] = key = Line((), (), style.RED, 0, marker=">", size=6)
            yield replace(key, x=np.ones(worst.sum()), y=rows[worst], shares="x")
        gaps = np.flatnonzero(np.isnan(cells["value"].to_numpy()) & ~worst)
        for row in gaps.tolist() if self._is_named else ():
            words = "zero or less" if too_small[row] else "no value"
            yield Text(0.005, rows[row], words, style.GREY, shares="x")
