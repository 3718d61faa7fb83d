"""Finds the laws that reach a tail, from trial runs that climb towards it and are then dropped.

This is the cross-entropy method (Rubinstein, 1997): each rung fits a law to the paths that passed
a level, and the next rung draws from that law to pass a level some twenty times as rare.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy import special

from ..engine.work import Work
from . import kernel
from .batches import ACTIVITY, Batch
from .mixture import Law, Mixture, factors, product, unit_rows
from .portfolio import Portfolio
from .sample import Sample, Tail

_RUNG = 0.05
_MOST_RUNGS = 24
_FIRST_TRIAL = 1000  # beyond the numbers of the batches that count, whose draws are their own
_MOST_EXTRA, _MOST_EXTRA_FAILURES = 0.8, 300
_MOST_DIRECTIONS, _MOST_PAIRED = 128, 20
_TYPICAL_PATHS, _BANKS_AT_ONCE = 16, 8192
_ALIKE = 0.6  # the cosine above which two banks' loadings point the same way


def aim(portfolio: Portfolio, tail: float, fund: float | None, paths: int, seed: int) -> Mixture:
    """A mixture for batches of `paths` paths that serves the quantile and the fund alike."""
    goals: list[Callable[[Sample], float]] = [lambda sample: sample.quantile(tail)]
    if fund is not None and Tail(fund).edges[1] < portfolio.most_loss:
        goals.append(lambda _: fund)
    trial_paths = int(np.clip(2 * paths, 512, 2048))
    with Work(ACTIVITY, 6 * len(goals)) as work:
        ladders = [_climb(portfolio, goal, trial_paths, seed, work) for goal in goals]
    true, halfway = ladders[0][0], ladders[0][(len(ladders[0]) - 1) // 2]
    shares = [1, 1, *[6 / len(goals)] * len(goals)]
    return Mixture([true, halfway, *(ladder[-1] for ladder in ladders)], shares, paths)


def _climb(
    portfolio: Portfolio, goal: Callable[[Sample], float], paths: int, seed: int, work: Work
) -> list[Law]:
    """Laws from the true one to one that has been fitted twice to the goal's level."""
    directions = _directions(portfolio)
    ladder, level, fits_at_goal = [Law.true(portfolio)], -1.0, 0
    while fits_at_goal < 2 and len(ladder) <= _MOST_RUNGS:
        last = ladder[-1]
        mixture = Mixture([ladder[0], ladder[-2:][0], last], [1, 1, 6], paths)
        trial = Batch(portfolio, mixture, seed, _FIRST_TRIAL + len(ladder))
        with work.step(0.4):
            sample = trial.sample()
        next_rung = max(level, sample.quantile(_RUNG * sample.exceedance(level)))
        fits_at_goal += goal(sample) <= next_rung
        level = min(goal(sample), next_rung)
        with work.step(0.6):
            extra = _tipping_chances(last, trial, sample, level)
        weights = sample.weights_above(level) * sample.losses
        if weights.sum() > 0:
            points, weights = trial.points(), weights / weights.sum()
            centres = _fit_centres(directions, points, weights)
            ladder.append(Law(*centres, _damped(extra, portfolio, points, weights)))
        else:
            ladder.append(Law(last.centres, last.shares, extra))
    return ladder


def _directions(portfolio: Portfolio) -> np.ndarray:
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


def _fit_centres(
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


def _tipping_chances(last: Law, trial: Batch, sample: Sample, level: float) -> np.ndarray:
    """Each bank's chance of being the one that tips the loss over the level.

    That is its mean loss in the tail over the sum of its size and the mean excess. It is near 0
    for small banks that the factors sweep along, and near its share of the tail for a giant.
    """
    (in_tail,) = trial.attribute(Tail(level))
    if not in_tail.sum() > 0:
        return last.extra
    share, size = in_tail / in_tail.sum(), trial.portfolio.table[kernel.MEAN_LOSS]
    reached = sample.exceedance(level)
    excess = sample.mean_excess(level) / reached if reached > 0 else np.sum(share * size)
    extra = share * (level + excess) / (excess + np.minimum(size, level + excess))
    return np.minimum(extra * min(1, _MOST_EXTRA_FAILURES / extra.sum()), _MOST_EXTRA)


def _damped(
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
