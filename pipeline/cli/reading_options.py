"""The options of every command that reads a user's files. Light enough to import at the top."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from .arguments import parse_assignments

Command = Callable[..., Any]


def spelling_options(command: Command) -> Command:
    """Add --date-order, --decimal and --encoding, which the command gets as the dict `reading`."""

    @click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="If dates are unclear."
    )
    @click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if unclear.")
    @click.option("--encoding", metavar="NAME", help="The encoding of text files, if unclear.")
    @wraps(command)
    def run(**options: Any) -> Any:
        spelling = {name: options.pop(name) for name in ("date_order", "decimal", "encoding")}
        return command(reading=spelling, **options)

    return run


def reading_options(command: Command) -> Command:
    """Add --column and --scale too, so that `reading` holds the keywords of `read_panel`."""

    @click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="ROLE=HEADER",
        help="Read a role from this column or sheet. Of A,B the first with a figure is read.",
    )
    @click.option(
        "--scale",
        "scales",
        multiple=True,
        metavar="QUANTITY=FACTOR",
        help="Multiply a quantity, to bring money to one unit. May be repeated.",
    )
    @spelling_options
    @wraps(command)
    def run(
        columns: tuple[str, ...], scales: tuple[str, ...], reading: dict[str, Any], **options: Any
    ) -> Any:
        from ..notation import parse_number

        scale = {name: parse_number(name, text) for name, text in parse_assignments(scales).items()}
        named = parse_assignments(columns)
        return command(reading={**reading, "columns": named, "scale": scale}, **options)

    return run
