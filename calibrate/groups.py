"""A panel's banks in groups, each a share of the work, for this process or for Dask workers."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..pricers import InputError, Model
from ..pricers.toolkit import EuropeanCall, fingerprint
from .arrays import Days, Table
from .cells import calibrate_banks, code_of
from .estimators import get_estimator
from .rates import Rates
from .settings import Settings
from .terms import bank_of

if TYPE_CHECKING:
    from distributed import Client

# Enough to dwarf a task's overhead, and small enough to send.
OBSERVATIONS_A_GROUP = 100_000


def calibrate_days(
    banks: Sequence[Any],
    days: Days,
    settings: Settings,
    rates: Rates,
    client: "Client | None" = None,
    progress: Callable[[int], object] | None = None,
) -> Table:
    """Bank × date columns, worked out a group of banks at a time."""
    columns: Table = {}
    work = partial(calibrate_banks, days=days, settings=settings, rates=rates.figures)
    for rows, results in _run(work, banks, _groups(banks, len(days), settings), client, settings):
        if not rates.is_series:
            del results["rate"]
        for name, values in results.items():
            if name not in columns:
                columns[name] = np.empty((len(banks), len(days)), values.dtype)
            columns[name][rows] = values
        if progress:
            progress(results["status"].size)
    return columns


def _groups(banks: Sequence[Any], dates: int, settings: Settings) -> list[slice]:
    """Runs of banks, each a share of the work."""
    least = dates / cells_a_group(settings.method, settings.model)
    shares = np.cumsum([max(least, len(bank.days) / OBSERVATIONS_A_GROUP) for bank in banks])
    starts = np.unique(shares.astype(int), return_index=True)[1].tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(banks)], strict=True)]


def cells_a_group(method: str, model: Model) -> int:
    """About how many results make one share of the work."""
    is_compiled = isinstance(equity := bank_of(model).equity, EuropeanCall)
    if get_estimator(method).fits_series:
        return 10_000 if is_compiled else 200
    return OBSERVATIONS_A_GROUP if equity == EuropeanCall() else 10_000 if is_compiled else 2000


def _run(
    work: Callable[[Sequence[Any]], Table],
    banks: Sequence[Any],
    groups: list[slice],
    client: "Client | None",
    settings: Settings,
) -> Iterator[tuple[slice, Table]]:
    """Each group's results, in any order."""
    if client is None:
        yield from ((rows, work(banks[rows])) for rows in groups)
        return
    import cloudpickle
    from distributed import as_completed

    # The scheduler passes bytes on unread, so it need not be able to import a user's model.
    task = cloudpickle.dumps((work, settings, fingerprint(*code_of(settings))))
    # The banks ride inside the callable, so that Dask does not search them for futures.
    pending = {
        client.submit(partial(_on_worker, task, banks[rows]), pure=False): rows for rows in groups
    }
    try:
        for future in as_completed(pending, loop=client.loop):
            yield pending.pop(future), future.result()
    finally:
        client.cancel(list(pending))


def _on_worker(task: bytes, banks: Sequence[Any]) -> Table:
    work, settings, expected = pickle.loads(task)
    if fingerprint(*code_of(settings)) != expected:
        raise InputError("A worker runs other code than this. Install the same Guaranty on all.")
    return work(banks)
