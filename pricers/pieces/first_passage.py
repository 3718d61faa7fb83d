"""A Brownian motion with drift, and a barrier that absorbs it.

Positions are logarithms relative to the start, signed so that the barrier is `log_distance` below
it. The reflection principle multiplies a huge power by a tiny probability at low volatility; here
their exponents are always added first.
"""

from math import sqrt

from ..numerics.elementary import at_least, decay, log_ratio
from ..numerics.normal import (
    FAR,
    PEAK_DENSITY,
    mass_between,
    normal_between,
    normal_pdf,
    scaled_tail,
)

_LEAST = 1e-40  # a volatility or a time that gives the limit at zero without dividing by it


def log_distance(start: float, barrier: float) -> float:
    """ln(start/barrier): 0 once the barrier is reached, and out of reach for a barrier of 0."""
    below = at_least(log_ratio(start, at_least(barrier, 1e-300)), 0.0)
    return below if barrier > 0.0 else FAR


def log_drift(rate: float, volatility: float) -> float:
    return rate - 0.5 * volatility * volatility


def hit_and_slopes(
    log_distance: float, drift: float, volatility: float, maturity: float, discount_rate: float
) -> tuple[float, float, float]:
    """The value of 1 paid at a hit before maturity, and two derivatives in the log distance."""
    sigma, time = at_least(volatility, _LEAST), at_least(maturity, _LEAST)
    variance, inverse = sigma * sigma, 1.0 / (sigma * sqrt(time))
    adjusted_drift = sqrt(at_least(drift * drift + 2.0 * discount_rate * variance, 0.0))
    # The powers (drift ± speed)/σ², of which the one that would cancel comes from their product.
    total = at_least(adjusted_drift + abs(drift), 1e-100)
    large, small = total / variance, 2.0 * discount_rate / total
    first, second = (large, -small) if drift >= 0.0 else (small, -large)

    end_distance = (log_distance + drift * time) * inverse
    height = decay(0.5 * end_distance * end_distance + discount_rate * time)
    direct_distance = (log_distance - adjusted_drift * time) * inverse
    direct = height * scaled_tail(abs(direct_distance))
    direct = direct if direct_distance >= 0.0 else decay(log_distance * first) - direct
    reflected = height * scaled_tail((log_distance + adjusted_drift * time) * inverse)
    density = PEAK_DENSITY * height * inverse
    slope = -first * direct - second * reflected - 2.0 * density
    curvature = first * (first * direct) + second * (second * reflected)
    return (
        direct + reflected,
        slope,
        curvature + density * (first + second + 2.0 * end_distance * inverse),
    )


def hit_value(
    log_distance: float, drift: float, volatility: float, maturity: float, discount_rate: float
) -> float:
    value = hit_and_slopes(log_distance, drift, volatility, maturity, discount_rate)[0]
    return 1.0 if (log_distance <= 0.0) | ((value > 1.0) & (discount_rate >= 0.0)) else value


def hit_probability(log_distance: float, drift: float, volatility: float, maturity: float) -> float:
    return hit_value(log_distance, drift, volatility, maturity, 0.0)


def hit_density(log_distance: float, drift: float, volatility: float, maturity: float) -> float:
    """The density of the time of the hit, at maturity."""
    time = at_least(maturity, _LEAST)
    inverse = 1.0 / (at_least(volatility, _LEAST) * sqrt(time))
    return log_distance * inverse / time * normal_pdf((log_distance + drift * time) * inverse)


def _reflected_tail(
    log_distance: float, level: float, shift: float, inverse: float
) -> tuple[float, float]:
    """The level's place in the reflected bell, and that bell's smaller tail beyond it."""
    direct = (shift - level) * inverse
    place = direct - 2.0 * log_distance * inverse
    excess = 2.0 * log_distance * at_least(log_distance + level, 0.0) * inverse * inverse
    return place, decay(0.5 * direct * direct + excess) * scaled_tail(abs(place))


def touched_between(
    log_distance: float, low: float, high: float, shift: float, deviation: float
) -> float:
    """The chance of hitting the barrier and ending between two levels above it.

    `shift` and `deviation` are the mean and deviation of the end point. `high` may be FAR.
    """
    inverse = 1.0 / at_least(deviation, 1e-60)
    upper, upper_tail = _reflected_tail(log_distance, low, shift, inverse)
    lower, lower_tail = (
        (-FAR, 0.0) if high == FAR else _reflected_tail(log_distance, high, shift, inverse)
    )
    whole = decay(2.0 * log_distance * at_least(shift, 0.0) * inverse * inverse)
    return mass_between(lower, upper, lower_tail, upper_tail, whole)


def survives_between(
    log_distance: float, low: float, high: float, shift: float, deviation: float
) -> float:
    """The chance of never hitting the barrier, and ending between two levels above it."""
    inverse = 1.0 / at_least(deviation, 1e-60)
    ends = normal_between(
        -FAR if high == FAR else (shift - high) * inverse, (shift - low) * inverse
    )
    chance = ends - touched_between(log_distance, low, high, shift, deviation)
    return at_least(chance, 0.0) if (log_distance > 0.0) & (high > low) else 0.0


def surviving_claims(
    log_distance: float, low: float, high: float, growth: float, deviation: float
) -> tuple[float, float]:
    """`survives_between` for a lognormal asset that grows by e^growth on average.

    The first chance values a payment of the asset, and the second a payment of cash.
    """
    half = 0.5 * deviation * deviation
    return (
        survives_between(log_distance, low, high, growth + half, deviation),
        survives_between(log_distance, low, high, growth - half, deviation),
    )
