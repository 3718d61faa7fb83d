"""One model of a sweep: the parameters that it takes, and its values at them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .....pricers import Model, price, sensitivities
from .....pricers.differentiation import Order, derivative_name, pricings
from .....pricers.engine.work import Work
from .solve_table import SolveTable
from .ties import Ties


@dataclass(frozen=True)
class Member:
    model: Model
    """With any ties built in."""
    takes: Collection[str]
    """The parameters that are not tied, and that reach the model directly or through a tie."""
    ties: Ties
    solving: SolveTable | None

    def evaluate(
        self, given: Mapping[str, Any], wanted: Sequence[str], orders: Sequence[Order]
    ) -> dict[str, np.ndarray]:
        """What it has of the outputs, with their derivatives, and the parameters worked out."""
        model, table = self.model, self.solving
        outputs = [name for name in wanted if name in model.outputs]
        moving = {*self.takes, *([table.target] if table and table.value is None else [])}
        arguments = {name: value for name, value in given.items() if name in moving}
        moving.update([table.target] if table else [])
        own = [order for order in orders if moving.issuperset(order)]
        if table:
            values = table.evaluate(model, arguments, outputs, own)
            given = {**given, table.parameter: values[table.parameter]}
            outputs.append(table.parameter)
        else:
            values = self._priced(arguments, outputs, own) if outputs else {}
        for order in (order for order in orders if order not in own):
            flat = {name: np.where(np.isfinite(values[name]), 0.0, np.nan) for name in outputs}
            values |= {derivative_name(name, *order): zero for name, zero in flat.items()}
        return values | self.ties.evaluate(given)

    def _priced(
        self, arguments: Mapping[str, Any], outputs: Sequence[str], orders: Sequence[Order]
    ) -> dict[str, np.ndarray]:
        with Work(f"Computing {self.model.name}", 1 + pricings(orders)) as work:
            with work.step(1):
                values = dict(price(self.model, outputs, **arguments))
            if orders:
                with work.step(pricings(orders)):
                    values |= sensitivities(self.model, orders, outputs, **arguments)
        return values
