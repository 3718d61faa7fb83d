"""Verifying a cube, and recomputing what is damaged from the spec that it stores."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..cluster import check_choice
from ..cubes import StoredCube, open_stored
from ..cubes.inspection import Inspection, inspect_cube
from ..cubes.stores import Location, StorageOptions
from ..progress import Progress
from .comparison import require_same_sweep
from .loading import job_of
from .plan import Plan
from .run import carry_out

if TYPE_CHECKING:
    from distributed import Client

_MEND = "Repair it with the version that made it, or sweep it again with `overwrite=True`."


def verify(
    cube: Location,
    client: "Client | None" = None,
    *,
    repair: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    storage_options: StorageOptions = None,
    progress: bool = True,
) -> Inspection:
    """Check every marker and checksum of a cube, and return what was found.

    With `repair`, whatever is damaged or not yet computed is then computed, as by `sweep`, so the
    cube is sound when this returns.
    """
    check_choice(client, workers, scheduler)
    stored = open_stored(cube, storage_options)
    found = _inspect(stored, progress)
    if found.sound or not repair:
        return found
    job = job_of(stored)
    require_same_sweep(stored, job, _MEND)

    def mend(damaged: set[int]) -> None:
        plan = Plan(job, cube, storage_options=storage_options)
        carry_out(plan, client, workers=workers, scheduler=scheduler, shown=progress, redo=damaged)

    mend(found.damaged_blocks)
    if any(fault.block is None for fault in found.damage):  # only now can the chunks be read
        rest = _inspect(open_stored(cube, storage_options), progress)
        if rest.damage:
            mend(rest.damaged_blocks)
        found = replace(found, damage=found.damage + rest.damage)
    return found


def _inspect(cube: StoredCube, shown: bool) -> Inspection:
    with Progress("Verifying", cube.layout.cells, shown=shown) as progress:
        return inspect_cube(cube, progress.advance)
