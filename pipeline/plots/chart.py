"""What each kind of chart must do, so that one figure can lay out panels of any."""

from abc import ABC, abstractmethod

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..notation import show
from ..queries.axes import NameAxis
from ..queries.source import Source
from . import style
from .arrangement import Arrangement

MOST_NAMED_ROWS = 60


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

    def has_names(self, axis: str) -> bool:
        return isinstance(self.source.axes[axis], NameAxis)

    def axis_label(self, axis: str) -> str:
        """Names and dates speak for themselves, unless there are too many names to show."""
        size = self.data.sizes[axis]
        if self.has_names(axis):
            return f"{size:,} {axis}s, from least to most" if size > MOST_NAMED_ROWS else ""
        is_date = self.data[axis].dtype.kind == "M"
        return "" if is_date else style.label(axis, self.source.axes[axis].attrs.get("units", ""))

    def ranked(self, axes: Axes, panel: xr.Dataset, axis: str) -> xr.Dataset:
        """Name the rows, in the order of their means over all panels, and sort a panel to match."""
        values = self.data["value"]
        means = values.mean([other for other in values.dims if other != axis]).fillna(-np.inf)
        panel = panel.isel({axis: np.argsort(means.to_numpy(), kind="stable")})
        names = panel[axis].to_numpy() if len(means) <= MOST_NAMED_ROWS else []
        axes.set_yticks(range(len(names)), [style.literal(show(name)) for name in names])
        return panel
