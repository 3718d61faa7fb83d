"""An output along one axis, with a colour for each value of another, and dashes for a third."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from . import scales, style
from .arrangement import BORDER_AXES, COMPARED
from .composer import Composer, is_below
from .description import Band, Legend, Line, Mark, Panel, Scale, Swatch

MARKED_POINTS = 12
LANE = 0.04  # of the height of the panel
MOST_OF_HEIGHT = 0.3
DASHES = ("solid", "dot", "dashdot", "dash")


class Lines(Composer):
    def panel(self, cells: xr.Dataset) -> Panel:
        cells = cells.transpose(*self._dims, self.x)
        x, marks = scales.as_numbers(cells[self.x].to_numpy()), []
        for index in np.ndindex(self._lanes.shape):
            line = cells.isel(places := dict(zip(self._dims, index, strict=True)))
            label = ", ".join(self.names(dim, line)[0] for dim in self._dims) or self.quantity.title
            look = replace(self.sample(places.get(self.series or "", 0)), label=label)
            if self.arrangement.dashes:
                look = replace(look, dash=DASHES[index[0]])
            marks += [*self._line(x, line, look), *self._worst(x, line, look, self._lanes[index])]
        if self._strip:
            marks.append(Band([0, 1], 1 - self._strip, 1, style.faded(style.RED, 0.08), "xy"))
        y = cells["value"].to_numpy().reshape(-1, len(x))
        lanes = self._y.at(self._lanes.reshape(-1, 1))
        y = np.where(cells["worst"].to_numpy().reshape(y.shape), lanes, y)
        probe = self.probe(cells, x[None], np.fmax(y, self._y.limits[0]), rows=len(self._dims))
        return Panel(self.axis_scale(self.x, x, 0.02), self._y, marks, [probe])

    def legends(self) -> list[Legend]:
        if not (dashes := self.arrangement.dashes):
            return super().legends()
        names = zip(self.names(dashes, self.data), DASHES, strict=False)
        keys = {name: Line(dash=dash) for name, dash in names}
        return [*super().legends(), Legend(keys, self.axis_label(dashes))]

    def sample(self, place: int) -> Line:
        """Outputs or cubes that agree would hide each other, if they differed only in colour."""
        is_dashed = self.series == COMPARED and not self.arrangement.dashes
        return Line(colour=self.colours[place], dash=DASHES[place % len(DASHES) * is_dashed])

    @cached_property
    def _dims(self) -> list[str]:
        return [dim for dim in (self.arrangement.dashes, self.series) if dim]

    @cached_property
    def _lanes(self) -> np.ndarray:
        """For each line, the height of its own lane for worst cases, or NaN if it has none."""
        worst = self.data["worst"].transpose(*self._dims, ...).to_numpy()
        has_any = worst.any(tuple(range(len(self._dims), worst.ndim)))
        count = max(has_any.sum(), 1)
        height = min(LANE, MOST_OF_HEIGHT / count) * (1 if self.ticks > 4 else 1.6)
        lanes = np.cumsum(has_any).reshape(has_any.shape) - 0.5
        return np.where(has_any, 1 - lanes * height, np.nan)

    @cached_property
    def _strip(self) -> float:
        """The share of the height that the lanes take."""
        lanes = self._lanes[np.isfinite(self._lanes)]
        return float(2 - lanes.min() - lanes.max()) if lanes.size else 0

    @cached_property
    def _y(self) -> Scale:
        return self.under_strip(self._strip)

    def _line(self, x: np.ndarray, line: xr.Dataset, look: Line) -> Iterator[Mark]:
        y = line["value"].to_numpy()
        marked = None if len(x) <= MARKED_POINTS else style.isolated(np.isfinite(y))
        yield replace(look, x=x, y=y, marker="o", marked=marked, is_stepped=self.quantity.is_flag)
        if interval := self.interval(line):
            yield Band(x, *interval, style.faded(look.colour, 0.2))
            self.keys[self.interval_label] = Swatch(style.faded(style.GREY, 0.3))
        dashes = Line(colour=look.colour if self.series else style.RED, width=1, dash="dash")
        if "margin" in line and (border := self._border(x, line)):
            yield replace(dashes, **border)
            key = replace(dashes, colour=style.GREY) if self.series else dashes
            self.keys[style.BORDER_LABEL] = key
        elif (below := is_below(line)).any():
            yield style.dots(x[below], y[below], style.RED, 2.5 if len(x) > 100 else 3.5)
            self.keys[style.BELOW_LABEL] = style.dots((), (), style.RED, 3.5)

    def _worst(self, x: np.ndarray, line: xr.Dataset, look: Line, lane: Any) -> Iterator[Line]:
        if (worst := line["worst"].to_numpy()).any():
            self.keys[style.WORST_LABEL] = key = Line((), (), style.RED, 1, marker="^", size=5)
            face, size = (look.colour, 6.5) if self.series else (style.RED, 4.5)
            y = np.where(worst, lane, np.nan)
            yield replace(key, x=x, y=y, face=face, size=size, dash=look.dash, shares="y")

    def _border(self, x: np.ndarray, line: xr.Dataset) -> dict[str, Any]:
        """Where the border itself runs, if it has a place on these axes."""
        if self.quantity.name == "solvency":
            return {"x": x, "y": line["border"].to_numpy()}
        if self.x in BORDER_AXES and len(crossings := _zeros(x, line["margin"].to_numpy())):
            up, across = style.strokes(0, 1, crossings)
            return {"x": across, "y": up, "shares": "y"}
        return {}


def _zeros(x: np.ndarray, margin: np.ndarray) -> np.ndarray:
    before, after = margin[:-1], margin[1:]
    at = np.flatnonzero(((before <= 0) & (after > 0)) | ((before > 0) & (after <= 0)))
    return x[at] + (x[at + 1] - x[at]) * before[at] / (before[at] - after[at])
