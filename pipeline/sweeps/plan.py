"""Everything about a sweep that can be settled, or refused, before anything is written."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...pricers.engine.work import refuse_if_absurd
from ..cubes import CubeError, StoredCube, Variable, open_stored
from ..cubes.arrays import CHECKSUM_BYTES
from ..cubes.inspection import Inspection
from ..cubes.layout import Layout
from ..cubes.opening import require_cube
from ..cubes.replacing import Occupant, occupant_of
from ..cubes.stores import Location, StorageOptions, Store, open_store
from ..progress import counted, size_text
from .job import Job
from .loading import variables_as_stored, with_outputs_of
from .resumption import Resumption
from .reuse import Reuse
from .sizing import axis_sizes, best_block_cells, choose_layout, seconds_per_cell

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
        damage: Inspection | None = None,
    ) -> None:
        self.sizes = axis_sizes(job)
        self.store: Store | None = None if out is None else open_store(out, storage_options)
        self.replaced: Occupant | None = None
        self.resumed: Resumption | None = None
        self.is_abandoning = self.is_dropping = False
        """Whether it deletes the remains of another overwrite; and the old cube's values."""
        self.notes: list[str] = []
        self._timed = block_cells is None
        found = occupant_of(self.store) if self.store else None
        old = None if reuse is None else open_stored(reuse, storage_options)
        begun = found.cube if found and not overwrite else None
        asked, basis = job, begun or old
        self.job = job = with_outputs_of(basis, job) if basis else job
        self.variables = variables_as_stored(job)
        self.reuse = self._reuse(old) if old else None
        if found and overwrite:
            self._overwrite(found)
        elif found:
            self._resume(found, damage)
        if basis and (left_out := [it for it in asked.variables if it not in job.variables]):
            self.notes.append(
                f"Left out, because {basis.location} was begun before the model gave them: "
                f"{', '.join(left_out)}. A sweep that starts afresh stores every output."
            )
        self.done = self.resumed.done if self.resumed else set()
        if self.resumed:
            self.layout = self.resumed.cube.layout
        else:
            if block_cells is None:
                cells = math.prod(self.sizes.values())
                together = math.prod(self.sizes[name] for name in (*job.whole, *job.cut_last))
                seconds = self._compute_seconds + self._write_seconds
                block_cells = best_block_cells(cells, seconds, together)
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

    def require_time(self, threads: int) -> None:
        """Refuse a new sweep that would take absurdly long."""
        if not self.resumed and (self._timed or self.job.slow_cells):
            label = f"The sweep, on {counted(threads, 'thread')},"
            refuse_if_absurd(label, self.estimate(threads).seconds)

    def require_room(self) -> str | None:
        """Refuse a sweep that cannot fit. If only dropping the old cube makes room, say so."""
        if self.store is None or (free := self.store.free_bytes()) is None:
            return None
        left = 1 - len(self.done) / self.layout.blocks
        needed = _bytes(self.layout, self.variables, _BYTES_LOST_PER_FILE) * left
        old = self.replaced
        if needed > free and old and self.is_abandoning:
            free += self.store.used_bytes(old.replacement_folder)
        if needed <= free:
            return None
        sizes = f"needs {size_text(needed)}, and the disk of {self.store.location} has"
        if old and needed <= free + old.chunk_bytes():
            self.is_dropping = True
            return (
                f"The sweep {sizes} {size_text(free)} free: too little to hold both cubes. The old "
                "cube's values are deleted first, and are lost even if the sweep then fails."
            )
        raise CubeError(
            f"The sweep {sizes} {size_text(free)} free. Use coarser axes, fewer outputs or "
            'dtype = "float32".'
        )

    def _overwrite(self, found: Occupant) -> None:
        """An overwrite that was interrupted is resumed, if it was of this same sweep."""
        if found.store.address in (str(it).rstrip("/") for it in self.job.spec.values()):
            raise CubeError(
                f"{found.store.location} is an input of this sweep, so it is never overwritten. "
                "Choose another `out`."
            )
        is_arriving = found.cube and found.cube.arriving
        if begun := found.cube if is_arriving else found.replacement():
            with suppress(CubeError):
                self.resumed = Resumption(begun, self.job)
        if not (is_arriving and self.resumed):
            self.replaced = found
            self.is_abandoning = not self.resumed and bool(found.replacement_store.names())
            found.require_free([*self.job.coordinates(), *self.variables])

    def _resume(self, found: Occupant, damage: Inspection | None) -> None:
        if found.replacement():
            self.notes.append(
                "An overwrite of it was interrupted. The command that began it resumes it, with "
                f"`overwrite=True`; to give it up, delete {found.replacement_store.address}."
            )
        try:
            self.resumed = Resumption(found.cube or require_cube(found.store), self.job, damage)
        except CubeError as error:
            raise type(error)(" ".join([str(error), *self.notes])) from error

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
