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
from . import book_cautions, book_options, books, histories, share_cautions
from .arrays import Days, Table
from .assessment import premium_intervals
from .contract import Contract
from .dates import Figures
from .doubts import IDLE_CAPITAL_VOLATILITY
from .inverses import inverse_of
from .inverting.searches import state_of
from .rates import Rates
from .settings import Settings, days_in
from .terms import bank_of, check_terms, default_terms, premium_model, terms_of
from .windows import LEAST_RETURNS, Windows, find_windows


@dataclass(frozen=True)
class Evidence:
    """What some estimators read in a panel. A bank's history has at least a `name` and `days`."""

    survey: Callable[[Panel], tuple[Days, int]]
    """The sorted days that have an observation, and the number of banks. Refuses a bare panel."""
    figures: Callable[[Panel], list[str]]
    """The optional figures that it finds in a panel."""
    split: Callable[[Panel, Settings], Sequence[Any]]
    """Each bank's history."""
    windows: Callable[[Sequence[Any], Days, Settings, Figures], Windows]
    """Some banks' cells on the result days, given the rates."""
    notes: Callable[[Panel, Sequence[Any], Settings], Iterable[str]]
    warnings: Callable[[Panel, Sequence[Any], Settings, xr.Dataset], Iterable[str]]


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
    options: Mapping[str, Callable[[Panel, Any], Any]] = field(default_factory=dict)
    """Its own options. Each function checks what is given, or gives the default for None."""
    sees_rates: bool = True
    """Whether it can estimate an exposure to the rate."""
    ranks_by: str = "guarantee"
    """The column that puts its banks in order of risk."""


def _two_equations(contract: Contract, windows: Windows) -> Table:
    return inverse_of(contract).two_equations(contract.equity_of(windows.cells), windows.cells)


def _series(contract: Contract, windows: Windows, *, by_likelihood: bool) -> Table:
    equity = contract.equity_of(windows.cells)
    fit = inverse_of(contract).fit_series(equity, windows, by_likelihood)
    return fit | premium_intervals(contract, equity, fit) if by_likelihood else fit


def _as_booked(contract: Contract, windows: Windows) -> Table:
    """Idle capital swells a volatility far more than the risk, so the ranking caps its effect."""
    cells = windows.cells
    owed = contract.present_value(cells["liabilities"])
    solvency = (cells["assets"] - cells["written_down"]) / owed
    volatility = cells["asset_volatility"]
    ceiling = np.where(cells["idle_capital"], IDLE_CAPITAL_VOLATILITY, np.inf)
    calmer = state_of(contract, solvency, np.minimum(volatility, ceiling))
    distance = inverse_of(contract).closure(calmer)["distance_to_default"]
    return state_of(contract, solvency, volatility) | {"ranking_distance": distance}


BOOKS = Evidence(
    books.survey,
    books.reported_figures,
    books.split_books,
    books.find_books,
    book_cautions.sources_of_books,
    book_cautions.of_books,
)
SHARES = Evidence(
    histories.survey,
    histories.reported_figures,
    histories.split_banks,
    find_windows,
    share_cautions.sources_of_returns,
    share_cautions.of_shares,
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
    "accounts": Estimator(
        "book values from the banks’ own accounts",
        BOOKS,
        _as_booked,
        window="1096",
        defaults={"forbearance": 1},
        options={
            "write_down": book_options.write_down,
            "prior_volatility": book_options.prior_volatility,
        },
        sees_rates=False,
        ranks_by="ranking_distance",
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
    **options: Any,
) -> Settings:
    """Checks the choices, and completes the `given` terms and the estimator's `options`."""
    estimator, model = get_estimator(method), premium_model(model)
    window_days = days_in("window", estimator.window if window is None else window)
    for name, value in options.items():
        if value is not None and name not in estimator.options:
            owner = next(other for other, it in ESTIMATORS.items() if name in it.options)
            raise InputError(f'`{name}` belongs to `method="{owner}"`, and not to {method}.')
    options = {name: check(panel, options.get(name)) for name, check in estimator.options.items()}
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
    if bank.rate_exposure and not estimator.sees_rates:
        raise InputError(
            f"{model.name} estimates each bank's exposure to the rate from its share price, which "
            f"the method {method} does not read. Choose another premium model."
        )
    if bank.rate_exposure and not rates.is_series:
        raise InputError(
            f"{model.name} estimates each bank's exposure from changes in the rate, so it needs "
            'dated rates, quoted about as often as the shares: `rate="FILE"`.'
        )
    for name, value in given.items():
        if np.ndim(value):
            raise InputError(f"{name} must be one number. A stress sweep can vary it.")
    offered = [name for name in estimator.evidence.figures(panel) if name == "dividend_yield"]
    offered += [bank.rate_exposure.rate_volatility] if bank.rate_exposure else []
    by_cell = ("rate", *(name for name in offered if name in known and name not in given))
    rate_ends = {"rate": np.quantile(rates.figures.values, [0, 1])}
    check_terms(model, rate_ends | dict(given), supplied=by_cell)

    chosen = default_terms(model) | dict(estimator.defaults) | dict(given)
    terms = {name: float(it) for name, it in chosen.items() if name in known.keys() - by_cell}
    Contract(model, dict.fromkeys(by_cell, 0) | terms | rate_ends).check()
    lag_days = days_in("filing_lag", filing_lag)
    return Settings(method, window_days, lag_days, model, terms, by_cell, options)
