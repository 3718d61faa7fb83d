"""Make the market and balance tables of a panel from the ledger's series."""

import numpy as np
import pandas as pd

from . import cautions
from .equity import add_up_classes, price_times_shares
from .errors import DataError, by_column, listing
from .ledger import Ledger
from .series import ANY_AGE, NOTHING, STALE_DAYS, Series


def assemble(
    ledger: Ledger, extra: list[str], passed_over: str, *, may_lack: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The market and balance tables, the latter with `extra` columns.

    With `may_lack`, the want of market values or liabilities is only a warning.
    """
    value, price, returns = _market(ledger)
    liabilities = _liabilities(ledger)
    lacking = {
        "market_value": not len(value) and _has_market_data(ledger),
        "liabilities": not len(liabilities),
    }
    for quantity in filter(lacking.get, lacking):
        if not may_lack:
            raise DataError(_want_of(ledger, quantity, passed_over))
        ledger.warnings.append(_want_of(ledger, quantity, passed_over))
    balance = _balance(ledger, liabilities)
    balance |= {n: ledger.series(n).at(liabilities.key) for n in extra if n not in balance}
    if len(liabilities):
        ledger.warnings += cautions.of_panel(ledger, value, liabilities, balance)

    # A return with no market value beside it still counts towards the next observation.
    days = value.filled_from(returns).key
    market = {"market_value": value.at(days), "price": price.at(days), "return": returns.at(days)}
    dividends = ledger.series("dividend_yield").or_for_other_banks(
        _on_assets(ledger, value, liabilities)
    )
    is_reported = len(liabilities) < len(days) or not len(days)
    if is_reported and not np.isnan(liabilities.at(dividends.key)).any():
        balance["dividend_yield"] = dividends.at(liabilities.key)
    else:
        market["dividend_yield"] = dividends.at(days, STALE_DAYS)
    return _frame(ledger, days, market), _frame(ledger, liabilities.key, balance)


def _market(ledger: Ledger) -> tuple[Series, Series, Series]:
    """Each firm's market value, the price that its returns are from, and its returns."""
    traded, adjusted = ledger.series("price"), ledger.series("adjusted_price")
    value = _market_value(ledger, traded, adjusted)
    adjusted = adjusted.or_for_other_banks(traded.over(ledger.series("price_divisor")))
    price = _beside(ledger, value, adjusted).or_for_other_banks(_beside(ledger, value, traded))
    given = ledger.series("return")
    returns = _beside(ledger, value, given)
    if len(dropped := np.setdiff1d(np.intersect1d(given.banks, value.banks), returns.banks)):
        ledger.warnings.append(
            "Returns are not on the dates of the market values, and are not used:"
            f" {ledger.listing(dropped)}."
        )
    ledger.warnings += cautions.of_securities(ledger, value)
    return add_up_classes(ledger.leads, value, price, returns, may_repeat=ledger.has_issues)


def _has_market_data(ledger: Ledger) -> bool:
    """Balance sheets may come alone. A table of nothing but "equity" may have meant its value."""
    roles = ("market_value", "price", "adjusted_price", "return")
    found = (f for role in roles for f in ledger.figures.get(role, []))
    is_stray = "assets" not in ledger.figures and {"book_equity"} in (
        t.roles for t in ledger.tables
    )
    return is_stray or not all(figures.meaning.has("last_resort") for figures in found)


def _market_value(ledger: Ledger, traded: Series, adjusted: Series) -> Series:
    given, shares = ledger.series("market_value"), ledger.series("shares")
    price = traded.or_for_other_banks(adjusted)
    # Each bank has one source, the fuller, since a switch between two would look like a return.
    banks = len(ledger.names)
    counted = price.only(~np.isnan(shares.at(price.key, ANY_AGE)))
    is_made = counted.counts(banks) > 1.1 * given.counts(banks)
    if not is_made.any():
        return given
    as_traded = ledger.banks_with("price", "as_traded")
    made, warnings = price_times_shares(
        price.only(is_made[price.bank]), shares, ledger.names, as_traded
    )
    ledger.warnings += warnings
    ledger.notes.append("Market value is price × the latest share count.")
    if len(inexact := np.flatnonzero(is_made & (traded.counts(banks) == 0))):
        ledger.warnings.append(
            "Market value is an adjusted price × shares, which is wrong before any split or"
            f" dividend: {ledger.listing(inexact)}. Add the price as traded."
        )
    unadjusted = set(made.banks) - set(adjusted.banks)
    if lowered := sorted(unadjusted & {*ledger.banks_with("price", "lowered_for_dividends")}):
        ledger.warnings.append(
            "A yfinance table with no Adj Close has a Close that is probably lowered for later"
            f" dividends, which understates early market values: {ledger.listing(lowered)}."
            " Download it with auto_adjust=False."
        )
    return _scaled(ledger, "market_value", made, "shares").or_for_other_banks(given)


def _liabilities(ledger: Ledger) -> Series:
    given, assets = ledger.series("liabilities"), ledger.series("assets")
    equity = ledger.series("book_equity")
    made = Series(assets.key, assets.value - equity.at(assets.key))
    ratios = equity.over(assets)
    if np.isnan(given.at(ratios.key)).any():
        cautions.check_book_ratio(ledger, ratios)
    liabilities = given.filled_from(
        _scaled(ledger, "liabilities", made.only(made.value > 0), "assets")
    )
    if len(liabilities) > len(given):
        where = " where they are not given" if len(given) else ""
        ledger.notes.append(f"Liabilities are assets − book equity{where}.")
    lost = np.flatnonzero(np.isnan(liabilities.at(assets.key)))
    if len(lost) and "book_equity" in ledger.figures:
        ledger.warnings.append(
            "With book equity missing, or not below assets, there are no liabilities for"
            f" {assets.label(lost[0], ledger.names)} ({len(lost):,} such in all)."
        )
    return liabilities


def _balance(ledger: Ledger, liabilities: Series) -> dict[str, np.ndarray]:
    key, series = liabilities.key, ledger.series
    if np.isnan(assets := series("assets").at(key)).any():
        summed = liabilities.value + series("book_equity").at(key)
        assets = np.where(np.isnan(assets) & (summed > 0), summed, assets)
    insured, share = series("insured_deposits"), series("insured_share")
    deposits = series("deposits").or_for_other_banks(insured)
    if len(share):
        domestic, given = series("domestic_deposits"), len(insured)
        base = domestic.filled_from(series("deposits")).at(share.key)
        insured = insured.filled_from(Series(share.key, share.value * base).known())
        if len(domestic):
            ledger.notes.append("Insured deposits are the insured share × domestic deposits.")
        elif len(insured) > given:
            ledger.warnings.append(
                "Insured deposits are the insured share × all deposits, which overstates them for"
                " a bank with foreign offices. Add DEPDOM or DEPINS."
            )
    return {
        "liabilities": liabilities.value,
        "assets": assets,
        "deposits": deposits.at(key, STALE_DAYS).copy(),  # it may be the insured ones' own array
        "insured_deposits": insured.at(key, STALE_DAYS),
        **{role: series(role).at(key) for role in ("noncurrent_loans", "securities")},
    }


def _on_assets(ledger: Ledger, value: Series, liabilities: Series) -> Series:
    """Dividends as a share of assets, from their yield on the share price."""
    yields = ledger.series("equity_yield")
    if not len(yields):
        return NOTHING
    ledger.notes.append("The dividend yield on the share price is multiplied by equity/assets.")
    share = value.value / (value.value + liabilities.at(value.key, ANY_AGE))
    return Series(value.key, yields.at(value.key, STALE_DAYS) * share).known()


def _scaled(ledger: Ledger, quantity: str, made: Series, ingredient: str) -> Series:
    """The user's factor for a derived quantity replaces the unit of what it is made from."""
    units = ledger.units
    if quantity not in units.scale or not len(made):
        return made
    replaced = 1 if ingredient in units.scale else units.factor(ledger.figures[ingredient][0])
    return Series(made.key, made.value * (units.scale[quantity] / replaced))


def _beside(ledger: Ledger, value: Series, other: Series) -> Series:
    """Another series, for the banks where it has a figure on most days of the market value."""
    banks = len(ledger.names)
    first, last = (np.zeros(banks, dtype=np.int64) for _ in range(2))
    first[other.bank[::-1]], last[other.bank] = other.key[::-1], other.key
    spanned = value.only((value.key >= first[value.bank]) & (value.key <= last[value.bank]))
    shared = spanned.only(~np.isnan(other.at(spanned.key)))
    return other.only((2 * shared.counts(banks) > spanned.counts(banks))[other.bank])


def _want_of(ledger: Ledger, quantity: str, passed_over: str) -> str:
    if quantity in ledger.figures:
        return f"{ledger.files(quantity)}: every {quantity} is empty, zero or negative."
    first, second = ("price", "shares") if quantity == "market_value" else ("assets", "book_equity")
    if ledger.figures.keys() >= {first, second}:
        return (
            f"There is no {quantity}, and no bank has both {first} ({ledger.files(first)}) and"
            f" {second} ({ledger.files(second)}). Make the bank names and the dates match across"
            f" the files. The names are: {listing(ledger.names)}."
        )
    spare = f" {passed_over}".rstrip()
    if "book_equity" in ledger.figures and "assets" not in ledger.figures:
        spare += f" The equity in {ledger.files('book_equity')} was taken as book equity."
    files = listing((table.origin.name for table in ledger.tables), 3) or "any of the files"
    return (
        f"There is no {quantity} column in {files}, nor both {first} and {second}. Add a file that"
        f" has it, or name its column with {by_column(quantity)}.{spare}"
    )


def _frame(ledger: Ledger, keys: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Without the columns that have no figure, but for the first."""
    first = next(iter(columns))
    known = {n: values for n, values in columns.items() if n == first or not np.isnan(values).all()}
    return ledger.frame(keys, known)
