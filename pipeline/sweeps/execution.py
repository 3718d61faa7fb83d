"""Running blocks on a cluster through a bounded window of futures."""

import errno
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from ..cubes import CubeError
from .errors import SweepError
from .task import WorkerError, run_block
from .watch import run_watched

if TYPE_CHECKING:
    from distributed import Client, Future

ATTEMPTS = 3

_TASKS_PER_THREAD = 3
# An adaptive cluster sizes itself by the work that it can see, so it must see plenty.
_LEAST_WINDOW = 1000
_BATCHES_IN_A_WINDOW = 6
_POLL_SECONDS = 0.01
_RECOUNT_SECONDS = 2
_REPORTS_A_SECOND = 100  # from all long blocks together, since each passes through the scheduler
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_out_of_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _NO_ROOM


class Execution:
    """Only a window of tasks exists at a time, so memory does not grow with the cube."""

    def __init__(
        self,
        client: "Client",
        packed: bytes,
        on_done: Callable[[int], None],
        say: Callable[[str], None],
        on_part_done: Callable[[Mapping[int, float]], None],
    ) -> None:
        """`on_part_done` is told the share done of each long block that is running."""
        self._client, self._packed, self._on_done, self._say = client, packed, on_done, say
        self._running: dict[Future, int] = {}
        self._blocks_running: set[int] = set()
        self._on_part_done, self._topic = on_part_done, f"sweep-{uuid4().hex}"
        self._reports: deque[tuple[int, float]] = deque()
        self._shares: dict[int, float] = {}
        self._attempts: Counter[int] = Counter()
        self._failures: dict[int, BaseException] = {}
        self._threads, self._recount_at = 1, 0.0

    def run(self, blocks: Iterable[int]) -> dict[int, BaseException]:
        """The blocks that kept failing, and why. A fault that all would meet is raised at once."""
        from .parcel import posted

        with ExitStack() as stack:
            with self._noticing_loss():
                report = self._reports.append  # the client keeps this, which must not keep self
                self._client.subscribe_topic(self._topic, lambda event: report(event[1]))
                self._parcel = stack.enter_context(posted(self._client, self._packed))
            stack.callback(self._release)
            self._drain(deque(blocks), self._window)
            # Dask blames every task that a dying worker held, so try each suspect on its own.
            suspects = [block for block, why in self._failures.items() if _killed_workers(why)]
            self._drain(deque(suspects), lambda: 1)
        return self._failures

    def _release(self) -> None:
        for future in self._running:
            future.release()  # Dask drops a task that nobody holds
        self._running.clear()

    @contextmanager
    def _noticing_loss(self) -> Iterator[None]:
        if self._client.status != "running":
            raise _scheduler_lost()
        try:
            yield
        except Exception:
            if self._client.status != "running":
                raise _scheduler_lost() from None
            raise

    def _drain(self, waiting: deque[int], window: Callable[[], int]) -> None:
        from distributed import as_completed

        ended = as_completed(loop=self._client.loop)
        while waiting or self._running:
            if self._client.status != "running":
                raise _scheduler_lost()
            # In batches, since each submission costs the scheduler far more than a task does.
            room = (most := window()) - len(self._running)
            if waiting and room >= max(most // _BATCHES_IN_A_WINDOW, 1):
                blocks = [waiting.popleft() for _ in range(min(room, len(waiting)))]
                ended.update(self._submit(blocks))
            time.sleep(_POLL_SECONDS)
            over = {future: self._running.pop(future) for future in ended.next_batch(block=False)}
            self._pass_on_shares(over.values())
            for future, block in over.items():
                if self._settle(block, future, future.status):
                    waiting.append(block)

    def _pass_on_shares(self, ended: Collection[int]) -> None:
        self._blocks_running.difference_update(ended)
        reports = (self._reports.popleft() for _ in range(len(self._reports)))
        fresh = {block: share for block, share in reports if block in self._blocks_running}
        if fresh or any(block in self._shares for block in ended):
            self._shares |= fresh
            for block in ended:
                self._shares.pop(block, None)
            self._on_part_done(self._shares)

    def _submit(self, blocks: list[int]) -> list["Future"]:
        batch = uuid4().hex
        keys = [f"sweep-{batch}-{block}" for block in blocks]
        interval = max(self._threads / _REPORTS_A_SECOND, 1.0)
        task = partial(run_watched, partial(run_block, self._parcel), self._topic, interval)
        with self._noticing_loss():
            futures = self._client.map(task, blocks, key=keys)
        self._running.update(zip(futures, blocks, strict=True))
        self._blocks_running.update(blocks)
        return futures

    def _settle(self, block: int, future: "Future", status: str) -> bool:
        """Note how a task ended, and say whether to try it again."""
        if status == "finished":
            self._failures.pop(block, None)
            self._on_done(block)
            return False
        if status == "cancelled":
            raise _scheduler_lost()
        error = future.exception()
        assert isinstance(error, BaseException)
        if isinstance(error, CubeError | WorkerError) or is_out_of_room(error):
            raise error
        self._failures[block] = error.with_traceback(None)
        self._attempts[block] += 1
        return self._attempts[block] < ATTEMPTS and not _killed_workers(error)

    def _window(self) -> int:
        if time.monotonic() >= self._recount_at:
            with suppress(OSError):  # a lost scheduler shows in the client's status
                before, self._threads = self._threads, count_threads(self._client)
                if before and not self._threads:
                    self._say("The cluster has no workers. Waiting for one; Ctrl-C stops.")
            self._recount_at = time.monotonic() + _RECOUNT_SECONDS
        return max(_TASKS_PER_THREAD * self._threads, _LEAST_WINDOW)


def count_threads(client: "Client") -> int:
    threads: Any = client.nthreads()
    return sum(threads.values())


def _killed_workers(error: BaseException) -> bool:
    from distributed import KilledWorker

    return isinstance(error, KilledWorker)


def _scheduler_lost() -> SweepError:
    return SweepError("The Dask scheduler was lost, or it cancelled the work.")
