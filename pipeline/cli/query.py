"""`guaranty query`: values, contours, extremes and exports from a stored cube."""

import sys
from typing import TYPE_CHECKING, Any

import click

from .arguments import parse_assignments, parse_names
from .info import open_source, report
from .reading_options import spelling_options
from .records import format_option, print_batches, print_records

if TYPE_CHECKING:
    from ..queries.answer import Answer
    from ..queries.blocks import Rows

TERMINAL_ROWS = 100

EXAMPLES = """\b
Examples:
  guaranty query CUBE volatility=0.23 leverage=0.6:0.8 --output spread
  guaranty query CUBE bank=LEH,FNMA date=2008Q2
  guaranty query CUBE --solve solvency --target fair_premium=10bp
  guaranty query CUBE --max guarantee --per bank
  guaranty query CUBE --against model=merton --max spread_difference
  guaranty query CUBE --importance spread
  guaranty query CUBE --points calibration.csv --partial
  guaranty query CUBE --where "spread > 0.02" --out wide.parquet
"""


def _repeatable(flag: str, metavar: str, help: str) -> Any:
    return click.option(flag, multiple=True, metavar=metavar, help=help)


@click.command(epilog=EXAMPLES, short_help="Read, interpolate, solve or export a stored cube.")
@click.argument("cube")
@click.argument("places", nargs=-1, metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...")
@_repeatable("--output", "NAME", "An output to give; repeat for more.  [default: all]")
@click.option(
    "--points", metavar="FILE", help="Points with a column for each axis, or a calibration."
)
@click.option("--partial", is_flag=True, help="Answer the points that can be, and mark the rest.")
@spelling_options
@click.option(
    "--method",
    type=click.Choice(["linear", "cubic"]),
    default="linear",
    show_default=True,
    help="How to interpolate between grid points.",
)
@click.option("--log", is_flag=True, help="Interpolate the logarithm of positive outputs.")
@click.option("--exact", is_flag=True, help="Recompute from the spec, and show the error.")
@_repeatable(
    "--derivative", "NAME", "Add derivatives by NAME; twice, the second too; A:B, by both."
)
@_repeatable("--elasticity", "NAME", "Add each output's elasticity to a parameter.")
@click.option("--solve", metavar="AXIS", help="Find where along AXIS the target is met.")
@_repeatable("--target", "OUTPUT=VALUE", "The value to solve for.")
@_repeatable("--where", "CONDITION", "Keep the rows that meet it, as in 'spread > 0.02'.")
@_repeatable("--min", "OUTPUT", "Give the row where OUTPUT is least.")
@_repeatable("--max", "OUTPUT", "Give the row where OUTPUT is greatest.")
@_repeatable("--against", "BASELINE", "Compare with AXIS=VALUE, another output or another cube.")
@click.option("--importance", metavar="OUTPUT", help="Give each parameter's share of its variance.")
@click.option("--fill", metavar="VALUE", help="What cells with no value count as in --importance.")
@_repeatable("--per", "AXIS", "Give --min, --max or --importance for each value of AXIS.")
@format_option
@click.option(
    "--limit",
    type=click.IntRange(min=1),
    metavar="ROWS",
    help=f"Print at most this many rows.  [default: {TERMINAL_ROWS} in a table or on a terminal]",
)
@click.option("--out", metavar="FILE", help="Write every row: .csv, .json, .parquet, .xlsx or .nc.")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def command(
    cube: str,
    places: tuple[str, ...],
    output: tuple[str, ...],
    target: tuple[str, ...],
    format: str,
    limit: int | None,
    out: str | None,
    overwrite: bool,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Ask a sweep, calibration or stress cube, or any labelled Zarr or NetCDF, for values.

    An axis that is not named gives all its grid points, and a range gives those within it. A
    value between grid points is interpolated; one outside the grid is refused.
    """
    from ..queries.answer import Answer
    from ..queries.export import export
    from ..queries.plan import Plan
    from ..queries.question import Question

    if out and limit:
        raise click.UsageError("--out writes every row, so it takes no --limit.")
    outputs = parse_names(output)
    for option in ("derivative", "elasticity", "min", "max", "per"):
        options[option] = parse_names(options[option])
    options |= reading
    question = Question(
        at=parse_assignments(places), outputs=outputs, target=parse_assignments(target), **options
    )
    answer = Answer(Plan(open_source(cube), question))
    if out:
        export(answer, out, overwrite=overwrite)
        closing = [f"Wrote {out}."]
    elif limit or format == "table" or sys.stdout.isatty():
        closing = _print_head(answer, format, limit or TERMINAL_ROWS)
    else:
        print_batches(map(answer.with_kinds, answer.batches()), format)
        closing = []
    sys.stdout.flush()
    report(answer.notes, *closing)


def _print_head(answer: "Answer", format: str, limit: int) -> list[str]:
    rows, count, has_more = answer.head(limit, explained=format == "table")
    if format != "table":
        print_records(answer.with_kinds(rows), format)
    elif count:
        _print_table(answer, rows)
    if count > limit:
        total = f"{'at least ' if has_more else ''}{count:,}"
        return [
            f"Showing {limit:,} of {total} rows. Narrow the query, raise --limit, or write them "
            "all with --out FILE."
        ]
    return [] if count else ["No rows match."]


def _print_table(answer: "Answer", rows: "Rows") -> None:
    """What has only one value goes in a line above the table, to leave room for the rest."""
    from ..notation import show
    from ..queries.answer import exact_names

    plan = answer.plan
    is_one = not plan.placed or len(plan.placed.faults) == 1
    alone = [pick for pick in plan.region.picks.values() if len(pick) == 1 and is_one]
    shared = {name: it for pick in alone for name, it in plan.source.labelled(pick).items()}
    shared |= {name: rows[name] for name in plan.question.target}
    if shared:
        click.echo("  ".join(f"{name}={show(it[0], 12)}" for name, it in shared.items()))
    rows = {name: values for name, values in rows.items() if name not in shared}
    # The notes say as much, unless these differ from row to row.
    for name, usual in (("interpolated", True), ("crossings", 1)):
        if name in rows and (rows[name] == usual).all():
            del rows[name]
    if answer.size == 1 and answer.recomputed:
        names = [name for name in rows if name in plan.names]
        columns = {"output": names, "cube": [show(rows[name][0]) for name in names]}
        for heading, place in (("exact", 0), ("error", 1)):
            cells = (rows.get(exact_names(name)[place], [""]) for name in names)
            columns[heading] = [show(values[0]) for values in cells]
        print_records(columns)
        return
    measured = (*plan.names, "first_order")
    keys = next((place for place, name in enumerate(rows) if name in measured), 1)
    print_records(rows, keys=keys)
