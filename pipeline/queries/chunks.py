"""Gathering cells from the chunks that hold them, and from no others."""

import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..cubes import StoredCube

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
    counts = [-(-size // side) for size, side in zip(variable.shape, variable.chunks, strict=True)]
    number_type = np.min_scalar_type(np.prod(counts))  # NumPy sorts small integers by radix
    chunk_numbers, offsets = np.zeros((), number_type), np.zeros((), np.intp)
    for indices, size, side, count in zip(
        nodes, variable.shape, variable.chunks, counts, strict=True
    ):
        chunk, within = np.divmod(indices, side)
        chunk_numbers = chunk_numbers * count + chunk.astype(number_type)
        offsets = offsets * np.minimum(side, size - chunk * side) + within
    cells = np.empty(offsets.shape)
    flat_cells, chunk_numbers, offsets = cells.reshape(-1), chunk_numbers.ravel(), offsets.ravel()

    def copy(places: np.ndarray) -> None:
        chunk = np.unravel_index(chunk_numbers[places[0]], counts)
        values = stored.read_chunk(name, list(map(int, chunk)))
        wanted = offsets[places]
        flat_cells[places] = values.take(wanted) if values.flags.contiguous else values.flat[wanted]

    order = np.argsort(chunk_numbers, kind="stable")
    if len(order):
        _each(stored, copy, np.split(order, np.flatnonzero(np.diff(chunk_numbers[order])) + 1))
    return cells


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
