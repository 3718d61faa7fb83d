"""Finds the laws that reach a tail, from trial runs that climb towards it and are then dropped.

This is the cross-entropy method (Rubinstein, 1997): each rung fits a law to the paths that passed
a level, and the next rung draws from that law to pass a level some twenty times as rare.
"""

from collections.abc import Callable

import numpy as np

from ..engine.work import Work
from . import fitting
from .batches import ACTIVITY, Batch
from .mixture import Law, Mixture
from .portfolio import Portfolio
from .sample import Sample, Tail

_RUNG = 0.05
_MOST_RUNGS = 24
_FIRST_TRIAL = 1000  # beyond the numbers of the batches that count, whose draws are their own


def aim(portfolio: Portfolio, tail: float, fund: float | None, paths: int, seed: int) -> Mixture:
    """A mixture for batches of `paths` paths that serves the quantile and the fund alike."""
    goals: list[Callable[[Sample], Tail]] = [lambda sample: sample.tail(tail)]
    if fund is not None and Tail(fund).edges[1] < portfolio.most_loss:
        goals.append(lambda _: Tail(fund))
    trial_paths = int(np.clip(2 * paths, 512, 2048))
    with Work(ACTIVITY, 6 * len(goals)) as work:
        climbs = [_climb(portfolio, goal, trial_paths, seed, work) for goal in goals]
    ladder, level = climbs[0]
    aimed = [laws[-1] for laws, _ in climbs]
    laws = [
        ladder[0],
        ladder[(len(ladder) - 1) // 2],
        *aimed,
        fitting.giants_law(portfolio, tail, level),
    ]
    return Mixture(laws, [1, 1, *[6 / len(aimed)] * len(aimed), 0.75], paths)


def _climb(
    portfolio: Portfolio, goal: Callable[[Sample], Tail], paths: int, seed: int, work: Work
) -> tuple[list[Law], float]:
    """Laws from the true one to one that has been fitted twice to the goal; and its level."""
    directions = fitting.directions(portfolio)
    ladder, level, fits_at_goal = [Law.true(portfolio)], -1.0, 0
    tried = ladder[0]
    for rung in range(_MOST_RUNGS):
        mixture = Mixture([ladder[0], ladder[-2:][0], tried], [1, 1, 6], paths)
        trial = Batch(portfolio, mixture, seed, _FIRST_TRIAL + rung)
        with work.step(0.4):
            sample = trial.sample()
        wanted = goal(sample)
        next_rung = max(level, sample.quantile(_RUNG * sample.exceedance(level)))
        tail = wanted if wanted.level <= next_rung else Tail(next_rung)
        with work.step(0.6):
            level, extra = tail.level, fitting.tipping_chances(tried, trial, sample, tail)
        weights = sample.weights_in(tail) * sample.losses
        if not weights.sum() > 0:  # nothing to fit to, so look further out
            further = (tried.centres + directions) if tried.centres.any() else directions
            tried = Law(further, np.full(len(further), 1 / len(further)), extra)
            continue
        points, weights = trial.points(), weights / weights.sum()
        centres = fitting.fit_centres(directions, points, weights)
        ladder.append(tried := Law(*centres, fitting.damped(extra, portfolio, points, weights)))
        fits_at_goal += tail is wanted
        if fits_at_goal == 2:
            break
    return ladder, level
