"""A monotone map from distance to default to how often banks really failed."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ..arrays import Flags, Floats
from .observations import DISTANCE, Observations


@dataclass(frozen=True)
class FailureMap:
    """Steps of falling probability. Each runs up to its `ends`, and includes it."""

    ends: Floats
    probabilities: Floats
    observations: np.ndarray
    failures: np.ndarray
    failed_banks: int

    def __call__(self, distances: Floats) -> Floats:
        return self.probabilities[np.searchsorted(self.ends, distances)]


class MapFitter:
    """Fits the map as it could have been fitted on each date in turn.

    An isotonic fit steps down only just past a failure, so it needs only the counts between the
    failures' distances. These are added up as each date's outcomes become known.
    """

    def __init__(self, seen: Observations, fails: Flags, horizon: int, reach: int) -> None:
        self._seen, self._fails, self._horizon, self._reach = seen, fails, horizon, reach
        self._ends = np.union1d(-seen.risks[DISTANCE][fails], [np.inf])
        self._observations, self._failures = np.zeros((2, len(self._ends)), dtype=np.int64)
        self._failed = np.zeros(fails.shape[1], dtype=bool)
        self._dates_known = 0

    def on(self, day: int) -> FailureMap | None:
        """The map of a day no earlier than the last one asked for, once any failure is known.

        A date's outcomes count only when its whole horizon has passed. Its failures are known
        sooner than its survivals, and alone they would overstate the frequency.
        """
        last = min(day, self._reach) - self._horizon
        for row in range(self._dates_known, np.searchsorted(self._seen.days, last, side="right")):
            self._learn(row)
        return self._fit() if self._failed.any() else None

    def _learn(self, row: int) -> None:
        rated, fails = self._seen.rated[row], self._fails[row]
        places = np.searchsorted(self._ends, -self._seen.risks[DISTANCE][row, rated])
        self._observations += np.bincount(places, minlength=len(self._ends))
        self._failures += np.bincount(places[fails[rated]], minlength=len(self._ends))
        self._failed |= fails
        self._dates_known = row + 1

    def _fit(self) -> FailureMap:
        counts = np.array([self._observations, self._failures])
        lasts = np.union1d(np.flatnonzero(self._failures), [len(self._ends) - 1])
        counts = np.add.reduceat(counts, np.append(0, lasts[:-1] + 1), axis=1)
        # That no safe bank has failed yet does not show that none can. So one more bank is taken
        # to have failed at the safe end, and one more to have survived at the other.
        failed_banks = int(self._failed.sum())
        one_bank = counts[1].sum() / failed_banks
        trials, failures = counts.astype(float)
        trials[0] += one_bank
        trials[-1] += one_bank
        failures[-1] += one_bank
        fit = isotonic_regression(failures / trials, weights=trials, increasing=False)
        starts, stops = fit.blocks[:-1], fit.blocks[1:]
        seen, failed = np.add.reduceat(counts, starts, axis=1)
        return FailureMap(self._ends[lasts[stops - 1]], fit.x[starts], seen, failed, failed_banks)
