"""`sweep`: from a spec to the cube that users hold."""

from typing import TYPE_CHECKING

from .cluster import check_choice
from .cube import Cube, open_cube
from .cubes.stores import Location, StorageOptions
from .sweeps.loading import load_job
from .sweeps.plan import Plan
from .sweeps.run import carry_out
from .sweeps.spec import Spec

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    spec: Spec,
    out: Location,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reuse: Location | None = None,
    overwrite: bool = False,
    block_cells: int | None = None,
    storage_options: StorageOptions = None,
    progress: bool = True,
) -> Cube:
    """Compute a spec into a cube, or finish the one that the same spec began, and open it.

    `spec` is a TOML file or a dict of the same form, and `out` a folder or an fsspec URL. The work
    runs on `client`, on the cluster at `scheduler`, or else on `workers` threads of this process.
    `reuse` is an older cube whose cells are copied, not computed. `block_cells` overrides the size
    of a task, which otherwise follows from the model's cost.

    Raises InputError before anything is written, and SweepError if the cube is left unfinished.
    """
    check_choice(client, workers, scheduler)
    plan = Plan(
        load_job(spec),
        out,
        overwrite=overwrite,
        reuse=reuse,
        block_cells=block_cells,
        storage_options=storage_options,
    )
    carry_out(plan, client, workers=workers, scheduler=scheduler, shown=progress)
    return open_cube(out, storage_options=storage_options)
