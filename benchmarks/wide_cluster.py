"""A sweep on 1,024 threads, against `client.map` doing the same waiting.

The model sleeps, so that one machine can stand in for many. Eight worker processes and a scheduler
talk over loopback, and all share this machine's cores with the driver.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
import psutil
from distributed import Client, wait
from harness import Row, test_support

from guaranty.pipeline import sweep
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pipeline.sweeps.sizing import choose_layout
from guaranty.pricers import ArrayFormula, Domain, Model, Output, Parameter

WORKERS, THREADS = 8, 128
ROWS, COLUMNS, SECONDS_A_CELL = 30_720, 1000, 1e-3
BARE_BLOCKS = 10_000
Processes = test_support("dask_processes")["Processes"]

Parties = dict[str, list[psutil.Process]]
Timing = tuple[float, dict[str, float]]
"""The seconds that pass, and each party's seconds on the processor."""


def sleeper(rows: int, seconds_a_cell: float) -> dict[str, object]:
    def total(row: np.ndarray, column: np.ndarray) -> np.ndarray:  # local, to be sent by value
        time.sleep(seconds_a_cell * np.broadcast(row, column).size)
        return row + column

    model = Model(
        "sleeper",
        parameters=[Parameter(it, "ratio", it, Domain(0, ROWS)) for it in ("row", "column")],
        outputs=[Output("total", "ratio", "their sum")],
        formulas=[ArrayFormula(total)],
    )
    return {"model": model, "axes": {"row": np.arange(rows), "column": np.arange(COLUMNS)}}


def rows() -> list[Row]:
    with TemporaryDirectory() as folder, _cluster(folder) as (client, parties):

        def run_ours(spec: dict[str, object], block_cells: int | None = None) -> Timing:
            cube = Path(mkdtemp(dir=folder)) / "cube.zarr"
            return _timed(
                lambda: sweep(spec, cube, client, block_cells=block_cells, progress=False), parties
            )

        def run_plain(seconds: float, tasks: int) -> Timing:
            waits = [seconds] * tasks
            return _timed(lambda: wait(client.map(time.sleep, waits, pure=False)), parties)

        ours, _ = run_ours(sleeper(ROWS, SECONDS_A_CELL))
        theirs, _ = run_plain(COLUMNS * SECONDS_A_CELL, ROWS)
        # With no waiting, all that is left is the cost of a block.
        spec = sleeper(BARE_BLOCKS, 0)
        blocks = choose_layout(load_job(spec), COLUMNS).blocks
        _, spent = run_ours(spec, COLUMNS)
        _, plain = run_plain(0, blocks)
    ideal = ROWS * COLUMNS * SECONDS_A_CELL / (WORKERS * THREADS)
    work = f"{ROWS * COLUMNS:,} cells of 1 ms on {WORKERS * THREADS:,} threads"
    return [
        Row(work, "client.map", f"{ours:.1f} s", f"{theirs:.1f} s", theirs / ours, at_least=0.7),
        Row("the same", "the waiting alone", f"{ours:.1f} s", f"{ideal:.1f} s", ideal / ours),
        *(
            Row(
                f"processor time that a block costs the {party}",
                "an empty task of client.map",
                f"{1e3 * spent[party] / blocks:.2f} ms",
                f"{1e3 * plain[party] / blocks:.2f} ms",
                spent[party] / plain[party],
            )
            for party in parties
        ),
    ]


def _timed(work: Callable[[], object], parties: Parties) -> Timing:
    def used() -> np.ndarray:
        return np.array([sum(sum(it.cpu_times()[:2]) for it in own) for own in parties.values()])

    before, start = used(), time.perf_counter()
    work()
    return time.perf_counter() - start, dict(zip(parties, used() - before, strict=True))


@contextmanager
def _cluster(folder: str) -> Iterator[tuple[Client, Parties]]:
    with Processes(folder) as processes:
        scheduler = processes.scheduler()
        workers = [
            processes.worker(scheduler.address, "--nthreads", THREADS) for _ in range(WORKERS)
        ]
        with Client(scheduler.address) as client:
            client.wait_for_workers(WORKERS, timeout=120)
            first, *rest = (psutil.Process(it.pid) for it in (scheduler, *workers))
            yield client, {"driver": [psutil.Process()], "scheduler": [first], "worker": rest}
