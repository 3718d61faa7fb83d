"""A sweep's parameters: where each is set, which models take it, and whether its values suit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .....pricers import Model, Parameter
from .....pricers.errors import InputError, unknown_name
from ...axes import read_axes, spread_out
from ...spec import read_fixed
from .member import Member
from .sample import DIMENSION, Sample
from .solve_table import SolveTable
from .ties import Ties

_CELLS_TRIED = 2**16
_POINTS_TRIED = 2**12


class Parameters:
    """A name that no model takes may still be set, for [tied] to use."""

    def __init__(self, spec: Mapping[str, Any], models: Sequence[Model]) -> None:
        self.models = models
        self.grid, self.fixed, self.ties = read_axes(spec), read_fixed(spec), Ties.read(spec)
        self.sample = Sample.read(spec) if "sample" in spec else None
        self.ranges = self.sample.ranges if self.sample else {}
        swept = [*self.grid, *self.ranges]
        self.solving = SolveTable.read(spec, models, swept) if "solve" in spec else None
        names = self._names()
        self.own = {model.name: self._taken_by(model, names) for model in models}
        """For each model, the parameters that it is given."""
        self._refuse_unused(names)
        self._add_defaults()
        self._check_values()

    def declared(self, name: str) -> dict[str, Parameter]:
        """A parameter as each model that takes it declares it."""
        taking = [model for model in self.models if name in self.own[model.name]]
        return {model.name: model.parameter(name) for model in taking}

    def parameter(self, name: str) -> Parameter:
        spare = Parameter(name, "", f"{name}, which [tied] uses")
        return next(iter(self.declared(name).values()), spare)

    def member(self, model: Model) -> Member:
        own = self.own[model.name]
        free = sorted(self.ties.behind(own).difference(self.ties.rules))
        if self.solving and self.solving.parameter not in free:
            raise InputError(f"{model.name} has no {self.solving.parameter} for [solve] to find.")
        declared = [model.parameter(it) if it in own else self.parameter(it) for it in free]
        return Member(self.ties.built_into(model, own, declared), free, self.ties, self.solving)

    def unknown(self, name: str) -> InputError:
        known = [it for model in self.models for it in _parameters_of(model)]
        owner = " or ".join(model.name for model in self.models)
        return unknown_name("parameter", name[:200], dict.fromkeys(known), owner=owner)

    def tie_warnings(self) -> Iterator[str]:
        """Tries the ties across the sweep. One that never gives a usable value is refused."""
        for name, rule in self.ties.rules.items():
            tried = self._spread(name)
            if (found := self.ties.evaluate(self.fixed | tried).get(name)) is None:
                continue  # it follows what is solved for, which the search keeps in its domain
            values, *places = np.broadcast_arrays(found, *tried.values())
            for parameter in self.declared(name).values():
                if not (wrong := ~parameter.domain.contains(values)).any():
                    continue
                at = [f"{it}={on[wrong][0]:.6g}" for it, on in zip(tried, places, strict=True)]
                fault = (
                    f"{name} must be {parameter.domain}, but its tie, {rule.text}, gives "
                    f"{values[wrong][0]:.15g}{' at ' * bool(at)}{', '.join(at)}"
                )
                if wrong.all():
                    raise InputError(f"{fault}, and nothing usable elsewhere in the sweep.")
                yield f"{fault}. Such cells, about {100 * wrong.mean():.2g}% of all, have no value."
                break

    def _spread(self, tied: str) -> dict[str, np.ndarray]:
        """What a tie follows, over the whole sweep or, if that is large, from corner to corner."""
        behind = self.ties.behind([tied])
        axes = {name: values for name, values in self.grid.items() if name in behind}
        sampled = [name for name in self.ranges if name in behind]
        if self.sample and sampled:
            axes[DIMENSION] = np.arange(min(self.sample.count, _POINTS_TRIED))
        room = _CELLS_TRIED
        for done, name in enumerate(sorted(axes, key=lambda name: len(axes[name]))):
            count = min(len(axes[name]), max(int(room ** (1 / (len(axes) - done))), 1))
            if name != DIMENSION:
                axes[name] = axes[name][np.linspace(0, len(axes[name]) - 1, count).astype(int)]
            axes[name], room = axes[name][:count], room // count
        spread = spread_out(axes)
        if self.sample and sampled:
            points = self.sample.points(spread.pop(DIMENSION))
            spread |= {name: points[name] for name in sampled}
        return spread

    def _names(self) -> list[str]:
        tables = {
            "[fixed]": self.fixed,
            "[axes]": self.grid,
            "[sample]": self.ranges,
            "[tied]": self.ties.rules,
        }
        set_in: dict[str, str] = {}
        for table, name in ((table, name) for table, names in tables.items() for name in names):
            if set_in.setdefault(name, table) != table:
                raise InputError(
                    f"'{name}' is in both {set_in[name]} and {table}. Remove one of them."
                )
        if self.sample and DIMENSION in set_in:
            raise InputError(f"'{DIMENSION}' numbers the points of [sample]. Choose another name.")
        if not (solving := self.solving):
            return list(set_in)
        if (name := solving.parameter) in set_in:
            raise InputError(f"'{name}' is solved for, so it cannot be in {set_in[name]} too.")
        return [*(it for it in set_in if it != solving.target or solving.value is not None), name]

    def _taken_by(self, model: Model, names: list[str]) -> list[str]:
        own = [name for name in names if name in _parameters_of(model)]
        rival, behind = model.leverage.replaces if model.leverage else "", self.ties.behind
        if rival in own and (rival in behind(["leverage"]) or "leverage" in behind([rival])):
            return [name for name in own if name != "leverage"]  # a tie makes the two agree
        return own

    def _refuse_unused(self, names: list[str]) -> None:
        used = self.ties.behind([name for own in self.own.values() for name in own])
        for name in (*reversed(list(self.ties.rules)), *names):
            if name not in used:
                raise self.unknown(name)

    def _add_defaults(self) -> None:
        """They are stored, so that the cube says all that made it."""
        defaults: dict[str, tuple[float, str]] = {}
        for model in self.models:
            for name, value in model.defaults(self.own[model.name]).items():
                first, other = defaults.setdefault(name, (value, model.name))
                if first != value:
                    raise InputError(
                        f"{name} is {first:g} by default in {other}, and {value:g} in "
                        f"{model.name}. Give it a value, so that they are compared alike."
                    )
                self.own[model.name].append(name)
        self.fixed |= {name: value for name, (value, _) in defaults.items()}
        known = [*self._names()]
        for tied, rule in self.ties.rules.items():
            if missing := next((name for name in rule.names if name not in known), None):
                hint = unknown_name("parameter", missing, known, owner=f"the tie of {tied}")
                raise InputError(f"{hint} A tie can use only what the spec sets, and defaults.")

    def _check_values(self) -> None:
        ends = {name: [it.start, it.stop] for name, it in self.ranges.items()}
        for name, values in (self.fixed | self.grid | ends).items():
            for model, parameter in self.declared(name).items():
                if name in ends and parameter.domain.whole:
                    raise InputError(f"{name} is a whole number. Put it in [axes], not [sample].")
                try:
                    parameter.check(np.asarray(values, float))
                except InputError as error:
                    raise InputError(f"In {model}, {error}") if self.models[1:] else error from None


def _parameters_of(model: Model) -> list[str]:
    return [*model.parameters, *(["leverage"] if model.leverage else [])]
