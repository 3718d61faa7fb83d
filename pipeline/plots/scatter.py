"""One output against another, with a dot for each bank, or for each point of a sample."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from . import scales, style
from .composer import Composer, is_below
from .description import Band, Fact, Line, Mark, Panel, Scale
from .naming import names_beside

STRIP = 0.05  # of the height of the panel
FEW_DOTS = 100
SKEWED = 20


class Scatter(Composer):
    def panel(self, cells: xr.Dataset) -> Panel:
        cells = self.ranked(cells, self.x) if self.has_names(self.x) else cells
        cells = cells.transpose(..., self.x)
        count, attrs = cells.sizes[self.x], self.data.attrs["x_output"]
        across, values, worst = (
            cells[name].to_numpy().reshape(-1, count) for name in ("x_output", "value", "worst")
        )
        x, y = self._x, self._y
        up = np.where(worst, y.at(1 - STRIP / 2), np.maximum(values, y.limits[0]))
        marks = [
            mark for part, colour in self.each_series(cells) for mark in self._dots(part, colour)
        ]
        if self.data["worst"].any():
            marks.append(Band([0, 1], 1 - STRIP, 1, style.faded(style.RED, 0.08), "xy"))
        if self.has_names(self.x) and not self.series and not self.arrangement.panels:
            risk = -cells["margin"].to_numpy() if "margin" in cells else values[0]
            first = np.lexsort((-risk, ~worst[0]))
            names = np.array(self.names(self.x, cells))[first]
            marks += names_beside(names, across[0, first], up[0, first], x, y)
        fact = Fact(attrs.title, across, attrs.unit, attrs.words)
        probe = self.probe(cells, across, up, fact, rows=int(bool(self.series)))
        return Panel(x, y, marks, [probe])

    @cached_property
    def _x(self) -> Scale:
        """Logarithmic where a few vast values would crowd the rest into a corner."""
        values, against = self.data["x_output"].to_numpy(), self.data.attrs["x_output"]
        values = values[np.isfinite(values)]
        is_log = bool(
            values.size and values.min() > 0 and values.max() > SKEWED * np.median(values)
        )
        is_log |= self.source.outputs[against.name].attrs.get("scale") == "log"
        kind, ticks = "log" if is_log else "linear", against.words or None
        return scales.fitted(against.label, values, kind=kind, ticks=ticks, has_grid=True)

    @cached_property
    def _y(self) -> Scale:
        return self.under_strip(STRIP if self.data["worst"].any() else 0)

    def _dots(self, cells: xr.Dataset, colour: str) -> Iterator[Mark]:
        x, below, worst = cells["x_output"].to_numpy(), is_below(cells), cells["worst"].to_numpy()
        y = np.maximum(cells["value"].to_numpy(), self._y.limits[0])
        size, opacity = (5, 1) if len(x) <= FEW_DOTS else (2.5, 0.5)
        if "border" in cells and self.quantity.name == "solvency":
            self.keys[style.BORDER_LABEL] = key = Line(width=0, marker="_", size=1.6 * size)
            yield replace(key, x=x, y=cells["border"].to_numpy())
        yield style.dots(x[~below], y[~below], style.faded(colour, opacity), size)
        face = colour if self.series else ""
        if below.any():
            self.keys[style.BELOW_LABEL] = key = style.dots((), (), style.RED, size)
            yield replace(key, x=x[below], y=y[below], face=face)
        if worst.any():
            self.keys[style.WORST_LABEL] = key = Line((), (), style.RED, 0, marker="^", size=5)
            lane = np.full(worst.sum(), 1 - STRIP / 2)
            yield replace(key, x=x[worst], y=lane, face=face, shares="y")
