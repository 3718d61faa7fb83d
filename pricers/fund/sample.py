"""Weighted losses, and the distribution that they estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

ROUNDING = 1e-10
"""Losses this near, relatively, are the same loss summed in another order."""


@dataclass(frozen=True)
class Tail:
    """The losses above `level`, and the share `atom` of those equal to it."""

    level: float
    atom: float = 0.0

    @property
    def edges(self) -> tuple[float, float]:
        return self.level * (1 - ROUNDING), self.level * (1 + ROUNDING)


@dataclass(frozen=True)
class Sample:
    losses: np.ndarray
    weights: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Sample"]) -> Self:
        losses, weights = [it.losses for it in parts], [it.weights for it in parts]
        return cls(np.concatenate(losses), np.concatenate(weights))

    @cached_property
    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """The losses in rising order, and the probability from each on, then 0."""
        order = np.argsort(self.losses, kind="stable")
        onwards = np.cumsum(self.weights[order][::-1])[::-1] / len(order)
        return self.losses[order], np.append(onwards, 0.0)

    def exceedance(self, level: Any) -> Any:
        """P(L > level)."""
        losses, onwards = self._ranked
        return onwards[np.searchsorted(losses, level * (1 + ROUNDING), side="right")]

    def quantile(self, probability: float) -> float:
        """The least loss v with P(L > v) ≤ probability."""
        losses, onwards = self._ranked
        beyond = np.searchsorted(-onwards[1:], -probability * (1 + ROUNDING))
        return float(losses[min(beyond, len(losses) - 1)])

    def tail(self, probability: float) -> Tail:
        """The worst outcomes that have this probability in all."""
        level = self.quantile(probability)
        losses, onwards = self._ranked
        above = self.exceedance(level)
        at = onwards[np.searchsorted(losses, Tail(level).edges[0])] - above
        return Tail(level, float(np.clip((probability - above) / at, 0, 1)) if at > 0 else 0.0)

    def weights_in(self, tail: Tail) -> np.ndarray:
        low, high = tail.edges
        return self.weights * np.where(self.losses > high, 1, tail.atom * (self.losses >= low))

    def effective_paths(self, least: float) -> float:
        """How many paths of equal weight those with this loss or more are worth (Kish)."""
        weights = self.weights[self.losses >= least]
        return float(1 / np.sum((weights / weights.sum()) ** 2)) if weights.any() else 0.0

    def mean_excess(self, level: float) -> float:
        """E(L − level)⁺."""
        return float(np.mean(self.weights_in(Tail(level)) * (self.losses - level)))

    def shortfall(self, probability: float, level: float) -> float:
        """The mean loss in the tail of this probability, which starts at `level`."""
        return level + self.mean_excess(level) / probability
