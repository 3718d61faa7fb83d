"""Judge a panel's figures: refuse units that cannot be right, and warn of what looks wrong."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .errors import DataError, by_column, by_scale, listing
from .ledger import Ledger
from .profiles import pattern
from .roles import is_fraction
from .series import ANY_AGE, STALE_DAYS, Series

LOWEST_RATIO, HIGHEST_RATIO = 0.001, 30  # median equity over liabilities
USUAL_RATIO, UNUSUAL_RATIO = 0.12, 2
UNUSUAL_IN_PENCE = 0.4  # the same, on an exchange that quotes in hundredths
HIGHEST_PRICE_TO_BOOK = 15
HIGHEST_PAYOUT = 0.1  # dividends a year over market value
LARGEST_LEAPS = {"market_value": 50, "liabilities": 5}  # a lost digit passes 5, and few mergers do
PADDED_ROWS = 20  # no traded share keeps its price for so long


def of_securities(ledger: Ledger, value: Series) -> Iterator[str]:
    """Warnings on each class of shares, before a firm's are added up."""
    last = value.only(np.diff(value.bank, append=-1) != 0)
    if len(halted := np.flatnonzero(ledger.series("volume").at(last.key) == 1)):
        yield (
            "The last price has no volume, so trading may have been halted and the price may be"
            f" stale: {listing(last.label(row, ledger.names) for row in halted)}."
        )
    moves = np.flatnonzero(value.steps())
    moves = moves[np.diff(value.bank[moves], append=-1) != 0]
    ends = np.searchsorted(value.bank, value.bank[moves], side="right")
    if len(padded := moves[ends - moves > PADDED_ROWS]):
        yield (
            "The market value never moves again after:"
            f" {listing(value.label(row, ledger.names) for row in padded)}. If the vendor repeats"
            " the last price of a delisted share, the bank looks too safe: remove those figures."
        )
    firms = defaultdict(list)
    for number in last.bank.tolist():
        firms[ledger.leads[number]].append(ledger.names[number])
    if sums := [" + ".join(names) for names in firms.values() if len(names) > 1]:
        ledger.notes.append(f"Classes of one firm's shares are added up: {listing(sums, 3)}.")
        if ledger.has_issues:
            yield (
                f"Added up as classes of shares: {listing(sums, 3)}. If one is a second listing of"
                " the same shares, remove its rows. Equal values count once, as the whole firm's."
            )


def of_panel(
    ledger: Ledger, value: Series, liabilities: Series, balance: dict[str, np.ndarray]
) -> Iterator[str]:
    """Warnings on the firms. Raises a DataError if the two sides cannot belong together."""
    if len(value):
        yield from _unmatched(ledger, value, liabilities)
        yield from _equity_units(ledger, value, liabilities)
        yield from _twins(ledger, value, liabilities)
        yield from _payouts(ledger, value, liabilities)
    yield from _item_units(ledger, liabilities, balance)
    banks, whole = len(ledger.names), liabilities.only(liabilities.value == balance["assets"])
    if len(whole := np.flatnonzero(2 * whole.counts(banks) > liabilities.counts(banks) + 1)):
        yield (
            f"Liabilities equal assets for: {ledger.listing(whole)}. If they include"
            " equity, the bank looks too risky: remove them, so that assets − book equity is used."
        )
    totals = ledger.totals
    if all(figures.meaning.has("domestic") for figures in totals):
        yield (
            f"{totals[0].header} leaves out foreign offices, so a bank that has any looks smaller"
            " than it is. Add the RCFD items."
        )
    doubted = {"market_value": value}
    if not all(figures.meaning.profile.validated for figures in totals):
        doubted["liabilities"] = liabilities
    for quantity, series in doubted.items():
        largest = LARGEST_LEAPS[quantity]
        if len(leaps := np.flatnonzero(np.abs(series.steps()) > np.log(largest))):
            yield (
                f"From one date to the next, {quantity} changes over {largest}-fold for"
                f" {series.label(leaps[0], ledger.names)} ({len(leaps):,} such in all). Is it"
                " mistyped, or in another unit?"
            )
    found = {code: t.origin.name for t in ledger.tables for code in sorted(t.currencies)}
    if len(found) > 1:
        yield (
            f"There are several currencies: {listing(f'{c} in {n}' for c, n in found.items())}."
            " None is converted, so each bank's figures must all be in one."
        )


def _unmatched(ledger: Ledger, value: Series, liabilities: Series) -> Iterator[str]:
    listed, filed = value.banks, liabilities.banks
    if not len(np.intersect1d(listed, filed)):
        is_lone = any(table.is_lone for table in ledger.tables)
        raise DataError(
            f"No bank name matches across the files: {ledger.files('market_value', 'price')} has"
            f" {ledger.listing(listed)}, but {ledger.files('liabilities', 'assets')} has"
            f" {ledger.listing(filed)}. Use the same names in both, or choose their column with"
            f" {by_column('bank')}." + " A file of one bank needs that bank's name." * is_lone
        )
    if len(alone := np.setdiff1d(listed, filed)):
        yield f"Market values but no liabilities for: {ledger.listing(alone)}."
    if len(alone := np.setdiff1d(filed, listed)):
        yield f"Left out, with liabilities but no market value: {ledger.listing(alone)}."
    priced = np.union1d(ledger.series("price").banks, ledger.series("adjusted_price").banks)
    if len(alone := np.setdiff1d(ledger.leads[priced], np.union1d(listed, filed))):
        ledger.notes.append(f"Left out, with only prices: {ledger.listing(alone)}.")


def _equity_units(ledger: Ledger, value: Series, liabilities: Series) -> Iterator[str]:
    ratios, units = value.over(liabilities, ANY_AGE), ledger.units
    if not len(ratios):
        yield "Every balance sheet is dated after the last market value."
        return
    median = float(np.median(ratios.value))
    if LOWEST_RATIO <= median <= HIGHEST_RATIO:
        yield from _units_of_each_bank(ledger, value, ratios)
        return
    fault = f"The median equity/liabilities is {median:.3g}, outside {LOWEST_RATIO}–{HIGHEST_RATIO}"
    if any(not is_fraction(role) and ":" not in role for role in units.scale):
        yield f"{fault}. It stands because `scale` was given: check that factor."
        return
    power = _excess(median)
    factor = units.factor(ledger.totals[0])
    raise DataError(
        f"{fault} (as for {_typical(ledger, ratios)}), so the units of market value"
        f" ({ledger.files('market_value', 'shares')}) and liabilities"
        f" ({ledger.files('liabilities', 'assets')}) seem to differ. If so,"
        f" {by_scale('liabilities', factor * power)} would bring it to {median / power:.3g}, where"
        f" about {USUAL_RATIO} is usual. If they are right, confirm them with"
        f" {by_scale('liabilities', factor)}."
    )


def _units_of_each_bank(ledger: Ledger, value: Series, ratios: Series) -> Iterator[str]:
    medians = ratios.medians()
    to_book = value.over(ledger.series("book_equity"), STALE_DAYS).medians().reindex(medians.index)
    names = (ledger.names[bank] for bank in medians.index)
    is_quoted_so = [bool(pattern("quoted_in_hundredths").fullmatch(name)) for name in names]
    is_high = medians > np.where(is_quoted_so, UNUSUAL_IN_PENCE, UNUSUAL_RATIO)
    is_high |= (to_book > HIGHEST_PRICE_TO_BOOK) & (medians > UNUSUAL_IN_PENCE)
    if len(high := medians.loc[is_high].sort_values(ascending=False)):
        bank, ratio = int(high.index.to_numpy()[0]), float(high.iloc[0])
        is_given = np.isin(value.key[value.bank == bank], ledger.series("market_value").key).all()
        priced = "price" if bank in ledger.series("price").banks else "adjusted_price"
        name = f"{'market_value' if is_given else priced}:{ledger.names[bank]}"
        mend = by_scale(name, 0.01 if ratio < 2 * HIGHEST_RATIO else 1 / _excess(ratio))
        yield (
            f"Equity/liabilities is too high for a bank, at up to {ratio:.3g}, so check the units"
            f" of: {ledger.listing(high.index)}. Are prices in pence or cents? If so these rank too"
            f" safe: mend each, as with {mend}."
        )
    # A failing bank passes through the extremes, but one in the wrong units never leaves them.
    if len(low := np.setdiff1d(medians.index, ratios.only(ratios.value >= LOWEST_RATIO).banks)):
        yield (
            f"Equity/liabilities never reaches {LOWEST_RATIO}, so check the units of:"
            f" {ledger.listing(low)}."
        )


def _item_units(
    ledger: Ledger, liabilities: Series, balance: dict[str, np.ndarray]
) -> Iterator[str]:
    """Each of these is of the size of a bank's liabilities, so a sample shows a wrong unit."""
    step = len(liabilities) // 5000 + 1
    for role, usual in {"assets": 1.1, "deposits": 0.5, "insured_deposits": 0.3}.items():
        ratios = balance[role][::step] / liabilities.value[::step]
        if role in ledger.figures and len(ratios := ratios[~np.isnan(ratios)]):
            median = float(np.median(ratios))
            if not 0.005 < median / usual < 100:
                power = 1000.0 ** round(np.log10(median / usual) / 3)
                mend = by_scale(role, ledger.units.factor(ledger.figures[role][0]) / power)
                yield (
                    f"The median {role}/liabilities is {median:.3g}. If their units differ, use"
                    f" {mend}."
                )


def check_book_ratio(ledger: Ledger, ratios: Series) -> None:
    """Refuse book equity that is not in the unit of the assets that it is taken from."""
    sizes = Series(ratios.key, np.abs(ratios.value))
    median, equity = float(np.median(sizes.value)), ledger.figures["book_equity"][0]
    if LOWEST_RATIO <= median <= UNUSUAL_RATIO or "book_equity" in ledger.units.scale:
        return
    factor = ledger.units.factor(equity)
    raise DataError(
        f"The median book equity/assets is {median:.3g} (as for {_typical(ledger, sizes)} in"
        f" {equity.origin.name}), so their units seem to differ. If so, use"
        f" {by_scale('book_equity', factor / _excess(median))}. If they are right, confirm them"
        f" with {by_scale('book_equity', factor)}."
    )


def _twins(ledger: Ledger, value: Series, liabilities: Series) -> Iterator[str]:
    """Classes of one firm's shares that nothing links would each get all of its liabilities."""
    owed = liabilities.only(np.isin(liabilities.bank, value.banks))
    starts = np.flatnonzero(np.diff(owed.bank, prepend=-1))
    alike = defaultdict(list)
    for bank, amounts in zip(owed.banks.tolist(), np.split(owed.value, starts[1:]), strict=False):
        if len(set(latest := tuple(amounts[-4:].tolist()))) > 1 or latest[0] % 100:
            alike[latest].append(ledger.names[bank])
    if twins := [" and ".join(names[:3]) for names in alike.values() if len(names) > 1]:
        yield (
            f"These have the same liabilities: {listing(twins, 3)}. If they are classes of one"
            " firm's shares, each looks too risky: give them one code in a PERMCO column."
        )


def _payouts(ledger: Ledger, value: Series, liabilities: Series) -> Iterator[str]:
    ratios = value.over(liabilities, ANY_AGE) if "dividend_yield" in ledger.figures else None
    if ratios:
        yields = ledger.series("dividend_yield").at(ratios.key, STALE_DAYS)
        payout = Series(ratios.key, yields * (1 + 1 / ratios.value)).known().medians().median()
        if payout > HIGHEST_PAYOUT:
            header = ledger.figures["dividend_yield"][0].header or "SHEET"
            yield (
                f"As a share of assets, the dividend yield pays out {payout:.0%} of the typical"
                " bank's market value a year. If it is a yield on the share price, premiums are far"
                f" too high: say so with {by_column('equity_yield', header)}."
            )


def _typical(ledger: Ledger, ratios: Series) -> str:
    return ratios.label(np.argsort(ratios.value)[len(ratios) // 2], ledger.names)


def _excess(ratio: float) -> float:
    """The power of 1,000 by which equity's share of a balance sheet is above a usual one."""
    return 1000.0 ** round(np.log10(np.clip(ratio / USUAL_RATIO, 1e-30, 1e30)) / 3)
