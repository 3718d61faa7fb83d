"""An output over two axes as coloured cells, which suits banks, dates and whole numbers."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from . import scales, style
from .composer import MOST_NAMED_ROWS, Composer, is_below
from .description import Cells, ColourBar, Legend, Line, Mark, Panel, Scale, Swatch

ROW_INCHES = 0.14
NO_VALUE = "#dcdcdc"
GAPS = {"worst": (style.WORST_LABEL, style.RED), "too_small": ("Zero or less", "#ffffff")}
SHADES = 64
OUTLYING = 0.025  # of the cells, at each end
FLATTENED = 0.25


class HeatMap(Composer):
    @property
    def y(self) -> str:
        assert self.series
        return self.series

    def legends(self) -> list[Legend]:
        return []

    def captions(self) -> list[str]:
        lines = []
        if self._bulk:
            low, high = (style.brief(it) for it in self._extremes)
            lines.append(
                f"The colours span the middle {1 - 2 * OUTLYING:.0%} of the values, which run from "
                f"{low} to {high}."
            )
        if self._is_crowded and {style.BELOW_LABEL, style.WORST_LABEL} & self.keys.keys():
            lines.append("Red marks may be thicker than a bank's row, so that none is lost.")
        return lines

    def least_height(self) -> float:
        rows = min(self.data.sizes[self.y], MOST_NAMED_ROWS)
        return ROW_INCHES * rows if self.has_names(self.y) else 0

    def panel(self, cells: xr.Dataset) -> Panel:
        cells = cells.transpose(self.y, self.x)
        cells = self.ranked(cells, self.y) if self.has_names(self.y) else cells
        x, y = (self.places(axis, cells[axis].to_numpy()) for axis in (self.x, self.y))
        if (cells["value"].isnull() & ~cells["worst"] & ~cells["too_small"]).any():
            self.keys["No value"] = Swatch(NO_VALUE)
        return Panel(
            self.axis_scale(self.x, self._extent(x)),
            self.axis_scale(self.y, self._extent(y)),
            list(self._marks(x, y, cells)),
            [self.probe(cells, x[None], y[:, None])],
            None if self.is_empty else self._colour_bar,
            NO_VALUE,
        )

    def _extent(self, centres: np.ndarray) -> np.ndarray:
        return np.append(scales.edges(centres), centres)

    def _marks(self, x: np.ndarray, y: np.ndarray, cells: xr.Dataset) -> Iterator[Mark]:
        def along_rows(marked: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
            across, rows = scales.runs(x, marked, reach)
            return across, np.interp(rows, np.arange(len(y)), y)

        yield self._cells(x, y, cells["value"].to_numpy())
        yield from self._gaps(x, y, cells)
        is_crowded = len(y) > MOST_NAMED_ROWS
        if (below := is_below(cells)).any():
            self.keys[style.BELOW_LABEL] = Line(colour=style.RED)
            width = float(np.clip(250 / len(y), 0.3, 1.5))
            yield Line(*along_rows(below, 0.6), style.RED, width, has_halo=not is_crowded)
        if is_crowded and (worst := cells["worst"].to_numpy()).any():
            yield Line(*along_rows(worst, 1), style.RED, 2)  # a row may be thinner than a pixel

    def _cells(self, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Cells:
        if self._codes:
            values = np.where(np.isnan(values), np.nan, np.searchsorted(self._codes, values))
        return Cells(x, y, values, self._shades)

    def _gaps(self, x: np.ndarray, y: np.ndarray, cells: xr.Dataset) -> Iterator[Mark]:
        """Cells that have no place on the scale, though they have data."""
        for name, (label, colour) in GAPS.items():
            if (gaps := cells[name].to_numpy()).any():
                self.keys[label] = Swatch(colour)
                yield self._fill(x, y, gaps, colour)

    def _fill(self, x: np.ndarray, y: np.ndarray, gaps: np.ndarray, colour: str) -> Mark:
        return Cells(x, y, np.where(gaps, 0.5, np.nan), ColourBar(Scale("", (0, 1)), [colour]))

    @cached_property
    def _colour_bar(self) -> ColourBar:
        return self._shades

    @cached_property
    def _codes(self) -> list[int]:
        return sorted(code for code in self.quantity.words if (self.data["value"] == code).any())

    @cached_property
    def _has_both_signs(self) -> bool:
        low, high = self._ends
        return min(-low, high) > 0.05 * (high - low)

    @property
    def _ends(self) -> tuple[float, float]:
        return self._bulk or self._extremes

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        values = np.append(self.data["value"].to_numpy(), self.kept)
        return scales.value_range(values, is_log=self.quantity.is_log)

    @property
    def _is_crowded(self) -> bool:
        return self.has_names(self.y) and self.data.sizes[self.y] > MOST_NAMED_ROWS

    @cached_property
    def _bulk(self) -> tuple[float, float] | None:
        """The range of most of a crowd's values, if a few others would leave them one colour."""
        if not self._is_crowded or self.is_empty or self.quantity.is_log or self.quantity.is_flag:
            return None
        if len(self.kept):  # a scale that is held must not follow each view's values
            return None
        low, high = np.nanquantile(self.data["value"], [OUTLYING, 1 - OUTLYING]).tolist()
        return (low, high) if 0 < high - low < FLATTENED * np.ptp(self._extremes) else None

    @cached_property
    def _shades(self) -> ColourBar:
        label, is_log, (low, high) = self.quantity.label, self.quantity.is_log, self._ends
        if codes := self._codes:
            words = {float(place): self.quantity.words[code] for place, code in enumerate(codes)}
            scale = Scale(label, (-0.5, len(codes) - 0.5), ticks=words)
            return ColourBar(scale, style.shades("YlGnBu", np.linspace(0.1, 0.7, len(codes))))
        ends = "both" if self._bulk else "neither"
        if self._has_both_signs:
            scale = Scale(label, (-max(-low, high), max(-low, high)))
            return ColourBar(scale, style.shades("BrBG", np.linspace(0, 1, SHADES + 1)), ends)
        scale = scales.fitted(label, [low, high], margin=0, kind="log" if is_log else "linear")
        is_cut = is_log and (self.data["value"] < low).any()
        colours = style.shades("YlGnBu", np.linspace(0, 0.85, SHADES))
        return ColourBar(scale, colours, "min" if is_cut else ends)
