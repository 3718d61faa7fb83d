"""From a spec, or from the cube that stores one, to its job."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...pricers import MODELS
from ...pricers.errors import InputError, unknown_name
from ..cubes import CubeError, StoredCube, Variable
from .job import Job
from .spec import Spec, read_spec

_DTYPES = ("float64", "float32")


def load_job(spec: Spec) -> Job:
    """Check a spec and build its job. `dtype` concerns only storage, so no job sees it."""
    table, base = read_spec(spec)
    dtype = table.pop("dtype", _DTYPES[0])
    if dtype not in _DTYPES:
        raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}.')
    if "calibration" in table:
        from .stress_job import stress_job

        job = stress_job(table, base)
    else:
        from .model_job import ModelJob

        job = ModelJob(table)
    job.spec = {**job.spec, "dtype": dtype}
    return job


def variables_as_stored(job: Job) -> dict[str, Variable]:
    return {
        name: replace(variable, dtype=job.spec["dtype"])
        if np.dtype(variable.dtype).kind == "f"
        else variable
        for name, variable in job.variables.items()
    }


def job_of(cube: StoredCube) -> Job:
    if "spec" not in cube.attrs:
        raise CubeError(
            f"{cube.location} is a {cube.kind} cube, which holds no spec to recompute it from. "
            "Make it again from its input files."
        )
    if (model := cube.attrs["spec"].get("model")) and model not in MODELS:
        raise CubeError(
            f"{cube.location} was swept with the model '{model}', which is not known here. Install "
            "the package that offers it, or in Python `register` it first."
        )
    return load_job(cube.attrs["spec"])


def recompute(
    stored: StoredCube, points: Mapping[str, np.ndarray], outputs: Sequence[str]
) -> dict[str, np.ndarray]:
    """A cube's outputs at any points, from its spec. `points` has an array for each axis."""
    job = job_of(stored)
    for name in outputs:
        if name not in job.variables:
            raise unknown_name("output", name, job.variables, owner=stored.location)
    return job.compute_points({name: np.atleast_1d(at) for name, at in points.items()}, outputs)
