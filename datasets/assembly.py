"""Join the tables of all inputs into the market and balance tables of one panel."""

from collections import defaultdict

import numpy as np
import pandas as pd

from .banks import Register
from .equity import price_times_shares
from .errors import DataError, listing
from .row_checks import SUMMARY
from .series import ANY_AGE, NOTHING, STALE_DAYS, Series, gather, keyed
from .tables import Figures, Table
from .units import Units, check_book_ratio, check_fractions, check_ratio
from .vocabulary import EXTRAS, ITEMS, LAST_RESORTS

LARGEST_LEAPS = {"market_value": 50, "liabilities": 5}  # a lost digit passes 5, and few mergers do


class Assembly:
    """Builds a panel from tables, keeping notes and warnings as it goes."""

    def __init__(self, tables: list[Table], units: Units, passed_over: str) -> None:
        self.tables, self.units, self.passed_over = tables, units, passed_over
        self.warnings: list[str] = []
        self._parts: dict[str, list[tuple[Figures, np.ndarray]]] = defaultdict(list)
        register = Register()
        for table in sorted(tables, key=_naming_order):
            numbers = register.enrol(table.entities)
            for figures in table.figures:
                self._parts[figures.meaning.role].append((figures, numbers[figures.entity]))
        self.notes = register.note()
        # Numbered in order of name, keys sort as the panel must.
        self.names = sorted(register.names)
        self._renumbered = np.argsort(np.argsort(np.array(register.names, dtype=object)))
        # As a bank, a total would be counted twice in a stress test. SUM can be a ticker.
        is_total = [bool(SUMMARY.fullmatch(name)) and name != "SUM" for name in self.names]
        self._totals = np.flatnonzero(is_total)
        if len(self._totals):
            self.notes.append(f"Left out, as not a bank: {self._listing(self._totals)}.")

    def build(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The market and balance tables."""
        traded, adjusted = self._series("price"), self._series("adjusted_price")
        market_value = self._market_value(traded, adjusted)
        liabilities = self._liabilities()
        if len(market_value):
            self._check_match(market_value, liabilities, traded.or_for_other_banks(adjusted))
            self._check_ratio(market_value, liabilities)
        self._warn_of_leaps(market_value=market_value, liabilities=liabilities)
        self._warn_of_halts(market_value)
        self._warn_of_currencies()

        if len(divisor := self._series("price_divisor")):
            divided = Series(traded.key, traded.value / divisor.at(traded.key)).known()
            adjusted = adjusted.or_for_other_banks(divided)
        price = self._beside(market_value, adjusted).or_for_other_banks(
            self._beside(market_value, traded)
        )
        returns = self._returns(market_value)
        # A return with no market value beside it still counts towards the next observation.
        days = market_value.filled_from(returns).key
        market = {
            "market_value": market_value.at(days),
            "price": price.at(days),
            "return": returns.at(days),
        }
        balance = {
            "liabilities": liabilities.value,
            "deposits": self._series("deposits")
            .or_for_other_banks(self._series("insured_deposits"))
            .at(liabilities.key, STALE_DAYS),
            **{r: self._series(r).at(liabilities.key) for r in ("assets", *ITEMS, *EXTRAS)},
        }
        equity = self._series("book_equity").at(liabilities.key)
        balance["assets"] = np.where(
            np.isnan(balance["assets"]), liabilities.value + equity, balance["assets"]
        )
        if len(share := self._series("insured_share")):
            balance["insured_deposits"] = share.at(liabilities.key) * balance["deposits"]
        dividends = self._series("dividend_yield")
        if len(liabilities) < len(days) and not np.isnan(liabilities.at(dividends.key)).any():
            balance["dividend_yield"] = dividends.at(liabilities.key)
        else:
            market["dividend_yield"] = dividends.at(days, STALE_DAYS)
        return self._frame(days, market), self._frame(liabilities.key, balance)

    def _series(self, quantity: str) -> Series:
        usual, last_resort, negative = [], [], []
        for figures, numbers in self._parts.get(quantity, []):
            value = self.units.apply(figures)
            check_fractions(figures, value, self.units)
            impossible = value < {"return": -1, "book_equity": -np.inf}.get(quantity, 0)
            negative += [(figures, rows) for rows in [np.flatnonzero(impossible)] if len(rows)]
            value[impossible] = np.nan
            if quantity not in ("return", "dividend_yield", *ITEMS[1:], *EXTRAS):
                value[value == 0] = np.nan
            bank = self._renumbered[numbers]
            value[np.isin(bank, self._totals)] = np.nan
            part = Series(keyed(bank, figures.day), value)
            (last_resort if figures.meaning.word in LAST_RESORTS else usual).append((figures, part))
        if negative:
            figures, rows = negative[0]
            self.warnings.append(
                f"{figures.origin.place(figures.row[rows[0]])}: a {quantity} of"
                f" {figures.value[rows[0]]:g} is impossible, and was left out"
                f" ({sum(len(rows) for _, rows in negative):,} such in all)."
            )
        return gather(usual, self.names).or_for_other_banks(gather(last_resort, self.names))

    def _market_value(self, traded: Series, adjusted: Series) -> Series:
        given, shares = self._series("market_value"), self._series("shares")
        price = traded.or_for_other_banks(adjusted)
        # Each bank has one source, the fuller, since a switch between two would look like a return.
        banks = len(self.names)
        counted = price.only(~np.isnan(shares.at(price.key, ANY_AGE)))
        is_made = counted.counts(banks) > 1.1 * given.counts(banks)
        if not is_made.any():
            is_stray = "book_equity" in self._parts and "assets" not in self._parts
            if not len(given) and (len(price) or is_stray or "market_value" in self._parts):
                raise self._missing("market_value", "price and shares")
            return given
        made, warnings = price_times_shares(price.only(is_made[price.bank]), shares, self.names)
        self.warnings += warnings
        self.notes.append("Market value is price × the latest share count.")
        if len(inexact := np.flatnonzero(is_made & (traded.counts(banks) == 0))):
            self.warnings.append(
                "Market value is an adjusted price × shares, which is wrong before any split or"
                f" dividend: {self._listing(inexact)}. Add the price as traded."
            )
        return self._scaled("market_value", made, "shares").or_for_other_banks(given)

    def _liabilities(self) -> Series:
        given, assets = self._series("liabilities"), self._series("assets")
        equity = self._series("book_equity").at(assets.key)
        made = Series(assets.key, assets.value - equity)
        ratios = Series(assets.key, equity / assets.value).known()
        if np.isnan(given.at(ratios.key)).any():
            check_book_ratio(ratios, self.names, self._parts["book_equity"][0][0], self.units)
        liabilities = given.filled_from(
            self._scaled("liabilities", made.only(made.value > 0), "assets")
        )
        if not len(liabilities):
            raise self._missing("liabilities", "assets and book_equity")
        if len(liabilities) > len(given):
            where = " where they are not given" if len(given) else ""
            self.notes.append(f"Liabilities are assets − book equity{where}.")
        lost = np.flatnonzero(np.isnan(liabilities.at(assets.key)))
        if len(lost) and "book_equity" in self._parts:
            self.warnings.append(
                "With book equity missing, or not below assets, there are no liabilities for"
                f" {assets.label(lost[0], self.names)} ({len(lost):,} such in all)."
            )
        return liabilities

    def _scaled(self, quantity: str, made: Series, ingredient: str) -> Series:
        """The user's factor for a derived quantity replaces the unit of what it is made from."""
        factor = self.units.scale.get(quantity)
        if factor is None or not len(made):
            return made
        if ingredient not in self.units.scale:
            factor /= self.units.factor(self._parts[ingredient][0][0])
        return Series(made.key, made.value * factor)

    def _beside(self, market_value: Series, other: Series) -> Series:
        """Another series, for the banks where it has a figure on most days of the market value."""
        banks = len(self.names)
        first, last = (np.zeros(banks, dtype=np.int64) for _ in range(2))
        first[other.bank[::-1]], last[other.bank] = other.key[::-1], other.key
        bank = market_value.bank
        spanned = market_value.only(
            (market_value.key >= first[bank]) & (market_value.key <= last[bank])
        )
        shared = spanned.only(~np.isnan(other.at(spanned.key)))
        return other.only((2 * shared.counts(banks) > spanned.counts(banks))[other.bank])

    def _returns(self, market_value: Series) -> Series:
        given = self._series("return")
        returns = self._beside(market_value, given)
        if len(
            dropped := np.setdiff1d(np.intersect1d(given.bank, market_value.bank), returns.bank)
        ):
            self.warnings.append(
                "Returns are not on the dates of the market values, and are not used:"
                f" {self._listing(dropped)}."
            )
        return returns

    def _missing(self, quantity: str, ingredients: str) -> DataError:
        files = listing((table.origin.name for table in self.tables), 3)
        if quantity in self._parts:
            sources = self._files(quantity)
            return DataError(f"{sources}: every {quantity} is empty, zero or negative.")
        first, second = ingredients.split(" and ")
        if self._parts.keys() >= {first, second}:
            return DataError(
                f"There is no {quantity}, and no bank has both {first} ({self._files(first)}) and"
                f" {second} ({self._files(second)}). Make the bank names and the dates match across"
                f" the files. The names are: {listing(self.names)}."
            )
        spare = f" {self.passed_over}".rstrip()
        if "book_equity" in self._parts and "assets" not in self._parts:
            spare += f" The equity in {self._files('book_equity')} was taken as book equity."
        return DataError(
            f"There is no {quantity} column in {files}, nor both {ingredients}. Add a file that has"
            f" it, or name its column with --column {quantity}=HEADER.{spare}"
        )

    def _check_match(self, market_value: Series, liabilities: Series, price: Series) -> None:
        listed, filed = (
            np.flatnonzero(s.counts(len(self.names))) for s in (market_value, liabilities)
        )
        if not len(np.intersect1d(listed, filed)):
            raise DataError(
                f"No bank name matches across the files: {self._files('market_value', 'price')} has"
                f" {self._listing(listed)}, but {self._files('liabilities', 'assets')} has"
                f" {self._listing(filed)}. Use the same names in both, or choose their column with"
                " --column bank=HEADER."
            )
        if len(alone := np.setdiff1d(listed, filed)):
            self.warnings.append(f"Market values but no liabilities for: {self._listing(alone)}.")
        if len(alone := np.setdiff1d(filed, listed)):
            self.warnings.append(
                f"Left out, with liabilities but no market value: {self._listing(alone)}."
            )
        priced = np.flatnonzero(price.counts(len(self.names)))
        if len(alone := np.setdiff1d(priced, np.union1d(listed, filed))):
            self.notes.append(f"Left out, with only prices: {self._listing(alone)}.")

    def _check_ratio(self, market_value: Series, liabilities: Series) -> None:
        ratio = Series(
            market_value.key, market_value.value / liabilities.at(market_value.key, ANY_AGE)
        ).known()
        if len(ratio):
            self.warnings += check_ratio(ratio, self.names, self.tables, self.units)
        else:
            self.warnings.append("Every balance sheet is dated after the last market value.")

    def _warn_of_leaps(self, **amounts: Series) -> None:
        for quantity, series in amounts.items():
            largest = LARGEST_LEAPS[quantity]
            if len(leaps := np.flatnonzero(np.abs(series.steps()) > np.log(largest))):
                first = series.label(leaps[0], self.names)
                self.warnings.append(
                    f"From one date to the next, {quantity} changes over {largest}-fold for"
                    f" {first} ({len(leaps):,} such in all). Is it mistyped, or in another unit?"
                )

    def _warn_of_halts(self, market_value: Series) -> None:
        last = market_value.only(np.diff(market_value.bank, append=-1) != 0)
        if len(halted := np.flatnonzero(self._series("volume").at(last.key) == 1)):
            self.warnings.append(
                "The last price has no volume, so trading may have been halted and the price may be"
                f" stale: {listing(last.label(row, self.names) for row in halted)}."
            )

    def _warn_of_currencies(self) -> None:
        found = {
            code: table.origin.name for table in self.tables for code in sorted(table.currencies)
        }
        if len(found) > 1:
            self.warnings.append(
                f"There are several currencies: {listing(f'{c} in {n}' for c, n in found.items())}."
                " None is converted, so each bank's figures must all be in one."
            )

    def _files(self, *quantities: str) -> str:
        parts = (part for quantity in quantities for part, _ in self._parts.get(quantity, []))
        return listing(dict.fromkeys(part.origin.name for part in parts), 2)

    def _listing(self, banks: np.ndarray) -> str:
        return listing(self.names[bank] for bank in banks)

    def _frame(self, keys: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        rows = Series(keys, NOTHING.value)
        known = {
            name: values
            for name, values in columns.items()
            if name == "market_value" or not np.isnan(values).all()
        }
        bank, date = pd.Index(self.names).take(rows.bank), rows.date.astype("datetime64[s]")
        return pd.DataFrame({"bank": bank, "date": date, **known}, copy=False)


def _naming_order(table: Table) -> tuple[bool, bool]:
    """Banks take their names from columns before file names, and from market data first."""
    roles = {figures.meaning.role for figures in table.figures}
    by_file_name = any(entity.clues for entity in table.entities)
    return by_file_name, not roles.isdisjoint(("liabilities", "assets", "book_equity"))
