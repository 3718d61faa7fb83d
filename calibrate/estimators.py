"""The estimators. Each reads some evidence in a panel, and finds each cell's state from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..datasets import Panel
from ..pricers import InputError, Model
from ..pricers.errors import unknown_name
from . import cautions, histories
from .arrays import Days, Table
from .assessment import premium_intervals
from .contract import Contract
from .dates import Figures
from .inverses import inverse_of
from .rates import Rates
from .settings import Settings, days_in
from .terms import bank_of, check_terms, default_terms, premium_model, terms_of
from .windows import LEAST_RETURNS, Windows, find_windows


@dataclass(frozen=True)
class Evidence:
    """What some estimators read in a panel. A bank's history has at least a `name` and `days`."""

    survey: Callable[[Panel], tuple[Days, int]]
    """The sorted days that have an observation, and the number of banks. Refuses a bare panel."""
    split: Callable[[Panel, Settings], Sequence[Any]]
    """Each bank's history."""
    windows: Callable[[Sequence[Any], Days, Settings, Figures], Windows]
    """Some banks' cells on the result days, given the rates."""
    notes: Callable[[Panel, Sequence[Any]], Iterable[str]]
    warnings: Callable[[Sequence[Any], xr.Dataset], Iterable[str]]


@dataclass(frozen=True)
class Estimator:
    basis: str
    """How the assets were found, to follow the words "Assets are"."""
    evidence: Evidence
    fit: Callable[[Contract, Windows], Table]
    """Each cell's state and `status`, and any columns of this estimator's own."""
    fits_series: bool = False
    """Whether it inverts every point of a window, which costs more and needs one volatility."""
    window: str = "1y"
    defaults: Mapping[str, float] = field(default_factory=dict)


def _two_equations(contract: Contract, windows: Windows) -> Table:
    return inverse_of(contract).two_equations(contract.equity_of(windows.cells), windows.cells)


def _series(contract: Contract, windows: Windows, *, by_likelihood: bool) -> Table:
    equity = contract.equity_of(windows.cells)
    fit = inverse_of(contract).fit_series(equity, windows, by_likelihood)
    return fit | premium_intervals(contract, equity, fit) if by_likelihood else fit


SHARES = Evidence(
    histories.survey,
    histories.split_banks,
    find_windows,
    cautions.sources_of_returns,
    cautions.of_shares,
)
ESTIMATORS = {
    "ronn-verma": Estimator(
        "implied from share prices by Ronn and Verma’s two equations", SHARES, _two_equations
    ),
    "iterative": Estimator(
        "implied from share prices by the iterative method",
        SHARES,
        partial(_series, by_likelihood=False),
        fits_series=True,
    ),
    "mle": Estimator(
        "implied from share prices by maximum likelihood",
        SHARES,
        partial(_series, by_likelihood=True),
        fits_series=True,
    ),
}


def get_estimator(method: str) -> Estimator:
    if not isinstance(method, str) or method not in ESTIMATORS:
        raise unknown_name("method", str(method), ESTIMATORS)
    return ESTIMATORS[method]


def choose_settings(
    panel: Panel,
    rates: Rates,
    method: str,
    window: str | int | None,
    filing_lag: str | int,
    model: str | Model,
    given: Mapping[str, Any],
) -> Settings:
    """Checks the choices, and completes the `given` terms with their defaults."""
    estimator, model = get_estimator(method), premium_model(model)
    window_days = days_in("window", estimator.window if window is None else window)
    if window_days < LEAST_RETURNS:
        raise InputError(
            f"A window of {window_days} days cannot hold the {LEAST_RETURNS} returns that a "
            "volatility needs. Give a longer one, such as 6m or 1y."
        )
    bank, known = bank_of(model), terms_of(model)
    if estimator.fits_series and bank.risk_range:
        raise InputError(
            f"{method} fits one volatility to a window, but under {model.name} the volatility "
            'moves with the assets. Use `method="ronn-verma"`.'
        )
    if bank.rate_exposure and not rates.is_series:
        raise InputError(
            f"{model.name} estimates each bank's exposure from changes in the rate, so it needs "
            'dated rates, quoted about as often as the shares: `rate="FILE"`.'
        )
    for name, value in given.items():
        if np.ndim(value):
            raise InputError(f"{name} must be one number. A stress sweep can vary it.")
    offered = histories.reported_figures(panel)
    offered += [bank.rate_exposure.rate_volatility] if bank.rate_exposure else []
    by_cell = ("rate", *(name for name in offered if name in known and name not in given))
    rate_ends = {"rate": np.quantile(rates.figures.values, [0, 1])}
    check_terms(model, rate_ends | dict(given), supplied=by_cell)

    chosen = default_terms(model) | dict(estimator.defaults) | dict(given)
    terms = {name: float(it) for name, it in chosen.items() if name in known.keys() - by_cell}
    Contract(model, dict.fromkeys(by_cell, 0) | terms | rate_ends).check()
    return Settings(method, window_days, days_in("filing_lag", filing_lag), model, terms, by_cell)
