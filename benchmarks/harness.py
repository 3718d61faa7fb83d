"""What every benchmark shares: a timer, a gauge of memory, and the row that it reports."""

import runpy
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# A child's peak counts that of the process which started it, so a small one starts it.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak if sys.platform == "darwin" else 1024 * peak)
"""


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


def test_support(module: str) -> dict[str, Any]:
    """The names in one of the tests' helper modules."""
    return runpy.run_path(str(Path(__file__).parents[1] / f"tests/support/{module}.py"))


def best_times(*contenders: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each contender's least time in seconds. They take turns, so that noise falls on all alike."""
    best = [float("inf")] * len(contenders)
    for _ in range(rounds):
        for place, contender in enumerate(contenders):
            start = time.perf_counter()
            contender()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def peak_bytes(command: Sequence[object]) -> int:
    """The most memory that a command's process holds."""
    return printed_and_peak(command)[1]


def printed_and_peak(command: Sequence[object]) -> tuple[list[str], int]:
    launched = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    *printed, peak = subprocess.check_output(launched, stderr=subprocess.PIPE).decode().splitlines()
    return printed, int(peak)
