"""A formula: one named step of a model, from parameters and earlier steps to its results."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..numerics.primitives import Indices, lanes_at
from .meter import idle_meter, take_up
from .native import Routine


class Formula:
    """A function from floats to a float, or to a tuple of them, compiled into a vector loop.

    It `gives` a value named as the function is, and `takes` the values that its parameters name,
    unless these are stated: as a sequence, or as one string with spaces between the names. A
    parameter annotated with a `NamedTuple` takes the values that its fields name.

    Give `work` if a cell can take a millisecond: about how many inner steps that is, as a number
    or as the name of an earlier value. Ctrl-C is then heard between cells, and the time left
    allows for cells of unequal cost. If one cell can take a second, the function also has a last
    parameter `meter`, which it hands to `carry_on` as it goes.
    """

    _vectors = 4

    def __init__(
        self,
        function: Callable[..., Any],
        gives: str | Sequence[str] | None = None,
        takes: str | Sequence[str] | None = None,
        *,
        work: str | float | None = None,
    ) -> None:
        self.function, self.work = function, work
        self.gives = _names(gives or function.__name__)
        parameters = [] if takes else self._parameters()
        self._groups = {
            place: it.annotation
            for place, it in enumerate(parameters)
            if hasattr(it.annotation, "_fields")
        }
        named = (getattr(it.annotation, "_fields", [it.name]) for it in parameters)
        self.inputs = _names(takes or [name for names in named for name in names])
        self.takes = (*self.inputs, work) if isinstance(work, str) else self.inputs

    def __call__(self, *inputs: float) -> Any:
        """One cell in plain Python, which a debugger can follow. It has the compiled bits."""
        with np.errstate(all="ignore"):
            return self._plain([np.float64(it) for it in inputs], [idle_meter()] * self._metered)

    def _plain(self, inputs: list[Any], meter: list[Any]) -> Any:
        return self.function(*self._grouped(inputs, self._group), *meter)

    def _group(self, place: int, fields: dict[str, Any]) -> Any:
        return self._groups[place](**fields)

    def _grouped(self, inputs: list[Any], join: Callable[[int, dict[str, Any]], Any]) -> list[Any]:
        """The function's arguments, with the inputs of each `NamedTuple` joined into one."""
        arguments = list(inputs)
        for place, group in self._groups.items():
            span = slice(place, place + len(group._fields))
            arguments[span] = [join(place, dict(zip(group._fields, arguments[span], strict=True)))]
        return arguments

    @property
    def _metered(self) -> bool:
        return self.work is not None and "meter" in inspect.signature(self.function).parameters

    def _parameters(self) -> list[inspect.Parameter]:
        parameters = list(inspect.signature(self.function).parameters.values())
        return parameters[:-1] if self._metered else parameters

    def _body(self, inputs: list[str], gives: list[str], meter: list[str], work: str) -> list[str]:
        results, cells = ([f"{name}[i]" for name in names] for names in (gives, inputs))
        cells = self._grouped(cells, _group_text)
        return [
            "for i in range(count):",
            *([f"    if not take_up(meter, {work}): return"] if work else []),
            f"    {', '.join(results)} = formula({', '.join(cells + meter)})",
        ]

    def __getstate__(self) -> dict[str, Any]:
        # Machine code stays in its own process.
        return {name: value for name, value in vars(self).items() if name != "routine"}

    @cached_property
    def routine(self) -> Routine:
        """The loop over one tile, which takes its columns' addresses and their length."""
        columns = [f"column{place}" for place in range(len(self.takes) + len(self.gives))]
        inputs, gives = columns[: len(self.inputs)], columns[len(self.takes) :]
        work = ""
        if self.work is not None:
            work = f"column{len(inputs)}[i]" if isinstance(self.work, str) else f"{self.work:f}"
            columns.append("meter")
        body = self._body(inputs, gives, ["meter"] * self._metered, work)
        return _loop(
            self.function, tuple(columns), tuple(body), self._vectors, *self._groups.items()
        )


class BatchFormula(Formula):
    """A function of (count, *inputs, *results), all but the first `Lanes`, with its own loops.

    Sums and roots need this form, to keep the loop over cells innermost. It gets up to 128 cells
    at a time, so it needs a `meter` if those can take a second. A `NamedTuple` holds `Lanes` too,
    and `lane_of` takes one cell from it.
    """

    _vectors = 2  # the lanes that are still at work may be few

    def _plain(self, inputs: list[Any], meter: list[Any]) -> Any:
        results = np.full((len(self.gives), 1), np.nan)
        lanes = self._grouped(list(np.array(inputs)[:, None]), self._group)
        self.function(1, *lanes, *results, *meter)
        return tuple(results[:, 0]) if len(self.gives) > 1 else results[0, 0]

    def _parameters(self) -> list[inspect.Parameter]:
        return super()._parameters()[1 : -len(self.gives)]

    def _body(self, inputs: list[str], gives: list[str], meter: list[str], work: str) -> list[str]:
        counting = [
            "units = 0.0",
            f"for i in range(count): units += {work} if {work} > 0.0 else 0.0",
            "if not take_up(meter, units): return",
        ]
        arguments = ", ".join([*self._grouped(inputs, _group_text), *gives, *meter])
        return [*(counting if work else []), f"formula(count, {arguments})"]


class ArrayFormula(Formula):
    """A function of NumPy arrays that broadcast, called as it is. Nothing is compiled."""


def _names(names: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(names.split() if isinstance(names, str) else names)


def _group_text(place: int, fields: dict[str, str]) -> str:
    return f"group{place}({', '.join(map('='.join, fields.items()))})"


@cache
def _loop(
    function: Callable[..., Any],
    columns: tuple[str, ...],
    body: tuple[str, ...],
    vectors: int,
    *groups: tuple[int, type],
) -> Routine:
    # Written out as text, because numba cannot vectorise a call with a variable argument count.
    lines = [f"{name} = lanes_at(columns[{place}])" for place, name in enumerate(columns)]
    source = "\n    ".join(["def loop(columns: Indices, count: int) -> None:", *lines, *body])
    scope: dict[str, Any] = {"__name__": __name__, "formula": function}
    scope |= {"Indices": Indices, "lanes_at": lanes_at, "take_up": take_up}
    scope |= {f"group{place}": group for place, group in groups}
    exec(source, scope)
    loop: Any = scope["loop"]
    loop.__name__ = function.__name__
    return Routine(loop, function.__name__, vectors)
