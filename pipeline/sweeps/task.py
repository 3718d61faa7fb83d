"""What runs on a worker: compute a block, store its chunks, and then its marker."""

import math
import pickle
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from ...pricers.engine.work import Work
from ...pricers.errors import InputError
from ..cubes.layout import Index, Layout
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

    def chunks(self, block: int, work: Work) -> Iterator[Chunk]:
        writer = self.writer
        return block_chunks(self.job, writer.layout, writer.arrays, block, self.reuse, work)


def block_chunks(
    job: Job,
    layout: Layout,
    names: Collection[str],
    block: int,
    reuse: Reuse | None = None,
    work: Work | None = None,
) -> Iterator[Chunk]:
    """A block's chunks of the variables `names`, computed a few at a time."""

    def stack_chunks(stack: list[Index]) -> Iterator[Chunk]:
        region = layout.span(stack[0], stack[-1])
        cells = math.prod(part.stop - part.start for part in region.values())
        with work.step(cells) if work else nullcontext():
            if reuse and reuse.cells(region):
                values = reuse.fill(job, region)
            else:
                values = job.compute({dim: job.axes[dim].values[at] for dim, at in region.items()})
        for index in stack:
            within = {
                dim: slice(part.start - region[dim].start, part.stop - region[dim].start)
                for dim, part in layout.chunk_region(index).items()
            }
            for name in names:
                dims = job.variables[name].dims
                # A variable is stored with the first chunk along each dimension that it lacks.
                if sum(own := layout.along(dims, index)) == sum(index):
                    yield name, own, np.asarray(values[name])[(*(within[d] for d in dims), ...)]

    most = max(1, VALUES_AT_ONCE // (math.prod(layout.chunk_shape) * len(job.variables)))
    for stack in layout.stacks_of(block, most):
        yield from stack_chunks(stack)


def pack(value: object) -> bytes:
    """Dask's scheduler passes bytes on unread, so it need not import a user's model."""
    import cloudpickle

    return cloudpickle.dumps(value)


def run_block(parcel: str, block: int) -> None:
    from .parcel import collect

    assignment = collect(parcel, _unpack)
    with Work("Sweeping", assignment.writer.layout.block_cells(block)) as work:
        assignment.writer.write_block(block, assignment.chunks(block, work))


def _unpack(packed: bytes) -> Assignment:
    assignment: Assignment = pickle.loads(packed)
    if assignment.job.fingerprint() != assignment.fingerprint:
        raise WorkerError(
            "A worker that joined the sweep runs different kernels. Install the same version of "
            "Guaranty on it, then run the same command again."
        )
    assignment.job.prepare()
    return assignment
