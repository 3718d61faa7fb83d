"""Factor loadings for listed banks, from the returns on their implied assets."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from ...calibrate.baseline import Baseline
from ...calibrate.dates import day_text, to_days
from ...calibrate.inverses import inverse_of
from ...calibrate.result import Status
from ...datasets.errors import listing
from ...pricers.errors import InputError

WINDOW_DAYS = 1096
LEAST_RETURNS = 10
_MOST_FACTORS = 20


def estimate_loadings(result: xr.Dataset) -> tuple[np.ndarray, list[str], list[str]]:
    """A row for each bank, from the three years to the result's last date; notes; and warnings."""
    days = to_days(result["date"])
    recent = result.isel(date=days >= days[-1] - WINDOW_DAYS).compute(scheduler="sync")
    returns = _asset_returns(recent)
    # Normal scores of the ranks, so that a share issue or one wild month does not set the answer.
    counts = np.isfinite(returns).sum(axis=1)
    scores = np.nan_to_num(
        ndtri(pd.DataFrame(returns).rank(axis=1).to_numpy() / (counts[:, None] + 1))
    )
    lengths = np.sqrt((scores**2).sum(axis=1))
    known = (counts >= LEAST_RETURNS) & (lengths > 0)
    if known.sum() < 2:
        raise InputError(
            f"Estimating correlations takes two banks with {LEAST_RETURNS} returns each between "
            f"the result dates of the three years to {day_text(days[-1])}. Calibrate every month "
            "or week, or give `correlation` a number."
        )
    found = _factors(scores[known] / lengths[known, None])
    loadings = np.tile(found.mean(axis=0), (len(known), 1))
    loadings[known] = found

    banks = len(found)
    mean = (np.sum(found.sum(axis=0) ** 2) - np.sum(found**2)) / (banks * (banks - 1))
    note = (
        f"Correlations are estimated from {counts.max():,} implied asset returns since "
        f"{day_text(to_days(recent['date'])[0])}. Their mean is {mean:.2f}."
    )
    short = listing(result["bank"].to_numpy()[~known])
    warning = f"Given the mean loadings, for want of {LEAST_RETURNS} asset returns: {short}."
    return loadings, [note], [] if known.all() else [warning]


def _asset_returns(result: xr.Dataset) -> np.ndarray:
    """Bank × period. Both ends are inverted with the later liabilities and volatility, so that a
    new balance sheet or a new estimate is not read as a return."""
    whole = {str(name): values.to_numpy() for name, values in result.data_vars.items()}
    later = {name: values[:, 1:].ravel() for name, values in whole.items()}
    before = whole["market_value"][:, :-1].ravel()
    later["status"] = np.where(before > 0, later["status"], Status.SHORT_HISTORY)
    paired, returns = later["status"] == Status.OK, np.full(len(before), np.nan)
    if paired.any():
        baseline = Baseline.of(later, result.attrs["settings"])
        contract = baseline.contract
        equity = contract.equity_of(baseline.cells | {"market_value": before[paired]})
        earlier = inverse_of(contract).assets(equity, baseline.state)
        returns[paired] = np.log(
            later["solvency"][paired] / contract.solvency_and_volatility(earlier)[0]
        )
    return returns.reshape(result.sizes["bank"], -1)


def _factors(scores: np.ndarray) -> np.ndarray:
    """The principal components that stand out from noise, less the noise's part of each.

    The first is always kept. The edge is Marchenko and Pastur's, on what the others leave.
    """
    banks, periods = scores.shape
    axes, roots, _ = np.linalg.svd(scores, full_matrices=False)
    variances, edge = roots**2, (1 + np.sqrt(banks / periods)) ** 2

    def noise(kept: int) -> float:
        return max(banks - variances[:kept].sum(), 1e-9) / (banks - kept)

    kept = 1
    while kept < min(len(roots) - 1, _MOST_FACTORS) and variances[kept] > edge * noise(kept):
        kept += 1
    loadings = axes[:, :kept] * np.sqrt(np.maximum(variances[:kept] - noise(kept), 0))
    return loadings * np.where(loadings.sum(axis=0) < 0, -1, 1)
