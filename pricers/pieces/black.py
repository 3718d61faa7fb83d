"""Options on a lognormal value.

Throughout, `assets` S and `strike` K are present values, `log_moneyness` is ln(S/K), and
`deviation` s is that of ln S at maturity. Everything is built on the time value, which a put and a
call share and which is computed without subtracting close numbers, so a value of 1e-200 keeps its
digits.
"""

from math import inf

from ..numerics.elementary import at_least, at_most, decay, log1p, log_ratio
from ..numerics.normal import FAR, PEAK_DENSITY, normal_cdf, scaled_tail_fall

# The scaled tail's rational form holds this far below zero, which covers narrow bells at the money.
_LEAST_D = -1e-3


def _tails(log_moneyness: float, deviation: float) -> tuple[float, float, float]:
    """|ln(S/K)|/s − s/2, the scaled tail at its size, and the fall from there to the other d."""
    standardised = at_most(abs(log_moneyness) / at_least(deviation, 1e-300), FAR)
    smaller_d = standardised - 0.5 * deviation
    straddles = smaller_d < _LEAST_D
    gap = 2.0 * standardised if straddles else deviation
    tail, fall = scaled_tail_fall(-smaller_d if straddles else smaller_d, gap)
    return smaller_d, tail, gap * fall


def _shares(smaller_d: float, tail: float, fall: float) -> tuple[float, float]:
    """The time value and E min(S, K), as shares of the smaller of S and K. They sum to 1."""
    height = decay(0.5 * smaller_d * smaller_d)
    both, between = height * (2.0 * tail - fall), height * fall
    return (1.0 - both, both) if smaller_d < _LEAST_D else (between, 1.0 - between)


def time_value(assets: float, strike: float, log_moneyness: float, deviation: float) -> float:
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    return at_most(assets, strike) * _shares(smaller_d, tail, fall)[0]


def put(assets: float, strike: float, log_moneyness: float, deviation: float) -> float:
    return time_value(assets, strike, log_moneyness, deviation) + at_least(strike - assets, 0.0)


def call(assets: float, strike: float, log_moneyness: float, deviation: float) -> float:
    return time_value(assets, strike, log_moneyness, deviation) + at_least(assets - strike, 0.0)


def risky_debt(assets: float, strike: float, log_moneyness: float, deviation: float) -> float:
    """E min(S, K): the value of a debt."""
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    return at_most(assets, strike) * _shares(smaller_d, tail, fall)[1]


def _log_moneyness(assets: float, strike: float) -> float:
    return log_ratio(at_least(assets, 1e-300), at_least(strike, 1e-300))


def put_or_nothing(assets: float, strike: float, deviation: float) -> float:
    """The put, for a strike that may be zero or negative."""
    value = put(assets, strike, _log_moneyness(assets, strike), deviation)
    return value if strike > 0.0 else 0.0


def risky_debt_or_nothing(assets: float, strike: float, deviation: float) -> float:
    """E min(S, K), for a strike that may be zero or negative, when it is 0."""
    return at_least(risky_debt(assets, strike, _log_moneyness(assets, strike), deviation), 0.0)


def put_and_slopes(
    assets: float, strike: float, log_moneyness: float, deviation: float
) -> tuple[float, float, float]:
    """The put P, with S·dP/dS and s·S²·d²P/dS²."""
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    smaller = at_most(assets, strike)
    height = smaller * decay(0.5 * smaller_d * smaller_d)
    value = smaller * _shares(smaller_d, tail, fall)[0] + at_least(strike - assets, 0.0)
    beyond = height * (tail - fall) if log_moneyness >= 0.0 else assets - height * tail
    beyond = height * tail if (log_moneyness < 0.0) & (smaller_d < _LEAST_D) else beyond
    return value, -beyond, PEAK_DENSITY * height


def log_discount(log_moneyness: float, deviation: float) -> float:
    """−ln(E min(S, K)/K), which stays finite when the debt itself underflows."""
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    straddles = smaller_d < _LEAST_D
    # One logarithm serves both cases.
    shortfall = 2.0 * tail - fall - 1.0 if straddles else -decay(0.5 * smaller_d * smaller_d) * fall
    return (
        at_least(-log_moneyness, 0.0)
        + (0.5 * smaller_d * smaller_d if straddles else 0.0)
        - log1p(shortfall)
    )


def debt_elasticity(log_moneyness: float, deviation: float) -> float:
    """S·N(−d)/E min(S, K): minus the slope of `log_discount` in the log-moneyness."""
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    if smaller_d < _LEAST_D:
        return (tail - fall if log_moneyness >= 0.0 else tail) / (2.0 * tail - fall)
    height = decay(0.5 * smaller_d * smaller_d)
    return (height * (tail - fall) if log_moneyness >= 0.0 else 1.0 - height * tail) / (
        1.0 - height * fall
    )


def call_borrowing(log_moneyness: float, deviation: float) -> float:
    """K·N(d − s)/call: what the portfolio that copies the call borrows, for each unit of it."""
    smaller_d, tail, fall = _tails(log_moneyness, deviation)
    height, smaller_to_larger = decay(0.5 * smaller_d * smaller_d), decay(abs(log_moneyness))
    share = _shares(smaller_d, tail, fall)[0]
    # Both are taken as shares of the smaller of S and K.
    if log_moneyness < 0.0:
        ratio = height * (tail - fall) / share if smaller_d < _LEAST_D else (tail - fall) / fall
        ratio = ratio if smaller_d < 0.5 * FAR else -log_moneyness / (deviation * deviation)
    else:
        repaid = height * tail if smaller_d < _LEAST_D else 1.0 - height * tail
        intrinsic = (
            1.0 - smaller_to_larger
            if log_moneyness > 1e-5
            else log_moneyness * (1.0 - 0.5 * log_moneyness)
        )
        ratio = smaller_to_larger * repaid / (smaller_to_larger * share + intrinsic)
    return ratio


def call_elasticity(log_moneyness: float, deviation: float) -> float:
    """S·N(d)/call: how much more volatile the call is than the assets."""
    return 1.0 + call_borrowing(log_moneyness, deviation)


def distance_to_default(log_moneyness: float, deviation: float) -> float:
    """d − s. With no deviation it is infinite, or 0 exactly at the money."""
    return (0.0 if log_moneyness == 0.0 else log_moneyness / deviation) - 0.5 * deviation


def default_probability(log_moneyness: float, deviation: float) -> float:
    return normal_cdf(-distance_to_default(log_moneyness, deviation))


def repayment_probability(log_moneyness: float, deviation: float) -> float:
    return normal_cdf(distance_to_default(log_moneyness, deviation))


def equity_volatility(log_moneyness: float, deviation: float, volatility: float) -> float:
    """Infinite when the equity is certain to be worthless."""
    elasticity = call_elasticity(log_moneyness, deviation)
    return volatility * elasticity if elasticity < inf else inf
