"""Sweeping one model: its outputs, their sensitivities, and a parameter solved for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....pricers import (
    MODELS,
    Model,
    Output,
    Parameter,
    differentiation,
    get_model,
    price,
    sensitivities,
)
from ....pricers.engine.work import Work
from ....pricers.errors import InputError
from ...cubes import Axis, Variable
from ..axes import read_axes, spread_out
from ..job import Job
from ..spec import check_keys, read_fixed, read_names, read_table
from . import KINDS
from .solve_table import SolveTable

_KEYS = ("model", "outputs", "sensitivities", "dtype", "fixed", "axes", "solve")


class ModelJob(Job):
    cell_keys = (*Job.cell_keys, "sensitivities")

    def __init__(self, spec: dict[str, Any], base: Path) -> None:
        self.model = model = _read_model(spec)
        grid, given = read_axes(spec), read_fixed(spec)
        if not grid:
            raise InputError("The spec has no [axes]. For a single point, use `guaranty price`.")
        self.solving = table = SolveTable.read(spec, model) if "solve" in spec else None
        arguments = table.model_arguments(given | grid) if table else given | grid
        model.check(arguments)
        self.fixed = given | model.defaults(arguments)  # so that the cube says all that made it
        self.outputs = self._read_outputs(spec)
        self.by = tuple(read_names(spec, "sensitivities") or ())
        self.axes = {name: Axis(grid[name], _attrs(self._quantity(name))) for name in grid}
        self.variables = self._declare_variables()
        if table or self.by:  # on no cells, to refuse now what a worker would refuse later
            self._evaluate({name: values[:0] for name, values in grid.items()})
        self.slow_cells = any(formula.work for formula in model.formulas)
        self.title = f"Model {model.name}"
        self.spec = {
            "model": model.name,
            "outputs": list(self.outputs),
            "sensitivities": list(self.by),
            "fixed": self.fixed,
            "axes": spec["axes"],
            **({"solve": table.table()} if table else {}),
        }

    def code(self) -> Sequence[Any]:
        methods = [SolveTable] if self.solving else [sensitivities] if self.by else []
        return self.model.fingerprint(), *methods

    def inputs(self) -> None:
        return None

    def prepare(self) -> None:
        self.model.prepare([*self.outputs, self.solving.target] if self.solving else self.outputs)

    def compute(self, axes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return self._evaluate(spread_out(axes))

    def compute_points(
        self, points: Mapping[str, np.ndarray], names: Sequence[str]
    ) -> dict[str, np.ndarray]:
        values = self._evaluate(points)
        return {name: values[name] for name in names}

    def _evaluate(self, varied: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        arguments = {**self.fixed, **varied}
        if self.solving:
            return self.solving.evaluate(self.model, arguments, self.outputs, self.by)
        slopes = differentiation.PRICINGS_TO_DIFFERENTIATE * len(self.by)
        with Work(f"Computing {self.model.name}", 1 + slopes) as work:
            with work.step(1):
                values = dict(price(self.model, self.outputs, **arguments))
            if self.by:
                with work.step(slopes):
                    values |= sensitivities(self.model, self.by, self.outputs, **arguments)
        return values

    def _read_outputs(self, spec: Mapping[str, Any]) -> tuple[str, ...]:
        names = read_names(spec, "outputs")
        if names == []:
            raise InputError("'outputs' is empty. Name some, or leave it out to store them all.")
        outputs = self.model.select_outputs(names)
        if self.solving and self.solving.value is None:  # the target is an axis, and stored as one
            return tuple(name for name in outputs if name != self.solving.target)
        return outputs

    def _declare_variables(self) -> dict[str, Variable]:
        table = self.solving
        names = (table.parameter, *self.outputs) if table else self.outputs
        quantities = [self._quantity(name) for name in names]
        attrs = {quantity.name: _attrs(quantity) for quantity in quantities}
        for by in self.by:
            if table and by == table.parameter:
                raise InputError(f"'{by}' is solved for, so it cannot be in 'sensitivities'.")
            by_target = table and by == table.target
            varied = self._quantity(by) if by_target else self.model.parameter(by)
            held = f", with {table.target} held fixed" if table and not by_target else ""
            for quantity in quantities:
                slope = differentiation.derivative_of(quantity, varied)
                attrs[slope.name] = _attrs(slope) | {"long_name": slope.meaning + held}
        return {name: Variable(tuple(self.axes), about) for name, about in attrs.items()}

    def _quantity(self, name: str) -> Any:
        """An output or a parameter: under [solve], each can take the other's place."""
        outputs = self.model.outputs
        return outputs[name] if name in outputs else self.model.parameter(name)


def _attrs(quantity: Output | Parameter) -> dict[str, str]:
    return {"units": quantity.unit, "long_name": quantity.meaning}


def _read_model(spec: Mapping[str, Any]) -> Model:
    name = spec.get("model")
    if isinstance(name, str | Model):
        parameters = {*get_model(name).parameters, "leverage"}
        if stray := next((key for key in spec if key in parameters), None):
            raise InputError(f"'{stray}' is a parameter: put it under [fixed] or [axes].")
    check_keys(spec, [*_KEYS, *(kind.key for kind in KINDS.values())], "a sweep spec")
    for table in ("fixed", "axes"):
        if late := next((key for key in read_table(spec, table) if key in _KEYS), None):
            raise InputError(f"'{late}' is inside [{table}]. Move it above the first table.")
    if not isinstance(name, str | Model):
        raise InputError(
            f'The spec needs a line such as model = "merton". Choose from: {", ".join(MODELS)}.'
        )
    return get_model(name)
