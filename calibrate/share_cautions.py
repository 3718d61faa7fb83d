"""What a reader of a calibration from share prices should be told."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from ..datasets import Panel
from ..datasets.errors import listing
from .dates import day_text
from .histories import LARGEST_DISAGREEMENT, History
from .result import Status
from .settings import Settings
from .windows import LEAST_RETURNS

LONGEST_FLAT_DAYS = 21
LARGEST_UNCHECKED_RETURN = np.log(1.8)  # a little under the move of a two-for-one split
LARGEST_PAYOUT = 0.2  # dividends a year over market value


def sources_of_returns(panel: Panel, banks: Sequence[History], settings: Settings) -> Iterator[str]:
    """Where the returns came from."""
    sources = {"return": "the return column", "price": "prices"}
    source = next((text for name, text in sources.items() if name in panel.market), "market values")
    note = f"Returns are from {source}."
    if replaced := {bank.name: int(bank.replaced.sum()) for bank in banks if bank.replaced.any()}:
        note += (
            f" Price and market value disagree by more than {LARGEST_DISAGREEMENT} on "
            f"{sum(replaced.values()):,} of them, where the smaller move stands: "
            f"{listing(list(replaced))}."
        )
    if lagged := [bank.name for bank in banks if bank.lagged.any()]:
        note += f" Where one only lags the other by days, the price stands: {listing(lagged)}."
    yield note


def of_shares(
    panel: Panel, banks: Sequence[History], settings: Settings, result: xr.Dataset
) -> Iterator[str]:
    """Warnings of what may mislead in market data."""
    ok = result["status"].to_numpy() == Status.OK
    if not ok.any():
        short = bool((result["status"] == Status.SHORT_HISTORY).any())
        hint = " Monthly data needs a window of 2y, and quarterly data one of 6y." if short else ""
        yield f"No bank has a result: see each one's status.{hint}"
    if flat := [text for bank in banks if (text := _longest_flat_spell(bank))]:
        yield (
            f"The price stands still for more than {LONGEST_FLAT_DAYS} days, which lowers the "
            f"volatility and the premium: {listing(flat)}. If trading was halted, leave those "
            "rows out."
        )
    if leaps := [text for bank in banks if (text := _largest_unchecked_leap(bank))]:
        yield (
            f"A leap in market value is read as a return, with no price to check it against: "
            f"{listing(leaps)}. If shares were issued, add a price or return column."
        )
    if at_odds := [bank.name for bank in banks if _returns_are_at_odds(bank)]:
        yield (
            "The returns or prices mostly do not move with the market value, so one of them is "
            f"wrong or stale: {listing(at_odds)}. Each return must run from the row before, and "
            "each price and market value be of its own date."
        )
    yield from _dividend_cautions(banks, result, ok)


def _longest_flat_spell(bank: History) -> str | None:
    if len(bank.days) < 2:
        return None
    starts = np.flatnonzero(np.concatenate([[True], bank.returns[1:] != 0]))
    ends = np.append(starts[1:], len(bank.days)) - 1
    # Monthly data often repeats once by chance.
    lengths = np.where(ends - starts > 2, bank.days[ends] - bank.days[starts], 0)
    longest = int(lengths.argmax())
    if lengths[longest] <= LONGEST_FLAT_DAYS:
        return None
    return f"{bank.name} (from {day_text(bank.days[int(starts[longest])])})"


def _largest_unchecked_leap(bank: History) -> str | None:
    leaps = np.where(bank.unchecked, bank.returns, 0)
    if not len(leaps) or leaps.max() <= LARGEST_UNCHECKED_RETURN:
        return None
    return f"{bank.name} (×{np.exp(leaps.max()):.1f} on {day_text(bank.days[leaps.argmax()])})"


def _returns_are_at_odds(bank: History) -> bool:
    """As with daily returns kept on weekly rows, or a quarter's market value on daily ones."""
    used, own = bank.returns[1:], np.diff(np.log(bank.market_value))
    differs = np.abs(used - own) > np.maximum(np.abs(used), np.abs(own)) / 2
    return len(used) >= LEAST_RETURNS and 2 * int(differs.sum()) > len(used)


def _dividend_cautions(
    banks: Sequence[History], result: xr.Dataset, ok: np.ndarray
) -> Iterator[str]:
    settings = result.attrs["settings"]
    if (setting := settings.get("dividend_yield")) is None:
        if "dividend_yield" in banks[0].figures:
            yield f"The dividend yields are not used: {settings['premium_model']} has no dividends."
        return
    if setting == "column":
        if names := [bank.name for bank in banks if not len(bank.figures["dividend_yield"].values)]:
            yield f"With no dividend yield given, it is taken as 0: {listing(names)}."
        return  # the reader has checked the column's payouts
    payout = setting * result["asset_value"].to_numpy()[ok] / result["market_value"].to_numpy()[ok]
    if len(payout) and np.median(payout) > LARGEST_PAYOUT:
        yield (
            "The dividend yield is taken as a share of assets, so the typical bank pays out "
            f"{np.median(payout):.0%} of its market value a year. If it is a yield on the share "
            "price, multiply it by equity over assets."
        )
