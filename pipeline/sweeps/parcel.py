"""Sending one large value to every worker, once each, whenever it joins.

The scheduler holds the value, and a task carries only its name. Scattered data would die with its
workers, and Dask would place the tasks that depend on it by where it lies.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, Scheduler, SchedulerPlugin, get_worker
from distributed.utils import sync

from .errors import SweepError

Opened = TypeVar("Opened")

_FETCH_SECONDS = 300
_shelving = threading.Lock()


class _Holder(SchedulerPlugin):
    """Lets go when its sender does, or is killed."""

    def __init__(self, packed: bytes, sender: str) -> None:
        self.name, self._packed, self._sender = f"guaranty-{uuid4().hex}", packed, sender

    async def start(self, scheduler: Scheduler) -> None:
        scheduler.set_metadata([self.name], self._packed)

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._sender:
            _let_go(self.name, scheduler)


def _let_go(name: str, dask_scheduler: Scheduler) -> None:
    dask_scheduler.task_metadata.pop(name, None)
    dask_scheduler.plugins.pop(name, None)


@contextmanager
def posted(client: Client, packed: bytes) -> Iterator[str]:
    """The name under which workers can `collect` these bytes, within the `with` block."""
    holder = _Holder(packed, client.id)
    client.register_plugin(holder, holder.name)
    try:
        yield holder.name
    finally:
        if client.status == "running":
            with suppress(OSError, RuntimeError):  # the connection may be closing
                client.run_on_scheduler(_let_go, holder.name)


def collect(name: str, unpack: Callable[[bytes], Opened]) -> Opened:
    """Within a task. One thread of a process fetches and unpacks, and the rest wait for it."""
    with _shelving:
        lock, kept = _shelf(name)
    with lock:
        if not kept:
            worker = get_worker()
            asked = {"keys": [name], "default": None, "callback_timeout": _FETCH_SECONDS}
            packed: Any = sync(worker.loop, worker.scheduler.get_metadata, **asked)
            if packed is None:
                raise SweepError("The sweep has ended.")
            kept.append(unpack(packed))
    return kept[0]


@lru_cache(maxsize=4)  # sweeps that share a worker
def _shelf(name: str) -> tuple[threading.Lock, list[Any]]:
    return threading.Lock(), []
