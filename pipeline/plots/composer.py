"""What each kind of chart must do to turn a cube's cells into a panel, and what they share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..queries.label_axes import DateAxis, NameAxis
from ..queries.source import Source
from . import scales, style
from .arrangement import COMPARED, Arrangement
from .description import Fact, Legend, Line, Panel, Probe, Scale, Swatch
from .facts import cell_facts, laid_out
from .quantities import Quantity

MOST_NAMED_ROWS = 60
PAST_THE_REST = 1.1


@dataclass
class Composer(ABC):
    """`data` covers all the panels that share scales. `keys` gathers the legend.

    The scale leaves room for the `target`, and for the values `kept` from an earlier chart.
    """

    source: Source
    arrangement: Arrangement
    quantity: Quantity
    data: xr.Dataset
    target: float | None = None
    kept: Sequence[float] = ()
    keys: dict[str, Line | Swatch] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.x, self.series = self.arrangement.x, self.arrangement.series
        self.ticks = 4 if self.arrangement.panels else 8
        self._orders: dict[str, np.ndarray] = {}

    @abstractmethod
    def panel(self, cells: xr.Dataset) -> Panel: ...

    def legends(self) -> list[Legend]:
        if not self.series:
            return []
        names = self.names(self.series, self.data)
        keys = {name: self.sample(place) for place, name in enumerate(names)}
        return [Legend(keys, self.axis_label(self.series))]

    def captions(self) -> list[str]:
        """What a reader might misjudge in this kind of chart."""
        return []

    def sample(self, place: int) -> Line:
        """A series as the legend shows it."""
        return style.dots((), (), self.colours[place])

    def least_height(self) -> float:
        """In inches, for a panel that must have room for a name on each row."""
        return 0

    def places(self, axis: str, values: np.ndarray) -> np.ndarray:
        """Where values of an axis lie on its scale."""
        if not self.has_names(axis):
            return scales.as_numbers(values)
        return self.data.indexes[axis][self._order(axis)].get_indexer(values).astype(float)

    @cached_property
    def is_empty(self) -> bool:
        """Whether there are only worst cases to draw, and so no scale."""
        return not np.isfinite(self.data["value"].to_numpy()).any()

    @cached_property
    def colours(self) -> list[str]:
        """One for each series."""
        if not self.series:
            return [style.BLUE]
        count = self.data.sizes[self.series]
        return style.distinct(count) if self.has_names(self.series) else style.graded(count)

    def each_series(self, cells: xr.Dataset) -> list[tuple[xr.Dataset, str]]:
        return [
            (cells.isel({self.series: place}) if self.series else cells, colour)
            for place, colour in enumerate(self.colours)
        ]

    @cached_property
    def value_scale(self) -> Scale:
        """With room for intervals, and for the border beside a solvency."""
        quantity, data = self.quantity, self.data
        values = np.append(data["value"].to_numpy(), self.kept)
        parts: list[Any] = [scales.value_range(values, is_log=quantity.is_log)]
        if not quantity.is_log:
            parts += self.interval(data) or ()
        if quantity.name == "solvency" and "border" in data:
            parts.append(data["border"].to_numpy())
        return scales.fitted(
            quantity.label,
            *parts,
            [*quantity.words, *([] if self.target is None else [self.target])],
            kind="log" if quantity.is_log else "linear",
            ticks={} if self.is_empty else quantity.words or None,
            is_whole=quantity.is_flag,
            has_grid=True,
        )

    def under_strip(self, share: float) -> Scale:
        """The value scale, with that share of the panel above it for worst cases, and no ticks."""
        scale = self.value_scale
        if not share:
            return scale
        limits = scale.limits[0], float(scale.at(1 / (1 - share)))
        return replace(scale, limits=limits, ticks=scales.ticks_of(scale, self.ticks + 1))

    def axis_scale(self, axis: str, places: np.ndarray, margin: float = 0) -> Scale:
        """A parameter is on a log scale if the spec's is. Names are in order of their values."""
        label, found = self.axis_label(axis), self.arrangement.picks[axis].axis
        if isinstance(found, NameAxis):
            order = self._order(axis) if self.data.sizes[axis] <= MOST_NAMED_ROWS else []
            ticks = dict(enumerate(self.names(axis, self.data.isel({axis: order}))))
            return scales.fitted(label, places, margin=margin, ticks=ticks, axis=axis)
        is_log, is_date = self.source.is_log_scaled(axis), isinstance(found, DateAxis)
        kind = "date" if is_date else "log" if is_log else "linear"
        is_whole = not found.is_continuous
        return scales.fitted(label, places, margin=margin, kind=kind, is_whole=is_whole, axis=axis)

    def interval(self, cells: xr.Dataset) -> tuple[np.ndarray, np.ndarray] | None:
        """Around the values drawn. One whose high end cannot be paid runs to the scale's end."""
        if "low" not in cells or "high" not in cells or self.is_empty:
            return None
        high = np.minimum(cells["high"].to_numpy(), self._top * PAST_THE_REST)
        high = np.where(np.isnan(cells["value"].to_numpy()), np.nan, high)
        return cells["low"].to_numpy(), high

    @cached_property
    def interval_label(self) -> str:
        is_open = (np.isinf(self.data["high"]) & self.data["value"].notnull()).any()
        return "95% interval, open at the edge" if is_open else "95% interval"

    def has_names(self, axis: str) -> bool:
        return isinstance(self.arrangement.picks[axis].axis, NameAxis)

    def axis_label(self, axis: str) -> str:
        """Banks and dates speak for themselves, unless there are too many names to show."""
        size, found = self.data.sizes[axis], self.arrangement.picks[axis].axis
        if isinstance(found, NameAxis) and size > MOST_NAMED_ROWS:
            return f"{size:,} {axis}s, from least to most"
        is_plain = isinstance(found, DateAxis) or axis in (self.source.subject, COMPARED)
        return "" if is_plain else style.label(axis, found.attrs.get("units"))

    def names(self, axis: str, cells: xr.Dataset) -> list[str]:
        """The places on an axis as a chart shows them."""
        found = self.arrangement.picks[axis].axis
        return [style.place(found, value) for value in np.ravel(cells[axis].to_numpy())]

    def ranked(self, cells: xr.Dataset, axis: str) -> xr.Dataset:
        """Sorted along an axis of names, in one order for all panels."""
        return cells.isel({axis: self._order(axis)})

    def probe(
        self, cells: xr.Dataset, x: np.ndarray, y: np.ndarray, *more: Fact, rows: int = 1
    ) -> Probe:
        """For cells whose first `rows` dimensions are laid out upwards, and the rest across."""
        axes = {name: pick.axis for name, pick in self.arrangement.picks.items()}
        facts = cell_facts(cells, rows, axes, self.quantity, more)
        subject = self.source.subject
        subjects = laid_out(cells, subject, rows) if subject in cells.dims else None
        return Probe(x, y, facts, subjects)

    @cached_property
    def _top(self) -> float:
        both = np.append(self.data["high"].to_numpy(), self.data["value"].to_numpy())
        return both[np.isfinite(both)].max()

    def _order(self, axis: str) -> np.ndarray:
        if axis not in self._orders:
            self._orders[axis] = least_to_most(self.data, axis)
        return self._orders[axis]


def least_to_most(data: xr.Dataset, axis: str) -> np.ndarray:
    """Those with no data, the rest by their means, then the worst cases by their share."""
    others = [other for other in data["value"].dims if other != axis]
    worst = data["worst"]
    depth = data["depth"].where(worst, 0).max(others) if "depth" in data else worst.any(others)
    means = data["value"].mean(others).fillna(-np.inf)
    known = (data["value"].notnull() | data["too_small"] | worst).sum(others)
    return np.lexsort((means, known > 0, depth, worst.sum(others) / np.maximum(known, 1)))


def is_below(cells: xr.Dataset) -> np.ndarray:
    """Which cells have a value, though they are at the critical border or below it."""
    has_value = np.isfinite(cells["value"].to_numpy())
    return has_value & ("below" in cells and cells["below"].to_numpy() > 0)
