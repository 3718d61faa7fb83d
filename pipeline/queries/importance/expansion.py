"""Sobol's indices of scattered values, from a sparse polynomial chaos expansion.

A total index compares points that differ in one parameter alone, and a sample has none. But a sum
of orthonormal polynomials, fitted to the sample, splits its variance term by term (Sudret, 2008).
Terms are added greedily, and a quarter of the points is kept out to measure what the fit misses.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

FEWEST_POINTS, MOST_POINTS = 64, 2**15

_MOST_TERMS, _MOST_CELLS = 1000, 2**24
_POINTS_A_TERM = 4
_FIRST_DEGREE = 6
_PARENTS = 100
_EXACT = 1e-5

Term = tuple[tuple[int, int], ...]
"""A product of Legendre polynomials: each one's parameter and degree."""


class Fit(NamedTuple):
    terms: list[Term]
    coefficients: np.ndarray
    missed: float
    """The mean square of its errors at the points kept out, for values of variance 1."""


def expansion_indices(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    """First-order and total indices and their errors, in rows; and the share of variance missed.

    `points` has a row for each parameter, spread evenly over 0 to 1. The share missed could belong
    to any index, so each error is that share, and two standard errors for the choice of points.
    """
    values = (values - values.mean()) / values.std()
    fitted = len(values) * 3 // 4
    basis = _Basis(points)
    fit = min(_fits(basis, values, fitted), key=lambda fit: fit.missed)
    kept_out = np.array([basis[term][fitted:] for term in fit.terms])
    misses = values[fitted:] - fit.coefficients @ kept_out
    coefficients = np.append(0, fit.coefficients[1:])
    variance = float(coefficients @ coefficients)
    whole = variance + fit.missed
    doubt = (fit.missed + 2 * np.std(misses**2) / np.sqrt(len(misses))) / whole

    def share(chosen: list[bool], of: float) -> tuple[float, float]:
        part = coefficients * chosen
        index = float(part @ part) / of
        influence = 2 * misses * ((part - index * coefficients) @ kept_out) / whole
        return index, min(doubt + 2 * np.sqrt(np.mean(influence**2) / fitted), 1)

    used = [set(dict(term)) for term in fit.terms]
    first = [share([it == {at} for it in used], whole) for at in range(len(points))]
    total = [share([at in it for it in used], variance) for at in range(len(points))]
    return np.array([first, total]).transpose(2, 0, 1).reshape(4, -1), fit.missed / whole


class _Basis:
    def __init__(self, points: np.ndarray) -> None:
        self.points = 2 * points - 1
        self._factors: dict[tuple[int, int], np.ndarray] = {}

    def __getitem__(self, term: Term) -> np.ndarray:
        from scipy.special import eval_legendre

        for at, degree in (factor for factor in term if factor not in self._factors):
            self._factors[at, degree] = (
                eval_legendre(degree, self.points[at]) * (2 * degree + 1) ** 0.5
            )
        factors = [self._factors[factor] for factor in term]
        return reduce(np.multiply, factors or [np.ones(self.points.shape[1])])


def _fits(basis: _Basis, values: np.ndarray, fitted: int) -> Iterator[Fit]:
    """Ever larger, until one is exact, or more terms have stopped helping."""
    dimensions = len(basis.points)
    most = min(_MOST_TERMS, fitted // _POINTS_A_TERM, _MOST_CELLS // len(values))
    rows, terms = np.empty((most, len(values))), []
    waiting: set[Term] = {
        ((at, 1 + it),) for at in range(dimensions) for it in range(_FIRST_DEGREE)
    }
    waiting |= {((one, 1), (other, 1)) for one, other in combinations(range(dimensions), 2)}
    added: list[Term] = [()]
    history: list[float] = []
    while added:
        for term in added:
            rows[len(terms)] = basis[term]
            terms.append(term)
        known = rows[: len(terms), :fitted]
        gram = known @ known.T + 1e-10 * fitted * np.eye(len(terms))
        coefficients = np.linalg.solve(gram, known @ values[:fitted])
        misses = values - coefficients @ rows[: len(terms)]
        if len(terms) > 1:
            history.append(float(np.mean(misses[fitted:] ** 2)))
            yield Fit(terms.copy(), coefficients, history[-1])
            if history[-1] < _EXACT or len(history) - np.argmin(history) > 3:
                return
        weighty = np.argsort(-np.abs(coefficients))[:_PARENTS]
        waiting.update(_neighbours((terms[at] for at in weighty), dimensions))
        waiting.update(_neighbours(added, dimensions, are_new=False))
        waiting.difference_update(terms)
        promise = {term: abs(basis[term][:fitted] @ misses[:fitted]) for term in sorted(waiting)}
        ranked = sorted(promise, key=promise.__getitem__, reverse=True)
        added = ranked[: min(max(len(terms) // 2, 4), most - len(terms))]
        waiting = set(ranked[: 2 * most])


def _neighbours(terms: Iterable[Term], dimensions: int, *, are_new: bool = True) -> Iterator[Term]:
    """One or two degrees higher in a parameter, since an even or odd output skips every other."""
    for term in terms:
        degrees = dict(term)
        for at in range(dimensions) if are_new else degrees:
            for rise in (1, 2):
                yield tuple(sorted((degrees | {at: degrees.get(at, 0) + rise}).items()))
