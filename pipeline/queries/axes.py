"""A cube's axes, and the places on them that a query picks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..notation import as_typed, parse_number, show

TOLERANCE = 1e-9


class PlaceError(InputError):
    """A value that an axis cannot answer for. `position` says which of those asked it was."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


@dataclass(frozen=True)
class Pick:
    """Places on one axis: each is at grid point `nodes`, or else `between` it and another."""

    axis: "Axis"
    values: np.ndarray
    nodes: np.ndarray
    between: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice | np.ndarray) -> "Pick":
        return replace(
            self, values=self.values[part], nodes=self.nodes[part], between=self.between[part]
        )


class Axis(ABC):
    """Grid points in stored order. `order` lists them ascending, and `ranks` undoes it."""

    is_continuous = False

    def __init__(self, name: str, values: np.ndarray, attrs: Mapping[str, Any]) -> None:
        self.name, self.values, self.attrs = name, values, attrs
        self.order = np.argsort(values, kind="stable")
        self.ascending = values[self.order]
        self.ranks = np.argsort(self.order)

    def at_nodes(self, nodes: np.ndarray) -> Pick:
        return Pick(self, self.values[nodes], nodes, np.zeros(len(nodes), bool))

    def pick(self, choice: Any = None) -> Pick:
        """Everything, a value, a list of values, a slice, or text such as `a,b` or `low:high`."""
        if choice is None:
            return self.at_nodes(np.arange(len(self.values)))
        choice = self.parse(choice) if isinstance(choice, str) else choice
        if not isinstance(choice, slice):
            values = self._listed(choice)
            if not len(values):
                raise InputError(f"The list of values for {self.name} is empty.")
            return self._pick_values(values)
        if choice.step is not None:
            raise InputError(f"A range of {self.name} takes no step. List the values instead.")
        nodes = np.flatnonzero(self._within(choice.start, choice.stop))
        if not len(nodes):
            low, high = (show(end)[:40] for end in (choice.start, choice.stop))
            raise InputError(f"No grid point lies in {self.name}={low}:{high}. {self.extent()}")
        return self.at_nodes(nodes)

    def holds(self, choice: Any) -> np.ndarray:
        """Which of the values are picked, where they may repeat, as labels do."""
        return np.isin(self.values, self.pick(choice).values)

    def faults(self, values: np.ndarray) -> np.ndarray:
        """Why `locate` would refuse each value; empty where it would not."""
        distinct, places = np.unique(values, return_inverse=True)
        return np.array([self._fault(value) for value in distinct], str)[places]

    def parse(self, text: str) -> slice | list[str]:
        if ":" in text:
            return slice(*(part.strip() or None for part in text.split(":", 2)))
        return [part.strip() for part in text.split(",")]

    def extent(self) -> str:
        low, high = show(self.ascending[0], 12), show(self.ascending[-1], 12)
        span = f"is only {low}" if len(self.values) == 1 else f"runs from {low} to {high}"
        return f"In this cube {self.name} {span}."

    @abstractmethod
    def locate(self, values: np.ndarray) -> Pick:
        """One place for each value."""

    @abstractmethod
    def _within(self, low: Any, high: Any) -> np.ndarray:
        """Which grid points lie in a range, ends included. None is an open end."""

    def _pick_values(self, values: np.ndarray) -> Pick:
        return self.locate(values)

    def _listed(self, choice: Any) -> np.ndarray:
        try:
            values = np.ravel(choice)
        except ValueError:
            raise InputError(f"{self.name} takes a value, a flat list or a slice.") from None
        if values.dtype == object:
            return np.array([as_typed(self.name, value) for value in values], str)
        return values

    def _fault(self, value: Any) -> str:
        try:
            self.locate(np.array([value]))
        except PlaceError:
            is_missing = str(value) in ("", "NaT")
            return f"no {self.name}" if is_missing else f"{self.name} is not in the cube"
        return ""

    def _either_side(self, value: Any) -> str:
        above = int(np.searchsorted(self.ascending, value))
        return " and ".join(map(show, self.ascending[max(above - 1, 0) : above + 1]))


class NumberAxis(Axis):
    """A parameter. One that takes only whole numbers is never interpolated."""

    def __init__(
        self, name: str, values: np.ndarray, attrs: Mapping[str, Any], *, is_whole: bool
    ) -> None:
        super().__init__(name, values, attrs)
        self.is_continuous = not is_whole
        gaps = np.diff(self.ascending)
        self._least_gap = gaps.min() if len(gaps) else 0.0

    def locate(self, values: np.ndarray) -> Pick:
        asked, grid = self._numbers(values), self.ascending
        nearest, between = self._nearest(asked)
        outside = between & ~((grid[0] < asked) & (asked < grid[-1]))
        if outside.any():
            first = int(outside.argmax())
            place = f"{self.name}={show(asked[first], 12)}"
            raise PlaceError(f"{place} is outside the grid. {self.extent()}", first)
        if not between.any():
            return self.at_nodes(self.order[nearest])
        if not self.is_continuous:
            first = int(between.argmax())
            raise PlaceError(
                f"{self.name}={show(asked[first], 12)} is not on the grid, and a whole-number "
                f"parameter is not interpolated. The nearest: {self._either_side(asked[first])}.",
                first,
            )
        return Pick(self, np.where(between, asked, grid[nearest]), self.order[nearest], between)

    def faults(self, values: np.ndarray) -> np.ndarray:
        asked = self._numbers(values)
        is_off = self._nearest(asked)[1]
        cases = {
            f"no {self.name}": np.isnan(asked),
            f"{self.name} is below the grid": is_off & (asked < self.ascending[0]),
            f"{self.name} is above the grid": is_off & (asked > self.ascending[-1]),
            f"{self.name} is not on the grid": is_off & (not self.is_continuous),
        }
        return np.select(list(cases.values()), list(cases), "")

    def bounds(self, low: Any, high: Any) -> tuple[float, float]:
        """A range's ends in ascending order, widened by the tolerance."""
        low = -np.inf if low is None else self._numbers(self._listed(low))[0]
        high = np.inf if high is None else self._numbers(self._listed(high))[0]
        low, high = sorted((low, high))
        return low - self._tolerance(low), high + self._tolerance(high)

    def snapped(self, values: np.ndarray, to: Any) -> np.ndarray:
        """The values, with those that are within the tolerance of `to` made equal to it."""
        return np.where(np.abs(values - to) <= self._tolerance(values), to, values)

    def _within(self, low: Any, high: Any) -> np.ndarray:
        low, high = self.bounds(low, high)
        return (low <= self.values) & (self.values <= high)

    def _nearest(self, asked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rank of the grid point nearest to each value, and whether the value is off it."""
        grid = self.ascending
        nearest = np.searchsorted((grid[:-1] + grid[1:]) / 2, asked)
        return nearest, ~(np.abs(asked - grid[nearest]) <= self._tolerance(grid)[nearest])

    def _tolerance(self, value: Any) -> Any:
        # Relative, so that tiny values on a log axis stay apart; the gap serves for zero.
        return (
            TOLERANCE * (np.abs(value) + self._least_gap)
            if self.is_continuous
            else np.zeros_like(value)
        )

    def _numbers(self, values: np.ndarray) -> np.ndarray:
        if values.dtype.kind in "iuf":
            return values.astype(float)
        return np.array([parse_number(self.name, str(value)) for value in values])
