"""Poisson and binomial probabilities in logarithms, by Loader's (2000) saddle-point form.

It avoids differences of huge log-factorials, so it stays accurate for counts in the millions.
"""

from math import pi

import numpy as np

from .coefficients import STIRLING_ERRORS
from .elementary import at_least, clip, log, log_ratio
from .primitives import polynomial

_SMALL_COUNTS = np.array(STIRLING_ERRORS)
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def _stirling_error(count: float) -> float:
    inverse = 1.0 / at_least(count, 1.0)
    tabled = _SMALL_COUNTS[int(clip(count, 0.0, 15.0)) if count == count else 0]
    return tabled if count < 16.0 else inverse * polynomial(inverse * inverse, _STIRLING_SERIES)


def log_poisson(count: float, mean: float) -> float:
    """ln of the chance of a whole `count`. A mean of zero is taken as the least normal float."""
    deviance = count * log_ratio(count, at_least(mean, 2.3e-308)) - (count - mean)
    logged = -_stirling_error(count) - deviance - 0.5 * log(2.0 * pi * count)
    return logged if count > 0.0 else -mean


def log_binomial(count: float, trials: float, chance: float, against: float) -> float:
    """ln of the chance of `count` successes. `against` is 1 − chance, given for its digits."""
    joint = log_poisson(count, trials * chance) + log_poisson(trials - count, trials * against)
    return joint - log_poisson(trials, trials)
