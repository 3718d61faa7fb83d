"""Fixed points for averages over normal variables, which keep a result smooth in its parameters."""

from math import sqrt
from statistics import NormalDist

import numpy as np

from .elementary import exp
from .normal import PEAK_DENSITY, normal_cdf_and_pdf, scaled_tail

# The five-point Gauss–Laguerre rule.
_NODES = np.array(
    [0.263560319718141, 1.41340305910652, 3.59642577104072, 7.08581000585884, 12.6408008442758]
)
_WEIGHTS = np.array(
    [0.521755610582809, 0.398666811083176, 0.0759424496817076, 0.00361175867992205, 2.33699724e-5]
)
TAIL_NODES = len(_NODES)


def normal_lattice(points: int) -> np.ndarray:
    """A row of `points` values for half as many dimensions, with a normal's first three moments.

    It is a Korobov lattice in mirrored pairs, made uncorrelated by Gram and Schmidt's method.
    `points` is a power of two.
    """
    quantile, modulus = NormalDist().inv_cdf, 2 * points
    quantiles = np.array([quantile(odd / modulus) for odd in range(1, modulus, 2)])
    multipliers = [pow(11, dimension, modulus) for dimension in range(points // 2)]
    rows = quantiles[np.outer(multipliers, range(1, points, 2)) % modulus // 2]
    for done, row in enumerate(rows, start=1):
        row /= sqrt(np.mean(row * row))
        rows[done:] -= np.mean(rows[done:] * row, axis=1, keepdims=True) * row
    # Rounded, so that every platform has the same bits.
    return np.hstack([rows, -rows]).round(9)


def tail_node(edge: float, node: int) -> tuple[float, float]:
    """A distance below `edge`, and its relative weight, for the normal density's tail there.

    The rule is Laguerre's, in a variable that follows the exponent of the density. It averages a
    smooth function to about 1e-5 for an edge below 1, and worsens above.
    """
    rate = 0.5 * (sqrt(edge * edge + 9.0) - edge)
    stretch = sqrt(rate * rate + 2.0 * _NODES[node])
    distance = 2.0 * _NODES[node] / (rate + stretch)
    return distance, _WEIGHTS[node] * exp((edge + rate) * distance) / stretch


def tail_moments(edge: float) -> tuple[float, float]:
    """The chance that a standard normal is below `edge`, and its mean distance below if it is."""
    chance, density = normal_cdf_and_pdf(edge)
    hazard = PEAK_DENSITY / scaled_tail(abs(edge)) if edge < 0.0 else density / chance
    return chance, edge + hazard
