"""Whether a job may carry on a stored cube, and from where."""

from ..cubes import CubeError, StoredCube
from ..cubes.inspection import Inspection, blocks_cut_short, inspect_cube
from ..cubes.markers import marked_blocks
from .comparison import axis_differences, listed, require_same_numbers, require_same_sweep
from .job import Job
from .overlap import Overlap
from .remains import contradicts_digest, require_no_edits

OVERWRITE_ADVICE = "Choose another `out`, or use `overwrite=True` to replace it."
_REPAIR_ADVICE = (
    "Repair it with the version and the input that made it, or sweep it again with "
    "`overwrite=True`."
)


class Resumption:
    """Refuses a cube whose numbers would not be the job's. `damage` makes it a repair."""

    def __init__(self, cube: StoredCube, job: Job, damage: Inspection | None = None) -> None:
        self.cube, self.is_repair = cube, damage is not None
        blocks = cube.layout.blocks
        marked = set(range(blocks)) if cube.arriving else marked_blocks(cube.store, blocks)
        mend = _REPAIR_ADVICE if self.is_repair else OVERWRITE_ADVICE
        if not self.is_repair:
            require_same_sweep(cube, job, mend)
        elif found := list(axis_differences(cube, job)):
            raise CubeError(f"The input of {cube.location} has changed: {listed(found)}. {mend}")
        if lost := [name for name in cube.variable_names if name not in job.variables]:
            raise CubeError(f"This sweep does not give the {lost[0]} of {cube.location}. {mend}")
        compared = require_same_numbers(Overlap.of_same_grid(cube), job, mend)

        if damage is None:
            # A power cut can leave a marker without its chunks.
            suspects = [] if cube.finished else blocks_cut_short(cube, marked)
            suspects += set(range(blocks)).difference(marked) if cube.finished else []
            damage = inspect_cube(cube, lambda _: None, suspects) if suspects else None
        self.redo = damage.damaged_blocks if damage else set()
        self.done = marked - self.redo
        if damage:
            require_no_edits(cube, job, damage)
            has_evidence = compared or any(fault.is_doubtful for fault in damage.damage)
            is_same_code = cube.attrs.get("fingerprint") == job.fingerprint()
            if not (has_evidence or is_same_code) and contradicts_digest(cube, job, self.redo):
                raise CubeError(
                    f"The sweep no longer gives the checksums in {cube.location}: its code has "
                    f"changed, and no sound cell is left to compare. {mend}"
                )

    @property
    def is_complete(self) -> bool:
        cube = self.cube
        is_whole = cube.finished and len(self.done) == cube.layout.blocks
        return is_whole and not (self.is_repair or cube.faults)
