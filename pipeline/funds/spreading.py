"""A fund's batches of paths, spread over a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ...pricers.engine.fingerprint import fingerprint
from ...pricers.errors import InputError
from ...pricers.fund.batches import ACTIVITY, Batch
from ..cluster import while_wanted
from ..progress import Progress

if TYPE_CHECKING:
    from distributed import Client


def on_cluster(
    client: "Client", cells: int, task: Callable[[int], Any], numbers: Sequence[int]
) -> Iterator[Any]:
    """Each batch's result, in order. `cells` is the banks times the paths, for the progress."""
    # Sent once, and inside a callable so that Dask does not search it for futures.
    shared = client.submit(partial(_checked, task, fingerprint(Batch)), pure=False)
    pending = [client.submit(_run, shared, number, pure=False) for number in numbers]
    try:
        with Progress(ACTIVITY, cells) as progress:
            while pending:
                result = pending[0].result()
                del pending[0]
                progress.advance(cells // len(numbers))
                yield result
    finally:
        if pending:
            client.cancel(pending)


def _checked(task: Callable[[int], Any], expected: str) -> list[Callable[[int], Any]]:
    if fingerprint(Batch) != expected:
        raise InputError("A worker runs other code than this. Install the same Guaranty on all.")
    return [task]


def _run(shared: list[Callable[[int], Any]], number: int) -> Any:
    with while_wanted(InterruptedError("The batch was stopped.")):
        return shared[0](number)
