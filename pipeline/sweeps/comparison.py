"""Whether a stored cube came from the same spec and inputs as a job, and has the same numbers."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from ...pricers.errors import InputError
from ..cubes import CubeError, StoredCube
from ..cubes.markers import marked_blocks
from .job import Job
from .jobs import KINDS
from .loading import job_of
from .moving import without_folders
from .overlap import Overlap
from .spot_check import GLANCE, PROOF, SEARCH, spot_check


def require_same_sweep(cube: StoredCube, job: Job, mend: str) -> None:
    if "spec" not in cube.attrs:
        raise CubeError(f"{cube.location} already holds a {cube.kind} cube. {mend}")
    if found := [*axis_differences(cube, job), *spec_differences(cube, job, ["axes"])]:
        if not cube.finished:
            mend += f" To finish it as it was begun, run `verify({cube.location!r}, repair=True)`."
        raise CubeError(f"{cube.location} holds a different sweep: {listed(found)}. {mend}")


def require_same_numbers(overlap: Overlap, job: Job, mend: str) -> int:
    """Refuse to mix a cube's cells with a job's unless they agree, and count those compared."""
    cube = overlap.cube
    is_same_code = cube.attrs.get("fingerprint") == job.fingerprint()
    inputs = job.input_hash()
    if cube.attrs.get("input_hash", inputs) != inputs:
        cause = job.changed_input or f"what '{KINDS[job.kind].key}' names has changed since"
        raise CubeError(f"{cube.location} was computed from other input data: {cause}. {mend}")
    # With no hash of the inputs, only every cell can show that none of them has changed.
    is_unhashed = inputs is not None and "input_hash" not in cube.attrs
    effort = PROOF if is_unhashed else GLANCE if is_same_code else SEARCH
    blocks = cube.layout.blocks
    done = range(blocks) if cube.finished else marked_blocks(cube.store, blocks)
    found = spot_check(overlap, job, done, effort)
    if found.difference is None or (is_same_code and found.is_random):
        return found.compared
    cause = "Its code is the same, so something that it reads has changed."
    if not is_same_code:
        cause = f"Its code{' or its input' * is_unhashed} has changed since {_maker(cube)} made it."
        cause = " ".join([cause, *_revisions_since(cube, job)])
    raise CubeError(
        f"The sweep no longer gives the numbers in {cube.location}: {found.difference}. {cause} "
        f"{mend}".rstrip()
    )


def why_different(cube: StoredCube, job: Job) -> str | None:
    """Why a cube's own job would not give its numbers today; None if it would."""
    made = cube.attrs.get("fingerprint"), cube.attrs.get("input_hash")
    if made == (job.fingerprint(), job.input_hash()):
        return None
    if found := list(axis_differences(cube, job)):
        return f"The input of {cube.location} has changed: {listed(found)}."
    try:
        require_same_numbers(Overlap.of_same_grid(cube), job, "")
    except CubeError as error:
        return str(error).rstrip()
    return None


def axis_differences(cube: StoredCube, job: Job) -> Iterator[str]:
    """These can be told even if the stored axes are damaged or unwritten."""
    if cube.layout.dimensions != tuple(job.axes):
        there, here = ", ".join(cube.layout.dimensions), ", ".join(job.axes)
        yield f"the axes are ({there}) there and ({here}) here"
        return
    given = job.coordinates()
    for name in cube.coordinate_names:
        if name not in given or not cube.has_coordinate(name, given[name].values):
            yield f"the axis {name} has other values"


def spec_differences(cube: StoredCube, job: Job, ignored: Collection[str]) -> list[str]:
    def differences(stored: Mapping[str, Any]) -> list[str]:
        return list(_differences(without_folders(stored), without_folders(job.spec), ignored))

    return differences(cube.attrs["spec"]) and differences(completed_spec(cube, job))


def completed_spec(cube: StoredCube, job: Job) -> dict[str, Any]:
    """The cube's spec, with the defaults that this version fills in and its own may have lacked."""
    if cube.attrs.get("fingerprint") != job.fingerprint():
        with suppress(InputError):
            return job_of(cube).spec
    return cube.attrs["spec"]


def listed(found: list[str], most: int = 3) -> str:
    return "; ".join(found[:most]) + (f"; and {len(found) - most} more" if found[most:] else "")


def _differences(
    there: Mapping[str, Any], here: Mapping[str, Any], ignored: Collection[str] = ()
) -> Iterator[str]:
    dotted = [key for key in ignored if "." in key]
    for key in {**there, **here}:
        old, new = there.get(key), here.get(key)
        if key in ignored:
            continue
        if isinstance(old, dict) and isinstance(new, dict):
            within = _differences(old, new, [it.removeprefix(f"{key}.") for it in dotted])
            is_range = "stop" in old  # whose keys say nothing of the parameter
            yield from (f"{key}'s {found}" if is_range else found for found in within)
        elif old != new:
            yield f"{key} is {_shown(old)} there and {_shown(new)} here"


def _shown(value: Any) -> str:
    return "not set" if value is None else str(value)


def _revisions_since(cube: StoredCube, job: Job) -> list[str]:
    def numbers(version: Any) -> list[int]:
        return [int(it) for it in re.findall(r"\d+", str(version))]

    made = numbers(cube.attrs.get("versions", {}).get("guaranty"))
    return [text for version, text in job.revisions if made < numbers(version)]


def _maker(cube: StoredCube) -> str:
    made = cube.attrs.get("versions", {})
    return f"Guaranty {made.get('guaranty')} on Python {made.get('python')}"
