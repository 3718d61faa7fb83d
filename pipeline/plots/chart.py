"""What each kind of chart must do, so that one figure can lay out panels of any."""

from abc import ABC, abstractmethod

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..queries.source import Source
from .arrangement import Arrangement
from .style import Quantity


class Chart(ABC):
    """`data` covers all panels, so that they share scales. `keys` gathers the legend."""

    def __init__(
        self, source: Source, arrangement: Arrangement, quantity: Quantity, data: xr.Dataset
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
