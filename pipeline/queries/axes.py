"""A cube's axes, and the places on them that a query picks."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..notation import parse_number, show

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
            values = np.ravel(choice)
            if not len(values):
                raise InputError(f"The list of values for {self.name} is empty.")
            return self._pick_values(values)
        if choice.step is not None:
            raise InputError(f"A range of {self.name} takes no step. List the values instead.")
        nodes = np.flatnonzero(self._within(choice.start, choice.stop))
        if not len(nodes):
            low, high = show(choice.start), show(choice.stop)
            raise InputError(f"No grid point lies in {self.name}={low}:{high}. {self.extent()}")
        return self.at_nodes(nodes)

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
        nearest = np.searchsorted((grid[:-1] + grid[1:]) / 2, asked)
        between = ~(np.abs(asked - grid[nearest]) <= self._tolerance(grid)[nearest])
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

    def bounds(self, low: Any, high: Any) -> tuple[float, float]:
        """A range's ends in ascending order, widened by the tolerance."""
        low = -np.inf if low is None else self._numbers(np.array([low]))[0]
        high = np.inf if high is None else self._numbers(np.array([high]))[0]
        low, high = sorted((low, high))
        return low - self._tolerance(low), high + self._tolerance(high)

    def snapped(self, values: np.ndarray, to: Any) -> np.ndarray:
        """The values, with those that are within the tolerance of `to` made equal to it."""
        return np.where(np.abs(values - to) <= self._tolerance(values), to, values)

    def _within(self, low: Any, high: Any) -> np.ndarray:
        low, high = self.bounds(low, high)
        return (low <= self.values) & (self.values <= high)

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


class DateAxis(Axis):
    """Result dates, picked by day, month, quarter or year, or as `latest`."""

    def locate(self, values: np.ndarray) -> Pick:
        texts, first_uses, places = np.unique(
            values.astype(str), return_index=True, return_inverse=True
        )
        nodes = []
        for text, position in zip(texts, first_uses, strict=True):
            found = self._during(text, position)
            if len(found) > 1:
                message = f"{self.name}={text} holds {len(found)} of the cube's dates. Give a day."
                raise PlaceError(message, position)
            nodes.append(found[0])
        return self.at_nodes(np.array(nodes, int)[places])

    def period(self, value: Any, position: int = 0) -> tuple[np.datetime64, np.datetime64]:
        """The start of the period that `value` names, and the start of the next."""
        text = show(self.ascending[-1]) if value == "latest" else str(value).strip()
        try:
            if quarter := re.fullmatch(r"(\d{4})-?[Qq]([1-4])", text):
                start = np.datetime64(f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}")
                return start, start + np.timedelta64(3, "M")
            if day := re.fullmatch(r"(\d{4}(-\d\d){0,2})([T ]\d\d:.*)?", text):
                start, unit = np.datetime64(day[1]), ("Y", "M", "D")[day[1].count("-")]
                return start, start + np.timedelta64(1, unit)
        except ValueError:
            pass
        examples = "2008-06-30, 2008-06, 2008Q2, 2008 or latest"
        raise PlaceError(f"{self.name} must be like {examples}, not '{value}'.", position)

    def _pick_values(self, values: np.ndarray) -> Pick:
        return self.at_nodes(np.concatenate([self._during(text) for text in values.astype(str)]))

    def _during(self, text: str, position: int = 0) -> np.ndarray:
        start, end = self.period(text, position)
        nodes = np.flatnonzero((start <= self.values) & (self.values < end))
        if not len(nodes):
            raise PlaceError(
                f"The cube has no result for {self.name}={text}, and dates are not interpolated. "
                f"The nearest: {self._either_side(start.astype(self.values.dtype))}.",
                position,
            )
        return nodes

    def _within(self, low: Any, high: Any) -> np.ndarray:
        start = self.ascending[0] if low is None else self.period(low)[0]
        end = self.ascending[-1] + np.timedelta64(1, "s") if high is None else self.period(high)[1]
        return (start <= self.values) & (self.values < end)


class NameAxis(Axis):
    """Banks, picked by name."""

    def __init__(self, name: str, values: np.ndarray, attrs: Mapping[str, Any]) -> None:
        super().__init__(name, np.array(values.tolist(), dtype=str), attrs)
        self._node_of = {label: node for node, label in enumerate(self.values.tolist())}

    def parse(self, text: str) -> list[str]:
        return [text] if text in self._node_of else [part.strip() for part in text.split(",")]

    def locate(self, values: np.ndarray) -> Pick:
        nodes = [self._node(str(label), position) for position, label in enumerate(values)]
        return self.at_nodes(np.array(nodes, int))

    def _node(self, label: str, position: int) -> int:
        # A name that looks like a formula comes back from our own CSV with an apostrophe.
        for spelling in (label, label.removeprefix("'")):
            if spelling in self._node_of:
                return self._node_of[spelling]
        spellings = {name.lower(): name for name in self._node_of}
        nearest = [name for name in spellings if label and label.lower() in name]
        nearest = get_close_matches(label.lower(), spellings, n=1) or nearest
        some = ", ".join(map(show, self.values[:20])) + (", …" if len(self.values) > 20 else ".")
        hint = f"Did you mean '{show(spellings[nearest[0]])}'?" if nearest else f"It has {some}"
        raise PlaceError(f"The cube has no {self.name} '{show(label)}'. {hint}", position)

    def _within(self, low: Any, high: Any) -> np.ndarray:
        raise InputError(f"{self.name} takes a name or a list of names, not a range.")
