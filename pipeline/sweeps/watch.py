"""Watching a block on its worker, since Dask can neither see into a task nor stop its thread."""

import time
from collections.abc import Callable

from ...pricers.engine.work import Work
from ..cluster import while_wanted
from .errors import SweepError


def run_watched(run: Callable[[int], None], topic: str, interval: float, block: int) -> None:
    """Runs a block for as long as it is wanted. A long one sends (block, share done) to `topic`."""
    from distributed import get_worker

    report_at = time.monotonic() + interval

    def report(work: Work) -> None:
        nonlocal report_at
        if time.monotonic() >= report_at:
            report_at = time.monotonic() + interval
            get_worker().log_event(topic, (block, work.share))

    with while_wanted(SweepError("The block was stopped."), report):
        run(block)
