"""Results on standard output: a table for people, or tidy CSV or JSON for programs.

Light enough to import at the top of a command.
"""

import io
import shutil
import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import click

GAP = 2
NARROWEST_TEXT = 16

format_option = click.option(
    "--format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="csv and json are tidy and at full precision.",
)


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_numeric: bool
    width: int


def print_records(columns: Mapping[str, Any], format: str = "table", *, keys: int = 1) -> None:
    """Print one record for each row of `columns`, which are arrays, lists or scalars.

    A table that is too wide goes on below, where its first `keys` columns are repeated. A
    single record that is too wide is printed downwards. A heading may hold line breaks.
    """
    if format == "table":
        _print_table(columns, keys)
    else:
        print_batches([columns], format)


def print_batches(batches: Iterable[Mapping[str, Any]], format: str) -> None:
    """Print CSV or JSON records as they come, holding one batch of rows at a time."""
    from ..tidy import write_csv, write_json

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # the same bytes in any locale
    {"csv": write_csv, "json": write_json}[format](batches, sys.stdout)


def _print_table(records: Mapping[str, Any], keys: int) -> None:
    from ..notation import show
    from ..tidy import as_arrays

    room = shutil.get_terminal_size().columns
    columns = [
        _column(heading, [show(value) for value in values])
        for heading, values in as_arrays(records).items()
    ]
    if _width(columns) > room and len(columns[0].cells) == 1:
        names = _column("", [column.heading.replace("\n", " ") for column in columns])
        values = _column("", [column.cells[0] for column in columns])
        _draw(_wrapped([names, values._replace(is_numeric=False)], room), headed=False)
        return
    for place, part in enumerate(_parts(columns, keys, room)):
        if place:
            click.echo()
        _draw(part, headed=True)


def _column(heading: str, cells: list[str]) -> _Column:
    from rich.cells import cell_len

    width = max(map(cell_len, [*heading.split("\n"), *cells]))
    numbers = sum(map(_is_number, cells))
    return _Column(heading, cells, 2 * numbers > sum(map(bool, cells)), width)


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "").rstrip("%"))
    except ValueError:
        return False
    return True


def _width(columns: list[_Column]) -> int:
    return sum(column.width for column in columns) + GAP * (len(columns) - 1)


def _wrapped(columns: list[_Column], room: int) -> list[_Column]:
    """Narrow the columns of prose until all fit, if they can. No word or number is broken."""
    columns = list(columns)
    for place in sorted(range(len(columns)), key=lambda place: -columns[place].width):
        column, excess = columns[place], _width(columns) - room
        if excess > 0 and not column.is_numeric:
            words = [word for cell in column.cells for word in cell.split()]
            least = max(NARROWEST_TEXT, _column(column.heading, words).width)
            width = min(column.width, max(least, column.width - excess))
            columns[place] = column._replace(width=width)
    return columns


def _parts(columns: list[_Column], keys: int, room: int) -> list[list[_Column]]:
    """Tables that each fit the terminal and begin with the key columns."""
    parts = [columns[: keys + 1]]
    for column in columns[keys + 1 :]:
        if _width(_wrapped([*parts[-1], column], room)) > room:
            parts.append(columns[:keys])
        parts[-1].append(column)
    return [_wrapped(part, room) for part in parts]


def _draw(columns: list[_Column], *, headed: bool) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, padding=(0, GAP, 0, 0), pad_edge=False, show_header=headed)
    for column in columns:
        justify = "right" if column.is_numeric else "left"
        table.add_column(Text(column.heading), justify=justify, width=column.width)
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
    # As wide as the table needs, because rich would cut cells short to fit a narrower console.
    console = Console(width=_width(columns) + GAP, height=25)
    with console.capture() as drawn:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in drawn.get().splitlines()))
