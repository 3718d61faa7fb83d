"""The shocks of a stress test, and what they do to a bank."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..pricers import InputError, Model
from .arrays import Floats, Table
from .baseline import Baseline
from .contract import Contract
from .inverses import inverse_of
from .inverting.searches import state_of, state_with
from .result import Status
from .terms import bank_models, bank_of


class Shock(NamedTuple):
    unit: str
    meaning: str
    none: float  # the value that changes nothing
    harm: int  # +1 if a larger value is meant as worse, -1 if a smaller one is


EQUITY_SHOCKS = {
    "equity_shock": Shock(
        "share", "Change in the market value of equity: -0.3 is a fall of 30%", 0, -1
    ),
    "volatility_multiplier": Shock("ratio", "Multiplies the volatility of equity", 1, 1),
}
ASSET_SHOCKS = {
    "asset_shock": Shock("share", "Change in the value of assets: -0.05 is a loss of 5%", 0, -1),
    "asset_volatility_multiplier": Shock("ratio", "Multiplies the volatility of assets", 1, 1),
    "rate_shock": Shock("per year", "Change in the short rate: 0.02 is a rise of 200 bp", 0, 1),
}
SHOCKS = EQUITY_SHOCKS | ASSET_SHOCKS
HOLDS = ("asset_volatility", "equity_volatility")
LARGEST_RATE_SHOCK = 0.25

_OWED = ("liabilities", "deposits", "insured_deposits")
READ = (*_OWED, "market_value", "equity_volatility", "asset_value", "asset_volatility")


def check_shock(name: str, values: Floats, model: Model, has_equity: bool) -> None:
    if name in EQUITY_SHOCKS and not has_equity:
        raise InputError(
            f"This calibration has no market values, so {name} has nothing to change. Use "
            "asset_shock or asset_volatility_multiplier."
        )
    if SHOCKS[name].harm < 0 and values.min() <= -1:
        raise InputError(f"{name} must be above -1, not {values.min():g}. A fall of 30% is -0.3.")
    if SHOCKS[name].none == 1 and values.min() <= 0:
        raise InputError(f"{name} must be above 0, not {values.min():g}.")
    if name == "rate_shock" and not bank_of(model).rate_exposure:
        exposed = (other for other, it in bank_models().items() if bank_of(it).rate_exposure)
        raise InputError(
            f"Under {model.name} assets do not move with the rate, so there is no rate_shock. "
            f"Calibrate under {' or '.join(exposed)}."
        )
    if name == "rate_shock" and abs(values).max() > LARGEST_RATE_SHOCK:
        raise InputError(f"{name} can be at most {LARGEST_RATE_SHOCK} either way: 200 bp is 0.02.")


def shocked(contract: Contract, banks: Baseline, scenario: Table, hold: str) -> tuple[Table, Table]:
    """Reads the banks under the contract, shocks their equity, and then shocks their assets.

    Gives their cells after the shocks, and their state.
    """
    shock = {name: scenario.get(name, it.none) for name, it in SHOCKS.items()}
    cells, risks = dict(banks.cells), banks.risks
    if not risks:
        solvency = cells["asset_value"] / contract.present_value(cells["liabilities"])
        state = state_of(contract, solvency, cells["asset_volatility"])
        return _shock_assets(contract, cells, state, shock)

    cells["market_value"] = cells["market_value"] * (1 + shock["equity_shock"])
    cells["equity_volatility"] = cells["equity_volatility"] * shock["volatility_multiplier"]
    fitted = risks["equity_volatility"] * shock["volatility_multiplier"]
    holds_assets = hold == "asset_volatility" and "equity_shock" in scenario
    shocks_assets = any(name in scenario for name in ASSET_SHOCKS)

    inverse, read = inverse_of(contract), banks.cells if holds_assets else cells
    state = _read(contract, banks, read, risks | {"equity_volatility": fitted})
    if holds_assets:
        status, state = state["status"], inverse.assets(contract.equity_of(cells), state)
        state["status"] = np.where(status == Status.OK, state["status"], status)
    if shocks_assets:
        cells, state = _shock_assets(contract, cells, state, shock)
    if holds_assets or shocks_assets:
        after = inverse.equity(state)
        cells["equity_volatility"] *= after["equity_volatility"] / fitted
        if shocks_assets:
            cells["market_value"] = after["equity"] * contract.present_value(cells["liabilities"])
    return cells, state


def _read(contract: Contract, banks: Baseline, cells: Table, risks: Table) -> Table:
    """The two equations' state. They can have two roots, so an untouched bank keeps its own."""
    was, untouched = banks.contract, cells["market_value"] == banks.cells["market_value"]
    untouched &= risks["equity_volatility"] == banks.risks["equity_volatility"]
    untouched &= contract.model is was.model
    for name in contract.terms.keys() & was.terms.keys():
        untouched &= contract.terms[name] == was.terms[name]
    if untouched.all():
        return {name: banks.state[name] for name in (*contract.bank.unknowns, "status")}
    state = inverse_of(contract).two_equations(contract.equity_of(cells), risks)
    if len(rows := np.flatnonzero(untouched)):
        for name, values in state.items():
            values[rows] = banks.state[name][rows]
    return state


def _shock_assets(
    contract: Contract, cells: Table, state: Table, shock: Mapping[str, Any]
) -> tuple[Table, Table]:
    """A change in the rate revalues what the bank owes, as well as its assets."""
    solvency, volatility = contract.solvency_and_volatility(state)
    solvency = solvency * (1 + shock["asset_shock"])
    if exposure := contract.bank.rate_exposure:
        revalued = np.exp(-contract.value(exposure.liability_duration) * shock["rate_shock"])
        solvency = solvency * np.exp(state[exposure.elasticity] * shock["rate_shock"]) / revalued
        cells = cells | {name: cells[name] * revalued for name in _OWED if name in cells}
    volatility = volatility * shock["asset_volatility_multiplier"]
    return cells, state_with(contract, state, solvency, volatility)
