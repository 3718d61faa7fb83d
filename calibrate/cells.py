"""The calibration of some banks on all the result dates: one worker's share of a panel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import Days, Table
from .assessment import assess
from .dates import Figures
from .estimators import ESTIMATORS
from .result import COLUMNS, spread_out
from .settings import Settings


def calibrate_banks(banks: Sequence[Any], days: Days, settings: Settings, rates: Figures) -> Table:
    """Every column that the settings give, as bank × date arrays, and `status`."""
    estimator = ESTIMATORS[settings.method]
    windows = estimator.evidence.windows(banks, days, settings, rates)
    cells = windows.cells
    contract = settings.contract(cells)
    fit = estimator.fit(contract, windows)
    outcome, columns = assess(contract, cells, fit)
    if "rate_deviation" in cells:  # as for the slope of a regression
        years = cells["step"] * cells["return_count"]
        error = columns["asset_volatility"] / (cells["rate_deviation"] * np.sqrt(years))
        columns["rate_elasticity_error"] = error
    shown = {
        name: values
        for name, values in (cells | fit).items()
        if name in COLUMNS or name in settings.by_cell
    }
    return spread_out(windows.status, outcome, shown | columns)


def code_of(settings: Settings) -> tuple[Any, ...]:
    """What makes a calibration's numbers, as the roots of a fingerprint."""
    return calibrate_banks, ESTIMATORS[settings.method], settings.model
