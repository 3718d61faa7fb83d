"""Market value as price × shares, where the share count is known only now and then."""

import numpy as np

from .errors import listing
from .series import ANY_AGE, STALE_DAYS, Series

_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_SPLITS = np.log(np.concatenate([_RATIOS, 1 / _RATIOS]))
SHARES_TOLERANCE = 0.03  # buybacks and grants between two reports
PRICE_TOLERANCE = 0.07  # the day's own return


def price_times_shares(price: Series, shares: Series, names: list[str]) -> tuple[Series, list[str]]:
    """Each price times the latest share count, and warnings.

    A split changes the price at once but the count only at the next report, so the count is moved
    to the day on which the price shows the split.
    """
    shares, warnings = _dated_at_splits(price, shares, names)
    count = shares.at(price.key, ANY_AGE)
    has_shares = np.isin(price.bank, shares.bank)
    early = np.unique(price.bank[np.isnan(count) & has_shares])
    if len(early):
        warnings.append(
            "Prices from before the first share count give no market value:"
            f" {listing(names[bank] for bank in early)}."
        )
    is_old = np.isnan(shares.at(price.key, STALE_DAYS)) & ~np.isnan(count)
    if len(old := np.unique(price.bank[is_old])):
        warnings.append(
            "Some market values rest on a share count over 18 months old:"
            f" {listing(names[bank] for bank in old)}."
        )
    return Series(price.key, price.value * count).known(), warnings


def _split_like(steps: np.ndarray, tolerance: float) -> np.ndarray:
    rows = np.flatnonzero(np.abs(steps) > _SPLITS[0] - tolerance)
    return rows[np.abs(steps[rows, None] - _SPLITS).min(axis=1) < tolerance]


def _dated_at_splits(price: Series, shares: Series, names: list[str]) -> tuple[Series, list[str]]:
    price_steps, share_steps = price.steps(), shares.steps()
    keys, counts, moved, unseen = [], [], [], []
    for report in _split_like(share_steps, SHARES_TOLERANCE):
        split = _SPLITS[np.abs(_SPLITS - share_steps[report]).argmin()]
        start, stop = np.searchsorted(price.key, shares.key[report - 1 : report + 1], side="right")
        misses = np.abs(price_steps[start:stop] + split)
        if len(misses) and misses.min() < PRICE_TOLERANCE:
            day = start + int(misses.argmin())
            if price.key[day] < shares.key[report]:
                keys.append(price.key[day])
                counts.append(shares.value[report - 1] * np.exp(split))
                moved.append(f"{price.label(day, names)} (×{np.exp(split):.3g})")
        elif len(misses):
            unseen.append(f"{shares.label(report, names)} (×{np.exp(split):.3g})")
    shares = shares.filled_from(Series(np.array(keys, dtype=np.int64), np.array(counts)))

    leaps = _split_like(price_steps, PRICE_TOLERANCE / 2)
    is_last = np.diff(shares.bank, append=-1) != 0
    last_reports = Series(shares.key, is_last.astype(float))
    leaps = leaps[last_reports.at(price.key[leaps] - 1, ANY_AGE) == 1]
    unreported = [price.label(leap, names) for leap in leaps]
    messages = (
        (moved, "Price and share count show a split, so the count changes on the price's day: {}."),
        (
            unseen,
            "The share count changes as in a split, but the price does not: {}. If prices are"
            " adjusted for splits, earlier market values are wrong: adjust the counts too.",
        ),
        (
            unreported,
            "The price moves as in a split after the last share count: {}. If it was one, later"
            " market values are wrong: add the new count.",
        ),
    )
    return shares, [text.format(listing(cases, 3)) for cases, text in messages if cases]
