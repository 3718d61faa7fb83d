"""A panel of banks: what the readers give and calibration takes."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Market and balance-sheet figures by bank and date, with money in one unit.

    Both tables are sorted by `bank` (text) and `date` (datetime64[s]) and hold one row for each
    pair. A figure that is missing is NaN, and so is a market value or a total that is zero.

    Attributes:
        market: `market_value`, and when known `price` (adjusted, if the input has that), `return`
            (simple, since the bank's previous row) and `dividend_yield` (on assets). It has no
            rows if only balance sheets were read.
        balance: `liabilities`, and when known `assets`, `deposits`, `insured_deposits`,
            `noncurrent_loans`, `securities`, `dividend_yield` and the columns asked for as `extra`.
        notes: what was read as what.
        warnings: what looks wrong in the data, or was left out.
        hashes: the SHA-256 of each input, by its name.
        truth: for a simulated panel, the `asset_value` and `asset_volatility` behind each row of
            `market`.
        names: the full name of each bank that goes by a code, where the inputs give one.
        unit: what 1 of money stands for, such as 1e6, if the inputs say.
        code: the kind of code that the banks go by, such as "cert", "rssd" or "permno", if any.
    """

    market: pd.DataFrame
    balance: pd.DataFrame
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    hashes: dict[str, str] = field(default_factory=dict)
    truth: pd.DataFrame | None = None
    names: dict[str, str] = field(default_factory=dict)
    unit: float | None = None
    code: str | None = None

    def __repr__(self) -> str:
        table = self.market if len(self.market) else self.balance
        dates = table["date"]
        span = f", {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}" if len(dates) else ""
        banks = table["bank"].nunique()
        head = f"Panel of {banks:,} bank{'s' * (banks != 1)}{span}"
        return "\n".join([head, *self.notes, *(f"Warning: {line}" for line in self.warnings)])
