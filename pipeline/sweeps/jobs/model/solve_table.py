"""The [solve] table of a spec: in each cell, one parameter is set so as to meet a target."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .....pricers import Model, price, sensitivities, solve
from .....pricers.differentiation import Order, derivative_name, pricings
from .....pricers.engine.work import Work
from .....pricers.errors import InputError
from .....pricers.solving import PRICINGS_TO_SOLVE
from ...spec import check_keys, read_number, read_table

_KEYS = ("parameter", "target", "bracket", "root")


@dataclass(frozen=True)
class SolveTable:
    parameter: str
    target: str
    value: float | None
    """None when an axis, named for the target, gives its values."""
    bracket: tuple[float, float] | None
    root: Any

    @classmethod
    def read(
        cls, spec: Mapping[str, Any], models: Sequence[Model], swept: Collection[str]
    ) -> "SolveTable":
        table = read_table(spec, "solve")
        check_keys(table, _KEYS, "[solve]")
        parameter, bracket = table.get("parameter"), table.get("bracket")
        if not isinstance(parameter, str):
            raise InputError('[solve] needs the parameter to find, such as parameter = "face".')
        if bracket is not None:
            if not isinstance(bracket, list) or len(bracket) != 2:
                raise InputError("'bracket' in [solve] must be two numbers: [low, high].")
            low, high = (read_number(end, "Each end of 'bracket' in [solve]") for end in bracket)
            bracket = low, high
        target, value = _read_target(table.get("target"), models, swept)
        return cls(parameter, target, value, bracket, table.get("root", "lowest"))

    def table(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "target": self.target if self.value is None else {self.target: self.value},
            **({"bracket": list(self.bracket)} if self.bracket else {}),
            "root": self.root,
        }

    def evaluate(
        self,
        model: Model,
        arguments: Mapping[str, Any],
        outputs: Sequence[str],
        by: Sequence[Order],
    ) -> dict[str, np.ndarray]:
        """The solved parameter, the outputs at it, and their derivatives by each of `by`."""
        goal, known = self._split(arguments)
        target = {self.target: goal}
        slopes = pricings(self._partials(by))
        with Work(f"Solving {model.name}", PRICINGS_TO_SOLVE + 1 + slopes) as work:
            with work.step(PRICINGS_TO_SOLVE):
                known[self.parameter] = solve(
                    model, self.parameter, target, bracket=self.bracket, root=self.root, **known
                )
            values = {self.parameter: known[self.parameter]}
            with work.step(1):
                values |= price(model, outputs, **known) if outputs else {}
            with work.step(slopes):
                values |= self.derivatives(model, known, outputs, by) if by else {}
        return values

    def _split(self, arguments: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        known = dict(arguments)
        return known.pop(self.target) if self.value is None else self.value, known

    def _partials(self, by: Sequence[Order]) -> list[Order]:
        """The model's own derivatives that these need."""
        solved, needed = self.parameter, []
        for order in by:
            needed += [(name,) for name in (solved, *order)]
            if len(order) == 2:
                needed += [order, *((name, solved) for name in (solved, *order))]
        return [order for order in dict.fromkeys(needed) if self.target not in order]

    def derivatives(
        self, model: Model, known: Mapping[str, Any], outputs: Sequence[str], by: Sequence[Order]
    ) -> dict[str, np.ndarray]:
        """Those of the cube's own surface: the target stays met, so the solved parameter moves.

        With target t, solved parameter p and output y: dp/dx = −t_x/t_p, dy/dx = y_x + y_p·dp/dx.
        A second derivative has the same form, with y_x replaced by the curvature along the
        tangents: y_xz + y_xp·dp/dz + y_zp·dp/dx + y_pp·dp/dx·dp/dz.
        """
        solved, target = self.parameter, self.target
        names = list(dict.fromkeys([*outputs, target]))
        partials = sensitivities(model, self._partials(by), names, **known)

        def partial(output: str, *order: str) -> Any:
            return 0.0 if target in order else partials[derivative_name(output, *order)]

        def direct(output: str, order: Order) -> Any:
            found = partial(output, *order)
            if len(order) == 2:
                first, second = (moves((name,)) for name in order)
                found = found + partial(output, order[0], solved) * second
                found = found + partial(output, order[1], solved) * first
                found = found + partial(output, solved, solved) * first * second
            return found

        def moves(order: Order) -> np.ndarray:
            return (float(order == (target,)) - direct(target, order)) / steepness

        steepness = partial(target, solved)
        steepness = np.where(steepness == 0, np.nan, steepness)
        slopes = {}
        with np.errstate(all="ignore"):
            for order in by:
                slopes[derivative_name(solved, *order)] = moved = moves(order)
                for output in outputs:
                    slopes[derivative_name(output, *order)] = (
                        np.where(np.isnan(moved), np.nan, float(order == (target,)))
                        if output == target
                        else direct(output, order) + partial(output, solved) * moved
                    )
        return slopes


def _read_target(
    given: Any, models: Sequence[Model], axes: Collection[str]
) -> tuple[str, float | None]:
    if isinstance(given, str):
        for model in models:
            model.select_outputs([given])
        if given not in axes:
            raise InputError(
                f"The target '{given}' has no value. Write target = {{ {given} = NUMBER }}, "
                f"or sweep it with an axis named {given}."
            )
        return given, None
    if not isinstance(given, dict) or len(given) != 1:
        raise InputError("[solve] needs one target, such as target = { debt = 95 }.")
    ((name, value),) = given.items()
    for model in models:
        model.select_outputs([name])
    if name in axes:
        raise InputError(f'The target is also an axis. To sweep it, write target = "{name}".')
    return name, read_number(value, f"The target '{name}'")
