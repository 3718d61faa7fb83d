"""What each kind of chart must do, so that one figure can lay out panels of any."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..queries.label_axes import NameAxis
from ..queries.source import Source
from . import style
from .arrangement import Arrangement

MOST_NAMED_ROWS = 60
PAST_THE_REST = 1.1


class Chart(ABC):
    """`data` covers all panels, so that they share scales. `keys` gathers the legend."""

    def __init__(
        self, source: Source, arrangement: Arrangement, quantity: style.Quantity, data: xr.Dataset
    ) -> None:
        self.source, self.quantity, self.data = source, quantity, data
        self.x, self.series = arrangement.x, arrangement.series
        self.ticks = 4 if arrangement.panels else 8
        self.keys: dict[str, Artist] = {}

    @abstractmethod
    def labels(self) -> tuple[str, str]:
        """For the horizontal and the vertical axis."""

    @abstractmethod
    def draw(self, axes: Axes, panel: xr.Dataset) -> None: ...

    @abstractmethod
    def finish(self, all_axes: list[Axes]) -> None:
        """Add what the panels share, once all are drawn."""

    def least_height(self) -> float:
        """In inches, for a panel that must have room for a name on each row."""
        return 0

    @cached_property
    def is_empty(self) -> bool:
        """Whether there are only worst cases to draw, and so no scale."""
        return bool(self.data["value"].isnull().all())

    def interval(self, panel: xr.Dataset) -> tuple[np.ndarray, np.ndarray] | None:
        """Around the values drawn. One whose high end cannot be paid runs to the scale's end."""
        if "low" not in panel or "high" not in panel or self.is_empty:
            return None
        highs = self.data["high"].where(np.isfinite(self.data["high"]))
        top = np.fmax(highs.max(), self.data["value"].max()).item() * PAST_THE_REST
        high = panel["high"].clip(max=top).where(panel["value"].notnull())
        return panel["low"].to_numpy(), high.to_numpy()

    @cached_property
    def interval_label(self) -> str:
        is_open = (np.isinf(self.data["high"]) & self.data["value"].notnull()).any()
        return "95% interval, open at the edge" if is_open else "95% interval"

    def has_names(self, axis: str) -> bool:
        return isinstance(self.source.axes[axis], NameAxis)

    def axis_label(self, axis: str) -> str:
        """Names and dates speak for themselves, unless there are too many names to show."""
        size = self.data.sizes[axis]
        if self.has_names(axis):
            return f"{size:,} {axis}s, from least to most" if size > MOST_NAMED_ROWS else ""
        is_date = self.data[axis].dtype.kind == "M"
        return "" if is_date else style.label(axis, self.source.axes[axis].attrs.get("units", ""))

    def name_of(self, axis: str, value: Any) -> str:
        """A place on an axis as a figure shows it."""
        found = self.source.axes[axis]
        if isinstance(found, NameAxis):
            return style.literal(found.title(str(value)))
        return style.brief(value)

    def ranked(self, axes: Axes, panel: xr.Dataset, axis: str) -> xr.Dataset:
        """Name the rows, in one order for all panels, and sort a panel to match."""
        order = least_to_most(self.data, axis)
        panel = panel.isel({axis: order})
        names = panel[axis].to_numpy() if len(order) <= MOST_NAMED_ROWS else []
        axes.set_yticks(range(len(names)), [self.name_of(axis, name) for name in names])
        return panel


def least_to_most(data: xr.Dataset, axis: str) -> np.ndarray:
    """Those with no data, the rest by their means, then the worst cases by their share."""
    others = [other for other in data["value"].dims if other != axis]
    worst = data["worst"]
    depth = data["depth"].where(worst, 0).max(others) if "depth" in data else worst.any(others)
    means = data["value"].mean(others).fillna(-np.inf)
    known = (data["value"].notnull() | data["too_small"] | worst).sum(others)
    return np.lexsort((means, known > 0, depth, worst.sum(others) / np.maximum(known, 1)))
