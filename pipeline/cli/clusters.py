"""A Dask cluster for a command that writes nothing until its work is done."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import click

from ..cluster import connect


@contextmanager
def cluster(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    from distributed import KilledWorker

    with connect(workers=workers, scheduler=scheduler) as client:
        try:
            if not client.nthreads():
                click.echo("Waiting for a worker. Ctrl-C stops.", err=True)
            yield client
        except (CancelledError, ImportError, KilledWorker, OSError) as error:
            raise click.ClickException(
                f"The cluster failed, and nothing was written: {error}"
            ) from error
