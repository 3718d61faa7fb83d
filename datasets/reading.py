"""Read bank files into a panel."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import DataError
from .panel import Panel


def read_panel(
    *sources: Any,
    columns: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Panel:
    """Read tidy CSV files. `date_order` is "dmy", "mdy" or "ymd", and `decimal` "." or ","."""
    frames, hashes = [], {}
    for source in sources:
        if not isinstance(source, pd.DataFrame):
            if not Path(source).is_file():
                raise DataError(f"{source}: no such file.")
            hashes[str(source)] = hashlib.sha256(Path(source).read_bytes()).hexdigest()
            source = pd.read_csv(source, dtype={"bank": str}, encoding=encoding)
        frames.append(source.assign(date=pd.to_datetime(source["date"]).astype("datetime64[s]")))

    def gather(needed: str, *optional: str) -> pd.DataFrame:
        found = [frame for frame in frames if needed in frame]
        if not found:
            raise DataError(f"No input has a {needed} column.")
        table = pd.concat(found).sort_values(["bank", "date"], ignore_index=True)
        table[needed] = table[needed].where(table[needed] > 0)
        return table.filter(["bank", "date", needed, *optional])

    return Panel(
        gather("market_value", "price", "return", "dividend_yield"),
        gather("liabilities", "deposits", "dividend_yield"),
        hashes=hashes,
    )


def read_rates(
    source: Any,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read a CSV file of dates and rates in percent."""
    table = pd.read_csv(source, index_col=0, parse_dates=True, na_values=".")
    rates = table.iloc[:, 0].dropna() / 100
    rates.index = rates.index.astype("datetime64[s]")
    rates.attrs["sha256"] = hashlib.sha256(Path(source).read_bytes()).hexdigest()
    rates.attrs["note"] = f"{source}: rates in percent."
    return rates
