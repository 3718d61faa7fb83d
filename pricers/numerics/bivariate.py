"""The bivariate normal distribution function, with relative accuracy in its tails."""

from math import pi, sqrt
from typing import Any

from .elementary import at_least, clip, decay
from .normal import normal_between, normal_cdf
from .primitives import Lanes
from .quadrature import NODES, integrate


def _density(u: Lanes, values: Lanes, terms: Any) -> None:
    apart, together = terms
    for i in range(NODES):
        square = at_least(u[i] * u[i], 1e-300)
        values[i] = decay(0.125 * (1.0 + square) * (apart / square + together)) / (1.0 + square)


def bivariate_normal_cdf(a: float, b: float, correlation: float) -> float:
    """N2(a, b; ρ), as its value at ρ = 0 or −1 plus the integral of the density over ρ.

    Starting below ρ leaves only positive terms to add. With u² = (1 − |ρ|)/(1 + |ρ|) the integrand
    is bounded, and needs no trigonometry.
    """
    a, b = clip(a, -40.0, 40.0), clip(b, -40.0, 40.0)
    edge = sqrt(at_least(1.0 - abs(correlation), 0.0) / (1.0 + abs(correlation)))
    if correlation >= 0.0:
        base, low, high, mirrored = normal_cdf(a) * normal_cdf(b), edge, 1.0, b
    else:
        base, low, high, mirrored = normal_between(-b, a) if a > -b else 0.0, 0.0, edge, -b
    terms = ((a - mirrored) * (a - mirrored), (a + mirrored) * (a + mirrored))
    return base + integrate(_density, terms, low, high, 2.0, 1e-12, 1e-14 * base + 1e-300) / pi
