"""`guaranty verify`."""

import click

from .sweep import scheduler_option, stopping_cleanly, workers_option
from .wording import in_flags

_FAULTS_SHOWN = 50


@click.command()
@click.argument("cube")
@click.option("--repair", is_flag=True, help="Recompute the blocks that are damaged or missing.")
@workers_option
@scheduler_option
def command(cube: str, repair: bool, workers: int | None, scheduler: str | None) -> None:
    """Check a cube's completion markers and checksums.

    The exit code is 0 if the cube is sound or has been repaired, and 1 if it is damaged or
    unfinished.
    """
    from ..progress import counted
    from ..sweeps import verify

    with stopping_cleanly():
        found = verify(cube, repair=repair, workers=workers, scheduler=scheduler)
    for fault in found.damage[:_FAULTS_SHOWN]:
        click.echo(fault.description)
    if len(found.damage) > _FAULTS_SHOWN:
        click.echo(f"and {len(found.damage) - _FAULTS_SHOWN:,} more")

    blocks = counted(found.blocks, "block")
    if found.sound:
        click.echo(f"{cube} is sound: {blocks}, with every marker and checksum right.")
    elif repair:
        click.echo(f"{cube} is repaired and finished.")
    else:
        states = [f"damaged, with {counted(len(found.damage), 'fault')}"] if found.damage else []
        if not found.finished:
            states.append(f"unfinished, with {found.blocks_to_compute:,} of {blocks} to compute")
        advice = in_flags(found.advice)
        click.echo(f"{cube} is {', and '.join(states)}. {advice}")
        raise click.exceptions.Exit(1)
