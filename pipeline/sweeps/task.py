"""What runs on a worker: compute a block, store its chunks, and then its marker."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ...pricers.errors import InputError
from ..cubes.writer import Chunk, CubeWriter
from .job import Job
from .reuse import Reuse


class WorkerError(InputError):
    """A worker that cannot take part: it runs other code, or does not see the store."""


@dataclass(frozen=True)
class Assignment:
    job: Job
    fingerprint: str
    writer: CubeWriter
    reuse: Reuse | None

    def chunks(self, block: int) -> Iterator[Chunk]:
        """One chunk at a time, so that memory stays small and the values stay in cache."""
        job, layout = self.job, self.writer.layout
        for index in layout.chunks_of(block):
            region = layout.chunk_region(index)
            if self.reuse and self.reuse.cells(region):
                values = self.reuse.fill(job, region)
            else:
                values = job.compute({dim: job.axes[dim].values[at] for dim, at in region.items()})
            for name, variable in job.variables.items():
                yield name, layout.along(variable.dims, index), values[name]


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
