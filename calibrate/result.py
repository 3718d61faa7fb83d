"""What a calibration gives: its columns, and the reasons a cell can have for being empty."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..pricers import Model
from .arrays import Days, Table
from .doubts import DOUBTS
from .terms import COMMON_TERMS

MONEY = "money"
SHARE = "per unit of liabilities"
ANNUAL = "per year"
DAYS = "calendar days"  # some versions of xarray would read "days" as a timedelta

# Unit and long name, in the order that tables show them. A result has those that its settings give.
COLUMNS = {
    "market_value": (MONEY, "Market value of equity"),
    "assets": (MONEY, "Book value of assets"),
    "written_down": (MONEY, "Write-downs taken off the book assets"),
    "liabilities": (MONEY, "Total liabilities"),
    "equity_volatility": (ANNUAL, "Volatility of equity"),
    "equity_rate_elasticity": ("years", "Slope of equity returns on changes in the rate"),
    "asset_value": (MONEY, "Implied value of assets"),
    "asset_volatility": (ANNUAL, "Implied volatility of assets"),
    "asset_volatility_error": (ANNUAL, "Standard error of the asset volatility"),
    "rate_elasticity_error": ("years", "Standard error of the assets' elasticity to the rate"),
    "solvency": ("ratio", "Assets over the present value of liabilities"),
    "distance_to_default": ("deviations", "Distance to the closure point"),
    "ranking_distance": ("deviations", "Book distance, with the volatility of idle capital capped"),
    "default_probability": ("probability", "Risk-neutral probability of closure by maturity"),
    "guarantee": (SHARE, "Value of the guarantee"),
    "guarantee_low": (SHARE, "Value of the guarantee, low end of the 95% interval"),
    "guarantee_high": (SHARE, "Value of the guarantee, high end of the 95% interval"),
    "fair_premium": (SHARE, "Fair premium, paid up front out of assets"),
    "fair_premium_low": (SHARE, "Fair premium, low end of the 95% interval"),
    "fair_premium_high": (SHARE, "Fair premium, high end of the 95% interval"),
    "critical_solvency": ("ratio", "Critical border: the least solvency that can pay its premium"),
    "insurable": ("flag", "Whether solvency is above the critical border"),
    "capital_shortfall": (MONEY, "Capital needed to reach the critical border"),
    "guarantee_value": (MONEY, "Value of the guarantee on all liabilities"),
    "deposits": (MONEY, "Deposits"),
    "insured_deposits": (MONEY, "Insured deposits"),
    "deposit_premium": (MONEY, "Fair premium on the deposits"),
    "rate": (ANNUAL, "Riskless rate"),
    "dividend_yield": (ANNUAL, "Dividends as a share of assets"),
    "return_count": ("count", "Returns in the window"),
    "replaced_returns": ("count", "Returns in the window on which price and market value disagree"),
    "report_count": ("count", "Reports in the window"),
    "report_age": (DAYS, "Age of the latest known report"),
    **{name: ("flag", doubt.fact) for name, doubt in DOUBTS.items()},
}
BOOK_VALUES = (
    "These are book values: they rank banks, but miss losses that the accounts leave out, and the "
    "premiums are no market prices."
)
BOOK_NAMES = {
    "asset_value": "Book value of assets, less write-downs",
    "asset_volatility": "Volatility of book solvency",
    "solvency": "Book assets less write-downs, over the present value of liabilities",
    "distance_to_default": "Distance to the closure point, at book values",
    "default_probability": "Risk-neutral probability of closure by maturity, at book values",
    "guarantee": "Value of the guarantee, at book values",
    "fair_premium": "Fair premium, paid up front out of assets, at book values",
    "guarantee_value": "Value of the guarantee on all liabilities, at book values",
}
# A premium has no value for the weakest banks. Its partner has one whenever the bank has data.
PREMIUM_ON = {
    "fair_premium": "guarantee",
    "fair_premium_low": "guarantee_low",
    "fair_premium_high": "guarantee_high",
    "deposit_premium": "deposits",
}


class Status(IntEnum):
    """Why a cell has no result. Where several reasons hold, the most basic is given."""

    OK = 0
    NOT_YET_LISTED = 1
    STALE_MARKET_VALUE = 2
    SHORT_HISTORY = 3
    NO_LIABILITIES = 4
    STALE_LIABILITIES = 5
    NO_RATE = 6
    NO_PRICE_MOVES = 7
    BAD_DIVIDEND_YIELD = 8
    NO_SOLUTION = 9
    NOT_CONVERGED = 10
    TOO_FEW_RATES = 11
    STOPPED_REPORTING = 12
    NO_BOOK_ASSETS = 13
    NO_ASSETS_LEFT = 14


# The data were there, so such a bank is no less alive than the rest.
UNSOLVED = (Status.NO_SOLUTION, Status.NOT_CONVERGED, Status.NO_ASSETS_LEFT)

EXPLANATIONS = {
    Status.OK: "Calibrated.",
    Status.NOT_YET_LISTED: "No market value on or before this date.",
    Status.STALE_MARKET_VALUE: "No market value in the last 7 days: failed, halted or delisted.",
    Status.SHORT_HISTORY: "Too little history: it needs 20 returns and half the window.",
    Status.NO_LIABILITIES: "No liabilities had been reported by this date.",
    Status.STALE_LIABILITIES: "The latest liabilities are more than 18 months old.",
    Status.NO_RATE: "The rate series has no recent figure for this date.",
    Status.NO_PRICE_MOVES: "The returns do not vary in the window, so they give no volatility.",
    Status.BAD_DIVIDEND_YIELD: "The dividend yield is not a decimal from 0 to 1.",
    Status.NO_SOLUTION: "No asset value and volatility fit the data.",
    Status.NOT_CONVERGED: "The solver did not settle, though a solution may exist.",
    Status.TOO_FEW_RATES: "The rate is too seldom quoted, or too still, to give an exposure to it.",
    Status.STOPPED_REPORTING: "The next report is overdue: failed, merged or closed.",
    Status.NO_BOOK_ASSETS: "The latest report gives no assets.",
    Status.NO_ASSETS_LEFT: "The write-downs take all of the assets.",
}

STATUS_ATTRS = {
    "long_name": "Why a cell has no result",
    "flag_values": [int(status) for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
    "flag_explanations": [EXPLANATIONS[status] for status in Status],
}


def column_attrs(name: str, model: Model, *, book: bool = False) -> dict[str, Any]:
    """The attributes that a column, or a parameter of the model, carries in a Dataset or a cube."""
    if name == "status":
        return dict(STATUS_ATTRS)
    if name in COLUMNS:
        units, long_name = COLUMNS[name]
        long_name = BOOK_NAMES.get(name, long_name) if book else long_name
    else:
        parameter = COMMON_TERMS.get(name) or model.parameter(name)
        units = SHARE if parameter.unit == MONEY else parameter.unit
        long_name = parameter.meaning[:1].upper() + parameter.meaning[1:]
    attrs: dict[str, Any] = {"units": units, "long_name": long_name}
    if name in PREMIUM_ON:
        attrs["premium_on"] = PREMIUM_ON[name]
    if name in DOUBTS:
        attrs |= DOUBTS[name].attrs(name)
    return attrs


def spread_out(status: NDArray[np.int8], outcome: NDArray[Any], columns: Table) -> Table:
    """Columns for every cell, from those of the cells whose `status` is OK, and their `outcome`."""
    tried = status == Status.OK
    blank = ~tried
    blank[tried] = outcome != Status.OK
    places, gaps = tried.ravel(), np.flatnonzero(blank)
    results: Table = {}
    for name, values in columns.items():
        flat = np.empty(status.size)
        flat[places] = values
        flat[gaps] = np.nan
        results[name] = flat.reshape(status.shape)
    results["status"] = status.copy()
    results["status"][tried] = outcome
    return results


def as_dataset(
    columns: Mapping[str, NDArray[Any]], banks: list[str], days: Days, model: Model
) -> xr.Dataset:
    """Label bank × date arrays."""
    book = "assets" in columns
    order = dict.fromkeys((*COLUMNS, *model.parameters, "status"))
    return xr.Dataset(
        {
            name: (("bank", "date"), columns[name], column_attrs(name, model, book=book))
            for name in order
            if name in columns
        },
        coords={
            "bank": np.array(banks, dtype=object),
            "date": days.astype("datetime64[D]").astype("datetime64[s]"),
        },
    )
