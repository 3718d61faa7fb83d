"""Watching a block on its worker, since Dask can neither see into a task nor stop its thread."""

import time
from collections.abc import Callable

from ...pricers.engine.work import Work, watching
from .errors import SweepError

_REPORT_SECONDS = 1.0


def run_watched(run: Callable[[int], None], topic: str, block: int) -> None:
    """Runs a block for as long as it is wanted. A long one sends (block, share done) to `topic`."""
    from distributed import Status, get_worker

    worker = get_worker()
    key, report_at = worker.get_current_task(), time.monotonic() + _REPORT_SECONDS

    def watcher(work: Work) -> None:
        nonlocal report_at
        task = worker.state.tasks.get(key)
        closing = worker.status in (Status.closing, Status.closed)
        if closing or task is None or task.state == "cancelled":
            raise SweepError("The block was stopped.")
        if time.monotonic() >= report_at:
            report_at = time.monotonic() + _REPORT_SECONDS
            worker.log_event(topic, (block, work.share))

    with watching(watcher):
        run(block)
