"""From a spec, or from the cube that stores one, to its job."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...pricers import MODELS
from ...pricers.errors import InputError
from ..cubes import CubeError, StoredCube, Variable
from .job import Job
from .jobs import KINDS
from .moving import spec_as_found
from .spec import Spec, is_table, read_spec

_DTYPES = ("float64", "float32")
_IN_MEMORY = "(a table in memory)"


def load_job(spec: Spec) -> Job:
    """Check a spec and build its job. `dtype` concerns only storage, so no job sees it."""
    table, base = read_spec(spec)
    dtype = table.pop("dtype", _DTYPES[0])
    if dtype not in _DTYPES:
        raise InputError(f'dtype must be "float64" or "float32", not {dtype!r:.60}.')
    kind = _kind_of(table)
    return _settled(KINDS[kind].job_class()(table, base), kind, dtype)


def with_outputs_of(cube: StoredCube, job: Job) -> Job:
    """A spec that names no outputs means those that there were when the cube was begun."""
    if not job.optional_outputs:
        return job
    kept = [name for name in job.spec["outputs"] if name in cube.variable_names]
    lacking = set(job.spec["outputs"]).difference(kept)
    if not (kept and lacking and lacking <= job.optional_outputs):
        return job
    return _settled(job.with_outputs(kept), job.kind, job.spec["dtype"])


def _settled(job: Job, kind: str, dtype: str) -> Job:
    job.kind = kind
    mentions = {key: _IN_MEMORY for key, value in job.spec.items() if is_table(value)}
    job.spec = {**job.spec, **mentions, "dtype": dtype}
    return job


def _kind_of(spec: Mapping[str, Any]) -> str:
    named = [name for name, kind in KINDS.items() if kind.key in spec]
    if len(named) > 1:
        keys = " and ".join(f"'{KINDS[name].key}'" for name in named)
        raise InputError(f"The spec has {keys}, and can sweep only one. Remove the other.")
    return next(iter(named or KINDS))  # with none, the first kind says what is missing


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
    if _IN_MEMORY in cube.attrs["spec"].values():
        raise CubeError(
            f"{cube.location} was swept from a table in memory, which it does not hold. To "
            "recompute any of it, call `sweep` again with that table and `overwrite=True`."
        )
    named = cube.attrs["spec"].get("model", [])
    if model := next((it for it in np.ravel(named).tolist() if it not in MODELS), None):
        raise CubeError(
            f"{cube.location} was swept with the model '{model}', which is not known here. Install "
            "the package that offers it, or in Python `register` it first."
        )
    return load_job(spec_as_found(cube))
