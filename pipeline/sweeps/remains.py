"""What is left in damaged blocks, which a repair must not destroy if it is someone's work."""

from collections.abc import Collection

from ..cubes import CubeError, StoredCube
from ..cubes.arrays import CHECKSUM_BYTES, chunk_key
from ..cubes.description import declare_arrays
from ..cubes.inspection import EDITED_ADVICE, Inspection, Remedy, known_checksums
from ..cubes.markers import marker_key
from .comparison import listed
from .job import Job
from .spot_check import SEARCH, is_close
from .task import block_chunks


def require_no_edits(cube: StoredCube, job: Job | None, found: Inspection) -> None:
    """A chunk that no marker vouches for must be what the job gives, or a misplaced one of ours."""
    if edits := found.needs(Remedy.NONE):
        faults = listed([fault.description for fault in edits])
        raise CubeError(f"{cube.location} has been edited: {faults}. {EDITED_ADVICE}")
    doubtful = {it.block for it in found.damage if it.is_doubtful and it.block is not None}
    if job is None or not doubtful:
        return
    ours, strays = known_checksums(cube), {}
    for name, it in declare_arrays(cube.layout, {}, coordinates := job.coordinates()).items():
        ours.add(it.encode(coordinates[name].values)[1])
    for block in sorted(doubtful):
        for name, index, values in block_chunks(job, cube.layout, cube.variable_names, block):
            array, stored = cube.array(name), cube.read(key := chunk_key(name, index)) or b""
            content, checksum = array.encode(values)
            ours.add(checksum)
            was, now = array.decode(stored), array.decode(content.tobytes() + checksum)
            if not (was is None or now is None or is_close(was, now, SEARCH.tolerance).all()):
                strays[key] = stored[-CHECKSUM_BYTES:]
    if keys := [key for key, checksum in strays.items() if checksum not in ours]:
        raise CubeError(
            f"{cube.location} has been edited, or its sweep no longer gives the numbers in "
            f"{listed(keys)}. {EDITED_ADVICE}"
        )


def contradicts_digest(cube: StoredCube, job: Job, blocks: Collection[int]) -> bool:
    """Whether the first of these blocks that has a marker comes out otherwise, in any bit."""
    for block in sorted(blocks):
        if cube.markers.is_well_formed(marker := cube.read(marker_key(block)) or b""):
            chunks = block_chunks(job, cube.layout, cube.variable_names, block)
            checksums = {
                chunk_key(name, index): cube.array(name).encode(values)[1]
                for name, index, values in chunks
            }
            return cube.markers.content(block, checksums) != marker
    return False
