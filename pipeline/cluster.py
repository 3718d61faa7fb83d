"""Reaching a Dask cluster: the caller's, one at an address, or threads in this process."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from ..pricers.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
MAX_WORKERS = 1024
# With no dashboard nobody reads Dask's self-monitoring, and it takes the GIL from the work.
_QUIET = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}


@contextmanager
def connect(
    client: "Client | None" = None, *, workers: int | None = None, scheduler: str | None = None
) -> Iterator["Client"]:
    """A Dask client. Whatever is started here is closed afterwards; a given `client` is not.

    `scheduler` is an address such as tcp://host:8786. With neither, the work runs on `workers`
    threads of this process (by default one for each core), on a cluster bound to loopback.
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


def local_threads(workers: int | None) -> int:
    from dask.system import CPU_COUNT

    return workers or CPU_COUNT


@contextmanager
def _local_client(workers: int | None) -> Iterator["Client"]:
    import dask.config
    from distributed import Client, LocalCluster, Security

    # Threads start at once, need no __main__ guard, and run side by side as kernels drop the GIL.
    # Left to its defaults, Dask would probe a public address and serve on every interface.
    try:
        with dask.config.set(_QUIET):
            cluster = LocalCluster(
                processes=False,
                n_workers=1,
                threads_per_worker=local_threads(workers),
                host="127.0.0.1",
                protocol="tls://" if Security().require_encryption else "tcp://",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # or the caller's own data could pause the work
                silence_logs=logging.CRITICAL,
            )
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"Cannot start a Dask cluster on 127.0.0.1: {cause}. Check Dask's configuration."
        ) from error
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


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
