"""The chance that assets touch a barrier by T under the T-forward measure, with Vasicek rates.

The flux of the log distance X through 0 is that of its first passages, plus that of paths which
started again from the barrier. That is a Volterra equation of the second kind, in the time and the
rate at default. It is stepped forward in time, with the law of the rate's shock y at each step held
as weights on Gauss–Hermite nodes that match its moments.

From a start with a Gaussian law p, the flux is σ²·∂p/∂X + ρσ·∂p/∂y − (drift of X)·p at X = 0. With
that mix of terms the equation's kernel vanishes at no lag, so each step is explicit.
"""

from math import factorial, inf, nan, sqrt
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander

from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log, log1p
from ..numerics.normal import PEAK_DENSITY, normal_cdf
from ..numerics.primitives import Lanes, scratch, shifted
from .forward_distance import Process, covariances, law_at, passage_window

_TOLERANCE = 1e-3
# Steps in time, and nodes in the rate.
_GRIDS = np.array([(16, 3), (32, 5), (64, 8), (128, 12), (256, 16)], np.int64)
_DATES, _MOST_NODES = int(_GRIDS[-1, 0]) + 1, int(_GRIDS[-1, 1])
_TABLE = _DATES * _MOST_NODES
# Trapezoid weights next to an end. At no lag the kernel vanishes as a root, which the first three
# correct for through ζ(−1/2), ζ(−3/2) and ζ(−5/2). The others are Gregory's, for a smooth end.
_ROOT_END = np.array([1.5556872058185562, 0.6371121362082584, 1.0954937101330398])
_SMOOTH_END = np.array([19087, 84199, 37738, 75242, 55031, 61343]) / 60480


def _hermite_rule(count: int) -> np.ndarray:
    """A row for each node: its place, and its weight for a unit of each Hermite moment."""
    nodes = hermegauss(count)[0].round(11)  # so that every platform has the same bits
    values, rule = hermevander(nodes, count - 1), np.zeros((_MOST_NODES, _MOST_NODES + 1))
    weights = factorial(count - 1) / (count * values[:, -1:] ** 2)
    rule[:count, 0] = nodes
    rule[:count, 1 : count + 1] = weights * values / [factorial(order) for order in range(count)]
    return rule


_RULES = np.array([_hermite_rule(nodes) for _, nodes in _GRIDS.tolist()])


def _flux_moments(
    now: int, nodes: int, process: Process, dates: Any, sources: Any, moments: Lanes
) -> None:
    """The Hermite moments of y in the flux through the barrier, from all that started earlier."""
    _, volatility, _, _, reversion, _, rate_volatility, correlation = process
    (times, means, drifts, centres, widths), (shocks, masses) = dates, sources
    bonds, precisions, betas, left = (
        scratch(_DATES),
        scratch(_DATES),
        scratch(_DATES),
        scratch(_DATES),
    )
    heights, places, tilts = scratch(_DATES), scratch(_DATES), scratch(_DATES)
    fluxes, lower, upper, sums = scratch(_DATES), scratch(_DATES), scratch(_DATES), scratch(_TABLE)
    variance, inverse = volatility * volatility, 1.0 / widths[now]
    for then in range(now):
        bonds[then], spread, with_shock, _, own = covariances(times[now] - times[then], process)
        precisions[then] = 1.0 / spread
        betas[then] = with_shock * precisions[then]
        left[then] = at_least(own - with_shock * betas[then], 0.0)
        heights[then] = PEAK_DENSITY * sqrt(precisions[then])
    for lag in range(1, min(len(_ROOT_END) + 1, now)):
        heights[now - lag] *= _ROOT_END[lag - 1]
    for order in range(nodes):
        for then in range(now):
            sums[order * _DATES + then] = 0.0

    for node in range(nodes):
        shock, mass = shifted(shocks, node * _DATES), shifted(masses, node * _DATES)
        for then in range(now):
            mean = means[now] - means[then] + rate_volatility * bonds[then] * shock[then]
            arrives = (1.0 - reversion * bonds[then]) * shock[then] - betas[then] * mean
            speed = variance * mean * precisions[then] - drifts[now] - rate_volatility * arrives
            tilt = variance * betas[then] - correlation * volatility - rate_volatility * left[then]
            density = mass[then] * heights[then] * decay(0.5 * mean * mean * precisions[then])
            places[then] = clip((arrives - centres[now]) * inverse, -1e6, 1e6)
            fluxes[then], tilts[then] = density * speed, density * tilt * inverse
            lower[then], upper[then] = 0.0, 1.0
        for order in range(nodes):
            for then in range(now):
                below, here = order * lower[then], upper[then]
                sums[order * _DATES + then] += fluxes[then] * here + tilts[then] * below
                excess = left[then] * inverse * inverse - 1.0
                lower[then], upper[then] = here, places[then] * here + excess * below
    for order in range(nodes):
        total = 0.0
        for then in range(now):
            total += sums[order * _DATES + then]
        moments[order] = total


def _on_grid(grid: int, first: float, last: float, process: Process) -> float:
    """The chance of a passage, with steps that grow from `first` and then level off."""
    steps, nodes = int(_GRIDS[grid, 0]), int(_GRIDS[grid, 1])
    times, means, drifts = scratch(_DATES), scratch(_DATES), scratch(_DATES)
    centres, widths, spans = scratch(_DATES), scratch(_DATES), scratch(_DATES)
    shocks, masses, moments = scratch(_TABLE), scratch(_TABLE), scratch(_MOST_NODES)
    scale, start = 0.25 * last, log(expm1(4.0 * first / last))
    step = (log(expm1(4.0)) - start) / steps
    for now in range(steps + 1):
        grown = exp(start + step * now)
        times[now], spans[now] = scale * log1p(grown), scale * step * grown / (1.0 + grown)
        means[now], drifts[now], _, centres[now], widths[now] = law_at(times[now], process)
    # Date 0 holds the firm as it starts. The paths that start again are taken away from it.
    times[0], means[0] = 0.0, 0.0
    for node in range(nodes):
        shocks[node * _DATES], masses[node * _DATES] = 0.0, 1.0 if node == 0 else 0.0
    chance, dates = 0.0, (times, means, drifts, centres, widths)
    for now in range(1, steps + 1):
        _flux_moments(now, nodes, process, dates, (shocks, masses), moments)
        for node in range(nodes):
            mass = 0.0
            for order in range(nodes):
                mass += _RULES[grid, node, order + 1] * moments[order]
            shocks[node * _DATES + now] = centres[now] + widths[now] * _RULES[grid, node, 0]
            masses[node * _DATES + now] = -mass * spans[now]
        weight = _SMOOTH_END[steps - now] if steps - now < len(_SMOOTH_END) else 1.0
        chance += weight * spans[now] * moments[0]
    return chance


def hit_probability(process: Process) -> tuple[float, float]:
    """The chance, and its change at the last doubling of the grid. NaN if no grid settles it."""
    if process.log_distance <= 0.0 or process.maturity < 1e-100:
        return 1.0 if process.log_distance <= 0.0 else 0.0, 0.0
    least, first, last = passage_window(process)
    if not -8.0 < least < 37.0:
        return normal_cdf(-least) if least < 0.0 else 0.0, 0.0
    coarser = inf
    for grid in range(len(_GRIDS)):
        chance = _on_grid(grid, first, last, process)
        change, coarser = abs(chance - coarser), chance
        if change <= _TOLERANCE * at_most(chance, at_least(1.0 - chance, 0.01)):
            return clip(chance, normal_cdf(-least), 1.0), change
    return nan, nan
