"""`guaranty sweep`, and the options and endings that `verify --repair` shares with it."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

import click

from .wording import in_flags, say

if TYPE_CHECKING:
    from ..sweeps.plan import Estimate

workers_option = click.option(
    "--workers", type=int, metavar="N", help="Threads on this machine.  [default: one a core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use this Dask cluster, such as tcp://host:8786."
)


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """A sweep that stops part way is no mistake of the user's: exit code 1, or 130 for Ctrl-C."""
    from ..sweeps import SweepError

    try:
        yield
    except SweepError as error:
        raise click.ClickException(in_flags(str(error))) from error
    except KeyboardInterrupt as interrupt:
        say(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", ())]))
        raise click.exceptions.Exit(130) from None


@click.command()
@click.argument("spec", metavar="SPEC.toml")
@click.option("--out", metavar="CUBE.zarr", help="The cube: a folder, or a URL such as s3://...")
@workers_option
@scheduler_option
@click.option("--reuse", metavar="OLD.zarr", help="Copy the cells that this cube already has.")
@click.option("--dry-run", is_flag=True, help="Show the size and the time, and write nothing.")
@click.option("--overwrite", is_flag=True, help="Replace the cube at --out, once this is whole.")
@click.option(
    "--block-cells", type=int, metavar="N", help="Cells in a task.  [default: by the model's cost]"
)
def command(
    spec: str,
    out: str | None,
    workers: int | None,
    scheduler: str | None,
    reuse: str | None,
    dry_run: bool,
    overwrite: bool,
    block_cells: int | None,
) -> None:
    """Compute models over a grid or a sample, into a Zarr cube.

    The same command resumes an interrupted sweep. A spec looks like this:

    \b
      model = "merton"
      outputs = ["spread"]     # default: all
      dtype = "float32"        # default: float64
      [fixed]
      assets = 100
      maturity = 1
      rate = 0.03
      [axes]
      volatility = { start = 0.05, stop = 0.4, count = 36 }
      leverage = [0.5, 0.7, 0.9]
    """
    with _importing():
        from ..cluster import check_choice
        from ..sweeps.loading import load_job
        from ..sweeps.plan import Plan
        from ..sweeps.run import carry_out, estimate

    if out is None and not dry_run:
        raise click.UsageError("Missing option '--out': where should the cube go?")
    check_choice(None, workers, scheduler)
    with stopping_cleanly():
        plan = Plan(load_job(spec), out, overwrite=overwrite, reuse=reuse, block_cells=block_cells)
        if dry_run:
            _print_estimate(size := estimate(plan, workers, scheduler))
            for line in (*plan.job.notes, *(f"Warning: {it}" for it in plan.job.warnings)):
                say(line)
            plan.require_time(size.threads)
            if dropping := plan.require_room():
                say(f"Warning: {dropping}")
        else:
            with _importing():
                import_module("distributed")
            carry_out(plan, workers=workers, scheduler=scheduler)


@contextmanager
def _importing() -> Iterator[None]:
    """Modules are never garbage, and searching them for it costs a third of the start-up."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _print_estimate(estimate: "Estimate") -> None:
    from ...pricers.engine.work import duration_text
    from ..progress import counted, size_text

    def with_rest(total: int, rest: int) -> str:
        return f"{total:,}" + (f" ({rest:,} to compute)" if rest != total else "")

    threads = counted(estimate.threads, "thread")
    lines = {
        "axes": " × ".join(f"{name} {size:,}" for name, size in estimate.axes.items()),
        "variables": ", ".join(estimate.variables),
        "cells": with_rest(estimate.cells, estimate.cells_to_compute),
        "blocks": with_rest(estimate.blocks, estimate.blocks_to_compute),
        "bytes": f"{estimate.bytes:,} ({size_text(estimate.bytes)})",
        "time": f"about {duration_text(estimate.seconds)} on {threads}, after start-up",
    }
    for label, text in lines.items():
        click.echo(f"{label:<10} {text}")
