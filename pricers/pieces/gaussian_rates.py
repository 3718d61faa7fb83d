"""Integrals of B(t) = (1 − e^{−kt})/k, the sensitivity of a bond to a Gaussian short rate."""

from math import factorial, sqrt

from ..numerics.elementary import at_least, expm1
from ..numerics.primitives import polynomial

# The closed forms cancel as k·t → 0, so below 1 these series in −k·t take over.
_FIRST = tuple(1 / factorial(n + 2) for n in range(18))
_SECOND = tuple((2 ** (n + 2) - 2) / factorial(n + 3) for n in range(23))


def duration(mean_reversion: float, maturity: float) -> float:
    """B(T)."""
    scaled_time = mean_reversion * maturity
    return maturity * (-expm1(-scaled_time) / scaled_time if scaled_time > 1e-20 else 1.0)


def duration_integrals(mean_reversion: float, maturity: float) -> tuple[float, float]:
    """∫B and ∫B² from 0 to T."""
    scaled_time = mean_reversion * maturity
    reverted = -expm1(-scaled_time)
    inverse = 1.0 / scaled_time
    first = (scaled_time - reverted) * inverse * inverse
    second = (scaled_time - reverted - 0.5 * reverted * reverted) * inverse * inverse * inverse
    if scaled_time < 1.0:
        first, second = polynomial(-scaled_time, _FIRST), polynomial(-scaled_time, _SECOND)
    return maturity * maturity * first, maturity * maturity * maturity * second


def forward_deviation(
    volatility: float,
    rate_volatility: float,
    correlation: float,
    maturity: float,
    duration_integral: float,
    duration_square_integral: float,
) -> float:
    """The deviation at T of the log of the assets, measured in bonds that mature then."""
    variance = (
        volatility * volatility * maturity
        + 2.0 * correlation * volatility * rate_volatility * duration_integral
        + rate_volatility * rate_volatility * duration_square_integral
    )
    return sqrt(at_least(variance, 0.0))
