"""`guaranty info`: what a cube holds and how it was made."""

from typing import TYPE_CHECKING

import click

from .records import print_records
from .wording import say

if TYPE_CHECKING:
    from ..queries.notes import Notes
    from ..queries.source import Source


@click.command(short_help="Show a cube's axes, outputs and settings.")
@click.argument("cube")
@click.option(
    "--format",
    type=click.Choice(["table", "json"]),
    default="table",
    show_default=True,
    help="json has every grid point and the whole spec.",
)
def command(cube: str, format: str) -> None:
    """Show a cube's axes, outputs and settings, and whether it is finished.

    It reads no values: `guaranty verify` checks those.
    """
    import json

    from ..notation import show
    from ..queries.summary import axis_values, facts, headline, record

    source = open_source(cube)
    if format == "json":
        click.echo(json.dumps(record(source), indent=2))
        return
    axes, outputs = source.axes.values(), source.outputs.values()
    tables = [
        {
            "axis": list(source.axes),
            "points": [len(axis.values) for axis in axes],
            "values": [axis_values(source, axis) for axis in axes],
            "unit": [axis.attrs.get("units", "") for axis in axes],
        },
        {
            "output": list(source.outputs),
            "unit": [output.attrs.get("units", "") for output in outputs],
            "meaning": [output.attrs.get("long_name", "") for output in outputs],
        },
        {"made with": list(made := facts(source)), "": list(made.values())},
    ]
    click.echo(headline(source))
    for table in tables if made else tables[:-1]:
        click.echo()
        print_records(table)
    for warning in source.stored.attrs.get("warnings", ()):
        click.echo(f"Warning: {show(warning)}", err=True)


def open_source(cube: str) -> "Source":
    """Open a cube for a command, and say so if it is unfinished or not ours."""
    from .. import cube as opening

    source = opening.open_source(cube)
    if warning := source.caution():
        click.echo(f"Warning: {warning}", err=True)
    return source


def report(notes: "Notes", *closing: str) -> None:
    """Print what must be said of an answer, with the warnings after the lesser notes."""
    from ..notation import show

    for line in (*notes.remarks(), *(f"Warning: {text}" for text in notes.warnings()), *closing):
        say(show(line))
