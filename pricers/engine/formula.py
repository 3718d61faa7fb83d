"""A formula: one named step of a model, from parameters and earlier steps to its results."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

from ..numerics.primitives import Indices, lanes_at
from .native import Routine


class Formula:
    """A function from floats to a float, or to a tuple of them, compiled into a vector loop.

    It `gives` a value named as the function is, and `takes` the values that its parameters name,
    unless these are stated: as a sequence, or as one string with spaces between the names.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        gives: str | Sequence[str] | None = None,
        takes: str | Sequence[str] | None = None,
    ) -> None:
        self.function = function
        self.gives = _names(gives or function.__name__)
        self.takes = _names(takes or self._parameters())

    def _parameters(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)

    def _body(self, takes: list[str], gives: list[str]) -> str:
        results, cells = (", ".join(f"{name}[i]" for name in names) for names in (gives, takes))
        return f"for i in range(count): {results} = formula({cells})"

    def __getstate__(self) -> dict[str, Any]:
        # Machine code stays in its own process.
        return {name: value for name, value in vars(self).items() if name != "routine"}

    @cached_property
    def routine(self) -> Routine:
        """The loop over one tile, which takes its columns' addresses and their length."""
        columns = [f"column{place}" for place in range(len(self.takes) + len(self.gives))]
        body = self._body(columns[: len(self.takes)], columns[len(self.takes) :])
        return _loop(self.function, tuple(columns), body)


class BatchFormula(Formula):
    """A function of (count, *inputs, *results), all but the first `Lanes`, with its own loops.

    Sums and roots need this form, to keep the loop over cells innermost.
    """

    def _parameters(self) -> list[str]:
        return super()._parameters()[1 : -len(self.gives)]

    def _body(self, takes: list[str], gives: list[str]) -> str:
        return f"formula(count, {', '.join(takes + gives)})"


class ArrayFormula(Formula):
    """A function of NumPy arrays that broadcast, called as it is. Nothing is compiled."""


def _names(names: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(names.split() if isinstance(names, str) else names)


@cache
def _loop(function: Callable[..., Any], columns: tuple[str, ...], body: str) -> Routine:
    # Written out as text, because numba cannot vectorise a call with a variable argument count.
    lines = [f"{name} = lanes_at(columns[{place}])" for place, name in enumerate(columns)]
    source = "\n    ".join(["def loop(columns: Indices, count: int) -> None:", *lines, body])
    scope = {"__name__": __name__, "Indices": Indices, "lanes_at": lanes_at, "formula": function}
    exec(source, scope)
    loop: Any = scope["loop"]
    loop.__name__ = function.__name__
    return Routine(loop, function.__name__)
