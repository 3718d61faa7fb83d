"""Calibrate every bank of a panel on every result date."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..datasets import Panel
from ..pricers.errors import InputError
from .arrays import Days, Table
from .banks import Bank, split_banks
from .cautions import cautions, remarks
from .cells import calibrate_banks
from .dates import day_text, observation_day, period_ends, to_days
from .fingerprint import fingerprint
from .rates import find_rates
from .result import COLUMNS, as_dataset
from .settings import Settings, days_in

if TYPE_CHECKING:
    from distributed import Client

MOST_CELLS = 50_000_000
# A share of the work: enough to dwarf a task's overhead, and small enough to send.
OBSERVATIONS_A_GROUP = 100_000
SERIES_FITS_A_GROUP = 10_000


def calibrate_panel(
    panel: Panel,
    *,
    method: str = "ronn-verma",
    every: str | None = "month",
    date: Any = None,
    window: str | int = "1y",
    filing_lag: str | int = 0,
    forbearance: float = 0.97,
    maturity: float = 1.0,
    rate: float | str | os.PathLike[str] | pd.Series = 0.0,
    dividend_yield: float | None = None,
    premium_model: str = "ronn_verma",
    jump_intensity: float | None = None,
    jump_size: float | None = None,
    deposit_rate: float | None = None,
    liquidation_cost: float | None = None,
    client: "Client | None" = None,
    progress: Callable[[int], object] | None = None,
) -> xr.Dataset:
    """Imply each bank's assets from its equity, and price its deposit insurance, date by date.

    Args:
        panel: from `read_panel` or `sample_panel`.
        method: "ronn-verma" (two equations), "iterative" or "mle" (maximum likelihood).
        every: results are for the panel's last observation in each "day", "week", "month" or
            "quarter". None gives `date` alone, or else the latest date.
        date: one more result date: the panel's last observation on or before it.
        window: the calendar time that a volatility is estimated over: "1y", "6m", "26w" or days.
        filing_lag: how long after its date a balance sheet becomes known, written likewise.
        forbearance: the bank is closed when its assets fall below this share of its liabilities.
        maturity: years until the next audit.
        rate: discounts the liabilities. A number, a file of rates, or a Series of decimals by date.
        dividend_yield: dividends a year as a share of assets, for `ronn_verma`. By default the
            panel's `dividend_yield` column, or else 0.
        premium_model: "ronn_verma", "jump_insurance", "liquidation_insurance" or
            "stochastic_liquidation_insurance".
        jump_intensity, jump_size, deposit_rate: for `jump_insurance`. Deposits earn `rate` unless
            `deposit_rate` is given.
        liquidation_cost: for the two liquidation models, per unit of liabilities.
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
    parameters = {
        "dividend_yield": dividend_yield,
        "jump_intensity": jump_intensity,
        "jump_size": jump_size,
        "deposit_rate": deposit_rate,
        "liquidation_cost": liquidation_cost,
    }
    terms = {name: value for name, value in parameters.items() if value is not None}
    terms = {"forbearance": forbearance, "maturity": maturity} | terms
    settings = Settings(
        method, days_in("window", window), days_in("filing_lag", filing_lag), premium_model, terms
    )
    rates = find_rates(rate)
    days, chosen_day = result_days(panel, every, date)
    banks = split_banks(panel, settings.filing_lag_days)

    names = _column_names(banks, settings, isinstance(rates.setting, str))
    columns: Table = {name: np.empty((len(banks), len(days))) for name in names}
    columns["status"] = np.empty((len(banks), len(days)), dtype=np.int8)
    work = partial(calibrate_banks, days=days, settings=settings, rates=rates.figures)
    groups = _groups(banks, len(days), settings)
    for rows, results in _run(work, banks, groups, client, premium_model):
        for name, values in columns.items():
            values[rows] = results[name]
        if progress:
            progress(results["status"].size)

    result = as_dataset(columns, [bank.name for bank in banks], days.astype("datetime64[D]"))
    result.attrs["settings"] = {
        "method": method,
        "every": every,
        "date": None if date is None else day_text(chosen_day),
        "window_days": settings.window_days,
        "filing_lag_days": settings.filing_lag_days,
        "rate": rates.setting,
        "premium_model": premium_model,
        **({"dividend_yield": "column"} if "dividend_yield" in names else {}),
        **{name: float(value) for name, value in terms.items()},
    }
    result.attrs["input_hashes"] = panel.hashes | rates.hashes
    result.attrs["notes"] = [*panel.notes, *rates.notes, *remarks(panel, banks)]
    result.attrs["warnings"] = [*panel.warnings, *cautions(banks, result)]
    result.attrs["guaranty_version"] = version("guaranty")
    return result


def result_days(panel: Panel, every: str | None, date: Any) -> tuple[Days, int]:
    """The result dates, and the one among them that `date` stands for."""
    market = panel.market
    observed = np.unique(to_days(market.loc[market["market_value"] > 0, "date"].unique()))
    if not len(observed):
        raise InputError("The panel has no market value above zero, so no bank can be calibrated.")
    chosen = int(observed[-1]) if date is None else observation_day(observed, date)
    days = np.union1d(observed[:0] if every is None else period_ends(observed, every), [chosen])
    if (banks := len(market["bank"].unique())) * len(days) > MOST_CELLS:
        raise InputError(
            f"{banks:,} banks on {len(days):,} dates is past the limit of {MOST_CELLS:,} "
            "results. Ask for fewer dates (every month or quarter), or split the panel."
        )
    return days, chosen


def _column_names(banks: list[Bank], settings: Settings, has_rate_series: bool) -> list[str]:
    has_deposits = any(len(bank.deposits.values) for bank in banks)
    has_dividends = any(len(bank.dividend_yield.values) for bank in banks)
    given = {
        "deposits": has_deposits,
        "deposit_premium": has_deposits,
        "rate": has_rate_series,
        "dividend_yield": has_dividends and settings.takes_reported_dividends,
    }
    errors = ("_error", "_low", "_high") if settings.method != "mle" else ()
    return [name for name in COLUMNS if given.get(name, not name.endswith(errors))]


def _groups(banks: list[Bank], dates: int, settings: Settings) -> list[slice]:
    """Runs of banks, each a share of the work."""
    least = dates / (OBSERVATIONS_A_GROUP if settings.is_quick else SERIES_FITS_A_GROUP)
    shares = np.cumsum([max(least, len(bank.days) / OBSERVATIONS_A_GROUP) for bank in banks])
    starts = np.unique(shares.astype(int), return_index=True)[1].tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(banks)], strict=True)]


def _run(
    work: Callable[[list[Bank]], Table],
    banks: list[Bank],
    groups: list[slice],
    client: "Client | None",
    premium_model: str,
) -> Iterator[tuple[slice, Table]]:
    """Each group's results, in any order."""
    if client is None:
        yield from ((rows, work(banks[rows])) for rows in groups)
        return
    from distributed import as_completed

    task = partial(_on_worker, work, premium_model, fingerprint(premium_model))
    # The banks ride inside the callable, so that Dask does not search them for futures.
    pending = {client.submit(partial(task, banks[rows]), pure=False): rows for rows in groups}
    try:
        for future in as_completed(pending, loop=client.loop):
            yield pending.pop(future), future.result()
    finally:
        client.cancel(list(pending))


def _on_worker(
    work: Callable[[list[Bank]], Table], premium_model: str, expected: str, banks: list[Bank]
) -> Table:
    if fingerprint(premium_model) != expected:
        raise InputError("A worker runs other code than this. Install the same Guaranty on all.")
    return work(banks)
