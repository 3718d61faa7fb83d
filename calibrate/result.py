"""What a calibration gives: its columns, and the reasons a cell can have for being empty."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

MONEY = "money"
SHARE = "per unit of liabilities"
ANNUAL = "per year"

# Unit and long name, in the order that tables show them. A result has those that its settings give.
COLUMNS = {
    "market_value": (MONEY, "Market value of equity"),
    "liabilities": (MONEY, "Total liabilities"),
    "equity_volatility": (ANNUAL, "Volatility of equity"),
    "asset_value": (MONEY, "Implied value of assets"),
    "asset_volatility": (ANNUAL, "Implied volatility of assets"),
    "asset_volatility_error": (ANNUAL, "Standard error of the asset volatility"),
    "solvency": ("ratio", "Assets over the present value of liabilities"),
    "distance_to_default": ("deviations", "Distance to the closure point"),
    "default_probability": ("probability", "Risk-neutral probability of closure at maturity"),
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
    "deposit_premium": (MONEY, "Fair premium on the deposits"),
    "rate": (ANNUAL, "Riskless rate"),
    "dividend_yield": (ANNUAL, "Dividends as a share of assets"),
    "return_count": ("count", "Returns in the window"),
    "replaced_returns": ("count", "Returns in the window on which price and market value disagree"),
}


class Status(IntEnum):
    """Why a cell has no result. Where several reasons hold, the lowest is given."""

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
    Status.NO_SOLUTION: "No asset value and volatility fit the market data.",
}

STATUS_ATTRS = {
    "long_name": "Why a cell has no result",
    "flag_values": [int(status) for status in Status],
    "flag_meanings": " ".join(status.name.lower() for status in Status),
    "flag_explanations": [EXPLANATIONS[status] for status in Status],
}


def column_attrs(name: str) -> dict[str, Any]:
    """The attributes that a column carries in a Dataset or a cube."""
    if name == "status":
        return dict(STATUS_ATTRS)
    units, long_name = COLUMNS[name]
    return {"units": units, "long_name": long_name}


def as_dataset(
    columns: Mapping[str, NDArray[Any]], banks: list[str], dates: NDArray[np.datetime64]
) -> xr.Dataset:
    """Label bank × date arrays."""
    names = [name for name in (*COLUMNS, "status") if name in columns]
    return xr.Dataset(
        {name: (("bank", "date"), columns[name], column_attrs(name)) for name in names},
        coords={"bank": np.array(banks, dtype=object), "date": dates.astype("datetime64[s]")},
    )
