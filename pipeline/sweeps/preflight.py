"""Finding out, before anything is computed, whether a cluster can do the work."""

import pickle
import time
from collections.abc import Callable
from importlib.metadata import version
from secrets import token_hex
from typing import TYPE_CHECKING, Any

from ..cubes.arrays import METADATA
from ..cubes.stores import PARTIAL, Store
from .job import Job
from .task import WorkerError, pack

if TYPE_CHECKING:
    from distributed import Client

_PATIENCE_SECONDS = 2
_ROUNDS = 3
_SHARE = "Use a shared disk with the same path everywhere, or a URL such as s3://"


def check_workers(
    client: "Client", job: Job, store: Store, reused: Store | None, say: Callable[[str], None]
) -> None:
    """Each worker must run the same code, read a note left in the store, and write one back."""
    _wait_for_a_worker(client, say)
    try:
        client.run_on_scheduler(version, "guaranty")
    except ImportError as error:
        raise WorkerError("The Dask scheduler lacks Guaranty. Install it there too.") from error
    packed, expected = pack((job, store, reused)), (version("guaranty"), job.fingerprint())
    note = f"{token_hex(8)}{PARTIAL}"
    answers: Any = {}
    with store.leaving_no_folders():
        try:
            for _ in range(_ROUNDS):
                store.write(note, b"")
                answers = client.run(_examine, packed, expected, note, on_error="return")
                if not any(answers.values()) or store.read(note) is not None:
                    break  # otherwise another run tidied the note away as it finished
        finally:
            store.remove(note)
    # A worker that died in the meantime is no obstacle.
    faults = {name: fault for name, fault in answers.items() if fault and not _died(fault)}
    if faults:
        name, fault = min(faults.items())
        if isinstance(fault, BaseException):
            fault = f"cannot load the sweep ({fault}). Install there what is installed here"
        raise WorkerError(
            f"{len(faults)} of {len(answers)} workers cannot take part. The one at {name} {fault}."
        )


def _wait_for_a_worker(client: "Client", say: Callable[[str], None]) -> None:
    """With a task, since an adaptive cluster starts no worker until it has one."""
    first = client.submit(int, pure=False)
    say_at = time.monotonic() + _PATIENCE_SECONDS
    while not first.done():
        if time.monotonic() > say_at:
            say("Waiting for a free worker. Ctrl-C stops.")
            say_at = float("inf")
        time.sleep(0.01)


def _died(fault: object) -> bool:
    return isinstance(fault, OSError)


def _examine(packed: bytes, expected: tuple[str, str], note: str) -> str | None:
    """Runs on a worker, and says what is wrong with it."""
    if version("guaranty") != expected[0]:
        return f"has Guaranty {version('guaranty')}, not {expected[0]}. Install the same version"
    job, store, reused = pickle.loads(packed)
    try:
        if job.fingerprint() != expected[1]:
            return "runs different kernels. Install the same Guaranty and Python, and restart it"
        if store.read(note) is None:
            return f"does not see {store.address}. {_SHARE}"
        if reused and reused.read(METADATA) is None:
            return f"does not see {reused.address}. {_SHARE}"
        reply = f"{token_hex(8)}{PARTIAL}"
        store.write(reply, b"")
        store.remove(reply)
    except OSError as error:
        return f"cannot use the store: {error}"
    return None
