"""Whether a job gives the numbers that a cube holds, judged by recomputing some of them.

Fingerprints cannot settle it: most upgrades change no number, and a model may read a file.
"""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..cubes import CubeError
from ..cubes.layout import Layout
from .job import Job
from .overlap import Box, Overlap
from .sizing import seconds_per_cell

Values = Mapping[str, np.ndarray]

_SECONDS = 2


class Effort(NamedTuple):
    chunks: float
    telling_cells: float
    """Those that are not 0 or NaN, which a changed model often leaves as they were."""
    cells_in_a_chunk: int | None
    """None for as many as there is time for."""
    tolerance: float


# A glance allows for another machine's rounding in a sensitivity.
GLANCE = Effort(3, 1, 1, 1e-6)
SEARCH = Effort(32, 32, None, 1e-7)
PROOF = Effort(math.inf, 0, 2**62, 1e-7)


class Finding(NamedTuple):
    compared: int
    difference: str | None = None
    is_random: bool = False
    """Whether the job differs even from itself."""


def spot_check(overlap: Overlap, job: Job, blocks: Collection[int], effort: Effort) -> Finding:
    """Damaged chunks are passed over: they are for `verify` to report."""
    chunks = compared = telling = 0
    most = effort.cells_in_a_chunk
    for box in overlap.boxes(job.axes, blocks):
        stored = _readable(overlap, job, box)
        tells = {name: np.isfinite(values) & (values != 0) for name, values in stored.items()}
        if not stored or (chunks >= effort.chunks and not any(map(np.any, tells.values()))):
            continue
        most = most or max(int(_SECONDS / effort.chunks / seconds_per_cell(job)), 2)
        picks = _picks(job, box, most, _telling_place(job, tells, chunks))
        axes = {dim: job.axes[dim].values[box[dim][at]] for dim, at in picks.items()}
        cut = {name: np.ix_(*(picks[dim] for dim in job.variables[name].dims)) for name in stored}
        now = job.compute(axes)
        kept = {name: values[cut[name]] for name, values in stored.items()}
        if difference := _difference(job, axes, kept, now, effort.tolerance):
            repeat = _difference(job, axes, now, job.compute(axes), effort.tolerance)
            return Finding(compared, difference, is_random=bool(repeat))
        chunks += 1
        compared += math.prod(map(len, picks.values()))
        telling += max(int(tells[name][cut[name]].sum()) for name in stored)
        if chunks >= effort.chunks and telling >= effort.telling_cells:
            break
    return Finding(compared)


def is_close(stored: np.ndarray, now: np.ndarray, tolerance: float) -> np.ndarray:
    """Relatively, since a premium of 1e-20 is an answer too, and to the precision stored."""
    if stored.dtype.kind != "f":
        return stored == now
    precision = np.finfo(stored.dtype)
    with np.errstate(all="ignore"):
        now = np.asarray(now).astype(stored.dtype)
        tolerance = max(tolerance, 4 * float(precision.eps))
        return np.isclose(stored, now, tolerance, float(precision.tiny), equal_nan=True)


def _readable(overlap: Overlap, job: Job, box: Box) -> dict[str, np.ndarray]:
    stored = {}
    for name, variable in job.variables.items():
        if name in overlap.cube.variable_names:
            with suppress(CubeError):
                stored[name] = overlap.read(name, variable.dims, box)
    return stored


def _telling_place(job: Job, tells: Values, turn: int) -> dict[str, int]:
    """A telling cell of each variable in turn."""
    if not (names := [name for name, marks in tells.items() if marks.any()]):
        return {}
    name = names[turn % len(names)]
    place = np.random.default_rng(turn).choice(np.flatnonzero(tells[name]))
    indices = map(int, np.unravel_index(place, tells[name].shape))
    return dict(zip(job.variables[name].dims, indices, strict=True))


def _picks(job: Job, box: Box, most: int, through: Mapping[str, int]) -> Box:
    """About `most` cells of a box, from corner to corner, with the cell `through` among them."""
    sizes = {dim: places.size for dim, places in box.items()}
    counts = Layout.choose(sizes, min(most, math.prod(sizes.values())), job.whole).chunk_shape
    picks = {}
    for (dim, size), count in zip(sizes.items(), counts, strict=True):
        count = size if most >= math.prod(sizes.values()) else count
        at = np.linspace(size - 1, 0, count).round().astype(int)[::-1]
        if dim in through:
            at[np.abs(at - through[dim]).argmin()] = through[dim]
        picks[dim] = at
    return picks


def _difference(job: Job, axes: Values, old: Values, new: Values, tolerance: float) -> str | None:
    for name in old:
        was, now = np.asarray(old[name]), np.asarray(new[name])
        if not (close := is_close(was, now, tolerance)).all():
            at = np.unravel_index(np.argmin(close), close.shape)
            places = zip(job.variables[name].dims, at, strict=True)
            cell = ", ".join([name, *(f"{dim}={axes[dim][place]}" for dim, place in places)])
            return f"{cell.replace(',', ' at', 1)} is {was[at]:.9g} there and {now[at]:.9g} here"
    return None
