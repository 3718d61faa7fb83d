"""A calibration read back from its result: its contract, and each bank's state."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..pricers import InputError, Model
from .arrays import Rows, Table
from .assessment import own_unknowns
from .contract import Contract, take
from .inverses import inverse_of
from .result import Status
from .terms import premium_model, terms_of


@dataclass(frozen=True)
class Baseline:
    """Some cells of a result. All but `status` cover only those whose status is OK."""

    status: NDArray[np.int8]
    cells: Table
    contract: Contract
    state: Table
    risks: Table
    """Those of equity that the state implies, if the cells have equity.

    A series method's fit does not satisfy the two equations with the sample's volatility of
    equity, but it does with this one. So shocking this leaves an unshocked cell as it was.
    """

    @classmethod
    def of(cls, columns: Table, settings: Mapping[str, Any], model: Any = None) -> "Baseline":
        """From a result's columns, each of one dimension, and its settings.

        `model` stands for the settings' premium model if it has that name, registered or not.
        """
        name = settings["premium_model"]
        model = premium_model(model if getattr(model, "name", None) == name else name)
        cells = take(columns, columns["status"] == Status.OK)
        terms = {name: settings[name] for name in terms_of(model) if name in settings}
        by_cell = {name: cells[name] for name, it in terms.items() if isinstance(it, str)}
        contract = Contract(model, terms | by_cell)
        state = {contract.bank.risk: cells["asset_volatility"], "solvency": cells["solvency"]}
        state |= {name: cells[name] for name in (*own_unknowns(contract), "status")}
        if "market_value" not in cells:
            return cls(columns["status"], cells, contract, state, {})
        risks = inverse_of(contract).equity(state)
        if not np.allclose(risks.pop("equity"), contract.equity_of(cells), rtol=1e-5, atol=1e-12):
            raise InputError(
                f"Under {model.name} as it is, this calibration's assets do not give its market "
                "values. The model or the result has changed, so calibrate again."
            )
        return cls(columns["status"], cells, contract, state, risks)

    @property
    def is_book(self) -> bool:
        return "assets" in self.cells

    def take(self, rows: Rows, columns: Collection[str]) -> "Baseline":
        """These rows of the cells that are OK, with those of the `columns` that they have."""
        cells = take({name: self.cells[name] for name in columns if name in self.cells}, rows)
        state, risks = take(self.state, rows), take(self.risks, rows)
        return Baseline(state["status"], cells, self.contract.take(rows), state, risks)

    def terms_under(self, model: Model) -> Table:
        """The calibration's terms, less those that another premium model lacks."""
        given = self.contract.given
        return {name: np.asarray(given[name]) for name in terms_of(model) if name in given}
