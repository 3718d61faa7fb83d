"""What a model sweep stores, and what must be said where its models do not mean the same."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .....pricers import Output, Parameter
from .....pricers.differentiation import Order, derivative_of
from .....pricers.errors import InputError, unknown_name
from ....cubes import Axis, Variable
from ....cubes.meanings import MODEL, SAMPLED, TIED, by_label, differences, joined
from .parameters import Parameters
from .sample import DIMENSION

Declared = Mapping[str, Output | Parameter]
"""One quantity, as each model that has it declares it."""


class Declaration:
    """`is_listed` says whether the models make an axis."""

    def __init__(
        self, given: Parameters, outputs: list[str] | None, orders: Sequence[Order], is_listed: bool
    ) -> None:
        self.given, self.is_listed = given, is_listed
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.axes = dict(self._axes())
        self.outputs = self._outputs(outputs)
        self.variables = dict(self._parameters())
        names = [*([given.solving.parameter] if given.solving else []), *self.outputs]
        quantities = {name: self._declared(name, name in self.outputs) for name in names}
        for name, declared in quantities.items():
            self.variables[name] = Variable(tuple(self.axes), self._attrs(declared))
        for order in orders:
            self._check_order(order)
            self.variables |= dict(self._slope(it, order) for it in quantities.values())
        self._compare_models()

    def _axes(self) -> Iterator[tuple[str, Axis]]:
        given = self.given
        if self.is_listed:
            names = np.array([model.name for model in given.models], object)
            yield MODEL, Axis(names, {"long_name": "model"})
        for name, values in given.grid.items():
            yield name, Axis(values, _plain_attrs(self._declared(name)))
        if given.sample:
            attrs = {"units": "count", "long_name": "number of the point in the sample"}
            yield DIMENSION, Axis(np.arange(given.sample.count), attrs)

    def _outputs(self, names: list[str] | None) -> tuple[str, ...]:
        given, table = self.given, self.given.solving
        if names == []:
            raise InputError("'outputs' is empty. Name some, or leave it out to store them all.")
        known = dict.fromkeys(name for model in given.models for name in model.outputs)
        # A swept target is stored as such. So is one model's parameter that is another's output.
        taken = {*given.grid, *given.ranges, *given.ties.rules, table and table.parameter}
        for name in names or ():
            if name not in known:
                owner = " or ".join(model.name for model in given.models)
                raise unknown_name("output", name[:200], known, owner=owner)
            if name in taken and not (table and name == table.target):
                raise InputError(f"'{name}' is set by this spec, so it cannot be in 'outputs'.")
        return tuple(name for name in names or known if name not in taken)

    def _parameters(self) -> Iterator[tuple[str, Variable]]:
        """Those that are neither fixed nor axes, each over the axes that it varies along."""
        given = self.given
        for name, limits in given.ranges.items():
            attrs = _plain_attrs(self._declared(name)) | {"role": SAMPLED, "scale": limits.scale}
            yield name, Variable((DIMENSION,), attrs | {"range": [limits.start, limits.stop]})
        for name, rule in given.ties.rules.items():
            behind = given.ties.behind([name])
            dims = [axis for axis in self.axes if axis in behind]
            dims += [] if behind.isdisjoint(given.ranges) else [DIMENSION]
            dims = self.axes if given.solving and given.solving.parameter in behind else dims
            attrs = _plain_attrs(self._declared(name)) | {"role": TIED, "tie": rule.text}
            attrs |= {"follows": " ".join(sorted(behind.difference(given.ties.rules)))}
            yield name, Variable(tuple(dims or list(self.axes)[:1]), attrs)

    def _declared(self, name: str, is_output: bool = False) -> Declared:
        given = self.given
        if is_output or (given.solving and name == given.solving.target):
            return {it.name: it.outputs[name] for it in given.models if name in it.outputs}
        return given.declared(name) or {it.name: given.parameter(name) for it in given.models}

    def _attrs(self, declared: Declared, meant: Declared | None = None) -> dict[str, Any]:
        """For a derivative, `meant` is what it is a derivative of."""
        if not self.is_listed:
            return _plain_attrs(declared)
        units = {model: it.unit for model, it in declared.items()}
        meanings = {model: it.meaning or it.name for model, it in (meant or declared).items()}
        return _plain_attrs(declared) | by_label(MODEL, self.axes[MODEL].values, units, meanings)

    def _check_order(self, order: Order) -> None:
        given, table = self.given, self.given.solving
        for name in order:
            if table and name == table.parameter:
                raise InputError(f"'{name}' is solved for, so it cannot be in 'sensitivities'.")
            if name in given.ties.rules:
                raise InputError(
                    f"'{name}' is tied, so it cannot be in 'sensitivities'. Name what it follows."
                )
            if name not in (*given.fixed, *given.grid, *given.ranges, table and table.target):
                if any(name in (*model.parameters, "leverage") for model in given.models):
                    raise InputError(f"To differentiate by {name}, give it as an argument.")
                raise given.unknown(name)

    def _slope(self, declared: Declared, order: Order) -> tuple[str, Variable]:
        table, tied = self.given.solving, self.given.ties.following(order)
        rider = f", with {table.target} held fixed" if table and table.target not in order else ""
        rider += f", moving the tied {' and '.join(tied)} too" if tied else ""
        slopes = {}
        for model, quantity in declared.items():
            by: Any = [it.get(model, next(iter(it.values()))) for it in map(self._declared, order)]
            slope = derivative_of(Output(quantity.name, quantity.unit, ""), *by)
            slopes[model] = replace(slope, meaning=slope.meaning + rider)
        name = next(iter(slopes.values())).name
        return name, Variable(tuple(self.axes), self._attrs(slopes, declared))

    def _compare_models(self) -> None:
        """What is said of outputs is said again by each query that it bears on."""
        given, models = self.given, [model.name for model in self.given.models]
        for name in dict.fromkeys(name for own in given.own.values() for name in own):
            declared = given.declared(name)
            if len({it.unit for it in declared.values()}) > 1:
                units = joined({model: it.unit for model, it in declared.items()})
                self.warnings.append(f"The models take {name} in different units: {units}.")
            elif len({it.meaning for it in declared.values()}) > 1:
                meanings = _plain_attrs(declared)["long_name"]
                self.notes.append(f"The models describe {name} differently: {meanings}.")
        for model in given.models:
            if absent := [name for name in self.outputs if name not in model.outputs]:
                self.notes.append(
                    f"Outputs that {model.name} lacks are NaN for it: {', '.join(absent)}."
                )
        for name in self.outputs if self.is_listed else ():
            self.notes += differences(name, self.variables[name].attrs, MODEL, models, models)


def _plain_attrs(declared: Declared) -> dict[str, Any]:
    return {
        "units": joined({model: it.unit for model, it in declared.items()}),
        "long_name": joined({model: it.meaning for model, it in declared.items()}),
    }
