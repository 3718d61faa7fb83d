"""The two ways between equity and assets: compiled for a call, and general for any other model."""

from typing import Protocol

from ..pricers.toolkit import EuropeanCall
from .arrays import Floats, Table
from .contract import Contract
from .inverting.call_inverse import CallInverse
from .inverting.model_inverse import ModelInverse
from .windows import Windows


class Inverse(Protocol):
    """Equity is per unit of the liabilities' present value. Each state found has a `status`."""

    def two_equations(self, equity: Floats, observed: Table) -> Table:
        """The state that gives this equity, and the risks of it that are `observed`."""
        ...

    def fit_series(self, equity: Floats, windows: Windows, by_likelihood: bool) -> Table:
        """The state that fits each window, whose last point has this equity."""
        ...

    def assets(self, equity: Floats, state: Table) -> Table:
        """The state that gives this equity, with all but its size held."""
        ...

    def equity(self, state: Table) -> Table:
        """`equity`, and its risks: `equity_volatility`, and any `equity_rate_elasticity`."""
        ...

    def closure(self, state: Table) -> Table:
        """`default_probability`, and as `distance_to_default` the normal deviate of that chance."""
        ...


def inverse_of(contract: Contract) -> Inverse:
    equity = contract.bank.equity
    if isinstance(equity, EuropeanCall):
        return CallInverse(contract, equity)
    return ModelInverse(contract)
