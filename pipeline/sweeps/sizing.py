"""What a cell costs, and so how large a block should be."""

import math
import timeit
from functools import partial

import numpy as np

from ...pricers.errors import InputError
from ..cubes.layout import CHUNK_CELLS, Layout
from .job import Job

MAX_CELLS = 10**12
MAX_BLOCKS = 10**6

_TASK_SECONDS = 0.015  # Dask's own work, and the waits for the GIL that it causes
_BLOCK_SECONDS = 0.05, 5.0
_SAMPLE_SECONDS = 0.02, 0.5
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
        shape = Layout.choose(sizes, wanted, job.whole).chunk_shape
        sample = {
            name: axis.values[(2 * np.arange(count) + 1) * sizes[name] // (2 * count)]
            for (name, axis), count in zip(job.axes.items(), shape, strict=True)
        }
        # Twice, since one late compilation or pause would shrink the cube's chunks for good.
        seconds = min(timeit.repeat(partial(job.compute, sample), repeat=2, number=1))
        quickest = min(quickest, seconds)
        outweighed = seconds > min(max(enough, 3 * quickest), too_long)
        if outweighed or wanted >= min(CHUNK_CELLS, math.prod(sizes.values())):
            return seconds / math.prod(shape)
        wanted = max(wanted, math.prod(shape)) * 8


def best_block_cells(cells: int, seconds_per_cell: float) -> int:
    """Long blocks spend less on tasks; short ones share out evenly, and lose less in a kill."""
    shortest, longest = _BLOCK_SECONDS
    seconds = min(max(math.sqrt(cells * seconds_per_cell * _TASK_SECONDS), shortest), longest)
    return max(int(seconds / seconds_per_cell), 16 * cells // MAX_BLOCKS, 1)


def choose_layout(job: Job, block_cells: int) -> Layout:
    if block_cells < 1:
        raise InputError(f"`block_cells` must be at least 1, not {block_cells}.")
    layout = Layout.choose(axis_sizes(job), block_cells, job.whole)
    if layout.blocks > MAX_BLOCKS:
        raise InputError(
            f"The sweep has {layout.blocks:,} blocks, past the limit of {MAX_BLOCKS:,}. "
            "Give a larger `block_cells`."
        )
    return layout
