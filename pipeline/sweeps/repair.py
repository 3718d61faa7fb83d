"""Verifying a cube, and recomputing what is damaged from the spec that it stores."""

from typing import TYPE_CHECKING

from ..cluster import check_choice
from ..cubes import StoredCube
from ..cubes.inspection import Inspection, Remedy, inspect_cube
from ..cubes.opening import require_cube
from ..cubes.replacing import settle
from ..cubes.stores import Location, StorageOptions, open_store
from ..cubes.writer import CubeWriter
from ..progress import Progress
from .loading import job_of
from .plan import Plan
from .remains import require_no_edits
from .run import carry_out

if TYPE_CHECKING:
    from distributed import Client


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
    cube is sound when this returns. A cube whose values another program has changed is refused.
    """
    check_choice(client, workers, scheduler)
    store = open_store(cube, storage_options)
    stored = require_cube(store)
    found = _inspect(stored, progress)
    if found.sound or not repair:
        return found
    require_no_edits(stored, None, found)
    if found.needs(Remedy.RECOMPUTE) or found.blocks_to_compute:
        plan = Plan(job_of(stored), cube, storage_options=storage_options, damage=found)
        carry_out(plan, client, workers=workers, scheduler=scheduler, shown=progress)
    else:
        settle(store)
        writer = CubeWriter(require_cube(store))
        writer.begin({}, {})
        writer.finish()
    return found


def _inspect(cube: StoredCube, shown: bool) -> Inspection:
    with Progress("Verifying", cube.layout.cells, shown=shown) as progress:
        return inspect_cube(cube, progress.advance)
