"""`calibrate_panel` on 200 and on 2,000 simulated banks: time and memory for each bank."""

import tracemalloc
from collections.abc import Callable
from functools import partial

from harness import Row, best_times

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel

FEW, MANY = 200, 2000
LINEAR = 1.15  # a ratio of 1, with room for the noise of timing


def _peak_bytes(work: Callable[[], object]) -> int:
    """The most that the work allocates, its result included. NumPy reports to tracemalloc."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _row(work: str, few: float, many: float, unit: str) -> Row:
    few, many = few / FEW, many / MANY
    return Row(
        f"{work} a bank, {MANY:,} banks",
        f"the same with {FEW} banks",
        f"{many:.3g} {unit}",
        f"{few:.3g} {unit}",
        many / few,
        at_most=LINEAR,
    )


def rows() -> list[Row]:
    panels = [sample_panel(banks) for banks in (FEW, MANY)]
    found = []
    for method, every in (("ronn-verma", "day"), ("mle", "month")):
        runs = [partial(calibrate_panel, panel, method=method, every=every) for panel in panels]
        runs[0]()  # loads the kernels
        name = f"calibrate_panel, {method} every {every}"
        found.append(_row(f"{name}: time", *(1e3 * t for t in best_times(*runs, rounds=3)), "ms"))
        found.append(_row(f"{name}: memory", *(_peak_bytes(run) / 1e3 for run in runs), "kB"))
    return found
