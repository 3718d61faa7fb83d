"""What each bank showed on each result date: its window of returns and its latest figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Days, Floats, Table
from .banks import Bank
from .dates import OLDEST_OBSERVATION_DAYS, Figures
from .result import Status
from .settings import LEAST_RETURNS, Settings

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Windows:
    """The bank × date cells of some banks. `cells` has a row for each one whose status is OK.

    A cell's window is `levels[first : first + return_count + 1]`, the log of equity up to a
    constant, with `step` years between its points.
    """

    status: NDArray[np.int8]
    cells: Table
    levels: Floats


def find_windows(banks: Sequence[Bank], days: Days, settings: Settings, rates: Figures) -> Windows:
    statuses, tables, levels, offset = [], [], [], 0
    for bank in banks:
        status, cells = _bank_windows(bank, days, settings, rates)
        cells["first"] += offset
        offset += len(bank.days)
        statuses.append(status)
        tables.append(cells)
        levels.append(np.cumsum(bank.returns))
    cells = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return Windows(np.stack(statuses), cells, np.concatenate(levels))


def _bank_windows(
    bank: Bank, result_days: Days, settings: Settings, rates: Figures
) -> tuple[NDArray[np.int8], Table]:
    status = np.full(len(result_days), Status.NOT_YET_LISTED, dtype=np.int8)
    last = np.searchsorted(bank.days, result_days, side="right") - 1
    listed = last >= 0
    last = last[listed]
    day = bank.days[last]
    first = np.searchsorted(bank.days, day - settings.window_days)
    count, span = last - first, day - bank.days[first]

    def window_sum(values: NDArray[Any]) -> NDArray[Any]:
        running = np.cumsum(values)
        return running[last] - running[first]

    squares = window_sum(bank.returns**2)
    spread = squares - window_sum(bank.returns) ** 2 / np.maximum(count, 1)
    liabilities, rate = bank.liabilities.on(day), rates.on(day)
    dividend_yield = np.nan_to_num(bank.dividend_yield.on(day)) * settings.takes_reported_dividends
    faults = {
        Status.STALE_MARKET_VALUE: result_days[listed] - day > OLDEST_OBSERVATION_DAYS,
        Status.SHORT_HISTORY: (count < LEAST_RETURNS) | (2 * span < settings.window_days),
        Status.NO_LIABILITIES: ~bank.liabilities.begun(day),
        Status.STALE_LIABILITIES: np.isnan(liabilities),
        Status.NO_RATE: np.isnan(rate),
        Status.NO_PRICE_MOVES: spread <= 1e-9 * squares,  # equal returns leave only rounding
        Status.BAD_DIVIDEND_YIELD: (dividend_yield < 0) | (dividend_yield > 1),
    }
    status[listed] = np.select(list(faults.values()), list(faults), Status.OK)

    cells = {
        "first": first,
        "return_count": count,
        "replaced_returns": window_sum(bank.replaced),
        "market_value": bank.market_value[last],
        "liabilities": liabilities,
        "deposits": bank.deposits.on(day),
        "dividend_yield": dividend_yield,
        "rate": rate,
    }
    ok = status[listed] == Status.OK
    cells = {name: values[ok] for name, values in cells.items()}
    cells["step"] = span[ok] / DAYS_A_YEAR / count[ok]
    cells["equity_volatility"] = np.sqrt(spread[ok] / (count[ok] - 1) / cells["step"])
    return status, cells
