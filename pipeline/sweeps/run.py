"""A whole sweep: plan it, claim or resume its cube, run the missing blocks, and finish it."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from ..cluster import MAX_WORKERS, connect, local_threads
from ..cubes import CubeError, StoredCube
from ..cubes.coverage import coverage_of
from ..cubes.errors import CubeClosedError
from ..cubes.opening import find_cube
from ..cubes.replacing import hand_over, settle
from ..cubes.stored import describe_region
from ..cubes.stores import Store
from ..cubes.writer import CubeWriter, create_cube
from ..progress import Progress, counted, speaker
from .comparison import require_same_sweep
from .errors import SweepError
from .execution import Execution, count_threads, is_out_of_room
from .plan import Estimate, Plan
from .preflight import check_workers
from .resumption import OVERWRITE_ADVICE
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
) -> None:
    store = plan.store
    assert store is not None
    say = speaker(shown)
    settle(store)
    if plan.resumed and plan.resumed.is_complete and not plan.replaced:
        fact = f"{store.location} already holds this sweep, finished. Nothing to compute."
        say(" ".join([fact, *plan.notes]))
        return
    # A cluster of the caller's may yet grow, so it is taken at its best.
    plan.require_time(MAX_WORKERS if client or scheduler else local_threads(workers))
    if dropping := plan.require_room():
        say(f"Warning: {dropping}") if shown else warnings.warn(dropping, stacklevel=3)
    plan.job.prepare()
    for note in (*plan.job.notes, *plan.notes):
        say(note)
    for warning in plan.job.warnings:
        say(f"Warning: {warning}")
    with connect(client, workers=workers, scheduler=scheduler) as connected:
        if client is not None or scheduler is not None:
            reused = plan.reuse.cube.store if plan.reuse else None
            check_workers(connected, plan.job, store, reused, say)
        if plan.replaced and plan.is_dropping:
            plan.replaced.drop_chunks()
        summary = _write(plan, store, connected, shown)
    say(f"Wrote {store.location}: {summary}.")
    if shown and (cube := find_cube(store)) and cube.finished:
        coverage = coverage_of(cube, plan.variables)
        if coverage and coverage.warning:
            say(f"Warning: {coverage.warning}")


def _write(plan: Plan, store: Store, client: "Client", shown: bool) -> str:
    cube = plan.resumed.cube if plan.resumed else _claim(plan, store)
    writer, summary = CubeWriter(cube), "every block was done already"
    try:
        try:
            if not (plan.resumed.is_complete if plan.resumed else cube.finished):
                redo = plan.resumed.redo if plan.resumed else ()
                writer.begin(plan.variables, plan.job.coordinates(), redo)
                summary = _compute(plan, writer, client, shown)
                writer.finish()
        except CubeClosedError as error:
            now = writer.found_at(cube.store) or writer.found_at(store)
            if not (now and now.finished):
                raise SweepError(
                    f"A worker that joined the sweep does not see {store.address}, or another run "
                    "is overwriting it."
                ) from error
            summary = _OVERTAKEN
        if plan.replaced:
            hand_over(plan.replaced, cube)
            settle(store)
    except (OSError, SweepError) as error:
        raise SweepError(f"{_cause(error)}\n{_standing(plan, writer, store)}") from error
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(_standing(plan, writer, store))
        raise
    return summary


def _claim(plan: Plan, destination: Store) -> StoredCube:
    job, store = plan.job, destination
    attrs = {
        **job.attrs(),
        "kind": job.kind,
        "spec": job.spec,
        "title": job.title,
        "fingerprint": job.fingerprint(),
    }
    if inputs := job.input_hash():
        attrs["input_hash"] = inputs
    if job.warnings:
        attrs["warnings"] = list(job.warnings)
    if plan.replaced:
        store = plan.replaced.replacement_store
        if plan.is_abandoning:
            destination.remove(plan.replaced.replacement_folder)
    if cube := create_cube(store, plan.layout, plan.variables, job.coordinates(), attrs):
        return cube
    # Another run began this cube a moment ago. If it is the same sweep, join in.
    cube = find_cube(store)
    if cube is None or cube.attrs.get("input_hash") != inputs:
        raise CubeError(f"Another run has just begun to write {store.location}.")
    require_same_sweep(cube, job, "Wait for it to end." if plan.replaced else OVERWRITE_ADVICE)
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
                f"Reusing {counted(reused, 'cell')} of {plan.reuse.cube.location}, "
                f"and computing {cells - reused:,}."
            )

        def on_done(block: int) -> None:
            progress.advance(layout.block_cells(block))

        cells_of = lru_cache(2**14)(layout.block_cells)  # asked of each running block, many times

        def on_part_done(shares: Mapping[int, float]) -> None:
            progress.part_done(sum(share * cells_of(at) for at, share in shares.items()))

        failures = Execution(client, packed, on_done, progress.say, on_part_done).run(missing)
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


def _standing(plan: Plan, writer: CubeWriter, store: Store) -> str:
    done, blocks, old = "", writer.layout.blocks, plan.replaced
    with suppress(OSError):
        if (now := writer.found_at(store)) and now.arriving:
            return f"{store.location} holds the new cube. Run the same command again to tidy it."
        done = f", with {blocks - len(writer.missing_blocks()):,} of {blocks:,} blocks done"
    if old is None:
        return f"{store.location} is unfinished{done}. {_RESUME}"
    is_kept = old.cube and old.cube.finished and not plan.is_dropping
    kept = "The old cube is as it was. " if is_kept else ""
    return (
        f"{kept}The replacement of {store.location} is unfinished{done}. Finished blocks are kept: "
        "run the same command again, with `overwrite=True`, to resume."
    )
