"""A premium model with the terms that banks are insured on.

Money is per unit of the liabilities' present value. A bank's *state* is a table of the unknowns
that the model declares, by their names.
"""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..pricers import Bank, InputError, Model
from ..pricers.toolkit import (
    EuropeanCall,
    broken_conditions,
    evaluate,
)
from .arrays import Floats, Table
from .terms import bank_of, default_terms, terms_of

MOST_JUMPS = 700  # expected before maturity, as every trial of every point sums over them


@dataclass(frozen=True)
class Contract:
    """`given` holds each term as a number, or as an array with a value for each cell."""

    model: Model
    given: Mapping[str, Any]

    @cached_property
    def bank(self) -> Bank:
        return bank_of(self.model)

    @cached_property
    def terms(self) -> Table:
        """Those given, and the defaults of the rest."""
        terms = default_terms(self.model) | dict(self.given)
        for name, rule in self.bank.defaults.items():
            if callable(rule) and name not in terms:
                terms[name] = rule(*(terms[it] for it in inspect.signature(rule).parameters))
        return {name: np.asarray(values, dtype=float) for name, values in terms.items()}

    @property
    def closure_point(self) -> Any:
        """The solvency that the bank is closed at, as far as the terms say."""
        return self.terms["forbearance"] if "forbearance" in terms_of(self.model) else 1.0

    def take(self, cells: Any) -> "Contract":
        return Contract(self.model, take(self.terms, cells))

    def present_value(self, owed: Floats) -> Floats:
        years = self.terms["maturity"] if self.bank.discounted else 0
        return owed * np.exp(-self.terms["rate"] * years)

    def equity_of(self, cells: Table) -> Floats:
        return cells["market_value"] / self.present_value(cells["liabilities"])

    def solvency_and_volatility(self, state: Table) -> tuple[Floats, Floats]:
        """What a state makes of the assets."""
        names = ("solvency", "asset_volatility" if self.bank.risk_range else self.bank.risk)
        if not set(names) <= set(self.bank.unknowns):
            state = self.values(names, state)
        return state[names[0]], state[names[1]]

    def resized(self, state: Table, solvency: Floats) -> Table:
        """The state at another solvency."""
        size = state[self.bank.size] / self.solvency_and_volatility(state)[0] * solvency
        return state | {self.bank.size: size}

    def values(self, names: Collection[str], state: Mapping[str, Any]) -> Table:
        """Any of the model's values. One absurd bank must not make it refuse them all."""
        arguments = {}
        for name, parameter in self.model.parameters.items():
            values = state[name] if name in self.bank.unknowns else self.terms[name]
            sound = parameter.domain.contains(values := np.asarray(values, dtype=float))
            arguments[name] = values if sound.all() else np.where(sound, values, np.nan)
        return evaluate(self.model, arguments, names)

    def value(self, name: str, state: Mapping[str, Any] | None = None) -> Floats:
        """One value. It needs no state if it depends on the terms alone."""
        return self.values([name], self.any_state() if state is None else state)[name]

    def check(self) -> None:
        """Refuse terms that are sound one by one, but not together."""
        own = {name: self.terms[name] for name in self.model.parameters if name in self.terms}
        for condition in broken_conditions(self.model, own | self.any_state()):
            if set(condition.takes).isdisjoint(self.bank.unknowns):
                raise InputError(f"The premium model {self.model.name} needs {condition.text}.")
        call = self.bank.equity
        jumps = call.mean_jumps if isinstance(call, EuropeanCall) else None
        if jumps and (self.value(jumps) > MOST_JUMPS).any():
            raise InputError(f"The jumps expected before maturity can be at most {MOST_JUMPS}.")

    def any_state(self) -> dict[str, Any]:
        typical = {name: self.model.parameter(name) for name in self.bank.unknowns}
        return {name: np.clip(np.mean(it.typical), *it.domain.ends) for name, it in typical.items()}


def take(table: Mapping[str, Any], cells: Any) -> Table:
    """These cells of each array. A number stands for them all."""
    return {name: values[cells] if np.ndim(values) else values for name, values in table.items()}
