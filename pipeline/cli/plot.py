"""`guaranty plot`: lines, heat maps and small multiples of a stored cube."""

from io import BytesIO

import click

from .arguments import parse_assignments
from .info import open_source, report

EXAMPLES = """\b
Examples:
  guaranty plot CUBE spread maturity=1,5,10 --out spread.png
  guaranty plot CUBE spread volatility=0.2 --x maturity --lines leverage --out terms.pdf
  guaranty plot CUBE solvency bank=LEH,JPM date=2007:2009 --out solvency.svg
"""


@click.command(epilog=EXAMPLES, short_help="Draw an output of a stored cube.")
@click.argument("cube")
@click.argument("output")
@click.argument("places", nargs=-1, metavar="[NAME=VALUE | NAME=LOW:HIGH | NAME=A,B]...")
@click.option("--out", required=True, metavar="FIGURE", help="A .png, .svg or .pdf file.")
@click.option("--x", metavar="AXIS", help="The horizontal axis.")
@click.option("--y", metavar="AXIS", help="Draw a heat map, with AXIS upwards.")
@click.option("--lines", metavar="AXIS", help="Draw a line for each value of AXIS.")
@click.option("--log", is_flag=True, help="Put the output on a log scale.")
@click.option("--overwrite", is_flag=True, help="Replace FIGURE if it exists.")
def command(
    cube: str,
    output: str,
    places: tuple[str, ...],
    out: str,
    x: str | None,
    y: str | None,
    lines: str | None,
    log: bool,
    overwrite: bool,
) -> None:
    """Draw OUTPUT as lines or a heat map, with the critical border where the model has one.

    Places are given as in `guaranty query`. Further axes with a few values make panels, and
    those with many are held at their middle value.
    """
    from ..drafts import whole_file
    from ..plots import draw

    at, source = parse_assignments(places), open_source(cube)
    with whole_file(out, (".png", ".svg", ".pdf"), overwrite=overwrite) as draft:
        figure, notes = draw(source, output, at, x=x, y=y, lines=lines, log=log)
        drawn = BytesIO()  # a PDF that meets a full disk raises an error that does not say so
        figure.savefig(drawn, format=draft.suffix[1:])
        draft.write_bytes(drawn.getbuffer())
    report(notes, f"Wrote {out}.")
