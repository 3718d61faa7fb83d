"""Where the banks that failed stood among the others on each date."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .observations import Observations

WORST_SHARE = 0.1


@dataclass(frozen=True)
class Standing:
    """Arrays are date × failed bank, and NaN where the bank was not rated."""

    safer: Floats
    """The share of that date's banks that were safer. Ties, the bank itself too, count half."""
    in_worst_tenth: Floats
    """1 or 0, or between for banks that share the last places, so that chance gives a tenth."""

    @classmethod
    def of(cls, seen: Observations, score: str, failed: NDArray[np.intp]) -> "Standing":
        safer, in_worst_tenth = np.full((2, len(seen.days), len(failed)), np.nan)
        for row, (risk, rated) in enumerate(zip(seen.risks[score], seen.rated, strict=True)):
            ranked, present = np.sort(risk[rated]), rated[failed]
            own = risk[failed[present]]
            below, up_to = ranked.searchsorted(own), ranked.searchsorted(own, side="right")
            safer[row, present] = (below + up_to) / (2 * len(ranked))
            room = WORST_SHARE * len(ranked) - (len(ranked) - up_to)
            in_worst_tenth[row, present] = np.clip(room / (up_to - below), 0, 1)
        return cls(safer, in_worst_tenth)

    def lead_days(self, days_left: NDArray[np.int64]) -> Floats:
        """How long before failing each bank entered the worst tenth for good; 0 if it did not."""
        flagged, cleared = self.in_worst_tenth >= 0.5, self.in_worst_tenth < 0.5
        cleared_later = np.logical_or.accumulate(cleared[::-1])[::-1]
        return np.where(flagged & ~cleared_later, days_left, 0).max(axis=0).astype(float)
