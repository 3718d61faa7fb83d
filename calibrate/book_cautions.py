"""What a reader of a calibration from accounts should be told."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import xarray as xr

from ..datasets import Panel
from ..datasets.errors import listing
from .book_options import BAD_LOANS
from .books import Book
from .cautions import spells_of
from .result import BOOK_VALUES, Status
from .settings import Settings

OLD_REPORT_DAYS = 120  # beyond the filing lag


def sources_of_books(panel: Panel, books: Sequence[Book], settings: Settings) -> Iterator[str]:
    shares = settings.options["write_down"]
    taken = [f"{100 * share:g}% of {name}" for name, share in shares.items() if share]
    less = f"Assets are less {' and '.join(taken)}." if taken else "Nothing is written down."
    yield f"{BOOK_VALUES} {less}"


def of_books(
    panel: Panel, books: Sequence[Book], settings: Settings, result: xr.Dataset
) -> Iterator[str]:
    """Warnings of what may mislead in accounts."""
    status = result["status"].to_numpy()
    ok = status == Status.OK
    if spells := spells_of(result, status == Status.NO_ASSETS_LEFT):
        yield (
            "The write-downs leave no assets at all, so these banks have no result and are in no "
            f"total, though none is weaker: {spells}. Check the columns' units, and that no "
            "column includes another."
        )
    if spells := spells_of(result, status == Status.NO_BOOK_ASSETS):
        yield f"The latest report gives no assets, so there is no result for {spells}."
    yield from _of_write_downs(panel, settings.options["write_down"])
    if not ok.any():
        yield "No bank has a result: see each one's status."
        return
    if result["report_count"].max() < 3:
        yield (
            "No window holds the three reports that a volatility needs, so every bank has the "
            f"prior of {settings.options['prior_volatility']:g}, and is ranked by solvency alone."
        )
    age = np.median(result["report_age"].to_numpy()[ok])
    if age > settings.filing_lag_days + OLD_REPORT_DAYS:
        yield (
            f"The typical result rests on a report {age:.0f} days old, the latest that was known "
            "on its date. The column report_age has each one's."
        )
    gain = result["solvency"] * result["liabilities"] / result["asset_value"] - 1
    if (gain := np.median(gain.to_numpy()[ok])) > 1e-9:
        yield (
            f"Discounting at the rate adds {gain:.1%} to the typical solvency, though book "
            "liabilities are a present value already. Banks look safer than their accounts do."
        )


def _of_write_downs(panel: Panel, shares: dict[str, float]) -> Iterator[str]:
    balance = panel.balance
    taken = [name for name, share in shares.items() if share]
    bad_loans = balance.get(BAD_LOANS)
    if taken and bad_loans is not None and not any(balance[it].equals(bad_loans) for it in shares):
        yield (
            f"The write-downs given replace the default, so {BAD_LOANS} count as sound. To take "
            f'them off too, add `write_down={{"{BAD_LOANS}": 1}}`.'
        )
    for one, other in combinations(taken, 2):
        if balance[one].equals(balance[other]) and balance[one].to_numpy().any():
            yield f"{one} and {other} hold the same figures, which are written down twice."
    for name in taken:
        if len(banks := balance.loc[balance[name].isna(), "bank"]):
            yield (
                f"{name} is missing from {len(banks):,} of the {len(balance):,} reports, and "
                f"counts as 0 there, which flatters {listing(banks.unique())}."
            )
