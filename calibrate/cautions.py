"""What a reader of a calibration should be told about its data and settings."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..datasets import Panel
from ..datasets.errors import listing
from .banks import LARGEST_DISAGREEMENT, Bank
from .dates import day_text, to_days
from .result import Status
from .settings import LEAST_RETURNS

LONGEST_FLAT_DAYS = 21
LARGEST_UNCHECKED_RETURN = np.log(1.8)  # a little under the move of a two-for-one split
LARGEST_PAYOUT = 0.2  # dividends a year over market value


def remarks(panel: Panel, banks: list[Bank]) -> Iterator[str]:
    """Where the returns came from."""
    sources = {"return": "the return column", "price": "prices"}
    source = next((text for name, text in sources.items() if name in panel.market), "market values")
    replaced = {bank.name: int(bank.replaced.sum()) for bank in banks if bank.replaced.any()}
    if not replaced:
        yield f"Returns are from {source}."
        return
    yield (
        f"Returns are from {source}. Price and market value disagree by more than "
        f"{LARGEST_DISAGREEMENT} on {sum(replaced.values()):,} of them, where the smaller move "
        f"stands: {listing(list(replaced))}."
    )


def cautions(banks: list[Bank], result: xr.Dataset) -> Iterator[str]:
    """Warnings of what may make a result misleading, though it follows the rules."""
    settings = result.attrs["settings"]
    ok = result["status"].to_numpy() == Status.OK
    if not ok.any():
        short = bool((result["status"] == Status.SHORT_HISTORY).any())
        hint = " Monthly data needs a window of 2y, and quarterly data one of 6y." if short else ""
        yield f"No bank has a result: see each one's status.{hint}"
    if (unrated := (result["status"] == Status.NO_RATE).any("bank").to_numpy()).any():
        days = to_days(result["date"])[unrated]
        yield (
            f"{settings['rate']} has no recent rate for {len(days):,} of the result dates, which "
            f"are left empty: {listing([day_text(day) for day in days])}."
        )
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
    if "deposit_rate" in settings and settings["rate"] == 0 and settings["deposit_rate"] > 0:
        yield (
            "Deposits earn more than the riskless rate, which is 0. Give the rate too: only the "
            "difference between the two matters."
        )
    yield from _deposit_cautions(result, ok)
    yield from _dividend_cautions(banks, result, ok)


def _longest_flat_spell(bank: Bank) -> str | None:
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


def _largest_unchecked_leap(bank: Bank) -> str | None:
    leaps = np.where(bank.unchecked, bank.returns, 0)
    if not len(leaps) or leaps.max() <= LARGEST_UNCHECKED_RETURN:
        return None
    return f"{bank.name} (×{np.exp(leaps.max()):.1f} on {day_text(bank.days[leaps.argmax()])})"


def _returns_are_at_odds(bank: Bank) -> bool:
    """As with daily returns kept on weekly rows, or a quarter's market value on daily ones."""
    used, own = bank.returns[1:], np.diff(np.log(bank.market_value))
    differs = np.abs(used - own) > np.maximum(np.abs(used), np.abs(own)) / 2
    return len(used) >= LEAST_RETURNS and 2 * int(differs.sum()) > len(used)


def _banks_where(result: xr.Dataset, cells: np.ndarray) -> list[str]:
    return result["bank"].to_numpy()[cells.any(axis=1)].tolist()


def _deposit_cautions(result: xr.Dataset, ok: np.ndarray) -> Iterator[str]:
    if "deposits" not in result:
        return
    share = result["deposits"].to_numpy() / result["liabilities"].to_numpy()
    faults = {"exceed": share > 1.001, "are under a thousandth of": share < 0.001}
    for fault, cells in faults.items():
        if names := _banks_where(result, cells):
            yield f"Deposits {fault} total liabilities, so check their units: {listing(names)}."
    if names := _banks_where(result, ok & np.isnan(share)):
        yield f"With no recent deposits, some dates have no premium in money: {listing(names)}."


def _dividend_cautions(banks: list[Bank], result: xr.Dataset, ok: np.ndarray) -> Iterator[str]:
    settings = result.attrs["settings"]
    if settings["premium_model"] != "ronn_verma":
        if any(len(bank.dividend_yield.values) for bank in banks):
            yield f"The dividend yields are not used: {settings['premium_model']} has no dividends."
        return
    setting = settings.get("dividend_yield", 0)
    if setting == "column":
        if names := [bank.name for bank in banks if not len(bank.dividend_yield.values)]:
            yield f"With no dividend yield given, it is taken as 0: {listing(names)}."
        setting = result["dividend_yield"]
    elif not setting:
        return
    payout = (setting * result["asset_value"] / result["market_value"]).to_numpy()[ok]
    if len(payout) and np.median(payout) > LARGEST_PAYOUT:
        yield (
            "The dividend yield is taken as a share of assets, so the typical bank pays out "
            f"{np.median(payout):.0%} of its market value a year. If it is a yield on the share "
            "price, multiply it by equity over assets."
        )
