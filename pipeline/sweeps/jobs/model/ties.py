"""The [tied] table of a spec: parameters that follow others by arithmetic."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

import numpy as np

from .....pricers import ArrayFormula, Condition, Domain, Model, Parameter
from .....pricers.errors import InputError
from ...spec import read_table
from .arithmetic import Arithmetic

MOST_TIES = 100


@dataclass(frozen=True)
class Ties:
    rules: Mapping[str, Arithmetic]
    """Each comes after those that it uses."""

    @classmethod
    def read(cls, spec: Mapping[str, Any]) -> Self:
        table, rules = read_table(spec, "tied"), {}
        if len(table) > MOST_TIES:
            raise InputError(f"[tied] is past the limit of {MOST_TIES} parameters.")
        for name, text in table.items():
            if not isinstance(text, str):
                raise InputError(
                    f"'{name}' in [tied] must be arithmetic in quotes, such as \"0.8 * assets\". "
                    "A number belongs in [fixed]."
                )
            rules[name] = Arithmetic.parse(text, f"'{name}' in [tied]")
        try:
            order = TopologicalSorter({name: it.names for name, it in rules.items()}).static_order()
            return cls({name: rules[name] for name in order if name in rules})
        except CycleError as error:
            circle = " follows ".join(error.args[1][::-1])
            raise InputError(
                f"[tied] goes round in a circle: {circle}. Put one of them in [fixed] or [axes]."
            ) from None

    def table(self) -> dict[str, str]:
        return {name: rule.text for name, rule in self.rules.items()}

    def behind(self, names: Collection[str]) -> set[str]:
        """These names, and all that they follow, directly or through other ties."""
        found = set(names)
        for name in reversed(list(self.rules)):
            found.update(self.rules[name].names if name in found else ())
        return found

    def following(self, names: Collection[str]) -> list[str]:
        return [tied for tied in self.rules if not self.behind([tied]).isdisjoint(names)]

    def evaluate(self, arguments: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The ties that these arguments settle."""
        known = dict(arguments)
        for name, rule in self.rules.items():
            if known.keys() >= set(rule.names):
                known[name] = rule(*(known[used] for used in rule.names))
        return {name: known[name] for name in self.rules if name in known}

    def built_into(self, model: Model, own: Collection[str], free: list[Parameter]) -> Model:
        """The model with the ties as its first formulas, so that they move in any solving or
        differentiating. It is given the values `own`, which come from the parameters `free`.
        """
        needed = self.behind(own)
        tied = [name for name in self.rules if name in needed]
        if not tied:
            return model
        for name in needed.difference(own):
            if model.has_value(name):
                raise InputError(
                    f"{model.name} works out '{name}' itself, so [tied] cannot use that name."
                )
        domains = {name: model.parameter(name).domain for name in tied if name in own}
        formulas = [_formula(self.rules[name], name, domains.get(name, Domain())) for name in tied]
        if "leverage" in own and (leverage := model.leverage):
            takes = ["leverage", *leverage.bases]
            formulas.append(ArrayFormula(leverage.convert, leverage.replaces, takes))
        takes = [formula.gives[0] for formula in formulas]
        formulas.append(ArrayFormula(lambda *values: sum(values), "sum_of_ties", takes))
        has_values = Condition("[tied] gives values", lambda sum_of_ties: ~np.isnan(sum_of_ties))
        return Model(
            model.name,
            parameters=free,
            outputs=model.outputs.values(),
            formulas=[*formulas, *model.formulas],
            conditions=[has_values, *model.conditions],
            parities=model.parities,
        )


def _formula(rule: Arithmetic, name: str, domain: Domain) -> ArrayFormula:
    def tied(*values: np.ndarray) -> np.ndarray:
        return domain.kept(rule(*values))

    # A formula that is given no `takes` reads them from its function's signature.
    return ArrayFormula(tied if rule.names else lambda: tied(), name, rule.names)
