"""`guaranty plot`: lines, heat maps and small multiples of a stored cube."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from .arguments import parse_assignments, parse_names
from .info import open_source, report

if TYPE_CHECKING:
    from ..plots import View

EXAMPLES = """\b
Examples:
  guaranty plot CUBE spread maturity=1,5,10 --out spread.png
  guaranty plot CUBE spread volatility=0.2 --x maturity --lines leverage --out terms.pdf
  guaranty plot CUBE solvency bank=LEH,JPM date=2007:2009 --out solvency.svg
  guaranty plot CUBE guarantee,fair_premium volatility=0.05 --beside OTHER --out both.png
"""

_CHART_OPTIONS = (
    click.option("--x", metavar="AXIS", help="The horizontal axis, or an output for a scatter."),
    click.option("--y", metavar="AXIS", help="Draw a heat map, with AXIS upwards."),
    click.option("--lines", metavar="AXIS", help="Draw a line for each value of AXIS."),
    click.option("--log", is_flag=True, help="Put the output on a log scale."),
    click.option("--target", metavar="VALUE", help="Mark where the output is VALUE, as in 10bp."),
    click.option("--banks", metavar="CALIBRATION", help="Lay its banks over a surface."),
)


def chart_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_CHART_OPTIONS):
        command = option(command)
    return command


def view_of(options: dict[str, Any]) -> "View":
    from ..plots import View

    cubes = {name: open_source(options[name]) for name in ("beside", "banks") if options.get(name)}
    return replace(View(**options), **cubes)


@click.command(epilog=EXAMPLES, short_help="Draw an output of a stored cube.")
@click.argument("cube")
@click.argument("output")
@click.argument("places", nargs=-1, metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...")
@click.option("--out", required=True, metavar="FIGURE", help="A .png, .svg or .pdf file.")
@chart_options
@click.option("--beside", metavar="CUBE", help="Overlay the same output of another cube.")
@click.option(
    "--share-scale/--no-share-scale",
    default=None,
    help="Give panels one scale.  [default: unless one bank would flatten the others]",
)
@click.option(
    "--against", multiple=True, metavar="BASELINE", help="Draw the difference from a baseline."
)
@click.option("--importance", is_flag=True, help="Draw each parameter's share of the variance.")
@click.option("--per", multiple=True, metavar="AXIS", help="--importance for each value of AXIS.")
@click.option("--fill", metavar="VALUE", help="What cells with no value count as in --importance.")
@click.option("--overwrite", is_flag=True, help="Replace FIGURE if it exists.")
def command(
    cube: str, output: str, places: tuple[str, ...], out: str, overwrite: bool, **options: Any
) -> None:
    """Draw OUTPUT as lines or a heat map, with the critical border where the model has one.

    Places are given as in `guaranty query`. Further axes with a few values make panels, and
    those with many are held at their middle value. Outputs between commas are overlaid.
    """
    from ..drafts import whole_file
    from ..plots import FORMATS, chart_of, picture

    options["per"] = parse_names(options["per"])
    at, source, view = parse_assignments(places), open_source(cube), view_of(options)
    with whole_file(out, FORMATS, overwrite=overwrite) as draft:
        chart, notes = chart_of(source, parse_names([output]), at, view)
        draft.write_bytes(picture(chart, draft.suffix))
    report(notes, f"Wrote {out}.")
