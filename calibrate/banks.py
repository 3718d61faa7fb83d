"""A panel split into each bank's own history: observations, returns and reported figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..datasets import Panel
from .arrays import Days, Flags, Floats, Table
from .dates import Figures, report_expiry, to_days

# A split moves only the price, and a share issue only the market value.
LARGEST_DISAGREEMENT = 0.15


@dataclass(frozen=True)
class Bank:
    """One bank's observations. `returns[i]` is the log return that ends on `days[i]`."""

    name: str
    days: Days
    market_value: Floats
    returns: Floats
    replaced: Flags  # where price and market value disagreed on the return
    unchecked: Flags  # where the market value alone gave it
    liabilities: Figures
    deposits: Figures
    dividend_yield: Figures


def split_banks(panel: Panel, filing_lag_days: int) -> list[Bank]:
    """The banks of the market table, in its order."""
    balance = _columns(panel.balance)
    balance["expiry"] = report_expiry(balance["day"])
    balance["day"] = balance["day"] + filing_lag_days
    reports = dict(_by_bank(panel.balance, balance))
    no_reports = {name: values[:0] for name, values in balance.items()}

    market = _columns(panel.market)
    if "dividend_yield" in market:
        market["expiry"] = report_expiry(market["day"])
    return [
        _bank(name, rows, reports.get(name, no_reports))
        for name, rows in _by_bank(panel.market, market)
    ]


def _columns(frame: pd.DataFrame) -> Table:
    names = frame.columns.drop(["bank", "date"])
    figures = {str(name): frame[name].to_numpy(dtype=float) for name in names}
    return {"day": to_days(frame["date"]), **figures}


def _by_bank(frame: pd.DataFrame, columns: Table) -> Iterator[tuple[str, Table]]:
    """Each bank's rows in date order. They are views, unless the frame has been shuffled."""
    codes, names = pd.factorize(frame["bank"])
    next_bank, next_day = np.diff(codes), np.diff(columns["day"])
    if ((next_bank < 0) | ((next_bank == 0) & (next_day < 0))).any():
        order = np.lexsort((columns["day"], codes))
        codes, columns = codes[order], {name: values[order] for name, values in columns.items()}
    edges = np.searchsorted(codes, np.arange(len(names) + 1))
    for name, start, stop in zip(names, edges[:-1], edges[1:], strict=True):
        yield str(name), {column: values[start:stop] for column, values in columns.items()}


def _bank(name: str, market: Table, balance: Table) -> Bank:
    observed = _is_amount(market["market_value"])
    returns, replaced, unchecked = _returns(market, np.flatnonzero(observed))
    dividends = market if _known(market, "dividend_yield").any() else balance
    return Bank(
        name=name,
        days=market["day"][observed],
        market_value=market["market_value"][observed],
        returns=returns,
        replaced=replaced,
        unchecked=unchecked,
        liabilities=_figures(balance, "liabilities"),
        deposits=_figures(balance, "deposits"),
        dividend_yield=_figures(dividends, "dividend_yield"),
    )


def _is_amount(values: Floats) -> Flags:
    return np.isfinite(values) & (values > 0)


def _known(table: Table, name: str) -> Flags:
    if name not in table:
        return np.zeros(len(table["day"]), dtype=bool)
    return np.isfinite(table[name]) if name == "dividend_yield" else _is_amount(table[name])


def _figures(table: Table, name: str) -> Figures:
    known = _known(table, name)
    if not known.any():
        return Figures(np.empty(0), table["day"][:0], table["day"][:0])
    return Figures(table[name][known], table["day"][known], table["expiry"][known])


def _returns(market: Table, rows: NDArray[np.intp]) -> tuple[Floats, Flags, Flags]:
    """Log returns between the observed `rows`, each from the best source that has it."""
    returns = _log_changes(market["market_value"][rows])
    replaced, unchecked = np.zeros(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)
    if "price" in market:
        by_price = _log_changes(market["price"][rows])
        replaced = np.abs(by_price - returns) > LARGEST_DISAGREEMENT
        unchecked = np.isnan(by_price)
        overruled = replaced & (np.abs(returns) < np.abs(by_price))
        returns = np.where(unchecked | overruled, returns, by_price)
    if "return" in market and len(rows) > 1:
        given = _is_amount(1 + market["return"])
        steps = np.log1p(np.where(given, market["return"], 0))
        # The return on a row that has no market value belongs to the next observation.
        compounded = np.add.reduceat(steps[: rows[-1] + 1], rows[:-1] + 1)
        returns[1:] = np.where(given[rows[1:]], compounded, returns[1:])
        replaced &= ~given[rows]
        unchecked &= ~given[rows]
    return returns, replaced, unchecked


def _log_changes(amounts: Floats) -> Floats:
    changes = np.zeros(len(amounts))
    amounts = np.where(_is_amount(amounts), amounts, np.nan)
    changes[1:] = np.log(amounts[1:] / amounts[:-1])
    return changes
