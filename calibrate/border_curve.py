"""The critical border as a curve over asset volatility, priced under a calibration's terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..pricers import InputError
from .arrays import Floats, Table
from .baseline import Baseline
from .contract import take
from .premiums import premiums

STEPS = 160
ON_THE_CURVE = 1e-4  # of solvency


def border_curve(
    banks: Table, settings: Mapping[str, Any], volatilities: tuple[float, float]
) -> tuple[Floats, Floats] | None:
    """Rising volatilities over about that range, and the border at each.

    None unless every bank's own border lies on it, as it may not if each has its own dividends.
    None too if the premium model is not known to this process, or has changed.
    """
    try:
        baseline = Baseline.of(banks, settings)
    except InputError:
        return None
    alike, bank = np.zeros(STEPS, int), baseline.contract.bank
    ends, spaced = (
        (bank.risk_range, np.linspace) if bank.risk_range else (volatilities, np.geomspace)
    )
    contract = baseline.contract.take(alike)
    state = take(baseline.state, alike) | {bank.risk: spaced(*ends, STEPS)}
    volatility = contract.solvency_and_volatility(state)[1]
    border = premiums(contract, state, border=True)["critical_solvency"]
    known = np.flatnonzero(np.isfinite(volatility + border) & (volatility > 0))
    known = known[np.argsort(volatility[known])]
    if not len(known):
        return None
    curve, cells = (volatility[known], border[known]), baseline.cells
    misses = np.interp(cells["asset_volatility"], *curve) / cells["critical_solvency"] - 1
    return None if (np.abs(misses) > ON_THE_CURVE).any() else curve
