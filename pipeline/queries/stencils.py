"""Which grid points go into a value or a slope along one axis, and with what weights.

Both come from the polynomial through the nearest few points, so they hold on uneven axes and
need only the chunks close by. A spline would need the whole axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from .axes import Pick

POINTS_FOR_VALUE = {"linear": 2, "cubic": 4}
POINTS_FOR_SLOPE = {"linear": 3, "cubic": 5}


@dataclass(frozen=True)
class Stencil:
    """`nodes` and `weights` have a row for each neighbour and a column for each place.

    Where `is_stored`, the place is a grid point: every row holds that point and no other.
    """

    nodes: np.ndarray
    weights: np.ndarray
    is_stored: np.ndarray


def value_stencil(pick: Pick, method: str) -> Stencil:
    if not pick.between.any():
        return Stencil(pick.nodes[None], np.ones((1, len(pick))), ~pick.between)
    grid, nearest = pick.axis.ascending, pick.axis.ranks[pick.nodes]
    ranks = around_gap(nearest - (pick.values < grid[nearest]), method, len(grid))
    nodes = np.where(pick.between, pick.axis.order[ranks], pick.nodes)
    return Stencil(nodes, value_weights(grid[ranks], pick.values), ~pick.between)


def slope_stencil(pick: Pick, method: str, order: int) -> Stencil:
    """For a first or second derivative: centred on the nearest point, and one-sided at the ends."""
    grid, width = pick.axis.ascending, POINTS_FOR_SLOPE[method]
    ranks = _window(pick.axis.ranks[pick.nodes] - width // 2, width, len(grid))
    weights = _slope_weights(grid[ranks], pick.values, order)
    return Stencil(pick.axis.order[ranks], weights, np.zeros(len(pick), bool))


def around_gap(below: np.ndarray, method: str, length: int) -> np.ndarray:
    """The ranks of the points that interpolate in the gap just above the rank `below`."""
    width = POINTS_FOR_VALUE[method]
    return _window(below + 1 - width // 2, width, length)


def value_weights(knots: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Lagrange's basis polynomials."""
    return np.array([_basis(knots, at, own) for own in range(len(knots))])


def _slope_weights(knots: np.ndarray, at: np.ndarray, order: int) -> np.ndarray:
    """By the product rule, each derivative takes one more factor out of a basis polynomial."""
    weights = np.zeros(knots.shape)
    for own, *others in permutations(range(len(knots)), order + 1):
        weights[own] += _basis(knots, at, own, others) / (knots[own] - knots[others]).prod(axis=0)
    return weights


def _basis(knots: np.ndarray, at: np.ndarray, own: int, without: Sequence[int] = ()) -> np.ndarray:
    product = np.ones(len(at))
    for other in range(len(knots)):
        if other != own and other not in without:
            product *= (at - knots[other]) / (knots[own] - knots[other])
    return product


def _window(first: np.ndarray, width: int, length: int) -> np.ndarray:
    width = min(width, length)
    return np.clip(first, 0, length - width) + np.arange(width)[:, None]
