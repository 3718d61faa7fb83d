"""200 million cells to disk as a whole command: against xarray, one worker, and the disk itself.

Only our sweep flushes its files. The disk's limit is that of the same writes to its cache.
"""

import math
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from harness import Row, best_times
from sweep_spec import FIXED, sweep_command

from guaranty.pipeline.cubes import StoredCube, open_stored
from guaranty.pipeline.cubes.arrays import checksum
from guaranty.pipeline.sweeps.task import VALUES_AT_ONCE
from guaranty.pricers import price

SHAPE = (200, 200, 50, 100)
ROUNDS = 4
SETTLE_SECONDS = 2.5
UNFLUSHED = """
import os, runpy
os.fsync = lambda *_: None
runpy.run_module("guaranty.pipeline.cli", run_name="__main__")
"""


def rows() -> list[Row]:
    with TemporaryDirectory() as folder:
        cube = Path(folder) / "cube.zarr"
        script = Path(__file__).with_name("sweep_baseline.py")
        baseline = [sys.executable, str(script), str(cube), *map(str, SHAPE)]
        _run(baseline)
        expected = _sample(cube)
        shutil.rmtree(cube)
        _run(sweep_command(cube, SHAPE, 2))
        np.testing.assert_allclose(_sample(cube), expected, rtol=1e-8, atol=1e-14)

        stored = open_stored(cube)
        chunk = np.array(stored.read_chunk("spread", (0, 0, 0, 0))).view(np.uint8)
        chunks = math.prod(stored.layout.chunk_counts)
        kernel_on_one, kernel, checksums = best_times(
            lambda: _price_cells(stored, 1),
            lambda: _price_cells(stored, 2),
            lambda: _on_threads(lambda _: checksum(chunk), range(chunks)),
            rounds=ROUNDS,
        )

        def write_plainly(threads: int) -> None:
            cube.mkdir()
            _on_threads(lambda name: (cube / str(name)).write_bytes(chunk), range(chunks), threads)

        start_up, theirs, one, two, unflushed = _best_times_afresh(
            cube,
            lambda: _run(sweep_command(cube, (2, 2, 2, 2), 2)),
            lambda: _run(baseline),
            lambda: _run(sweep_command(cube, SHAPE, 1)),
            lambda: _run(sweep_command(cube, SHAPE, 2)),
            lambda: _run([sys.executable, "-c", UNFLUSHED, *sweep_command(cube, SHAPE, 2)[3:]]),
        )
        # A virtual machine soon hands freed memory back to its host, and the disk's cache then
        # pays to get it again. The commands meet that cost, so the plain writes must too.
        disk_on_one, disk = _best_times_afresh(
            cube, lambda: write_plainly(1), lambda: write_plainly(2), pause=SETTLE_SECONDS
        )

    def against(work: str, other: str, ours: float, its: float, goal: float | None = None) -> Row:
        return Row(work, other, f"{ours:.2f} s", f"{its:.2f} s", its / ours, at_least=goal)

    parts = {
        "start-up and exit": start_up,
        "the kernel": kernel,
        "writing": disk,
        "checksums": checksums,
        "flushing": two - unflushed,
        "tasks, markers and timing noise": unflushed - start_up - kernel - disk - checksums,
    }
    whole = "vasicek_debt spread, 200 million cells to disk, two cores, start-up included"
    return [
        against(whole, "xarray.apply_ufunc, Dask threads and to_zarr", two, theirs, 4.5),
        against("the same sweep on two workers", "one worker", two, one, 1.8),
        against("the same, less start-up", "one worker", two - start_up, one - start_up),
        against("its kernel alone, on two threads", "one thread", kernel, kernel_on_one),
        against("its bytes written plainly, on two threads", "one thread", disk, disk_on_one),
        against("the same sweep", "itself with nothing flushed", two, unflushed),
        against("the same sweep", "writing its bytes plainly to the same disk", two, disk),
        *(
            Row(f"its share for {part}", "the whole", f"{spent:.2f} s", f"{two:.2f} s", spent / two)
            for part, spent in parts.items()
        ),
    ]


def _best_times_afresh(
    cube: Path, *contenders: Callable[[], object], pause: float = 0
) -> list[float]:
    """As `best_times`, but the last cube is deleted before each turn, off the clock."""
    best = [math.inf] * len(contenders)
    for _ in range(ROUNDS):
        for place, contender in enumerate(contenders):
            shutil.rmtree(cube)
            time.sleep(pause)
            start = time.perf_counter()
            contender()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def _price_cells(cube: StoredCube, threads: int) -> None:
    """In the same pieces as the sweep, but with no cluster and nothing stored."""
    layout = cube.layout
    most = VALUES_AT_ONCE // math.prod(layout.chunk_shape)

    def price_stack(stack: list[tuple[int, ...]]) -> None:
        region = layout.span(stack[0], stack[-1])
        axes = np.ix_(*(cube.coords[name][part] for name, part in region.items()))
        price("vasicek_debt", "spread", **FIXED, **dict(zip(region, axes, strict=True)))

    stacks = [stack for block in range(layout.blocks) for stack in layout.stacks_of(block, most)]
    _on_threads(price_stack, stacks, threads)


def _on_threads(work: Callable[..., object], items: Iterable[object], threads: int = 2) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, items))


def _run(command: list[str]) -> None:
    subprocess.run(command, check=True, capture_output=True)


def _sample(cube: Path) -> np.ndarray:
    return xr.open_zarr(cube, consolidated=False).spread[::99, ::99].to_numpy()
