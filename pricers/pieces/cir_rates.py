"""Cox, Ingersoll and Ross's short rate: its drift and its bond price."""

from math import sqrt

from ..numerics.elementary import at_least, log1p
from .gaussian_rates import duration, duration_integrals


def risk_neutral_drift(
    mean_reversion: float, long_rate: float, risk_price: float
) -> tuple[float, float]:
    """The speed and the level of reversion that prices follow. Their product is the real one."""
    speed = mean_reversion + risk_price
    return at_least(speed, 0.0), long_rate * (mean_reversion / speed if speed > 0.0 else 1.0)


def log_bond_discount(
    rate: float,
    pricing_reversion: float,
    pricing_level: float,
    rate_volatility: float,
    maturity: float,
) -> float:
    """The closed form, arranged to hold as the volatility or the mean reversion vanishes."""
    adjusted_reversion = sqrt(
        pricing_reversion * pricing_reversion + 2.0 * rate_volatility * rate_volatility
    )
    total, sensitivity = (
        at_least(adjusted_reversion + pricing_reversion, 1e-100),
        duration(adjusted_reversion, maturity),
    )
    variance_term = rate_volatility * rate_volatility * sensitivity / total
    log_factor = -log1p(-variance_term) / variance_term if variance_term > 1e-20 else 1.0
    long_yield = 2.0 * pricing_reversion * pricing_level / total
    return rate * sensitivity / (1.0 - variance_term) + long_yield * (
        maturity - sensitivity * log_factor
    )


def total_loading(
    rate_volatility: float, pricing_reversion: float, maturity: float, log_bond_discount: float
) -> float:
    """About how far ∫r moves for a unit of the rate's total shock."""
    adjusted_reversion = sqrt(
        pricing_reversion * pricing_reversion + 2.0 * rate_volatility * rate_volatility
    )
    response = duration_integrals(adjusted_reversion, maturity)[0] / at_least(maturity, 1e-100)
    return rate_volatility * sqrt(at_least(log_bond_discount, 0.0)) * response
