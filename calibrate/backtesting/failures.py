"""A list of failures, set against a calibration's banks, and how far it can be trusted to reach."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...datasets.errors import listing
from ..arrays import Days, Flags
from ..dates import day_text, parse_day, to_days
from .banks import match_file
from .observations import NEVER
from .remarks import Remark, counted, of_file


class FailureList:
    def __init__(self, table: pd.DataFrame, banks: pd.Index, through: Any) -> None:
        self._table = table
        self._through = None if through is None else parse_day(through)
        self._places = match_file(banks, table, "failures")
        self._listed_days = to_days(table["date"])
        self.first_day, self._last_day = self._listed_days.min(), self._listed_days.max()
        matched = self._places >= 0
        self.days = np.full(len(banks), NEVER)
        """Each bank's first failure. What it reports afterwards is no longer the same bank's."""
        np.minimum.at(self.days, self._places[matched], self._listed_days[matched])
        self.names = np.full(len(banks), "", dtype=object)
        if "name" in table:
            self.names[self._places[matched]] = table["name"].fillna("").to_numpy()[matched]

    def departures(self, present: Flags) -> Days:
        """The last row of each bank that leaves the calibration with no listed failure."""
        last = len(present) - 1 - present[::-1].argmax(axis=0)
        return last[(last < len(present) - 1) & (self.days == NEVER)]

    def reach(self, days: Days, departures: Days) -> tuple[int, Remark]:
        """The last day up to which a bank that is not listed can be taken to have survived.

        A list shows nothing past its last failure. After that only the calibration does, for as
        long as every bank stays in it: one that leaves may have failed since the list was made.
        """
        if self._through is not None:
            reach, reason = self._through, "as stated."
        else:
            unexplained = departures[days[departures + 1] > self._last_day]
            seen_to = days[unexplained].min(initial=days[-1])
            reach = max(self._last_day, seen_to)
            reason = "the date of the last one."
            if reach > self._last_day:
                reason = (
                    f"since no other bank leaves the calibration between the last one "
                    f"({day_text(self._last_day)}) and then."
                )
            reason += " State another date with `through`."
        text = f"The failures are taken to be complete through {day_text(reach)}, {reason}"
        return int(reach), Remark("reach", text)

    def remarks(self, first_day: int, last_day: int) -> Iterator[Remark]:
        """Of the failures between these days, those that belong to no bank."""
        yield from of_file(self._table.attrs)
        within = (self._listed_days > first_day) & (self._listed_days <= last_day)
        lost = self._table.loc[within & (self._places < 0)]
        if len(lost):
            names = lost["name"].fillna("") if "name" in lost else [""] * len(lost)
            yield Remark(
                "unmatched",
                f"{len(lost):,} of the {counted(within.sum(), 'failure')} from "
                f"{day_text(first_day)} to {day_text(last_day)} cannot be matched to a bank: "
                f"{listing(map(described, lost['bank'], names))}. A bank that the calibration has "
                "under another code counts as a survivor.",
                is_warning=True,
            )


def described(code: str, name: str) -> str:
    return f"{name} ({code})" if name and name != code else code
