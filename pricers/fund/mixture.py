"""The laws that paths are drawn from in place of the true one, so that many reach the tail."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from .kernel import LAWS
from .portfolio import Portfolio

AIMED = 2  # the place in a mixture of the law that is aimed at the tail
_SCALE_KNOTS = np.linspace(-16, 16, 8193)


@dataclass(frozen=True)
class Law:
    """Factors that are normal about one of some centres, and an extra way for each bank to fail.

    The extra probability does not depend on the factors, so a survivor's likelihood ratio is a
    constant, and only the banks that fail need be visited.
    """

    centres: np.ndarray
    shares: np.ndarray
    """The probability of each centre."""
    extra: np.ndarray

    @classmethod
    def true(cls, portfolio: Portfolio) -> Self:
        return cls(np.zeros((1, portfolio.dimensions)), np.ones(1), np.zeros(portfolio.columns))

    def draw(self, random: np.random.Generator, places: np.ndarray, count: int) -> np.ndarray:
        """Those of its `count` points that are at `places`, stratified towards each centre."""
        strata = (places + random.random(len(places))) / count
        starts = np.cumsum(self.shares) - self.shares
        chosen = np.searchsorted(starts[1:], strata, side="right")
        within = np.clip((strata - starts[chosen]) / self.shares[chosen], 1e-300, 1 - 1e-16)
        centres = self.centres[chosen]
        along = unit_rows(centres + 1e-9)  # any direction will do from the origin
        normals = random.standard_normal(centres.shape)
        move = special.ndtri(within) - (normals * along).sum(axis=1)
        return centres + normals + move[:, None] * along

    def ratio(self, points: np.ndarray) -> np.ndarray:
        """Its likelihood over the true one, for a path on which no bank fails."""
        constants = np.log1p(-self.extra).sum() - 0.5 * (self.centres**2).sum(axis=1)
        logs = np.clip(product(points, self.centres.T) + constants, -650, 650)
        return product(np.exp(logs), self.shares)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt((rows**2).sum(axis=1, keepdims=True))


def product(rows: np.ndarray, other: np.ndarray) -> np.ndarray:
    """rows @ other, without BLAS, whose rounding can change with its number of threads."""
    return np.einsum("ij,j...->i...", rows, other)


class Mixture:
    """Laws that each take a fixed number of a batch's paths.

    A path's weight is its true likelihood over the whole mixture's (Hesterberg, 1995). The true
    law is the first, so no weight is large however badly the others were chosen.
    """

    def __init__(self, laws: Sequence[Law], shares: Sequence[float], paths: int) -> None:
        self.laws, self.paths = laws, paths
        ends = np.cumsum(shares) / np.sum(shares) * (paths - len(laws))
        self.counts = 1 + np.diff(np.round(ends).astype(int), prepend=0)

    def counted(self) -> np.ndarray:
        """How far to trust a plain count of each bank's failures: fully, if many are forced."""
        return np.minimum(2 * self.laws[AIMED].extra, 1.0)

    def odds(self) -> np.ndarray:
        """Bank × law: the odds of an extra failure."""
        odds = np.zeros((len(self.laws[0].extra), LAWS))
        for place, law in enumerate(self.laws):
            odds[:, place] = law.extra / (1 - law.extra)
        return odds

    def terms(self, points: np.ndarray) -> np.ndarray:
        """Path × law: the law's share of the paths, times its likelihood ratio before failures."""
        terms = np.zeros((len(points), LAWS))
        for place, (law, count) in enumerate(zip(self.laws, self.counts, strict=True)):
            terms[:, place] = count / self.paths * law.ratio(points)
        return terms


def factors(points: np.ndarray, degrees_of_freedom: float | None) -> np.ndarray:
    """W and Z for each path. A random W is the quantile of the last normal draw."""
    if degrees_of_freedom is None:
        return np.column_stack([np.ones(len(points)), points])
    scale = np.exp(np.interp(points[:, -1], _SCALE_KNOTS, _log_scales(degrees_of_freedom)))
    return np.ascontiguousarray(np.column_stack([scale, points[:, :-1]]))


def normal_of_scale(scale: np.ndarray, degrees_of_freedom: float) -> np.ndarray:
    """The normal draw that gives this W."""
    return np.interp(np.log(scale), _log_scales(degrees_of_freedom), _SCALE_KNOTS)


@lru_cache(maxsize=32)
def _log_scales(degrees_of_freedom: float) -> np.ndarray:
    """ln W at each knot. Between knots a straight line is good to 1e-6."""
    shape, tails = degrees_of_freedom / 2, special.ndtr(-np.abs(_SCALE_KNOTS))
    below, above = special.gammaincinv(shape, tails), special.gammainccinv(shape, tails)
    return 0.5 * np.log(np.where(_SCALE_KNOTS < 0, below, above) / shape)
