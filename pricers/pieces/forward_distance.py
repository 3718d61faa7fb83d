"""The log distance X from assets to a barrier, with Vasicek rates, under the T-forward measure.

Together with the short rate's shock y, of unit volatility, it is a Gaussian Markov process.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..numerics.elementary import at_least, at_most
from ..numerics.primitives import scratch
from .gaussian_rates import duration, duration_integrals

# Shares of the maturity: each four times the last up to a 64th, and then evenly spaced.
_SCAN = np.concatenate([np.ldexp(1.0, np.arange(-132, -4, 2)), np.arange(2, 66) / 65])
_LOOKS = len(_SCAN)


class Process(NamedTuple):
    log_distance: float
    volatility: float
    maturity: float
    rate: float
    mean_reversion: float
    long_rate: float
    rate_volatility: float
    correlation: float


def covariances(time: float, process: Process) -> tuple[float, float, float, float, float]:
    """B(t), the variance of X, its covariances with y and with ∫r, and the variance of y."""
    _, volatility, _, _, reversion, _, rate_volatility, correlation = process
    shared, bond = correlation * volatility, duration(reversion, time)
    first, second = duration_integrals(reversion, time)
    with_rates = rate_volatility * (shared * first + rate_volatility * second)
    variance = volatility * volatility * time + rate_volatility * shared * first + with_rates
    with_shock = bond * (shared + 0.5 * rate_volatility * bond)
    return (
        bond,
        at_least(variance, 1e-200),
        with_shock,
        with_rates,
        bond * (1.0 - 0.5 * reversion * bond),
    )


def law_at(time: float, process: Process) -> tuple[float, float, float, float, float]:
    """The mean of X and its rate of change, its deviation, and y's mean and deviation if X is 0."""
    start, volatility, maturity, rate, reversion, long_rate, rate_volatility, correlation = process
    bond, variance, with_shock, with_rates, shock_variance = covariances(time, process)
    to_maturity = rate_volatility * duration(reversion, at_least(maturity - time, 0.0))
    growth = long_rate - 0.5 * volatility * volatility
    mean = start + growth * time + (rate - long_rate) * bond - with_rates - to_maturity * with_shock
    drift = growth + (rate - long_rate) * (1.0 - reversion * bond)
    drift -= to_maturity * (correlation * volatility + rate_volatility * shock_variance)
    drift -= 0.5 * (rate_volatility * bond) * (rate_volatility * bond)
    # The nodes are kept apart even where X fixes y.
    width = sqrt(
        at_least(shock_variance - with_shock * with_shock / variance, 0.0) + 1e-4 * shock_variance
    )
    return mean, drift, sqrt(variance), -with_shock * mean / variance, width


def _distance(share: float, process: Process) -> float:
    """The mean of X in deviations, at a share of the maturity."""
    mean, _, deviation, _, _ = law_at(share * process.maturity, process)
    return mean / deviation


def _edge(outside: float, inside: float, reach: float, process: Process) -> float:
    for _ in range(30):
        middle = 0.5 * (outside + inside)
        near = _distance(middle, process) < reach
        outside, inside = (outside, middle) if near else (middle, inside)
    return outside


def passage_window(process: Process) -> tuple[float, float, float]:
    """The least distance in deviations, and the first and last times at which a passage matters."""
    scanned, last = scratch(_LOOKS), _LOOKS - 1
    for i in range(_LOOKS):
        scanned[i] = _distance(_SCAN[i], process)
    nearest = 0
    for i in range(_LOOKS):
        nearest = i if scanned[i] < scanned[nearest] else nearest
    # A scan can straddle a narrow dip, so its lowest point is refined by ever smaller steps.
    least, dip = scanned[nearest], _SCAN[nearest]
    step = at_most(3.0 * dip, 1.0 / 64.0)
    for look in range(48):
        step *= -1.0 if look % 2 else -0.6
        share = at_most(at_least(dip + step, _SCAN[0]), 1.0)
        distance = _distance(share, process)
        least, dip = (distance, share) if distance < least else (least, dip)

    reach = sqrt(at_least(least, 0.0) * least + 36.0)  # where the density is e^−18 of its peak
    ends = scratch(2)
    for side in range(2):
        at, way = (0, 1) if side == 0 else (last, -1)
        outside = _SCAN[at]
        while at != nearest and not scanned[at] < reach:
            outside, at = _SCAN[at], at + way
        if not scanned[at] < reach and way * (dip - _SCAN[at]) >= 0.0:
            outside = _SCAN[at]
        ends[side] = _edge(outside, _SCAN[at] if scanned[at] < reach else dip, reach, process)
    return least, process.maturity * ends[0], process.maturity * ends[1]
