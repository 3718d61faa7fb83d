"""Cox, Ingersoll and Ross's short rate: its bond price, and its simulated paths."""

from math import sqrt
from typing import NamedTuple

from ..engine.meter import carry_on
from ..numerics.draws import normal_draw, stream
from ..numerics.elementary import at_least, decay, log1p
from ..numerics.primitives import TILE, Lanes, scratch
from .gaussian_rates import duration, duration_integrals


class ShortRate(NamedTuple):
    rate: float
    pricing_reversion: float
    pricing_level: float
    rate_volatility: float


class Simulation(NamedTuple):
    maturity: float
    pairs: float
    steps: float
    seed: float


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


def rate_integrals(
    first: int,
    count: int,
    total_shock: Lanes,
    short_rate: ShortRate,
    simulation: Simulation,
    integrals: tuple[Lanes, Lanes],
    meter: Lanes,
) -> None:
    """∫r on two paths with the same total shock, whose Brownian bridges mirror each other.

    The bridges use the seed's streams from 2 on, and the places from `first` on.
    """
    rate, pricing_reversion, pricing_level, rate_volatility = short_rate
    maturity, steps, seed = simulation.maturity, int(simulation.steps), int(simulation.seed)
    step = at_least(maturity / steps, 1e-100)
    # Exact over a step but for holding √r still: the means, and their responses to its shock.
    persistence, sensitivity = decay(pricing_reversion * step), duration(pricing_reversion, step)
    rate_loading = rate_volatility * sensitivity / sqrt(step)
    integral_loading = rate_volatility * duration_integrals(pricing_reversion, step)[0] / sqrt(step)
    bridge, shocks, rates = scratch(TILE), scratch(TILE), (scratch(TILE), scratch(TILE))
    for i in range(count):
        bridge[i] = 0.0
        rates[0][i], rates[1][i], integrals[0][i], integrals[1][i] = rate, rate, 0.0, 0.0
    for done in range(steps):
        if done % 1024 == 1023:
            pairs_done = first + count * done / steps
            if not carry_on(meter, pairs_done / simulation.pairs):
                return
        key, left = stream(seed, done + 2), float(steps - done)
        for i in range(count):
            shocks[i] = sqrt(1.0 - 1.0 / left) * normal_draw(key, first + i) - bridge[i] / left
            bridge[i] += shocks[i]
        for side in range(2):
            level, integral, sign = rates[side], integrals[side], 1.0 - 2.0 * side
            for i in range(count):
                shock = total_shock[i] / sqrt(float(steps)) + sign * shocks[i]
                shock *= sqrt(at_least(level[i], 0.0))
                gain = (
                    pricing_level * step
                    + (level[i] - pricing_level) * sensitivity
                    + integral_loading * shock
                )
                integral[i] += gain
                level[i] = (
                    pricing_level + (level[i] - pricing_level) * persistence + rate_loading * shock
                )
