"""The dates that results are given for, and the latest figure known on each."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..pricers.errors import InputError, unknown_name
from .arrays import Days, Flags, Floats

PERIODS = {"day": "D", "week": "W", "month": "M", "quarter": "Q"}
OLDEST_OBSERVATION_DAYS = 7
OLDEST_REPORT = pd.DateOffset(months=18)


def to_days(dates: Any) -> Days:
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def day_text(day: int | np.integer) -> str:
    return str(np.datetime64(int(day), "D"))


def parse_day(date: Any) -> int:
    """The day of a date, or the last day of a year, month or quarter (2008, 2008-06, 2008Q2)."""
    if isinstance(date, datetime.date | np.datetime64):
        date = str(date)[:10]
    text = str(date).strip()
    if re.fullmatch(r"\d{4}(-\d\d?(-\d\d?)?|-?[Qq][1-4])?", text):
        try:
            return int(to_days(str(pd.PeriodIndex([pd.Period(text)]).asfreq("D")[0])))
        except ValueError:
            pass
    raise InputError(
        f"'{text}' is not a date. Write year-month-day, as 2008-06-30, or a period, as 2008-06 "
        "or 2008Q2."
    )


def period_ends(days: Days, every: str) -> Days:
    """The last of the sorted `days` in each period. Weeks end on Sunday."""
    if every not in PERIODS:
        raise unknown_name("period", every, PERIODS)
    periods = pd.Series(days.astype("datetime64[D]")).dt.to_period(PERIODS[every])
    return days[~periods.duplicated(keep="last").to_numpy()]


def observation_day(days: Days, date: Any) -> int:
    """The last of the sorted `days` on or before `date`, which may fall on a weekend."""
    wanted = parse_day(date)
    place = int(np.searchsorted(days, wanted, side="right")) - 1
    if place < 0 or wanted - days[place] > OLDEST_OBSERVATION_DAYS:
        nearest = days[np.abs(days - wanted).argmin()]
        raise InputError(
            f"There is no data on {day_text(wanted)} or in the {OLDEST_OBSERVATION_DAYS} days "
            f"before it. The dates run from {day_text(days[0])} to {day_text(days[-1])}, and the "
            f"nearest is {day_text(nearest)}."
        )
    return int(days[place])


def report_expiry(days: Days) -> Days:
    """The last day on which a figure from a balance sheet of each date may be used."""
    return to_days(pd.Series(days.astype("datetime64[D]")) + OLDEST_REPORT)


def months_after(days: Days, months: Days) -> Days:
    """The same day of a later month. A day in a month's last week stands for its end."""
    month = days.astype("datetime64[D]").astype("datetime64[M]")
    later, into = month + months, days - to_days(month)
    return np.where(into >= 24, to_days(later + np.timedelta64(1, "M")) - 1, to_days(later) + into)


@dataclass(frozen=True)
class Figures:
    """Dated figures, each in force from its first day until the next one or its last day."""

    values: Floats
    first_days: Days
    last_days: Days

    def on(self, days: Days) -> Floats:
        """The figure in force on each day, or NaN."""
        if not len(self.values):
            return np.full(len(days), np.nan)
        place = np.searchsorted(self.first_days, days, side="right") - 1
        return np.where((place >= 0) & (days <= self.last_days[place]), self.values[place], np.nan)

    def begun(self, days: Days) -> Flags:
        """Whether any figure had come into force by each day."""
        return np.searchsorted(self.first_days, days, side="right") > 0
