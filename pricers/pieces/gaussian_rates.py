"""Integrals of B(t) = (1 − e^{−kt})/k, the sensitivity of a bond to a Gaussian short rate."""

from math import factorial, sqrt

from ..numerics.elementary import at_least, expm1
from ..numerics.primitives import polynomial

# The closed forms cancel as k·t → 0, so below 1 these series in −k·t take over.
_FIRST = tuple(1 / factorial(n + 2) for n in range(18))
_SECOND = tuple((2 ** (n + 2) - 2) / factorial(n + 3) for n in range(23))


def duration(mean_reversion: float, maturity: float) -> float:
    """B(T)."""
    fade = mean_reversion * maturity
    return maturity * (-expm1(-fade) / fade if fade > 1e-20 else 1.0)


def duration_integrals(mean_reversion: float, maturity: float) -> tuple[float, float]:
    """∫B and ∫B² from 0 to T."""
    fade = mean_reversion * maturity
    lost = -expm1(-fade)
    inverse = 1.0 / fade
    first = (fade - lost) * inverse * inverse
    second = (fade - lost - 0.5 * lost * lost) * inverse * inverse * inverse
    if fade < 1.0:
        first, second = polynomial(-fade, _FIRST), polynomial(-fade, _SECOND)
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
