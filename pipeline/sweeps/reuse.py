"""Filling a new cube from an old one where their grids meet, and computing only the rest."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..cubes import CubeError, StoredCube
from .comparison import completed_spec, listed, require_same_numbers, spec_differences
from .job import Job
from .loading import variables_as_stored
from .overlap import NEW, Overlap

_MEND = "Run without `reuse`."


class Reuse(Overlap):
    """An old cube's cells, found by their coordinates.

    A fixed value counts as an axis of one value, so a parameter may move between [fixed] and
    [axes]. The order of the axes may change too.
    """

    def __init__(self, old: StoredCube, job: Job) -> None:
        _require_compatible(old, job)
        there = _grid(completed_spec(old, job), old.coords)
        here = _grid(job.spec, {name: axis.values for name, axis in job.axes.items()})
        if unmatched := sorted(there.keys() ^ here.keys()):
            raise _refusal(old, f"only one of the two sweeps sets {', '.join(unmatched)}")
        if changed := [name for name in job.whole if there[name] != here[name]]:
            raise _refusal(old, f"the axis {changed[0]} has other values")
        super().__init__(old, {name: _places(values, there[name]) for name, values in here.items()})
        if apart := [name for name, places in self.sources.items() if (places == NEW).all()]:
            raise _refusal(old, f"the two sweeps share no value of {', '.join(apart)}")
        require_same_numbers(self, job, _MEND)

    def fill(self, job: Job, region: Mapping[str, slice]) -> dict[str, np.ndarray]:
        axes = {name: job.axes[name].values[part] for name, part in region.items()}
        values = {
            name: np.empty([axes[dim].size for dim in variable.dims], variable.dtype)
            for name, variable in job.variables.items()
        }
        # Each axis in turn splits off the box of its new values; what remains is in the old cube.
        box = {name: np.arange(axis.size) for name, axis in axes.items()}
        for dim, part in region.items():
            is_new = self.sources[dim][part] == NEW
            if is_new.any():
                new = {**box, dim: np.flatnonzero(is_new)}
                computed = job.compute({name: axes[name][new[name]] for name in axes})
                for name, variable in job.variables.items():
                    values[name][np.ix_(*(new[d] for d in variable.dims))] = computed[name]
            box[dim] = np.flatnonzero(~is_new)
            if not box[dim].size:
                return values
        shared = {dim: places + region[dim].start for dim, places in box.items()}
        for name, variable in job.variables.items():
            target = np.ix_(*(box[dim] for dim in variable.dims))
            values[name][target] = self.read(name, variable.dims, shared)
        return values


def _require_compatible(old: StoredCube, job: Job) -> None:
    if old.kind != job.kind or "spec" not in old.attrs:
        raise _refusal(old, f"it is a {old.kind} cube")
    if not old.finished:
        raise _refusal(old, "it is unfinished")
    if found := spec_differences(old, job, job.cell_keys):
        raise _refusal(old, f"{listed(found)}. {job.reuse_limit}".rstrip(". "))
    for name, variable in variables_as_stored(job).items():
        if name not in old.variables:
            raise _refusal(old, f"it lacks {name}, so every cell would have to be computed")
        if not np.can_cast(variable.dtype, old.variables[name].dtype):
            raise _refusal(old, f"it holds only {old.variables[name].dtype}")


def _grid(spec: Mapping[str, Any], axes: Mapping[str, np.ndarray]) -> dict[str, list[Any]]:
    fixed = {
        name: [repr(value) if isinstance(value, dict | list) else value]
        for name, value in spec.get("fixed", {}).items()
    }
    return fixed | {name: values.tolist() for name, values in axes.items()}


def _places(values: list[Any], among: list[Any]) -> np.ndarray:
    places = {value: place for place, value in enumerate(among)}
    return np.array([places.get(value, NEW) for value in values])


def _refusal(old: StoredCube, reason: str) -> CubeError:
    return CubeError(f"Cannot reuse {old.location}: {reason}. {_MEND}")
