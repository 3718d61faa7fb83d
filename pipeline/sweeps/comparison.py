"""Whether a stored cube came from the same spec and code as a job."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ..cubes import CubeError, StoredCube
from .axes import read_axes
from .job import Job


def require_same_sweep(cube: StoredCube, job: Job, mend: str) -> None:
    if "spec" not in cube.attrs:
        raise CubeError(f"{cube.location} already holds a {cube.kind} cube. {mend}")
    if found := [
        *_axis_differences(cube, job),
        *differences(cube.attrs["spec"], job.spec, ["axes"]),
    ]:
        raise CubeError(f"{cube.location} holds a different sweep: {listed(found)}. {mend}")
    require_same_code(cube, job, mend)


def require_same_code(cube: StoredCube, job: Job, mend: str) -> None:
    if cube.attrs.get("fingerprint") != job.fingerprint():
        inputs = "" if job.kind == "sweep" else " or calibration"
        made = cube.attrs["versions"]
        raise CubeError(
            f"{cube.location} was computed with different kernels{inputs} (Guaranty "
            f"{made['guaranty']} on Python {made['python']}), which must not be mixed. {mend}"
        )


def differences(
    there: Mapping[str, Any], here: Mapping[str, Any], ignored: Collection[str] = ()
) -> Iterator[str]:
    for key in {**there, **here}:
        old, new = there.get(key), here.get(key)
        if key in ignored:
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            yield from differences(old, new)
        elif old != new:
            yield f"{key} is {_shown(old)} there and {_shown(new)} here"


def listed(found: list[str], most: int = 3) -> str:
    return "; ".join(found[:most]) + (f"; and {len(found) - most} more" if found[most:] else "")


def _axis_differences(cube: StoredCube, job: Job) -> Iterator[str]:
    """From the stored spec, which can be read even if the stored axes are damaged or unwritten."""
    if cube.layout.dimensions != tuple(job.axes):
        there, here = ", ".join(cube.layout.dimensions), ", ".join(job.axes)
        yield f"the axes are ({there}) there and ({here}) here"
        return
    new = read_axes(job.spec)
    for name, old in read_axes(cube.attrs["spec"]).items():
        if not np.array_equal(old, new[name]):
            yield f"the axis {name} has other values"


def _shown(value: Any) -> str:
    return "not set" if value is None else str(value)
