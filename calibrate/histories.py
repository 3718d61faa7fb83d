"""A panel split into each bank's own history: observations, returns and reported figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..datasets import Panel
from ..pricers import InputError
from .arrays import Days, Flags, Floats, Rows, Table
from .dates import Figures, report_expiry, to_days
from .settings import Settings

# A split moves only the price, and a share issue only the market value.
LARGEST_DISAGREEMENT = 0.15
LONGEST_LAG = 5  # observations within which one of the two series may catch up with the other
# Where each run of returns starts and stops, counted from one that it holds.
_RUNS = np.array([(-at, size - at) for size in range(2, LONGEST_LAG + 2) for at in range(size)])
OPTIONAL_FIGURES = ("deposits", "insured_deposits", "dividend_yield")


@dataclass(frozen=True)
class History:
    """One bank's observations. `returns[i]` is the log return that ends on `days[i]`."""

    name: str
    days: Days
    market_value: Floats
    returns: Floats
    replaced: Flags  # where price and market value disagreed on the return
    lagged: Flags  # where they disagreed only because one lagged the other
    unchecked: Flags  # where the market value alone gave it
    figures: dict[str, Figures]  # liabilities, and those of the others that any bank reports


def survey(panel: Panel) -> tuple[Days, int]:
    """The days with a market value, and the number of banks."""
    market = panel.market
    days = np.unique(to_days(market.loc[market["market_value"] > 0, "date"].unique()))
    if not len(days):
        raise InputError(
            "The panel has no market value above zero, and this method implies the assets from "
            'equity. To calibrate from the balance sheets alone, use `method="accounts"`. Or add '
            'market values, or name them: `columns={"market_value": "HEADER"}`.'
        )
    return days, len(market["bank"].unique())


def reported_figures(panel: Panel) -> list[str]:
    return figures_in(panel.market, panel.balance)


def figures_in(*tables: pd.DataFrame) -> list[str]:
    return [
        name
        for name in OPTIONAL_FIGURES
        if any(name in it and it[name].notna().any() for it in tables)
    ]


def split_banks(panel: Panel, settings: Settings) -> list[History]:
    """The banks of the market table, in its order."""
    figures = ("liabilities", *reported_figures(panel))
    balance = _columns(panel.balance)
    balance["expiry"] = report_expiry(balance["day"])
    balance["day"] = balance["day"] + settings.filing_lag_days
    reports = dict(_by_bank(panel.balance, balance))
    no_reports = {name: values[:0] for name, values in balance.items()}

    market = _columns(panel.market)
    if "dividend_yield" in market:
        market["expiry"] = report_expiry(market["day"])
    return [
        _bank(name, rows, reports.get(name, no_reports), figures)
        for name, rows in _by_bank(panel.market, market)
    ]


def _columns(frame: pd.DataFrame) -> Table:
    names = frame.columns.drop(["bank", "date"])
    figures = {str(name): frame[name].to_numpy(dtype=float) for name in names}
    return {"day": to_days(frame["date"]), **figures}


def in_bank_order(frame: pd.DataFrame, days: Days) -> tuple[list[str], Rows, Rows | slice]:
    """The banks, each row's place among them once in order of bank and day, and that order."""
    codes, names = pd.factorize(frame["bank"])
    next_bank, next_day = np.diff(codes), np.diff(days)
    is_shuffled = ((next_bank < 0) | ((next_bank == 0) & (next_day < 0))).any()
    order = np.lexsort((days, codes)) if is_shuffled else slice(None)
    return [str(name) for name in names.tolist()], codes[order], order


def _by_bank(frame: pd.DataFrame, columns: Table) -> Iterator[tuple[str, Table]]:
    """Each bank's rows in date order. They are views, unless the frame has been shuffled."""
    names, codes, order = in_bank_order(frame, columns["day"])
    columns = {name: values[order] for name, values in columns.items()}
    edges = np.searchsorted(codes, np.arange(len(names) + 1))
    for name, start, stop in zip(names, edges[:-1], edges[1:], strict=True):
        yield name, {column: values[start:stop] for column, values in columns.items()}


def _bank(name: str, market: Table, balance: Table, figures: tuple[str, ...]) -> History:
    observed = _is_amount(market["market_value"])
    returns, replaced, lagged, unchecked = _returns(market, np.flatnonzero(observed))
    tables = {"dividend_yield": market} if _known(market, "dividend_yield").any() else {}
    return History(
        name=name,
        days=market["day"][observed],
        market_value=market["market_value"][observed],
        returns=returns,
        replaced=replaced,
        lagged=lagged,
        unchecked=unchecked,
        figures={name: _figures(tables.get(name, balance), name) for name in figures},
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


def _returns(market: Table, rows: NDArray[np.intp]) -> tuple[Floats, Flags, Flags, Flags]:
    """Log returns between the observed `rows`, each from the best source that has it."""
    returns = _log_changes(market["market_value"][rows])
    replaced, lagged = np.zeros((2, len(rows)), dtype=bool)
    unchecked = np.ones(len(rows), dtype=bool)
    if "price" in market:
        by_price = _log_changes(market["price"][rows])
        replaced = np.abs(by_price - returns) > LARGEST_DISAGREEMENT
        lagged = _lags(by_price - returns, replaced)
        replaced &= ~lagged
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
        lagged &= ~given[rows]
        unchecked &= ~given[rows]
    return returns, replaced, lagged, unchecked


def _lags(gaps: Floats, disagree: Flags) -> Flags:
    """The disagreements that lie in a short run of returns whose gaps come back to nothing."""
    lagged = np.zeros(len(gaps), dtype=bool)
    if not len(places := np.flatnonzero(disagree)):
        return lagged
    gaps = np.pad(np.nan_to_num(gaps), LONGEST_LAG)
    level = np.concatenate([[0], np.cumsum(gaps)])
    at = places + LONGEST_LAG
    allowed = np.minimum(np.abs(gaps[at]) / 4, LARGEST_DISAGREEMENT)
    left = level[at + _RUNS[:, 1:]] - level[at + _RUNS[:, :1]]
    lagged[places] = (np.abs(left) < allowed).any(axis=0)
    return lagged


def _log_changes(amounts: Floats) -> Floats:
    changes = np.zeros(len(amounts))
    amounts = np.where(_is_amount(amounts), amounts, np.nan)
    changes[1:] = np.log(amounts[1:] / amounts[:-1])
    return changes
