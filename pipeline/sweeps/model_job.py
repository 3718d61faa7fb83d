"""Sweeping one model: its outputs, their sensitivities, and a parameter solved for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ... import pricers
from ...pricers import MODELS, Model, get_model, price
from ...pricers.errors import InputError
from ..cubes import Axis, Variable
from .axes import read_axes, spread_out
from .job import Job
from .solve_table import SolveTable, derivative_name
from .spec import check_keys, read_fixed, read_names, read_table

_KEYS = ("model", "outputs", "sensitivities", "dtype", "fixed", "axes", "solve", "calibration")


class ModelJob(Job):
    kind = "sweep"

    def __init__(self, spec: dict[str, Any]) -> None:
        self.model = model = _read_model(spec)
        grid, given = read_axes(spec), read_fixed(spec)
        if not grid:
            raise InputError("The spec has no [axes]. For a single point, use `guaranty price`.")
        self.solving = solving = SolveTable.read(spec, model) if "solve" in spec else None
        arguments = {**given, **grid}
        if solving:
            solving.check(model, arguments)
        else:
            model.check(arguments)
        names = solving.parameters_given(arguments) if solving else arguments
        self.fixed = given | model.defaults(names)  # so that the cube says all that made it
        self.outputs = self._read_outputs(spec)
        self.by = tuple(read_names(spec, "sensitivities") or ())
        self.axes = {name: Axis(values, self._attrs(name)) for name, values in grid.items()}
        self._check_sensitivities()
        self.variables = self._declare_variables()
        self.spec = {
            "model": model.name,
            "outputs": list(self.outputs),
            "sensitivities": list(self.by),
            "fixed": self.fixed,
            "axes": spec["axes"],
            **({"solve": solving.table()} if solving else {}),
        }

    def fingerprint(self) -> str:
        return self.model.fingerprint()

    def prepare(self) -> None:
        self.model.prepare(self.outputs)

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
        values = dict(price(self.model, self.outputs, **arguments))
        if self.by:
            values |= pricers.sensitivities(
                self.model, by=self.by, outputs=self.outputs, **arguments
            )
        return values

    def _read_outputs(self, spec: Mapping[str, Any]) -> tuple[str, ...]:
        names = read_names(spec, "outputs")
        if names == []:
            raise InputError("'outputs' is empty. Name some, or leave it out to store them all.")
        outputs = self.model.select_outputs(names)
        if self.solving and self.solving.value is None:  # the target is an axis, and stored as one
            return tuple(name for name in outputs if name != self.solving.target)
        return outputs

    def _check_sensitivities(self) -> None:
        for name in self.by:
            if self.solving and name == self.solving.parameter:
                raise InputError(f"'{name}' is solved for, so it cannot be in 'sensitivities'.")
            if not (self.solving and name == self.solving.target):
                self.model.parameter(name)

    def _declare_variables(self) -> dict[str, Variable]:
        solved = [self.solving.parameter] if self.solving else []
        attrs = {name: self._attrs(name) for name in (*solved, *self.outputs)}
        for by in self.by:
            held = ""
            if self.solving and by != self.solving.target:
                held = f", with {self.solving.target} held fixed"
            for name in (*solved, *self.outputs):
                attrs[derivative_name(name, by)] = {
                    "units": f"{attrs[name]['units']} per unit of {by}",
                    "long_name": f"derivative of {name} by {by}{held}",
                }
        return {name: Variable(tuple(self.axes), about) for name, about in attrs.items()}

    def _attrs(self, name: str) -> dict[str, str]:
        outputs = self.model.outputs
        quantity = outputs[name] if name in outputs else self.model.parameter(name)
        return {"units": quantity.unit, "long_name": quantity.meaning}


def _read_model(spec: Mapping[str, Any]) -> Model:
    name = spec.get("model")
    if isinstance(name, str | Model):
        parameters = {*get_model(name).parameters, "leverage"}
        if stray := next((key for key in spec if key in parameters), None):
            raise InputError(f"'{stray}' is a parameter: put it under [fixed] or [axes].")
    check_keys(spec, _KEYS, "a sweep spec")
    for table in ("fixed", "axes"):
        if late := next((key for key in read_table(spec, table) if key in _KEYS), None):
            raise InputError(f"'{late}' is inside [{table}]. Move it above the first table.")
    if not isinstance(name, str | Model):
        raise InputError(
            f'The spec needs a line such as model = "merton". Choose from: {", ".join(MODELS)}.'
        )
    return get_model(name)
