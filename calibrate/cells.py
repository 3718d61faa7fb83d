"""The calibration of some banks on all the result dates: one worker's share of a panel."""

from collections.abc import Sequence

import numpy as np

from .arrays import Days, Table
from .banks import Bank
from .contract import Contract
from .dates import Figures
from .equity import fit_windows, premium_intervals, solve_two_equations
from .result import Status
from .settings import Settings
from .windows import find_windows


def calibrate_banks(banks: Sequence[Bank], days: Days, settings: Settings, rates: Figures) -> Table:
    """Every column that the settings can give, as bank × date arrays, and `status`."""
    windows = find_windows(banks, days, settings, rates)
    cells = windows.cells
    reported = {name: cells[name] for name in ("rate", "dividend_yield")}
    contract = Contract(settings.premium_model, reported | settings.terms)

    if settings.method == "ronn-verma":
        fit = solve_two_equations(contract, cells, cells["equity_volatility"])
    else:
        fit = fit_windows(settings.method, contract, cells, windows.levels)
    columns = cells | fit | contract.assess(cells, fit["asset_value"], fit["asset_volatility"])
    if settings.method == "mle":
        columns |= premium_intervals(contract, cells, fit)

    status = windows.status
    tried = status == Status.OK
    solved = np.isfinite(columns["guarantee"])
    status[tried] = np.where(solved, Status.OK, Status.NO_SOLUTION)
    results: Table = {"status": status}
    for name, values in columns.items():
        results[name] = np.full(status.shape, np.nan)
        results[name][tried] = np.where(solved, values, np.nan)
    return results
