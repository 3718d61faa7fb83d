"""A whole sweep: plan it, claim or resume its cube, run the missing blocks, and finish it."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from ..cluster import connect, local_threads
from ..cubes import CubeError, StoredCube
from ..cubes.errors import CubeClosedError
from ..cubes.stored import describe_region
from ..cubes.stores import Store
from ..cubes.writer import CubeWriter, create_cube, cube_in_the_way
from ..progress import Progress, counted, speaker
from .comparison import require_same_sweep
from .errors import SweepError
from .execution import Execution, count_threads, is_out_of_room
from .plan import OVERWRITE_ADVICE, Estimate, Plan
from .preflight import check_workers
from .task import Assignment, pack

if TYPE_CHECKING:
    from distributed import Client

_OVERTAKEN = "another run finished it"
_RESUME = "Finished blocks are kept: run the same command again, without `overwrite`, to resume."
_FAILURES_SHOWN = 10


def estimate(plan: Plan, workers: int | None, scheduler: str | None) -> Estimate:
    if scheduler is None:
        return plan.estimate(local_threads(workers))
    with connect(scheduler=scheduler) as client:
        return plan.estimate(max(count_threads(client), 1))


def carry_out(
    plan: Plan,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    shown: bool = True,
    redo: Collection[int] | None = None,
) -> None:
    """`redo` is for a repair: those blocks, and all the axes and metadata, are written anew."""
    store = plan.store
    assert store is not None
    say = speaker(shown)
    if plan.resumed and plan.resumed.finished and not plan.missing and redo is None:
        say(f"{store.location} already holds this sweep, finished. Nothing to compute.")
        return
    plan.require_room()
    plan.job.prepare()
    for warning in plan.job.warnings:
        say(f"Warning: {warning}")
    with connect(client, workers=workers, scheduler=scheduler) as connected:
        if client is not None or scheduler is not None:
            reused = plan.reuse.old.store if plan.reuse else None
            check_workers(connected, plan.job, store, reused, say)
        cube = plan.resumed or _claim(plan, store)
        if cube.finished and not plan.resumed:
            summary = _OVERTAKEN
        else:
            summary = _write(plan, CubeWriter(cube, plan.variables), connected, shown, redo or ())
    say(f"Wrote {store.location}: {summary}.")


def _write(
    plan: Plan, writer: CubeWriter, client: "Client", shown: bool, redo: Collection[int]
) -> str:
    try:
        writer.begin(plan.job.axes, redo)
        summary = _compute(plan, writer, client, shown)
        writer.finish()
    except CubeClosedError as error:
        if writer.finished_elsewhere():
            return _OVERTAKEN
        raise SweepError(
            f"A worker that joined the sweep does not see {writer.store.address}, or another run "
            f"is overwriting it.\n{_standing(writer)}"
        ) from error
    except (OSError, SweepError) as error:
        raise SweepError(f"{_cause(error)}\n{_standing(writer)}") from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(_standing(writer))
        raise
    return summary


def _claim(plan: Plan, store: Store) -> StoredCube:
    job = plan.job
    attrs = {
        "kind": job.kind,
        "spec": job.spec,
        "title": job.title,
        "fingerprint": job.fingerprint(),
    }
    if job.warnings:
        attrs["warnings"] = list(job.warnings)
    if cube := create_cube(store, plan.layout, plan.variables, attrs, plan.overwrite):
        return cube
    # Another run began this cube a moment ago. If it is the same sweep, join in.
    if (cube := cube_in_the_way(store)) is None:
        raise CubeError(f"Another run is replacing {store.location}.")
    require_same_sweep(cube, job, OVERWRITE_ADVICE)
    return cube


def _compute(plan: Plan, writer: CubeWriter, client: "Client", shown: bool) -> str:
    job, layout, missing = plan.job, writer.layout, writer.missing_blocks()
    cells = sum(map(layout.block_cells, missing))
    packed = pack(Assignment(job, job.fingerprint(), writer, plan.reuse))
    with Progress("Sweeping", layout.cells, layout.cells - cells, shown=shown) as progress:
        if len(missing) < layout.blocks:
            progress.say(f"Resuming: {len(missing):,} of {counted(layout.blocks, 'block')} to do.")
        if plan.reuse:
            reused = sum(plan.reuse.cells(layout.block_region(block)) for block in missing)
            progress.say(
                f"Reusing {counted(reused, 'cell')} of {plan.reuse.old.location}, "
                f"and computing {cells - reused:,}."
            )

        def on_done(block: int) -> None:
            progress.advance(layout.block_cells(block))

        failures = Execution(client, packed, on_done, progress.say).run(missing)
    if failures:
        raise SweepError(_failure_report(plan, writer, failures))
    return progress.summary()


def _failure_report(plan: Plan, writer: CubeWriter, failures: Mapping[int, BaseException]) -> str:
    coords = {name: axis.values for name, axis in plan.job.axes.items()}
    lines = [f"{counted(len(failures), 'block')} kept failing:"]
    for block in sorted(failures)[:_FAILURES_SHOWN]:
        place, error = describe_region(coords, writer.layout.block_region(block)), failures[block]
        lines.append(f"  {place}: {type(error).__name__}: {error}")
    if len(failures) > _FAILURES_SHOWN:
        lines.append(f"  and {len(failures) - _FAILURES_SHOWN:,} more")
    return "\n".join(lines)


def _cause(error: Exception) -> str:
    if not isinstance(error, OSError):
        return str(error)
    if is_out_of_room(error):
        return f"The disk is full ({error.strerror}). Free some space."
    return f"The store or the cluster failed: {error}"


def _standing(writer: CubeWriter) -> str:
    done, blocks = "", writer.layout.blocks
    with suppress(OSError):
        done = f", with {blocks - len(writer.missing_blocks()):,} of {blocks:,} blocks done"
    return f"{writer.store.location} is unfinished{done}. {_RESUME}"
