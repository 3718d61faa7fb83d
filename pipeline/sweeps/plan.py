"""Everything about a sweep that can be settled, or refused, before anything is written."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..cubes import CubeError, StoredCube, Variable, open_stored
from ..cubes.arrays import CHECKSUM_BYTES
from ..cubes.layout import Layout
from ..cubes.markers import marked_blocks
from ..cubes.stores import Location, StorageOptions, Store, open_store
from ..cubes.writer import cube_in_the_way
from ..progress import size_text
from .comparison import require_same_sweep
from .job import Job
from .loading import variables_as_stored
from .reuse import Reuse
from .sizing import axis_sizes, best_block_cells, choose_layout, seconds_per_cell
from .spot_check import require_same_numbers

OVERWRITE_ADVICE = "Choose another `out`, or use `overwrite=True` to replace it."

_WRITE_BYTES_PER_SECOND = 2e9
_BYTES_LOST_PER_FILE = 2048


@dataclass(frozen=True)
class Estimate:
    """The size of a sweep, and what is left of it. `seconds` is on `threads` threads."""

    axes: dict[str, int]
    variables: tuple[str, ...]
    cells: int
    cells_to_compute: int
    blocks: int
    blocks_to_compute: int
    bytes: int
    threads: int
    seconds: float


class Plan:
    """A job, where it goes, how it is cut, and which of its blocks are done already."""

    def __init__(
        self,
        job: Job,
        out: Location | None,
        *,
        overwrite: bool = False,
        reuse: Location | None = None,
        block_cells: int | None = None,
        storage_options: StorageOptions = None,
    ) -> None:
        self.job, self.overwrite = job, overwrite
        self.variables = variables_as_stored(job)
        self.sizes = axis_sizes(job)
        self.store: Store | None = None if out is None else open_store(out, storage_options)
        self._found = cube_in_the_way(self.store) if self.store else None
        self.resumed = None if overwrite else self._found
        self.reuse = None if reuse is None else self._reuse(open_stored(reuse, storage_options))
        self.done: set[int] = set()
        if self.resumed:
            require_same_sweep(self.resumed, job, OVERWRITE_ADVICE)
            self.layout = self.resumed.layout
            self.done = marked_blocks(self.resumed.store, self.layout.blocks)
            require_same_numbers(self.resumed, job, sorted(self.done), OVERWRITE_ADVICE)
        else:
            if block_cells is None:
                cells = math.prod(self.sizes.values())
                block_cells = best_block_cells(cells, self._compute_seconds + self._write_seconds)
            self.layout = choose_layout(job, int(block_cells))  # 1e6 is a float

    @property
    def missing(self) -> list[int]:
        return [block for block in range(self.layout.blocks) if block not in self.done]

    def reused_cells(self, blocks: Collection[int]) -> int:
        if self.reuse is None:
            return 0
        return sum(self.reuse.cells(self.layout.block_region(block)) for block in blocks)

    def estimate(self, threads: int) -> Estimate:
        layout, missing = self.layout, self.missing
        to_write = layout.cells - sum(map(layout.block_cells, self.done))
        to_compute = to_write - self.reused_cells(missing)
        seconds = to_compute * self._compute_seconds + to_write * self._write_seconds
        return Estimate(
            axes=self.sizes,
            variables=tuple(self.variables),
            cells=layout.cells,
            cells_to_compute=to_compute,
            blocks=layout.blocks,
            blocks_to_compute=len(missing),
            bytes=_bytes(layout, self.variables, CHECKSUM_BYTES),
            threads=threads,
            seconds=seconds / max(min(threads, len(missing)), 1),
        )

    def require_room(self) -> None:
        if self.store is None or (free := self.store.free_bytes()) is None:
            return
        left = 1 - len(self.done) / self.layout.blocks
        needed = _bytes(self.layout, self.variables, _BYTES_LOST_PER_FILE) * left
        if needed > free and self._found and self.overwrite:
            done, blocks = self._found.progress()
            old = {
                name: Variable(v.dims, dtype=v.dtype) for name, v in self._found.variables.items()
            }
            free += _bytes(self._found.layout, old, 0) * done // blocks
        if needed > free:
            raise CubeError(
                f"The sweep needs {size_text(needed)}, and the disk of {self.store.location} has "
                f'{size_text(free)} free. Use coarser axes, fewer outputs or dtype = "float32".'
            )

    def _reuse(self, old: StoredCube) -> Reuse:
        if self.store and self.store.address == old.store.address:
            raise CubeError("`reuse` builds a new cube beside the old one. Choose another `out`.")
        return Reuse(old, self.job)

    @cached_property
    def _compute_seconds(self) -> float:
        return seconds_per_cell(self.job)

    @property
    def _write_seconds(self) -> float:
        widths = (np.dtype(variable.dtype).itemsize for variable in self.variables.values())
        return sum(widths) / _WRITE_BYTES_PER_SECOND


def _bytes(layout: Layout, variables: Mapping[str, Variable], per_file: int) -> int:
    total = 0
    for variable in variables.values():
        cells = math.prod(layout.along(variable.dims, layout.chunk_shape))
        files = math.prod(layout.along(variable.dims, layout.chunk_counts))
        total += files * (cells * np.dtype(variable.dtype).itemsize + per_file)
    return total
