"""What runs on a worker: compute a block, store its chunks, and then its marker."""

import math
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...pricers.errors import InputError
from ..cubes.layout import Index
from ..cubes.writer import Chunk, CubeWriter
from .job import Job
from .reuse import Reuse

VALUES_AT_ONCE = 2**20
"""Enough to outweigh the Python in a call, which holds the GIL, and few enough to stay in cache."""


class WorkerError(InputError):
    """A worker that cannot take part: it runs other code, or does not see the store."""


@dataclass(frozen=True)
class Assignment:
    job: Job
    fingerprint: str
    writer: CubeWriter
    reuse: Reuse | None

    def chunks(self, block: int) -> Iterator[Chunk]:
        layout = self.writer.layout
        most = max(1, VALUES_AT_ONCE // (math.prod(layout.chunk_shape) * len(self.job.variables)))
        for stack in layout.stacks_of(block, most):
            yield from self._stack_chunks(stack)

    def _stack_chunks(self, stack: list[Index]) -> Iterator[Chunk]:
        layout = self.writer.layout
        region = layout.span(stack[0], stack[-1])
        values = self._compute(region)
        for index in stack:
            within = {
                dim: slice(part.start - region[dim].start, part.stop - region[dim].start)
                for dim, part in layout.chunk_region(index).items()
            }
            for name, variable in self.job.variables.items():
                chunk = values[name][tuple(within[dim] for dim in variable.dims)]
                yield name, layout.along(variable.dims, index), chunk

    def _compute(self, region: Mapping[str, slice]) -> Mapping[str, np.ndarray]:
        if self.reuse and self.reuse.cells(region):
            return self.reuse.fill(self.job, region)
        return self.job.compute({dim: self.job.axes[dim].values[at] for dim, at in region.items()})


def pack(value: object) -> bytes:
    """Dask's scheduler passes bytes on unread, so it need not import a user's model."""
    import cloudpickle

    return cloudpickle.dumps(value)


def run_block(packed: bytes, block: int) -> None:
    assignment = _unpack(packed)
    assignment.writer.write_block(block, assignment.chunks(block))


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Assignment:
    assignment: Assignment = pickle.loads(packed)
    if assignment.job.fingerprint() != assignment.fingerprint:
        raise WorkerError(
            "A worker that joined the sweep runs different kernels. Install the same version of "
            "Guaranty on it, then run the same command again."
        )
    assignment.job.prepare()
    return assignment
