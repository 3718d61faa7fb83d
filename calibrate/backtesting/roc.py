"""The area under the ROC curve, with an interval in which the bank is the unit of sampling.

The variance is DeLong's, clustered: each bank's terms are added up before they are squared.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from ..arrays import Flags, Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Area:
    """The chance that a failing observation is riskier than a surviving one. A tie counts half."""

    value: float
    influence: Floats
    """What each bank adds to the sampling error of the value."""
    banks: int
    """Those with the rarer outcome, on which the precision depends."""

    def interval(self) -> tuple[float, float]:
        return _interval(self.value, self.influence, self.banks)

    def gain_over(self, baseline: "Area") -> tuple[float, float, float]:
        """The difference between two areas on the same observations, and its interval."""
        gain, influence = self.value - baseline.value, self.influence - baseline.influence
        low, high = _interval((1 + gain) / 2, influence / 2, self.banks)
        return gain, 2 * low - 1, 2 * high - 1


def area_under_curve(risk: Floats, fails: Flags, bank: NDArray[np.intp]) -> Area:
    """From each observation's risk, whether it failed, and the number of its bank."""
    if fails.all() or not fails.any():
        return Area(np.nan, np.zeros(1), 0)
    place, failing, surviving = _tally(risk, fails)
    safer_survivors = np.cumsum(surviving) - surviving / 2
    riskier_failures = 1 - (np.cumsum(failing) - failing / 2)
    value = float(np.clip(failing @ safer_survivors, 0, 1))
    terms = ((riskier_failures - value) / (~fails).sum())[place]
    terms[fails] = (safer_survivors[place[fails]] - value) / fails.sum()
    banks = min(np.count_nonzero(np.bincount(bank[outcome])) for outcome in (fails, ~fails))
    return Area(value, np.bincount(bank, terms).astype(float), int(banks))


def roc_curve(risk: Floats, fails: Flags) -> tuple[Floats, Floats]:
    """The shares of survivors and of failures above a threshold, as the threshold falls."""
    if fails.all() or not fails.any():
        return np.empty(0), np.empty(0)
    _, failing, surviving = _tally(risk, fails)
    return np.cumsum([0, *surviving[::-1]]), np.cumsum([0, *failing[::-1]])


def _tally(risk: Floats, fails: Flags) -> tuple[NDArray[np.intp], Floats, Floats]:
    """Each observation's place on or between the failures' risks, and each outcome's share there.

    Failures are rare, so this is far quicker than sorting all the observations.
    """
    levels = np.unique(risk[fails])
    below = np.searchsorted(levels, risk)
    place = 2 * below + (levels.take(below, mode="clip") == risk)
    failing = np.bincount(place[fails], minlength=2 * len(levels) + 1)
    surviving = np.bincount(place, minlength=len(failing)) - failing
    return place, failing / failing.sum(), surviving / surviving.sum()


def _interval(share: float, influence: Floats, banks: int) -> tuple[float, float]:
    """Quantiles of a beta distribution, each as if one more bank lay halfway to that extreme.

    A few failures, frauds among them, come with no warning. A small sample often holds none, and
    its variance alone would then claim far too much.
    """
    ends = []
    for extreme, tail in ((0, (1 - CONFIDENCE) / 2), (1, (1 + CONFIDENCE) / 2)):
        shift = (extreme - share) / 2 / (banks + 1)
        if not abs(shift) > 1e-12:
            ends.append(share)
            continue
        mean, variance = share + shift, np.square(influence).sum() + shift**2
        size = max(mean * (1 - mean) / variance - 1, 1)
        ends.append(float(betaincinv(mean * size, (1 - mean) * size, tail)))
    return min(ends[0], share), max(ends[1], share)
