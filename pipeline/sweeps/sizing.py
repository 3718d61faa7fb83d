"""What a cell costs, and so how large a block should be."""

import math
from collections.abc import Collection, Sequence
from time import perf_counter

import numpy as np

from ...pricers.engine.work import Work, watching
from ...pricers.errors import InputError
from ..cubes.layout import CHUNK_CELLS, Layout
from .job import Job

MAX_CELLS = 10**12
MAX_BLOCKS = 10**6

_TASK_SECONDS = 0.005  # Dask's own work, and the waits for the GIL that it causes
_BLOCK_SECONDS = 0.05, 5.0
_SAMPLE_SECONDS = 0.02, 0.5
_LONG_SECONDS = 0.1
_BROAD_CELLS = 256
_UNKNOWN_SECONDS_PER_CELL = 1e-5


def axis_sizes(job: Job) -> dict[str, int]:
    sizes = {name: axis.values.size for name, axis in job.axes.items()}
    if (cells := math.prod(sizes.values())) > MAX_CELLS:
        raise InputError(
            f"The sweep has {cells:,} cells, past the limit of {MAX_CELLS:,}. Use fewer axes or "
            "coarser ones; queries can interpolate between grid points."
        )
    return sizes


def seconds_per_cell(job: Job) -> float:
    job.prepare()
    try:
        return _time_samples(job)
    except InputError:
        raise
    except Exception:  # its block will fail too, and be reported, while the others finish
        return _UNKNOWN_SECONDS_PER_CELL


def _time_samples(job: Job) -> float:
    """Times ever larger samples, spread over the grid, until the cost of a call is outweighed."""
    sizes = axis_sizes(job)
    enough, too_long = _SAMPLE_SECONDS
    wanted, quickest = 1, math.inf
    while True:
        shape = Layout.choose(sizes, wanted, job.whole, job.cut_last).chunk_shape
        seconds, is_long = _time_sample(job, shape)
        if not is_long:  # twice, since a pause would shrink the chunks for good
            seconds = min(seconds, _time_sample(job, shape)[0])
        elif math.prod(shape) < _BROAD_CELLS:
            # Slow cells can differ a millionfold, as along an axis of paths.
            shape = _broad_shape(sizes, job.whole)
            seconds = _time_sample(job, shape)[0]
        quickest = min(quickest, seconds)
        outweighed = is_long or seconds > min(max(enough, 3 * quickest), too_long)
        if outweighed or wanted >= min(CHUNK_CELLS, math.prod(sizes.values())):
            return seconds / math.prod(shape)
        wanted = max(wanted, math.prod(shape)) * 8


def _broad_shape(sizes: dict[str, int], whole: Collection[str]) -> list[int]:
    varied = sum(size > 1 and name not in whole for name, size in sizes.items())
    each = round(_BROAD_CELLS ** (1 / max(varied, 1)))
    return [size if name in whole else min(size, each) for name, size in sizes.items()]


class _PaceKnownError(Exception):
    """Ends a long sample, with the seconds that the rest of it would take."""


def _time_sample(job: Job, shape: Sequence[int]) -> tuple[float, bool]:
    """The seconds that a sample takes, and whether it is long. A long one is cut short."""
    sample = {
        name: axis.values[(2 * np.arange(count) + 1) * axis.values.size // (2 * count)]
        for (name, axis), count in zip(job.axes.items(), shape, strict=True)
    }

    def stop_once_known(work: Work) -> None:
        nonlocal is_long
        is_long |= work.share < 1 and perf_counter() - started > _LONG_SECONDS
        if work.seconds is not None and work.share < 0.5:
            raise _PaceKnownError(work.seconds * (1 - work.share))

    started, is_long = perf_counter(), False
    try:
        with watching(stop_once_known):
            job.compute(sample)
    except _PaceKnownError as known:
        return perf_counter() - started + known.args[0], True
    return perf_counter() - started, is_long


def best_block_cells(cells: int, seconds_per_cell: float, together: int = 1) -> int:
    """Long blocks spend less on tasks; short ones share out evenly, and lose less in a kill.

    So many cells `together` share their work, and are parted only if they would take too long.
    """
    shortest, longest = _BLOCK_SECONDS
    seconds = min(max(math.sqrt(cells * seconds_per_cell * _TASK_SECONDS), shortest), longest)
    kept = min(together, int(longest / seconds_per_cell))
    return max(int(seconds / seconds_per_cell), kept, 16 * cells // MAX_BLOCKS, 1)


def choose_layout(job: Job, block_cells: int) -> Layout:
    if block_cells < 1:
        raise InputError(f"`block_cells` must be at least 1, not {block_cells}.")
    layout = Layout.choose(axis_sizes(job), block_cells, job.whole, job.cut_last)
    if layout.blocks > MAX_BLOCKS:
        raise InputError(
            f"The sweep has {layout.blocks:,} blocks, past the limit of {MAX_BLOCKS:,}. "
            "Give a larger `block_cells`."
        )
    return layout
