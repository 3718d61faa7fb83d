"""The [solve] table of a spec: in each cell, one parameter is set so as to meet a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....pricers import Model, price, sensitivities, solve
from ....pricers.differentiation import PRICINGS_TO_DIFFERENTIATE, derivative_name
from ....pricers.engine.work import Work
from ....pricers.errors import InputError
from ....pricers.solving import PRICINGS_TO_SOLVE
from ..spec import check_keys, read_number, read_table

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
    def read(cls, spec: Mapping[str, Any], model: Model) -> "SolveTable":
        table = read_table(spec, "solve")
        check_keys(table, _KEYS, "[solve]")
        parameter, bracket = table.get("parameter"), table.get("bracket")
        if not isinstance(parameter, str):
            raise InputError('[solve] needs the parameter to find, such as parameter = "face".')
        model.parameter(parameter)
        if bracket is not None:
            if not isinstance(bracket, list) or len(bracket) != 2:
                raise InputError("'bracket' in [solve] must be two numbers: [low, high].")
            low, high = (read_number(end, "Each end of 'bracket' in [solve]") for end in bracket)
            bracket = low, high
        target, value = _read_target(table.get("target"), model, read_table(spec, "axes"))
        return cls(parameter, target, value, bracket, table.get("root", "lowest"))

    def table(self) -> dict[str, Any]:
        return {
            "parameter": self.parameter,
            "target": self.target if self.value is None else {self.target: self.value},
            **({"bracket": list(self.bracket)} if self.bracket else {}),
            "root": self.root,
        }

    def model_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """What the model is given: not the target, but the solved parameter, as yet unknown."""
        if self.parameter in arguments:
            raise InputError(
                f"'{self.parameter}' is solved for, so it cannot be in [fixed] or [axes] too."
            )
        return self._split(arguments)[1] | {self.parameter: np.nan}

    def evaluate(
        self, model: Model, arguments: Mapping[str, Any], outputs: Sequence[str], by: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """The solved parameter, the outputs at it, and their derivatives by each of `by`."""
        goal, known = self._split(arguments)
        target = {self.target: goal}
        slopes = PRICINGS_TO_DIFFERENTIATE * (len(by) + 1) if by else 0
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

    def derivatives(
        self, model: Model, known: Mapping[str, Any], outputs: Sequence[str], by: Sequence[str]
    ) -> dict[str, np.ndarray]:
        """Slopes of the cube's own surface: the target stays met, so the solved parameter moves.

        With target t, solved parameter p and output y: dp/dx = −t_x/t_p, dy/dx = y_x + y_p·dp/dx.
        """
        partials = sensitivities(
            model,
            by=[self.parameter, *(name for name in by if name != self.target)],
            outputs=list(dict.fromkeys([*outputs, self.target])),
            **known,
        )

        def partial(output: str, name: str) -> Any:
            return 0.0 if name == self.target else partials[derivative_name(output, name)]

        steepness = partial(self.target, self.parameter)
        steepness = np.where(steepness == 0, np.nan, steepness)
        slopes = {}
        with np.errstate(all="ignore"):
            for name in by:
                goal_moves = float(name == self.target)
                moves = (goal_moves - partial(self.target, name)) / steepness
                slopes[derivative_name(self.parameter, name)] = moves
                for output in outputs:
                    slopes[derivative_name(output, name)] = (
                        np.where(np.isnan(moves), np.nan, goal_moves)
                        if output == self.target
                        else partial(output, name) + partial(output, self.parameter) * moves
                    )
        return slopes


def _read_target(given: Any, model: Model, axes: Mapping[str, Any]) -> tuple[str, float | None]:
    if isinstance(given, str):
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
    model.select_outputs([name])
    if name in axes:
        raise InputError(f'The target is also an axis. To sweep it, write target = "{name}".')
    return name, read_number(value, f"The target '{name}'")
