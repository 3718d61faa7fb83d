"""Reaching a Dask cluster: the caller's, one at an address, or threads in this process."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from ..pricers.engine.work import Watcher, Work, watching
from ..pricers.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, SpecCluster

CONNECT_SECONDS = 10
MAX_WORKERS = 1024
_PRIVATE = {
    # With no dashboard nobody reads Dask's self-monitoring, and it takes the GIL from the work.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    # Dask always starts web servers. They get no pages, and are stopped at once.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
_IN_PROCESS = {"protocol": "inproc://", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


@contextmanager
def connect(
    client: "Client | None" = None, *, workers: int | None = None, scheduler: str | None = None
) -> Iterator["Client"]:
    """A Dask client. Whatever is started here is closed afterwards; a given `client` is not.

    `scheduler` is an address such as tcp://host:8786. With neither, the work runs on `workers`
    threads of this process (by default one for each core), on a cluster that opens no port.
    """
    check_choice(client, workers, scheduler)
    if client is not None:
        yield client
    else:
        with _local_client(workers) if scheduler is None else _remote_client(scheduler) as started:
            yield started


def check_choice(client: "Client | None", workers: int | None, scheduler: str | None) -> None:
    if sum(choice is not None for choice in (client, workers, scheduler)) > 1:
        raise InputError("Give only one of `workers`, `scheduler` and (from Python) a client.")
    if client is not None and not hasattr(client, "submit"):
        raise InputError(
            f"client must be a distributed.Client, not {client!r}. For a number of threads use "
            "workers=, and for an address scheduler=."
        )
    if scheduler is not None and not scheduler.strip():
        raise InputError("`scheduler` is empty. Give an address such as tcp://host:8786.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"`workers` must be from 1 to {MAX_WORKERS}, not {workers}.")


def while_wanted(stop: Exception, report: Watcher | None = None) -> AbstractContextManager[None]:
    """Within a task, raises `stop` from long work once the task is cancelled, as Dask cannot."""
    from distributed import Status, get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def watcher(work: Work) -> None:
        task = worker.state.tasks.get(key)
        closing = worker.status in (Status.closing, Status.closed)
        if closing or task is None or task.state == "cancelled":
            raise stop
        if report:
            report(work)

    return watching(watcher)


def local_threads(workers: int | None) -> int:
    from dask.system import CPU_COUNT

    return workers or CPU_COUNT


@contextmanager
def _local_client(workers: int | None) -> Iterator["Client"]:
    from distributed import Client

    # Dask puts its scratch folder on sys.path, so it must be one that no other user can swap.
    with (
        TemporaryDirectory(prefix="guaranty-", ignore_cleanup_errors=True) as scratch,
        _private_cluster(local_threads(workers), scratch) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _private_cluster(threads: int, scratch: str) -> "SpecCluster":
    """Its parts talk through queues in memory, so there is no port for anyone else to use.

    Threads start at once, need no __main__ guard, and run side by side as kernels drop the GIL.
    """
    import dask.config
    from distributed import Scheduler, SpecCluster, Worker
    from distributed.comm.inproc import global_manager

    # Dask would otherwise name the queues by asking for the route to a public address.
    global_manager._ip = getattr(global_manager, "_ip", None) or "127.0.0.1"
    sizes = {"nthreads": threads, "memory_limit": 0}  # or the caller's data could pause the work
    try:
        with dask.config.set(_PRIVATE | {"temporary-directory": scratch}):
            cluster = SpecCluster(
                scheduler={"cls": Scheduler, "options": _IN_PROCESS},
                workers={0: {"cls": Worker, "options": _IN_PROCESS | sizes}},
                silence_logs=logging.CRITICAL,  # pyright: ignore[reportArgumentType]
            )
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"Cannot start a Dask cluster: {cause}. Check Dask's configuration."
        ) from error

    async def stop_serving() -> None:
        nodes: list[Any] = [cluster.scheduler, *cluster.workers.values()]
        for node in nodes:
            node.http_server.stop()

    cluster.sync(stop_serving)
    return cluster


@contextmanager
def _remote_client(address: str) -> Iterator["Client"]:
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    # Made in two steps, since a client that fails to connect and is not closed hangs the exit.
    client = Client.__new__(Client)
    # Dask logs tracebacks for a lost scheduler, which the caller reports in one line.
    with silence_logging_cmgr(logging.CRITICAL), closing(client):
        try:
            client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            hint = "Is `dask scheduler` running there?"
            if address.startswith("tls://"):
                hint += " Does Dask's configuration name your certificates?"
            raise InputError(
                f"Cannot reach a Dask scheduler at {address}: {error}. {hint}"
            ) from error
        yield client
