"""Every result that follows from a bank's state."""

import numpy as np

from .arrays import Floats, Table
from .contract import Contract
from .inverses import inverse_of
from .premiums import PREMIUMS, premiums
from .result import Status

NORMAL_97_5 = 1.959963984540054


def assess(contract: Contract, cells: Table, state: Table) -> tuple[np.ndarray, Table]:
    """The status and the columns of cells that have `liabilities`, and perhaps deposits."""
    owed = contract.present_value(cells["liabilities"])
    solvency, volatility = contract.solvency_and_volatility(state)
    priced = premiums(contract, state, border=True)
    border = priced["critical_solvency"]
    columns = {
        **{name: state[name] for name in own_unknowns(contract)},
        **priced,
        **inverse_of(contract).closure(state),
        "asset_value": solvency * owed,
        "asset_volatility": volatility,
        "solvency": solvency,
        "insurable": np.where(np.isnan(border), np.nan, solvency > border),
        "capital_shortfall": np.maximum(border - solvency, 0) * owed,
        "guarantee_value": priced["guarantee"] * owed,
    }
    if (deposits := cells.get("insured_deposits", cells.get("deposits"))) is not None:
        columns["deposit_premium"] = priced["fair_premium"] * contract.present_value(deposits)
    unpriced = (state["status"] == Status.OK) & ~np.isfinite(priced["guarantee"])
    return np.where(unpriced, Status.NO_SOLUTION, state["status"]), columns


def own_unknowns(contract: Contract) -> list[str]:
    """The unknowns that are columns under their own names: all but solvency and its volatility."""
    bank = contract.bank
    shown = ("solvency",) if bank.risk_range else ("solvency", bank.risk)
    return [name for name in bank.unknowns if name not in shown]


def premium_intervals(contract: Contract, equity: Floats, fit: Table) -> Table:
    """The premiums at each end of the volatility's 95% interval, which is even in its logarithm.

    A higher volatility also explains the same equity with fewer assets, so the assets are implied
    again at each end. Both changes raise the premium, so the ends map to the ends.
    """
    risk, intervals = contract.bank.risk, {}
    reach = np.minimum(NORMAL_97_5 * fit["asset_volatility_error"] / fit[risk], 10)
    for end, sign in (("low", -1), ("high", 1)):
        state = inverse_of(contract).assets(equity, fit | {risk: fit[risk] * np.exp(sign * reach)})
        priced = premiums(contract, state)
        intervals |= {f"{name}_{end}": priced[name] for name in PREMIUMS}
    return intervals
