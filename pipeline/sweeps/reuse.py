"""Filling a new cube from an old one where their grids meet, and computing only the rest."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from ..cubes import CubeError, StoredCube
from .comparison import differences, listed, require_same_code
from .job import Job
from .loading import variables_as_stored
from .spot_check import require_same_numbers

_MEND = "Run without `reuse`."
_NEW = -1


class Reuse:
    """An old cube's cells, found by their coordinates.

    A fixed value counts as an axis of one value, so a parameter may move between [fixed] and
    [axes]. The order of the axes may change too.
    """

    def __init__(self, old: StoredCube, job: Job) -> None:
        _require_compatible(old, job)
        self.old = old
        there = _grid(old.attrs["spec"], old.coords)
        here = _grid(job.spec, {name: axis.values for name, axis in job.axes.items()})
        if unmatched := sorted(there.keys() ^ here.keys()):
            raise _refusal(old, f"only one of the two sweeps sets {', '.join(unmatched)}")
        self._sources = {name: _places(values, there[name]) for name, values in here.items()}
        """For each new value of each parameter, its place among the old values."""
        if apart := [name for name, places in self._sources.items() if (places == _NEW).all()]:
            raise _refusal(old, f"the two sweeps share no value of {', '.join(apart)}")

    def cells(self, region: Mapping[str, slice]) -> int:
        """How many cells of a region the old cube has."""
        return math.prod(int((self._sources[d][part] != _NEW).sum()) for d, part in region.items())

    def fill(self, job: Job, region: Mapping[str, slice]) -> dict[str, np.ndarray]:
        axes = {name: job.axes[name].values[part] for name, part in region.items()}
        sources = {name: self._sources[name][part] for name, part in region.items()}
        values = {
            name: np.empty([axes[dim].size for dim in variable.dims], variable.dtype)
            for name, variable in job.variables.items()
        }
        # Each axis in turn splits off the box of its new values; what remains is in the old cube.
        box = {name: np.arange(axis.size) for name, axis in axes.items()}
        for dim, places in sources.items():
            new = {**box, dim: np.flatnonzero(places == _NEW)}
            if new[dim].size:
                computed = job.compute({name: axes[name][new[name]] for name in axes})
                for name, variable in job.variables.items():
                    values[name][np.ix_(*(new[d] for d in variable.dims))] = computed[name]
            box[dim] = np.flatnonzero(places != _NEW)
            if not box[dim].size:
                return values
        wanted = self._sources | {dim: sources[dim][box[dim]] for dim in box}
        with self.old.unreplaced():
            for name, variable in job.variables.items():
                target = np.ix_(*(box[dim] for dim in variable.dims))
                values[name][target] = self._read(name, variable.dims, wanted)
        return values

    def _read(self, name: str, dims: tuple[str, ...], at: Mapping[str, np.ndarray]) -> np.ndarray:
        """An old variable on the grid of old places `at`, arranged along the new `dims`."""
        stored = self.old.variables[name]
        found = np.empty([at[dim].size for dim in stored.dims], stored.dtype)
        split = [
            np.divmod(at[d], width) for d, width in zip(stored.dims, stored.chunks, strict=True)
        ]
        for index in itertools.product(*(np.unique(chunks).tolist() for chunks, _ in split)):
            inside = [chunks == place for (chunks, _), place in zip(split, index, strict=True)]
            offsets = (within[mask] for (_, within), mask in zip(split, inside, strict=True))
            found[np.ix_(*inside)] = self.old.read_chunk(name, index)[np.ix_(*offsets)]
        order = sorted(stored.dims, key=lambda dim: dims.index(dim) if dim in dims else -1)
        found = found.transpose([stored.dims.index(dim) for dim in order])
        return found.reshape([at[dim].size for dim in dims])


def _require_compatible(old: StoredCube, job: Job) -> None:
    if old.kind != job.kind:
        raise _refusal(old, f"it is a {old.kind} cube")
    if not old.finished:
        raise _refusal(old, "it is unfinished")
    free = ("axes", "fixed", "outputs", "sensitivities", "dtype")
    if found := list(differences(old.attrs["spec"], job.spec, free)):
        raise _refusal(old, listed(found))
    require_same_code(old, job, _MEND)
    for name, variable in variables_as_stored(job).items():
        if name not in old.variables:
            raise _refusal(old, f"it lacks {name}, so every cell would have to be computed")
        if not np.can_cast(variable.dtype, old.variables[name].dtype):
            raise _refusal(old, f"it holds only {old.variables[name].dtype}")
    require_same_numbers(old, job, range(old.layout.blocks), _MEND)


def _grid(spec: Mapping[str, dict], axes: Mapping[str, np.ndarray]) -> dict[str, list]:
    fixed = {name: [value] for name, value in spec.get("fixed", {}).items()}
    return fixed | {name: values.tolist() for name, values in axes.items()}


def _places(values: list, among: list) -> np.ndarray:
    places = {value: place for place, value in enumerate(among)}
    return np.array([places.get(value, _NEW) for value in values])


def _refusal(old: StoredCube, reason: str) -> CubeError:
    return CubeError(f"Cannot reuse {old.location}: {reason}. {_MEND}")
