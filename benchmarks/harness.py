"""What every benchmark shares: a timer, and the row that it reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement beside its baseline from the same run."""

    work: str
    baseline: str
    ours: str
    theirs: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None


def best_times(*contenders: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each contender's least time in seconds. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for place, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            best[place] = min(best[place], time.perf_counter() - start)
    return best
