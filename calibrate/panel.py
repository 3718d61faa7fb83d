"""Calibrate every bank of a panel on every result date."""

import os
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import Panel
from ..pricers import InputError, Model
from . import cautions
from .arrays import Days
from .attributes import Record
from .contract import Contract
from .dates import day_text, observation_day, period_ends
from .estimators import choose_settings, get_estimator
from .groups import calibrate_days
from .rates import find_rates
from .result import as_dataset
from .terms import DEFAULT_MODEL, unused_terms

if TYPE_CHECKING:
    from distributed import Client

MOST_CELLS = 50_000_000


def calibrate_panel(
    panel: Panel,
    *,
    method: str = "ronn-verma",
    every: str | None = "month",
    date: Any = None,
    last: int | None = None,
    window: str | int | None = None,
    filing_lag: str | int = 0,
    forbearance: float | None = None,
    maturity: float | None = None,
    rate: float | str | os.PathLike[str] | pd.Series = 0.0,
    premium_model: str | Model = DEFAULT_MODEL,
    parameters: Mapping[str, float] | None = None,
    write_down: Mapping[str, float] | None = None,
    prior_volatility: float | None = None,
    client: "Client | None" = None,
    progress: Callable[[int], object] | None = None,
    **named: float | None,
) -> xr.Dataset:
    """Find each bank's assets and their volatility, and price its deposit insurance, date by date.

    Args:
        panel: from `read_panel` or `sample_panel`.
        method: "ronn-verma" (two equations), "iterative" or "mle" (maximum likelihood) imply the
            assets from equity. "accounts" takes book values, and needs no market data.
        every: results are for the panel's last observation in each "day", "week", "month" or
            "quarter". None gives `date` alone, or else the latest date.
        date: one more result date: the panel's last observation on or before it.
        last: keep only this many result dates, ending on `date`.
        window: the calendar time that a volatility is estimated over: "6m", "26w" or days. By
            default "1y", or 1,096 days from accounts.
        filing_lag: how long after its date a balance sheet becomes known, written likewise.
        forbearance: the bank is closed when its assets fall below this share of its liabilities.
            By default 0.97, or 1 from accounts.
        maturity: years until the next audit. By default 1, unless the model declares otherwise.
        rate: discounts the liabilities. A number, a file of rates, or a Series of decimals by date.
        premium_model: a model or its name. Any with the parameters `solvency` and `volatility`
            and the outputs `equity` and `guarantee` will do, as will any that declares a `Bank`.
        parameters: the model's own parameters. Each can also be given as a keyword. A
            `dividend_yield` that is not given is the panel's column, if it has one.
        write_down: from accounts, the share of each balance-sheet column to take off the assets.
            It replaces the default, which is all of `noncurrent_loans`.
        prior_volatility: from accounts, what each bank's volatility is shrunk to. By default 0.02.
        client: a Dask client to spread the banks over. The result is the same, bit for bit.
        progress: called with the number of results in each share of the work, as it is done.

    Returns:
        A Dataset over `bank` and `date`. A cell that cannot be computed is NaN, with a `status`
        that says why. The attributes hold `settings`, `input_hashes`, `notes` and `warnings`.
    """
    if not isinstance(panel, Panel):
        raise InputError(
            "calibrate_panel takes a Panel. Make one with read_panel(FILES or frames)."
        )
    given = _given_terms(parameters, forbearance=forbearance, maturity=maturity, **named)
    evidence, rates = get_estimator(method).evidence, find_rates(rate)
    own = {"write_down": write_down, "prior_volatility": prior_volatility}
    settings = choose_settings(
        panel, rates, method, window, filing_lag, premium_model, given, **own
    )
    days, chosen_day, _ = result_days(panel, method, every, date, last)
    banks, model = evidence.split(panel, settings), settings.model

    columns = calibrate_days(banks, days, settings, rates, client, progress)
    codes = [bank.name for bank in banks]
    result = as_dataset(columns, codes, days, model)
    if panel.names:
        names = np.array([panel.names.get(code, "") for code in codes], dtype=object)
        result.coords["name"] = ("bank", names, {"long_name": "Name of the bank"})
    result.attrs["settings"] = Record(
        {
            "method": method,
            "every": every,
            "date": None if date is None else day_text(chosen_day),
            "window_days": settings.window_days,
            "filing_lag_days": settings.filing_lag_days,
            "premium_model": model.name,
            **dict.fromkeys(settings.by_cell, "column"),
            "rate": rates.setting,
            **settings.terms,
            **({} if "maturity" in model.parameters else {"guarantee_term": "the model's own"}),
            **settings.options,
        }
    )
    contract = Contract(model, settings.terms | {"rate": np.abs(rates.figures.values).max()})
    result.attrs["input_hashes"] = Record(panel.hashes | rates.hashes)
    result.attrs["notes"] = [
        *panel.notes,
        *rates.notes,
        *evidence.notes(panel, banks, settings),
        *cautions.assumptions(model, given),
    ]
    result.attrs["warnings_by_cell"] = list(cautions.of_doubts(result))
    result.attrs["warnings"] = [
        *panel.warnings,
        *rates.warnings,
        *unused_terms(model, given),
        *evidence.warnings(panel, banks, settings, result),
        *cautions.of_results(result, contract),
        *result.attrs["warnings_by_cell"],
    ]
    result.attrs |= {"money_unit": panel.unit} if panel.unit else {}
    result.attrs |= {"bank_code": panel.code} if panel.code else {}
    book = ", at book values" if "assets" in result else ""
    result.attrs["title"] = f"Calibrated by the {method} method{book}"
    result.attrs["simulated"] = int(panel.truth is not None)
    result.attrs["guaranty_version"] = version("guaranty")
    return result


def _given_terms(parameters: Mapping[str, Any] | None, **named: Any) -> dict[str, Any]:
    if not isinstance(parameters, Mapping | None):
        raise InputError("parameters must be a mapping of names to numbers.")
    given = {name: value for name, value in named.items() if value is not None}
    for name in parameters or {}:
        if name == "rate":
            raise InputError("The rate is no parameter of the model's own: give it as `rate`.")
        if name in given:
            raise InputError(f"{name} is given twice: by its own name, and in `parameters`.")
    return given | dict(parameters or {})


def result_days(
    panel: Panel, method: str, every: str | None, date: Any, last: int | None = None
) -> tuple[Days, int, int]:
    """The result dates, the one among them that `date` stands for, and the number of banks."""
    observed, banks = get_estimator(method).evidence.survey(panel)
    chosen = int(observed[-1]) if date is None else observation_day(observed, date)
    days = np.union1d(observed[:0] if every is None else period_ends(observed, every), [chosen])
    if last is not None:
        if not isinstance(last, int | np.integer) or last < 1:
            raise InputError(f"last must be a number of dates, 1 or more, not {last!r}.")
        days = days[days <= chosen][-last:]
    if banks * len(days) > MOST_CELLS:
        raise InputError(
            f"{banks:,} banks on {len(days):,} dates is past the limit of {MOST_CELLS:,} "
            "results. Ask for fewer dates (every month or quarter), or split the panel."
        )
    return days, chosen, banks
