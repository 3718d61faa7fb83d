"""Axes of dates and of names, which have nothing between their values."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from ...datasets.errors import listing
from ...pricers.errors import InputError
from ..notation import as_typed, quoted, show
from .axes import Axis, Pick, PlaceError

MOST_PARTS_OF_NAME = 4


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
        text = as_typed(self.name, value).strip()
        text = show(self.ascending[-1]) if text == "latest" else text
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
        raise PlaceError(f"{self.name} must be like {examples}, not {quoted(text)}.", position)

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
    """Banks or other text, picked as stored or by the full `names` that stand beside the codes."""

    def __init__(
        self, name: str, values: np.ndarray, attrs: Mapping[str, Any], names: Sequence[str] = ()
    ) -> None:
        super().__init__(name, np.array(values.tolist(), dtype=str), attrs)
        self._nodes_of: dict[str, list[int]] = {}
        for node, full in enumerate(names):
            if full:
                self._nodes_of.setdefault(full, []).append(node)
        self._nodes_of |= {code: [node] for node, code in enumerate(self.values.tolist())}
        self._names = dict(zip(self.values.tolist(), names, strict=False))

    def title(self, code: str) -> str:
        """What people are shown. The code stays, since many banks share a name."""
        full = self._names.get(code)
        return show(f"{full} ({code})" if full and full != code else code)

    def parse(self, text: str) -> list[str]:
        """Split at commas, but not at those within a name, as in "Citibank, N.A."."""
        parts, labels = text.split(","), []
        while parts:
            lengths = range(min(len(parts), MOST_PARTS_OF_NAME), 1, -1)
            joined = (n for n in lengths if ",".join(parts[:n]).strip() in self._nodes_of)
            length = next(joined, 1)
            labels.append(",".join(parts[:length]).strip())
            del parts[:length]
        return [text] if text in self._nodes_of else labels

    def locate(self, values: np.ndarray) -> Pick:
        nodes = [self._node(str(label), position) for position, label in enumerate(values)]
        return self.at_nodes(np.array(nodes, int))

    def _fault(self, value: Any) -> str:
        if len(self._found(str(value))) == 1:
            return ""
        return f"{self.name} is not in the cube" if value else f"no {self.name}"

    def _found(self, label: str) -> list[int]:
        # A name that looks like a formula comes back from our own CSV with an apostrophe.
        return self._nodes_of.get(label) or self._nodes_of.get(label.removeprefix("'"), [])

    def _node(self, label: str, position: int) -> int:
        nodes = self._found(label)
        if len(nodes) == 1:
            return nodes[0]
        if nodes:
            codes = listing(map(show, self.values[nodes]), 20)
            message = f"{len(nodes)} are named {quoted(label)}. Give the {self.name} as: {codes}."
            raise PlaceError(message, position)
        spellings = {name.lower(): name for name in self._nodes_of}
        nearest = [name for name in spellings if label and label.lower() in name]
        nearest = get_close_matches(label.lower(), spellings, n=1) or nearest
        some = listing(map(show, dict.fromkeys(self.values)), 20)
        hint = f"Did you mean '{show(spellings[nearest[0]])}'?" if nearest else f"It has {some}."
        raise PlaceError(f"The cube has no {self.name} {quoted(label)}. {hint}", position)

    def _within(self, low: Any, high: Any) -> np.ndarray:
        raise InputError(f"{self.name} takes a name or a list of names, not a range.")
