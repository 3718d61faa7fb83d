"""What each bank showed on each result date: its window of returns and its latest figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Days, Flags, Floats, Table
from .dates import OLDEST_OBSERVATION_DAYS, Figures
from .doubts import FEW_RETURNS, FEW_RETURNS_SHARE, THIN_EQUITY
from .histories import History
from .result import Status
from .settings import Settings
from .terms import bank_of, default_terms

DAYS_A_YEAR = 365.25
LEAST_RETURNS = 20


@dataclass(frozen=True)
class Windows:
    """The bank × date cells of some banks. `cells` has a row for each one whose status is OK.

    A cell's window is `levels[first : first + return_count + 1]`, the log of equity up to a
    constant, with `step` years between its points. `rates` has the rate at each point, for a
    model with an exposure to it.
    """

    status: NDArray[np.int8]
    cells: Table
    levels: Floats = field(default_factory=lambda: np.empty(0))
    rates: Floats = field(default_factory=lambda: np.empty(0))


def find_windows(
    banks: Sequence[History], days: Days, settings: Settings, rates: Figures
) -> Windows:
    statuses, tables, levels, offset = [], [], [], 0
    for bank in banks:
        status, cells = _bank_windows(bank, days, settings, rates)
        cells["first"] += offset
        offset += len(bank.days)
        statuses.append(status)
        tables.append(cells)
        levels.append(np.cumsum(bank.returns))
    cells = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    exposed = banks if bank_of(settings.model).rate_exposure else []
    by_point = np.concatenate([[], *(rates.on(bank.days) for bank in exposed)])
    return Windows(np.stack(statuses), cells, np.concatenate(levels), by_point)


def dividend_yields(reported: Floats, settings: Settings) -> tuple[Floats, Flags]:
    """The yields, with the model's default where none is reported, and which are impossible."""
    otherwise = default_terms(settings.model).get("dividend_yield", np.nan)
    yields = np.where(np.isnan(reported), otherwise, reported)
    return yields, ~((yields >= 0) & (yields <= 1))


def _bank_windows(
    bank: History, result_days: Days, settings: Settings, rates: Figures
) -> tuple[NDArray[np.int8], Table]:
    status = np.full(len(result_days), Status.NOT_YET_LISTED, dtype=np.int8)
    last = np.searchsorted(bank.days, result_days, side="right") - 1
    listed = last >= 0
    last = last[listed]
    day = bank.days[last]
    first = np.searchsorted(bank.days, day - settings.window_days)
    count, span = last - first, day - bank.days[first]

    def window_sum(values: NDArray[Any]) -> NDArray[Any]:
        running = values.cumsum()
        return running[last] - running[first]

    squares = window_sum(bank.returns**2)
    spread = squares - window_sum(bank.returns) ** 2 / np.maximum(count, 1)
    cells = {
        "first": first,
        "return_count": count,
        "replaced_returns": window_sum(bank.replaced),
        "market_value": bank.market_value[last],
        "rate": rates.on(day),
        **{name: figures.on(day) for name, figures in bank.figures.items()},
    }
    faults = {
        Status.STALE_MARKET_VALUE: result_days[listed] - day > OLDEST_OBSERVATION_DAYS,
        Status.SHORT_HISTORY: (count < LEAST_RETURNS) | (2 * span < settings.window_days),
        Status.NO_LIABILITIES: ~bank.figures["liabilities"].begun(day),
        Status.STALE_LIABILITIES: np.isnan(cells["liabilities"]),
        Status.NO_RATE: np.isnan(cells["rate"]),
        Status.NO_PRICE_MOVES: spread <= 1e-9 * squares,  # equal returns leave only rounding
    }
    dividends = cells.pop("dividend_yield", None)
    if dividends is not None and "dividend_yield" in settings.by_cell:
        cells["dividend_yield"], faults[Status.BAD_DIVIDEND_YIELD] = dividend_yields(
            dividends, settings
        )

    with np.errstate(all="ignore"):  # in the cells that have a fault
        cells["step"] = span / DAYS_A_YEAR / count
        cells["equity_volatility"] = np.sqrt(spread / (count - 1) / cells["step"])
        effective = squares**2 / window_sum(np.square(bank.returns**2))
        cells["few_returns"] = effective < np.minimum(FEW_RETURNS, FEW_RETURNS_SHARE * count)
        cells["thin_equity"] = cells["market_value"] < THIN_EQUITY * cells["liabilities"]
        if exposure := bank_of(settings.model).rate_exposure:
            moves = np.diff(rates.on(bank.days), prepend=np.nan)
            faults[Status.NO_RATE] |= window_sum(np.isnan(moves)) > 0
            moves = np.nan_to_num(moves)
            mean = window_sum(moves) / count
            rate_spread = window_sum(moves**2) - count * mean**2
            comovement = window_sum(moves * bank.returns) - mean * window_sum(bank.returns)
            quoted = np.diff(np.searchsorted(rates.first_days, bank.days, "right"), prepend=0) > 0
            faults[Status.TOO_FEW_RATES] = (2 * window_sum(quoted) < count) | (rate_spread < 1e-14)
            cells["equity_rate_elasticity"] = comovement / rate_spread
            cells["rate_deviation"] = np.sqrt(rate_spread / (count - 1) / cells["step"])
            cells[exposure.rate_volatility] = cells["rate_deviation"]

    found = np.zeros(len(day), dtype=np.int8)
    for fault in sorted(faults, reverse=True):
        found[faults[fault]] = fault
    status[listed], ok = found, found == Status.OK
    return status, {name: values[ok] for name, values in cells.items()}
