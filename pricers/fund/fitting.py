"""The parts of a law that reaches a tail: where its factors lie, and which banks it forces."""

from itertools import combinations

import numpy as np
from scipy import special

from . import kernel
from .batches import Batch
from .mixture import Law, factors, normal_of_scale, product, unit_rows
from .portfolio import Portfolio
from .sample import Sample, Tail

_MOST_EXTRA, _MOST_EXTRA_FAILURES = 0.8, 300
_MOST_DIRECTIONS, _MOST_PAIRED = 128, 20
_TYPICAL_PATHS, _BANKS_AT_ONCE = 16, 8192
_ALIKE = 0.6  # the cosine above which two banks' loadings point the same way
_MOST_GIANTS = 32


def directions(portfolio: Portfolio) -> np.ndarray:
    """The distinct ways for the factors to turn against banks, such as a region or two."""
    slopes = portfolio.table[kernel.SLOPES + 1 :].T
    factor_count = slopes.shape[1]
    left = unit_rows(slopes[(slopes**2).sum(axis=1) > 1e-4])
    found = []
    while len(left) and len(found) < _MOST_DIRECTIONS:
        alike = product(left, left[0]) >= _ALIKE
        found.append(left[alike].mean(axis=0))
        left = left[~alike]
    if len(found) <= _MOST_PAIRED:
        found += [a + b for a, b in combinations(found, 2) if np.sum(a * b) > -_ALIKE]
    directions = np.zeros((max(len(found), 1), portfolio.dimensions))
    directions[: len(found), :factor_count] = unit_rows(np.reshape(found, (-1, factor_count)))
    return directions


def fit_centres(
    directions: np.ndarray, points: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A centre for each direction, and their shares.

    Each lies as far along its own direction, and as far along the mean one. A centre fitted freely
    would settle on one of several regions, and miss the others' part of the tail.
    """
    nearest = product(points, directions.T).argmax(axis=1)
    shares = np.bincount(nearest, weights, len(directions))
    common = directions.mean(axis=0)
    # Least squares, in which a direction's own part is at right angles to the common one.
    along = common / max(np.sum(common**2), 1e-9)
    own = directions - np.outer(product(directions, common), along)
    spread = np.sum(shares * (own**2).sum(axis=1))
    reach = np.sum(weights * (points * own[nearest]).sum(axis=1)) / max(spread, 1e-9)
    mean = product(points.T, weights)
    centres = np.sum(mean * common) * along + max(reach, 0.0) * own
    # What that leaves of the mean is followed as far as it stands out from its noise (Stein).
    rest, noise = mean - product(centres.T, shares), len(mean) * np.sum(weights**2)
    centres += rest * (1 - noise / max(np.sum(rest**2), noise))
    return centres, (shares + 1 / len(shares)) / 2


def tipping_chances(last: Law, trial: Batch, sample: Sample, tail: Tail) -> np.ndarray:
    """Each bank's chance of being the one that tips the loss over the level.

    That is its mean loss in the tail over the sum of its size and the mean excess. It is near 0
    for small banks that the factors sweep along, and near its share of the tail for a giant.
    """
    level, size = tail.level, trial.portfolio.table[kernel.MEAN_LOSS]
    in_tail, above = trial.attribute(tail, Tail(level))
    if not in_tail.sum() > 0:
        return last.extra
    # Where the tail is mostly one loss, the banks that could add to it must be drawn as well.
    share = np.maximum(in_tail / in_tail.sum(), 0.5 * above / (above.sum() or 1.0))
    reached = sample.exceedance(level)
    excess = sample.mean_excess(level) / reached if reached > 0 else size[share > 0].min()
    extra = share * (level + excess) / (excess + np.minimum(size, level + excess))
    return np.minimum(extra * min(1, _MOST_EXTRA_FAILURES / extra.sum()), _MOST_EXTRA)


def damped(
    extra: np.ndarray, portfolio: Portfolio, points: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The constant extra probabilities that best stand in for ones that follow the factors.

    Forcing a bank to fail while its own region is calm wastes the path. This iterates on the
    likelihood equation, which keeps a giant's extra and takes the harmonic mean of a small bank's.
    """
    marks = (np.arange(_TYPICAL_PATHS) + 0.5) / _TYPICAL_PATHS
    typical = points[np.searchsorted(np.cumsum(weights), marks)]
    given, damped = factors(typical, portfolio.degrees_of_freedom), extra.copy()
    for start in range(0, len(extra), _BANKS_AT_ONCE):
        banks = slice(start, start + _BANKS_AT_ONCE)
        chances = special.ndtr(product(given, portfolio.table[kernel.SLOPES :, banks])) + 1e-100
        wanted = extra[banks] * chances / chances.mean(axis=0)
        for _ in range(3):
            trust = 1 / (chances + damped[banks])
            damped[banks] = np.minimum(extra[banks], (wanted * trust).sum(0) / trust.sum(0))
    return damped


def giants_law(portfolio: Portfolio, tail: float, level: float) -> Law:
    """A law about the likeliest failures of the large banks that are much safer than the tail.

    No trial run need see one of them fail, yet their size can make much of the shortfall.
    """
    table, freedom = portfolio.table, portfolio.degrees_of_freedom
    expected = portfolio.expected_loss[portfolio.order]
    size = table[kernel.MEAN_LOSS, : len(expected)]
    weights = expected * size / (size + level) * tail / (tail + 10 * expected / size)
    giants = np.sort(
        np.argsort(-weights, kind="stable")[: min(_MOST_GIANTS, np.count_nonzero(weights))]
    )
    if not giants.size:
        return Law.true(portfolio)
    slopes = table[kernel.SLOPES :, giants].T
    slopes = slopes / np.sqrt(1 + (slopes[:, 1:] ** 2).sum(axis=1, keepdims=True))
    threshold = np.minimum(slopes[:, :1], 0)
    if freedom is None:
        centres = -threshold * slopes[:, 1:]
    else:
        scale = np.sqrt((freedom + 1) / (freedom + threshold**2))
        centres = np.hstack([-threshold * scale * slopes[:, 1:], normal_of_scale(scale, freedom)])
    shares, extra = weights[giants] / weights[giants].sum(), np.zeros(portfolio.columns)
    extra[giants] = shares / 2
    return Law(centres, shares, extra)
