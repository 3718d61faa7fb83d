"""Whether a user's model still gives the numbers that a cube holds.

Its fingerprint covers its code, but not all that the code reads, such as a file.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...pricers import Model, models
from ..cubes import CubeError, StoredCube
from .job import Job
from .loading import load_job

# Wide enough for float32 storage, and for another machine's rounding.
_TOLERANCE = 1e-6


def require_same_numbers(cube: StoredCube, job: Job, blocks: Sequence[int], mend: str) -> None:
    """Recompute one cell in each of the first, the middle and the last of these finished blocks."""
    model = getattr(job, "model", None)
    if job.kind != "sweep" or model is None or _is_built_in(model) or not blocks:
        return
    again = load_job({**cube.attrs["spec"], "model": model})
    for block in sorted({blocks[0], blocks[len(blocks) // 2], blocks[-1]}):
        chunk = next(cube.layout.chunks_of(block))
        try:
            # The chunk's last cell, since its first may be a zero of the axes that hides a change.
            stored = {name: cube.read_chunk(name, chunk).flat[-1] for name in again.variables}
        except CubeError:  # damage is for `verify` to report, and must not stop its repair
            continue
        region = cube.layout.chunk_region(chunk)
        cell = {name: again.axes[name].values[part][-1:] for name, part in region.items()}
        now = again.compute(cell)
        # A model that draws unseeded random numbers differs even from itself.
        if not _agree(stored, now) and _agree(now, again.compute(cell)):
            raise CubeError(
                f"{model.name} no longer gives the numbers in {cube.location}. Its code is the "
                f"same, so something that it reads has changed. {mend}"
            )


def _is_built_in(model: Model) -> bool:
    return getattr(getattr(models, model.name, None), "MODEL", None) is model


def _agree(first: Mapping[str, np.ndarray], second: Mapping[str, np.ndarray]) -> bool:
    with np.errstate(all="ignore"):
        return all(
            np.allclose(values, second[name].astype(values.dtype), _TOLERANCE, 0, equal_nan=True)
            for name, values in first.items()
        )
