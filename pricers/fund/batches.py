"""A batch of paths: a function of its number and the seed alone, so it can run anywhere."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..engine.work import Work
from . import kernel
from .failures import GROUP, WORK_ROWS
from .mixture import Law, Mixture, factors
from .portfolio import Portfolio
from .sample import Sample, Tail

ACTIVITY = "Simulating the fund"
# One call of the kernel cannot be interrupted, so it is kept short.
_MOST_PATHS_A_CALL = 4096
_MOST_CELLS_A_CALL = 20_000_000


@dataclass(frozen=True)
class Batch:
    portfolio: Portfolio
    mixture: Mixture
    seed: int
    number: int

    def points(self) -> np.ndarray:
        """The normal draws behind each path's factors."""
        return np.concatenate([points for _, points in self._pieces()])

    def sample(self) -> Sample:
        """Each path's loss and weight."""
        return self._run(())[0]

    def attribute(self, *tails: Tail) -> np.ndarray:
        """Tail × column: E[the bank's loss, in the tail]. The paths are drawn again, not kept."""
        return self._run(tails)[1]

    def _pieces(self) -> Iterator[tuple[Law, np.ndarray]]:
        random = np.random.default_rng([self.seed, self.number])
        for law, count in zip(self.mixture.laws, self.mixture.counts, strict=True):
            for start in range(0, count, _MOST_PATHS_A_CALL):
                places = np.arange(start, min(start + _MOST_PATHS_A_CALL, count))
                yield law, law.draw(random, places, count)

    def _run(self, tails: tuple[Tail, ...]) -> tuple[Sample, np.ndarray]:
        portfolio, mixture = self.portfolio, self.mixture
        table, columns = portfolio.table, portfolio.columns
        largest = _by_group(table[kernel.MOST_LOSS])
        banks = columns, len(table) - kernel.SLOPES, portfolio.kind, table, largest
        odds, sums = mixture.odds(), np.zeros((len(tails), columns))
        described = np.array([(*tail.edges, tail.atom) for tail in tails])
        attribution = len(tails), described, mixture.counted(), sums
        space = np.zeros((WORK_ROWS, columns)), np.zeros(columns, dtype=np.int64)
        losses, weights = np.empty(mixture.paths), np.empty(mixture.paths)
        step, done = max(1, _MOST_CELLS_A_CALL // table.size), 0

        with Work(ACTIVITY, mixture.paths) as work:
            for law, points in self._pieces():
                extras = law.extra, _by_group(law.extra), odds
                given = factors(points, portfolio.degrees_of_freedom), mixture.terms(points)
                for first in range(0, len(points), step):
                    count = min(step, len(points) - first)
                    paths = self.seed, self.number, done, count, *(it[first:] for it in given)
                    results = losses[done:], weights[done:]
                    with work.step(count):
                        kernel.SIMULATE(*paths, *banks, *extras, *attribution, *space, *results)
                    done += count
        return Sample(losses, weights), sums / mixture.paths


def _by_group(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, GROUP).max(axis=1)
