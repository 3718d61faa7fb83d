"""Options on a lognormal value.

Throughout, `assets` S and `strike` K are present values, `cover` is ln(S/K), and `deviation` s is
that of ln S at maturity. Everything is built on the time value, which a put and a call share and
which is computed without subtracting close numbers, so a value of 1e-200 keeps its digits.
"""

from math import inf

from ..numerics.elementary import at_least, at_most, decay, log1p, log_ratio
from ..numerics.normal import FAR, PEAK_DENSITY, normal_cdf, scaled_tail_fall

# The scaled tail's rational form holds this far below zero, which covers narrow bells at the money.
_OVERHANG = -1e-3


def _wings(cover: float, deviation: float) -> tuple[float, float, float]:
    """The smaller `near` of ±d, the scaled tail at |near|, and its fall out to the larger."""
    middle = at_most(abs(cover) / at_least(deviation, 1e-300), FAR)
    near = middle - 0.5 * deviation
    straddles = near < _OVERHANG
    gap = 2.0 * middle if straddles else deviation
    tail, fall = scaled_tail_fall(-near if straddles else near, gap)
    return near, tail, gap * fall


def _shares(near: float, tail: float, fall: float) -> tuple[float, float]:
    """The time value and E min(S, K), as shares of the smaller of S and K. They sum to 1."""
    height = decay(0.5 * near * near)
    both, between = height * (2.0 * tail - fall), height * fall
    return (1.0 - both, both) if near < _OVERHANG else (between, 1.0 - between)


def time_value(assets: float, strike: float, cover: float, deviation: float) -> float:
    near, tail, fall = _wings(cover, deviation)
    return at_most(assets, strike) * _shares(near, tail, fall)[0]


def put(assets: float, strike: float, cover: float, deviation: float) -> float:
    return time_value(assets, strike, cover, deviation) + at_least(strike - assets, 0.0)


def call(assets: float, strike: float, cover: float, deviation: float) -> float:
    return time_value(assets, strike, cover, deviation) + at_least(assets - strike, 0.0)


def lesser(assets: float, strike: float, cover: float, deviation: float) -> float:
    """E min(S, K): the value of a debt."""
    near, tail, fall = _wings(cover, deviation)
    return at_most(assets, strike) * _shares(near, tail, fall)[1]


def _cover(assets: float, strike: float) -> float:
    return log_ratio(at_least(assets, 1e-300), at_least(strike, 1e-300))


def put_or_nothing(assets: float, strike: float, deviation: float) -> float:
    """The put, for a strike that may be zero or negative."""
    value = put(assets, strike, _cover(assets, strike), deviation)
    return value if strike > 0.0 else 0.0


def lesser_or_nothing(assets: float, strike: float, deviation: float) -> float:
    """E min(S, K), for a strike that may be zero or negative, when it is 0."""
    return at_least(lesser(assets, strike, _cover(assets, strike), deviation), 0.0)


def put_and_slopes(
    assets: float, strike: float, cover: float, deviation: float
) -> tuple[float, float, float]:
    """The put P, with S·dP/dS and s·S²·d²P/dS²."""
    near, tail, fall = _wings(cover, deviation)
    smaller = at_most(assets, strike)
    height = smaller * decay(0.5 * near * near)
    value = smaller * _shares(near, tail, fall)[0] + at_least(strike - assets, 0.0)
    beyond = height * (tail - fall) if cover >= 0.0 else assets - height * tail
    beyond = height * tail if (cover < 0.0) & (near < _OVERHANG) else beyond
    return value, -beyond, PEAK_DENSITY * height


def log_discount(cover: float, deviation: float) -> float:
    """−ln(E min(S, K)/K), which stays finite when the debt itself underflows."""
    near, tail, fall = _wings(cover, deviation)
    straddles = near < _OVERHANG
    # One logarithm serves both cases.
    shortfall = 2.0 * tail - fall - 1.0 if straddles else -decay(0.5 * near * near) * fall
    return at_least(-cover, 0.0) + (0.5 * near * near if straddles else 0.0) - log1p(shortfall)


def debt_elasticity(cover: float, deviation: float) -> float:
    """S·N(−d)/E min(S, K): minus the slope of `log_discount` in the cover."""
    near, tail, fall = _wings(cover, deviation)
    if near < _OVERHANG:
        return (tail - fall if cover >= 0.0 else tail) / (2.0 * tail - fall)
    height = decay(0.5 * near * near)
    return (height * (tail - fall) if cover >= 0.0 else 1.0 - height * tail) / (1.0 - height * fall)


def call_elasticity(cover: float, deviation: float) -> float:
    """S·N(d)/call: how much more volatile the call is than the assets."""
    near, tail, fall = _wings(cover, deviation)
    height, shrink = decay(0.5 * near * near), decay(abs(cover))
    share = _shares(near, tail, fall)[0]
    # S·N(d) = call + K·N(d − s), with K·N(d − s) as a share of the smaller of S and K.
    if cover < 0.0:
        ratio = height * (tail - fall) / share if near < _OVERHANG else (tail - fall) / fall
        ratio = ratio if near < 0.5 * FAR else -cover / (deviation * deviation)
    else:
        repaid = height * tail if near < _OVERHANG else 1.0 - height * tail
        intrinsic = 1.0 - shrink if cover > 1e-5 else cover * (1.0 - 0.5 * cover)
        ratio = shrink * repaid / (shrink * share + intrinsic)
    return 1.0 + ratio


def distance_to_default(cover: float, deviation: float) -> float:
    """d − s. With no deviation it is infinite, or 0 exactly at the money."""
    return (0.0 if cover == 0.0 else cover / deviation) - 0.5 * deviation


def default_probability(cover: float, deviation: float) -> float:
    return normal_cdf(-distance_to_default(cover, deviation))


def repayment_probability(cover: float, deviation: float) -> float:
    return normal_cdf(distance_to_default(cover, deviation))


def equity_volatility(cover: float, deviation: float, volatility: float) -> float:
    """Infinite when the equity is certain to be worthless."""
    elasticity = call_elasticity(cover, deviation)
    return volatility * elasticity if elasticity < inf else inf
