"""What a reader of a backtest should be told about the observations behind it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ..arrays import Days, Flags
from ..dates import day_text, to_days
from .failures import FailureList, described
from .outcomes import Outcomes
from .remarks import Remark, counted
from .spreads import LEAST_BANKS

FEW_FAILED_BANKS = 10
USUAL_TENOR = 5  # years, of a credit default swap


def of_filing_lag(days: int | None) -> Iterator[Remark]:
    if days is None:
        text = "The calibration does not record its filing lag. One of 0 would let in hindsight."
        yield Remark("hindsight", text)
    elif days == 0:
        yield Remark(
            "hindsight",
            "The calibration has a filing lag of 0, so it uses each balance sheet before it was "
            "published. That hindsight flatters every score. Calibrate with a filing lag, such as "
            "45 days.",
            is_warning=True,
        )


def of_outcomes(
    outcomes: Outcomes, failures: FailureList, departures: Days, unsolved: Flags
) -> Iterator[Remark]:
    seen, horizon = outcomes.seen, outcomes.horizon
    days = seen.days[: outcomes.finished]

    def named(banks: Any) -> str:
        return listing(map(described, outcomes.banks[banks], failures.names[banks]))

    if left := len(seen.days) - len(days):
        yield Remark(
            "unfinished",
            f"Not scored, since the horizon is unfinished: {counted(left, 'date')} from "
            f"{day_text(seen.days[len(days)])}.",
            scores_only=True,
        )
    if not len(days):
        return
    last_day = days[-1] + horizon
    yield from failures.remarks(days[0], last_day)
    if last_day > to_days(np.datetime64("today")):
        text = f"Horizons that end as late as {day_text(last_day)} are scored, and that is to come."
        yield Remark("future", text, is_warning=True)
    if (after := seen.after_failure).any():
        yield Remark(
            "after failure",
            f"Not scored, since the bank had failed: {counted(after.sum(), 'result')} of "
            f"{named(after.any(axis=0))}.",
            scores_only=True,
        )
    due = (days[:, None] < seen.failure_days) & (seen.failure_days <= days[:, None] + horizon)
    doomed = unsolved[: len(days)] & due
    if (unseen := due.any(axis=0) & ~outcomes.fails.any(axis=0) & ~doomed.any(axis=0)).any():
        yield Remark(
            "unseen",
            f"{counted(unseen.sum(), 'bank')} failed with no result in the horizon before, and so "
            f"cannot count against any score: {named(unseen)}.",
            is_warning=True,
            scores_only=True,
        )
    if doomed.any():
        yield Remark(
            "unsolved before failure",
            f"The model has no solution for {counted(doomed.sum(), 'observation')} just before a "
            f"failure, which are left out: {named(doomed.any(axis=0))}.",
            is_warning=True,
        )
    yield from _of_departures(departures, failures, days, last_day)


def _of_departures(
    departures: Days, failures: FailureList, days: Days, last_day: int
) -> Iterator[Remark]:
    gone = departures[(departures >= days[0]) & (departures < last_day)]
    if not len(gone):
        return
    text = (
        "A bank that leaves the calibration with no listed failure, as in a merger, counts as a "
        f"survivor. There are {len(gone):,}."
    )
    yield Remark("departures", text)
    if gone.min() < failures.first_day - 365:
        yield Remark(
            "late list",
            f"The failures begin on {day_text(failures.first_day)}, and banks leave the "
            "calibration over a year earlier. If the list does not go back so far, give `start`.",
            is_warning=True,
        )


def of_outcomes_withheld(outcomes: Outcomes) -> Iterator[Remark]:
    """The newest outcomes weigh most when failures rise, and a list's end can hold them back."""
    days = outcomes.seen.days
    ended = np.searchsorted(days, days[-1] - outcomes.horizon, side="right")
    if (left := ended - outcomes.finished) > 0:
        yield Remark(
            "withheld",
            f"The map of {day_text(days[-1])} lacks the outcomes of its newest "
            f"{counted(int(left), 'date')}, since the failures are taken to be complete only "
            f"through {day_text(outcomes.reach)}. If they go further, say so with `through`.",
            is_warning=True,
        )


def of_few_failures(failed_banks: int, what: str) -> Iterator[Remark]:
    if failed_banks < FEW_FAILED_BANKS:
        text = f"{what} on only {counted(failed_banks, 'failed bank')}, too few to rely on."
        yield Remark("few", text, is_warning=True)


def of_quotes(quotes: pd.DataFrame) -> Iterator[Remark]:
    if np.bincount(quotes["row"]).max(initial=0) < LEAST_BANKS:
        text = f"No date has a spread and a result for {LEAST_BANKS} banks, so none can be ranked."
        yield Remark("few quotes", text, is_warning=True)


def of_maturity(maturity: float) -> Iterator[Remark]:
    if np.isnan(maturity):
        yield Remark("tenor", "The guarantee has no known maturity, so it gives no spread a year.")
    elif maturity != USUAL_TENOR:
        yield Remark(
            "tenor",
            f"Our spreads are per year, at a maturity of {maturity:g}, and change much with it. If "
            f"the market's are for {USUAL_TENOR} years, as most swaps are, calibrate at that "
            "maturity before reading the typical factor.",
        )
