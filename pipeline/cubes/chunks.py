"""Gathering cells from the chunks that hold them, and from no others."""

import itertools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .stored import StoredCube

URL_READERS = 16
DISK_READERS = min(os.cpu_count() or 1, 4)

_Part = tuple[int, slice, slice | np.ndarray]


def read_grid(stored: StoredCube, name: str, nodes: Sequence[np.ndarray]) -> np.ndarray:
    """Every combination of the ascending, distinct indices given for each dimension."""
    cells = np.empty([len(indices) for indices in nodes])

    def copy(parts: tuple[_Part, ...]) -> None:
        values = stored.read_chunk(name, [chunk for chunk, _, _ in parts])
        for dimension, (_, _, within) in enumerate(parts):
            values = values[(slice(None),) * dimension + (within,)]
        cells[tuple(target for _, target, _ in parts)] = values

    by_dimension = map(_by_chunk, nodes, stored.variables[name].chunks)
    _each(stored, copy, list(itertools.product(*by_dimension)))
    return cells


def read_cells(stored: StoredCube, name: str, nodes: Sequence[np.ndarray]) -> np.ndarray:
    """The cells at index arrays that broadcast together. Each chunk is read once."""
    variable = stored.variables[name]
    counts = stored.layout.along(variable.dims, stored.layout.chunk_counts)
    # The narrowest integers are quickest, and NumPy sorts those of 16 bits or less by radix.
    chunks = np.zeros((), np.min_scalar_type(math.prod(counts)))
    offsets = np.zeros((), np.min_scalar_type(math.prod(variable.chunks)))
    for indices, size, side, count in zip(
        nodes, variable.shape, variable.chunks, counts, strict=True
    ):
        chunk = indices // side
        start = chunk * side
        extent = np.minimum(side, size - start).astype(offsets.dtype) if size % side else side
        chunks = chunks * count + chunk.astype(chunks.dtype)
        offsets = offsets * extent + (indices - start).astype(offsets.dtype)
    order = np.argsort(chunks, axis=None, kind="stable")
    sorted_chunks = chunks.take(order)
    cells = np.empty(offsets.size)

    def copy(places: np.ndarray) -> None:
        chunk = np.unravel_index(chunks.flat[places[0]], counts)
        values, wanted = stored.read_chunk(name, list(map(int, chunk))), offsets.take(places)
        # `take` would first copy the whole of a chunk that is cut to the grid's edge.
        cells[places] = values.take(wanted) if values.flags.contiguous else values.flat[wanted]

    if len(order):
        starts = np.flatnonzero(sorted_chunks[1:] != sorted_chunks[:-1]) + 1
        _each(stored, copy, np.split(order, starts))
    return cells.reshape(offsets.shape)


def _by_chunk(indices: np.ndarray, side: int) -> list[_Part]:
    """For each chunk along a dimension: its number, where its cells go, and which they are."""
    chunks, starts = np.unique(indices // side, return_index=True)
    parts: list[_Part] = []
    for chunk, start, stop in zip(
        chunks.tolist(), starts, [*starts[1:], len(indices)], strict=True
    ):
        within = indices[start:stop] - chunk * side
        is_run = within[-1] - within[0] == len(within) - 1
        parts.append(
            (chunk, slice(start, stop), slice(within[0], within[-1] + 1) if is_run else within)
        )
    return parts


def _each(stored: StoredCube, copy: Callable[[Any], None], tasks: Sequence[Any]) -> None:
    """Reads wait on the disk or the network, so threads share them out."""
    readers = min(URL_READERS if "://" in stored.location else DISK_READERS, len(tasks))
    remaining = iter(tasks)

    def read() -> None:
        try:
            for task in remaining:
                copy(task)
        finally:
            for _ in remaining:  # after a fault or Ctrl-C, leave the others nothing to do
                pass

    with ThreadPoolExecutor(max(readers - 1, 1)) as pool:
        helpers = [pool.submit(read) for _ in range(readers - 1)]
        read()
        for helper in helpers:
            helper.result()
