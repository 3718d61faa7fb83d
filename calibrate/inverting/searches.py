"""The searches that every estimator is built from, under any model: for size, and for risk."""

from collections.abc import Callable

import numpy as np

from ..arrays import Flags, Floats, Rows, Table
from ..contract import Contract, take
from ..result import Status
from .roots import Roots, find_roots

SIZES = (1e-6, 1e6)
VOLATILITIES = (1e-6, 5.0)
PROBES = 40  # of the risk, by which a search that failed is judged


def _log_limits(contract: Contract, name: str, widest: tuple[float, float]) -> tuple[float, float]:
    """Just inside the parameter's domain, with room for rounding and for a difference."""
    low, high = np.log(np.clip(widest, *contract.model.parameter(name).domain.ends))
    return low + 1e-9, high - 0.05


class SizeSearch:
    """Finds the size at which the model gives each cell's equity.

    It starts from the solvency that it last found, which another risk changes little.
    """

    def __init__(self, contract: Contract, equity: Floats) -> None:
        self._contract, self._log_equity = contract, np.log(equity)
        riskless = contract.closure_point + equity
        self._log_solvency, self._slope = np.log(riskless), riskless / equity
        self.out_of_reach = np.zeros(len(equity), dtype=bool)  # at the last risk that was tried

    def solve(self, risks: Table, rows: Rows, tolerance: float = 1e-8) -> Table:
        """The state of these cells, and its status, given their other unknowns."""
        contract, bank = self._contract.take(rows), self._contract.bank
        one, log_equity = np.ones(len(rows)), self._log_equity[rows]
        per_solvency = contract.resized(risks | {bank.size: one}, one)[bank.size]

        def excess(log_solvency: Floats, at: Rows) -> Floats:
            state = take(risks, at) | {bank.size: per_solvency[at] * np.exp(log_solvency)}
            equity = contract.take(at).value(str(bank.equity), state)
            return np.log(np.maximum(equity, 0)) - log_equity[at]

        tried = ~np.isnan(risks[bank.risk])
        guess = np.where(tried, self._log_solvency[rows], np.nan)
        limits = _log_limits(contract, bank.size, SIZES)
        found = find_roots(excess, guess, self._slope[rows], limits, reach=0.1, tolerance=tolerance)
        ok = found.status == Status.OK
        self._log_solvency[rows[ok]], self._slope[rows[ok]] = found.x[ok], found.slope[ok]
        self.out_of_reach[rows[tried]] = found.status[tried] == Status.NO_SOLUTION
        return {bank.size: per_solvency * np.exp(found.x), **risks, "status": found.status}


def search_risk(
    contract: Contract,
    excess: Callable[[Floats, Rows], Floats],
    volatility: Floats,
    tolerance: float = 1e-7,
) -> Roots:
    """The risk at which `excess`, which rises with it, is 0. `volatility` is a first guess."""
    span = contract.bank.risk_range

    def risk(x: Floats) -> Floats:
        """From a share of the declared range, or else from the logarithm of a volatility."""
        return span[0] + x * (span[1] - span[0]) if span else np.exp(x)

    if span:
        guess, slope, limits, reach = np.where(np.isnan(volatility), np.nan, 0.5), 5, (0, 1), 0.1
    else:
        guess, slope, reach = np.log(volatility), 1, 1
        limits = _log_limits(contract, contract.bank.risk, VOLATILITIES)
    found = find_roots(
        lambda x, rows: excess(risk(x), rows),
        guess,
        slope,
        limits,
        reach=reach,
        tolerance=tolerance,
    )
    if len(rows := np.flatnonzero((found.status == Status.NOT_CONVERGED) & np.isfinite(guess))):
        values = np.array(
            [excess(risk(np.full(len(rows), x)), rows) for x in np.linspace(*limits, PROBES)]
        )
        found.status[rows[_turns_back(values)]] = Status.NO_SOLUTION
    return found._replace(x=risk(found.x))


def _turns_back(values: Floats) -> Flags:
    """For each column, whether its values near 0 from one side, and then draw away again."""
    known = np.isfinite(values)
    gaps = np.where(known, abs(values), np.inf)
    nearest, beside = gaps.argmin(axis=0), np.pad(known, ((1, 1), (0, 0)))
    is_inside = np.take_along_axis(beside, np.array([nearest, nearest + 2]), axis=0).all(axis=0)
    return is_inside & ((values > 0).any(axis=0) != (values <= 0).any(axis=0))


def elasticity(contract: Contract, state: Table) -> Floats:
    """∂ln(equity)/∂ln(size), by a difference that is small beside the assets' volatility."""
    bank = contract.bank
    step = 1e-4 * np.clip(state[bank.risk], 1e-4, 1)
    sizes = state[bank.size] * np.exp([-step, step])
    lower, upper = contract.value(str(bank.equity), state | {bank.size: sizes})
    with np.errstate(all="ignore"):
        return np.log(upper / lower) / (2 * step)


def state_of(contract: Contract, solvency: Floats, volatility: Floats) -> Table:
    """A state whose assets have this solvency and this volatility."""
    start = contract.any_state() | {"status": Status.OK}
    start = {name: np.full(len(solvency), value) for name, value in start.items()}
    return state_with(contract, start, solvency, volatility)


def state_with(contract: Contract, state: Table, solvency: Floats, volatility: Floats) -> Table:
    """The state, changed so that the assets have this solvency and this volatility."""
    bank = contract.bank
    if bank.risk_range:

        def excess(risk: Floats, rows: Rows) -> Floats:
            trial = {name: state[name][rows] for name in bank.unknowns} | {bank.risk: risk}
            return np.log(contract.take(rows).value("asset_volatility", trial) / volatility[rows])

        found = search_risk(contract, excess, volatility, tolerance=1e-10)
        status = np.where(state["status"] == Status.OK, found.status, state["status"])
        state = state | {bank.risk: found.x, "status": status}
    else:
        state = state | {bank.risk: volatility}
    return contract.resized(state, solvency)
