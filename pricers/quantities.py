"""The parts of a model's declaration: parameters with their domains, outputs and conditions."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, nextafter
from sys import float_info
from typing import Any

import numpy as np

from .errors import InputError


@dataclass(frozen=True)
class Domain:
    """The finite values from `low` to `high`, both included unless `low_open`."""

    low: float = -inf
    high: float = inf
    low_open: bool = False
    whole: bool = False

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest float in the domain."""
        low = nextafter(self.low, inf) if self.low_open else self.low
        return max(low, -float_info.max), min(self.high, float_info.max)

    def contains(self, values: Any) -> Any:
        low, high = self.ends
        inside = (values >= low) & (values <= high)
        return inside & (values == np.floor(values)) if self.whole else inside

    def kept(self, values: Any) -> np.ndarray:
        """The values, with NaN in place of those outside."""
        return np.where(self.contains(values), values, np.nan)

    def __str__(self) -> str:
        low, high = (f"{end:,.0f}" if self.whole else f"{end:g}" for end in (self.low, self.high))
        start = f"above {low}" if self.low_open else f"at least {low}"
        if self.high == inf:
            span = "finite" if self.low == -inf else start
        elif self.low == -inf:
            span = f"at most {high}"
        elif self.low_open:
            span = f"{start} and at most {high}"
        elif self.low > 0 and not self.whole:
            span = f"positive, from {low} to {high}"
        else:
            span = f"from {low} to {high}"
        return f"a whole number {span}" if self.whole else span


@dataclass(frozen=True)
class Parameter:
    """An input of a model. It is required if it has no default.

    `typical` is the range in which `solve` searches most closely, and it sets the scale of the
    steps that `sensitivities` takes. For money it is relative to a face value of 100.
    """

    name: str
    unit: str
    meaning: str
    domain: Domain = Domain()
    default: float | None = None
    typical: tuple[float, float] = (0.0, 1.0)

    def check(self, values: np.ndarray) -> bool:
        """Refuses a value outside the domain. Returns whether any is NaN."""
        low, high = self.domain.ends
        if not values.size or (
            not self.domain.whole and low <= values.min() and values.max() <= high
        ):
            return False
        missing = np.isnan(values)
        wrong = ~(self.domain.contains(values) | missing)
        if wrong.any():
            first = float(values[wrong][0])
            more = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
            percent = self.unit == "per year" and 1 < abs(first) <= 100
            hint = f" Give it as a decimal: {first:g}% is {first / 100:g}." if percent else ""
            raise InputError(f"{self.name} must be {self.domain}, not {first:.15g}{more}.{hint}")
        return bool(missing.any())


@dataclass(frozen=True)
class Output:
    """A result of a model. One of the model's formulas gives a value of this name.

    `added` marks one that the model was first released without. A sweep of all the outputs can
    then still finish, or reuse, a cube that lacks it.
    """

    name: str
    unit: str
    meaning: str
    added: bool = False


@dataclass(frozen=True)
class Condition:
    """What a combination of values must satisfy. Where it does not, every output is NaN.

    `holds` takes arrays, named by its parameters, and returns a boolean array.
    """

    text: str
    holds: Callable[..., Any]

    @cached_property
    def takes(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.holds).parameters)
