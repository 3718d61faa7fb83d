"""A model's one declaration, which Python calls, sweeps, the command line and the docs all read."""

import hashlib
import inspect
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .bank import Bank
from .engine import graph
from .engine.fingerprint import fingerprint
from .engine.formula import Formula
from .engine.native import Routine, load
from .errors import InputError, unknown_name
from .leverage import leverage_for
from .quantities import Condition, Output, Parameter

# The keywords of price, solve and sensitivities, which share a call with the parameters.
_RESERVED = ("outputs", "target", "bracket", "root", "by")


class Model:
    """A named set of formulas, with the parameters that they take and the outputs that they give.

    Each formula may use the parameters and the results of those before it. `description` states
    the contract and the mathematics, and `limits` what a user should know before trusting them.

    `parities` maps an output to sums of other values that equal it up to a constant, each as
    {name: coefficient}. A sensitivity far smaller than its output is found through them.

    `bank` says how banks are calibrated under the model. It stays None if they cannot be.

    `revisions` maps a version of Guaranty to how it changed the model's numbers. That is said when
    an older cube cannot be continued.
    """

    def __init__(
        self,
        name: str,
        *,
        parameters: Iterable[Parameter],
        outputs: Iterable[Output],
        formulas: Iterable[Formula],
        summary: str = "",
        source: str = "",
        description: str = "",
        limits: Sequence[str] = (),
        conditions: Sequence[Condition] = (),
        parities: Mapping[str, Sequence[Mapping[str, float]]] | None = None,
        bank: Bank | None = None,
        revisions: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        self.summary = summary
        self.source = source
        self.description = inspect.cleandoc(description)
        self.limits = tuple(limits)
        self.parameters = {parameter.name: parameter for parameter in parameters}
        self.outputs = {output.name: output for output in outputs}
        self.formulas = tuple(formulas)
        self.conditions = tuple(conditions)
        self.parities = dict(parities or {})
        self.revisions = dict(revisions or {})
        self.leverage = leverage_for(self.parameters)
        self._check_declaration()
        self.bank = self._checked_bank(bank)

    def __repr__(self) -> str:
        return f"<Model {self.name}({', '.join(self.parameters)})>"

    def has_value(self, name: str) -> bool:
        """Whether this is a parameter or the result of a formula, be it an output or not."""
        return name in self.parameters or any(name in step.gives for step in self.formulas)

    def parameter(self, name: str) -> Parameter:
        """The parameter of this name, which may be `leverage`."""
        known = self.parameters | ({"leverage": self.leverage.parameter} if self.leverage else {})
        if name not in known:
            raise unknown_name("parameter", name, known, owner=self.name)
        return known[name]

    def select_outputs(self, names: str | Iterable[str] | None) -> tuple[str, ...]:
        """These outputs, checked and without repeats; all of them for None."""
        if names is None:
            return tuple(self.outputs)
        chosen = tuple(dict.fromkeys([names] if isinstance(names, str) else names))
        for name in chosen:
            if name not in self.outputs:
                raise unknown_name("output", str(name), self.outputs, owner=self.name)
        if not chosen:
            raise InputError(f"No output was asked for. {self.name} has {', '.join(self.outputs)}.")
        return chosen

    def defaults(self, given: Collection[str]) -> dict[str, float]:
        """The defaults that complete these arguments. Refuses unknown, rival and missing names."""
        covered = {self.parameter(name).name for name in given}
        rival = self.leverage.replaces if self.leverage else None
        if rival and "leverage" in covered:
            if rival in covered:
                raise InputError(f"Give {rival} or leverage, not both: one sets the other.")
            covered.add(rival)
        absent = {name: it.default for name, it in self.parameters.items() if name not in covered}
        missing = [
            f"{name} (or leverage)" if name == rival else name
            for name, default in absent.items()
            if default is None
        ]
        if missing:
            raise InputError(f"{self.name} needs a value for {', '.join(missing)}.")
        return {name: default for name, default in absent.items() if default is not None}

    def check(self, arguments: Mapping[str, Any]) -> None:
        """Refuses unknown or missing parameters, and values outside their domains."""
        self.defaults(arguments)
        for name, value in arguments.items():
            self.parameter(name).check(as_floats(name, value))

    def typical_scale(self, name: str, given: Mapping[str, np.ndarray]) -> Any:
        """What multiplies a parameter's typical range: 1, or for money the contract's size/100."""
        sizes = [other for other in ("face", "strike", "assets") if other in given]
        sizes += [other for other in given if self.parameter(other).unit == "money"]
        if self.parameter(name).unit != "money" or not sizes:
            return 1.0
        return np.where(given[sizes[0]] > 0, given[sizes[0]] / 100, 1.0)

    def prepare(self, outputs: Iterable[str] | None = None) -> None:
        """Compiles what these outputs need, or loads it, so that the first call does not wait."""
        load(routines_for(self, self.select_outputs(outputs)), self.name)

    def with_conditions(self, names: Iterable[str]) -> list[str]:
        """These names, and those that the model's conditions read."""
        read = (name for condition in self.conditions for name in condition.takes)
        return list(dict.fromkeys([*names, *read]))

    def fingerprint(self) -> str:
        """A hash of the code and the defaults that make this model's numbers."""
        steps = (*self.formulas, *self.conditions)
        functions = [it.holds if isinstance(it, Condition) else it.function for it in steps]
        wiring = [(formula.takes, formula.gives) for formula in self.formulas]
        defaults = [(name, parameter.default) for name, parameter in self.parameters.items()]
        identity = repr((fingerprint(*functions), wiring, defaults))
        return hashlib.sha256(identity.encode()).hexdigest()

    def _check_declaration(self) -> None:
        known = set(self.parameters)
        for name in known.intersection(_RESERVED):
            raise InputError(f"{self.name} cannot have a parameter called '{name}'.")
        for formula in self.formulas:
            for name in set(formula.takes) - known:
                raise unknown_name("input", name, known, owner=f"the formula of {formula.gives[0]}")
            for name in known.intersection(formula.gives):
                raise InputError(f"{self.name} defines '{name}' twice.")
            known.update(formula.gives)
        for name in set(self.outputs) - (known - set(self.parameters)):
            raise InputError(f"No formula of {self.name} gives its output '{name}'.")
        for name in set(self.with_conditions(())) - known:
            raise unknown_name("input", name, known, owner=f"a condition of {self.name}")

    def _checked_bank(self, declared: Bank | None) -> Bank | None:
        bank = declared or Bank()
        missing = [name for name in bank.unknowns if name not in self.parameters]
        missing += [name for name in bank.reads if not self.has_value(name)]
        if declared and missing:
            raise InputError(f"{self.name} lacks {', '.join(missing)}, which its `bank` needs.")
        return None if missing else bank


def routines_for(model: Model, names: Iterable[str]) -> list[Routine]:
    """The machine code behind those of these values that the model has."""
    return graph.routines(graph.needed(model.formulas, model.with_conditions(names)))


def as_floats(name: str, value: Any) -> np.ndarray:
    """The argument as an aligned float64 array, copied only if it is not one. Masked is NaN."""
    try:
        if hasattr(value, "filled"):
            value = value.astype(np.float64).filled(np.nan)
        array = np.asarray(value)
        if value is not None and array.dtype.kind in "fiuO":
            return np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}.")
