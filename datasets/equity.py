"""The market value of equity: as price × shares, and as the sum of a firm's classes of shares."""

import numpy as np
import pandas as pd

from .errors import listing
from .series import ANY_AGE, STALE_DAYS, Series, keyed

_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_SPLITS = np.log(np.concatenate([_RATIOS, 1 / _RATIOS]))
LEAST_SPLIT = np.log(1.4)  # three for two, less some buybacks
BUYBACKS = 0.12  # between two reports, as a share of a split's own log change
DAYS_RETURN, LARGEST_RETURN = 0.07, 0.25  # that a price may have beside a split


def price_times_shares(
    price: Series, shares: Series, names: list[str], as_traded: list[int]
) -> tuple[Series, list[str]]:
    """Each price times the latest share count, and warnings.

    A split changes the price at once but the count only at the next report, so the count is moved
    to the day on which the price shows the split. The banks `as_traded` have unadjusted prices.
    """
    shares, warnings = _dated_at_splits(price, shares, names, as_traded)
    count = shares.at(price.key, ANY_AGE)
    is_early = np.isnan(count) & np.isin(price.bank, shares.banks)
    is_old = np.isnan(shares.at(price.key, STALE_DAYS)) & ~np.isnan(count)
    for rows, fault in (
        (is_early, "Prices from before the first share count give no market value"),
        (is_old, "Some market values rest on a share count over 18 months old"),
    ):
        if rows.any():
            warnings.append(f"{fault}: {listing(names[b] for b in price.only(rows).banks)}.")
    return Series(price.key, price.value * count).known(), warnings


def _dated_at_splits(
    price: Series, shares: Series, names: list[str], as_traded: list[int]
) -> tuple[Series, list[str]]:
    price_steps, share_steps = price.steps(), shares.steps()
    gaps, banks = np.diff(price.key, prepend=0), shares.bank
    keys, counts, moved, unseen = [], [], [], []
    for report in np.flatnonzero(np.abs(share_steps) > LEAST_SPLIT):
        step = share_steps[report]
        start, stop = np.searchsorted(price.key, shares.key[report - 1 : report + 1], side="right")
        if start == stop:
            continue
        day = start + int(np.abs(price_steps[start:stop] + step).argmin())
        near = _SPLITS[np.abs(_SPLITS - step) < BUYBACKS * np.abs(_SPLITS) + 0.01]
        # Where a count holds nearly to the letter, it alone says which split it was.
        exact = near[np.abs(near - step) < 0.03]
        split = min(
            exact if len(exact) else near, key=lambda s: abs(price_steps[day] + s), default=np.inf
        )
        allowed = min(DAYS_RETURN * np.sqrt(gaps[day] if gaps[day] > 4 else 1), LARGEST_RETURN)
        if price.key[day] >= shares.key[report] and abs(price_steps[day] + step) < 0.7 * abs(step):
            continue  # price and count change together, so each market value is right
        if abs(price_steps[day] + split) < allowed:
            keys.append(price.key[day])
            counts.append(shares.value[report - 1] * np.exp(split))
            moved.append(f"{price.label(day, names)} (×{np.exp(split):.3g})")
        elif stop - start > 1 or banks[report] not in as_traded:
            unseen.append(f"{shares.label(report, names)} (×{np.exp(step):.3g})")
    shares = shares.filled_from(Series(np.array(keys, dtype=np.int64), np.array(counts)))

    leaps = np.flatnonzero(np.abs(price_steps) > LEAST_SPLIT)
    leaps = leaps[np.abs(price_steps[leaps, None] - _SPLITS).min(axis=1) < DAYS_RETURN / 2]
    last_reports = Series(shares.key, (np.diff(shares.bank, append=-1) != 0).astype(float))
    leaps = leaps[last_reports.at(price.key[leaps] - 1, ANY_AGE) == 1]
    messages = (
        (moved, "Price and share count show a split, so the count changes on the price's day: {}."),
        (
            unseen,
            "The share count leaps, but the price shows no split: {}. If there was one and prices"
            " are adjusted for splits, earlier market values are wrong: adjust the counts too. If"
            " shares were issued, add the count on the day of issue.",
        ),
        (
            [price.label(leap, names) for leap in leaps],
            "The price moves as in a split after the last share count: {}. If it was one, later"
            " market values are wrong: add the new count.",
        ),
    )
    return shares, [text.format(listing(cases, 3)) for cases, text in messages if cases]


def add_up_classes(
    leads: np.ndarray, value: Series, price: Series, returns: Series, *, may_repeat: bool
) -> tuple[Series, Series, Series]:
    """Market value, price and return, with each firm's classes of shares as one, under its lead.

    A class keeps its value over days on which it does not trade. Returns are weighted by value, so
    that a class that is listed or withdrawn is no return, and the price is an index of them. With
    `may_repeat`, classes that have the same value each give the whole firm's.
    """
    classes = value.banks
    firms = np.unique(leads[classes[leads[classes] != classes]])
    if not len(firms):
        return value, price, returns
    given = (value, price, returns)
    mixed = [series.only(np.isin(leads[series.bank], firms)) for series in given]
    made = [[series.only(~np.isin(leads[series.bank], firms))] for series in given]
    for firm in firms:
        own = (series.only(leads[series.bank] == firm) for series in mixed)
        tables = (pd.Series(s.value, [s.date.astype(np.int64), s.bank]).unstack() for s in own)
        for parts, whole in zip(made, _as_one(may_repeat, *tables), strict=True):
            key = keyed(np.array([firm]), whole.index.to_numpy())
            parts.append(Series(key, whole.to_numpy(float)).known())
    value, price, returns = (Series.merged(parts)[0] for parts in made)
    return value, price, returns


def _as_one(
    may_repeat: bool, values: pd.DataFrame, prices: pd.DataFrame, returns: pd.DataFrame
) -> list[pd.Series]:
    """From tables by day and class."""
    days = values.index.union(returns.index)
    held = values.reindex(days).ffill(limit_area="inside")
    sizes = pd.DataFrame(np.sort(held, axis=1), days)
    own = sizes.mask(sizes.diff(axis=1) == 0) if may_repeat else held
    total = own.sum(axis=1).where(days.isin(values.index))
    growth = prices.reindex_like(held).ffill(limit_area="inside").pct_change(fill_method=None)
    growth = _weighted(growth, held).fillna(total.ffill().pct_change()).fillna(0)
    level = np.nanmax(prices.to_numpy()[0]) if prices.size else np.nan
    is_idle = values.reindex(days).isna() & held.notna() & bool(returns.size)
    returns = returns.reindex_like(held)
    returns = returns.mask(is_idle & returns.isna(), 0)
    return [total, level * (1 + growth).cumprod(), _weighted(returns, held)]


def _weighted(changes: pd.DataFrame, values: pd.DataFrame) -> pd.Series:
    weights = values.shift().where(changes.notna())
    return (changes * weights).sum(axis=1, min_count=1) / weights.sum(axis=1, min_count=1)
