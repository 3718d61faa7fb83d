"""`guaranty price`: one model at a point or on a small grid, forwards or backwards."""

from typing import TYPE_CHECKING, Any

import click

from . import Mistake
from .arguments import parse_assignments, parse_names
from .records import format_option, print_records

if TYPE_CHECKING:
    from ...pricers import Model

MOST_CELLS = 1_000_000

EXAMPLES = """\b
Examples:
  guaranty price merton assets=100 face=80 volatility=20% maturity=1 rate=3%
  guaranty price ronn_verma solvency=1.02,1.05,1.1 volatility=0.03,0.05
  guaranty price ronn_verma volatility=0.04 --solve solvency --target fair_premium=10bp
"""


@click.command(epilog=EXAMPLES, short_help="Price a model, or solve it for a parameter.")
@click.argument("model_name", metavar="MODEL")
@click.argument("words", nargs=-1, metavar="NAME=VALUE...")
@click.option("--output", multiple=True, metavar="NAME", help="Repeat for more.  [default: all]")
@click.option(
    "--derivative",
    multiple=True,
    metavar="NAME",
    help="Add derivatives by NAME; twice, the second too; A:B, by both.",
)
@click.option("--solve", "unknown", metavar="NAME", help="Find the parameter that meets --target.")
@click.option("--target", multiple=True, metavar="OUTPUT=VALUE", help="The value to solve for.")
@click.option("--bracket", metavar="LOW:HIGH", help="Where to look.  [default: the whole domain]")
@click.option(
    "--root",
    type=click.Choice(["lowest", "highest"]),
    help="Which of several solutions to give.  [default: lowest]",
)
@format_option
def command(
    model_name: str,
    words: tuple[str, ...],
    output: tuple[str, ...],
    derivative: tuple[str, ...],
    unknown: str | None,
    target: tuple[str, ...],
    bracket: str | None,
    root: Any,
    format: str,
) -> None:
    """Price MODEL. Values separated by commas give a row for each combination.

    `guaranty models MODEL` lists the parameters and outputs.
    """
    import numpy as np

    from ...pricers import get_model, price, sensitivities
    from ...pricers.differentiation import repeats_as_pairs

    model = get_model(model_name)
    outputs = model.select_outputs(parse_names(output) or None)
    given, goal = parse_assignments(words), parse_assignments(target)
    if unknown is None and (goal or bracket or root):
        raise Mistake("--target, --bracket and --root go with --solve NAME.")
    if unknown is not None and len(goal) != 1:
        raise Mistake("--solve needs one --target OUTPUT=VALUE.")
    for name in given:
        model.parameter(name)
    columns = _combinations(given | goal)
    arguments = {name: columns[name] for name in given}
    varied = [name for name, text in (given | goal).items() if "," in text]

    if unknown is not None:
        wanted = {name: columns[name] for name in goal}
        arguments[unknown] = _solved(model, unknown, wanted, bracket, root, arguments)
    found = price(model, outputs, **arguments)
    if derivative:
        found |= sensitivities(
            model, repeats_as_pairs(parse_names(derivative)), outputs, **arguments
        )

    keys = [*(varied if format == "table" else given), *([unknown] if unknown else [])]
    print_records(
        {name: (columns | arguments)[name] for name in keys} | found, format, keys=len(keys)
    )
    if any(np.isnan(values).any() for values in found.values()):
        _explain_gaps(model, arguments)


def _combinations(texts: dict[str, str]) -> dict[str, Any]:
    import math

    import numpy as np

    from ..notation import parse_number

    lists = [[parse_number(name, part) for part in text.split(",")] for name, text in texts.items()]
    for name, text in texts.items():
        if any(len(part) > 1 and part.isdigit() and part[0] == "0" for part in text.split(",")[1:]):
            raise Mistake(
                f"{name}={text} would be read as a list. Write decimals with a point, "
                "and no separator between thousands."
            )
    if math.prod(map(len, lists)) > MOST_CELLS:
        raise Mistake(f"That is over {MOST_CELLS:,} combinations. Use `guaranty sweep`.")
    grids = np.meshgrid(*lists, indexing="ij")
    return {name: grid.ravel() for name, grid in zip(texts, grids, strict=True)}


def _solved(
    model: "Model",
    unknown: str,
    target: dict[str, Any],
    bracket: str | None,
    root: Any,
    arguments: dict[str, Any],
) -> Any:
    """Solves, and says when there is no solution, or another one than that given."""
    import numpy as np

    from ...pricers import solve
    from ..notation import parse_number, show

    ends: Any = bracket and [parse_number("--bracket", end) for end in bracket.split(":")]
    if ends and len(ends) != 2:
        raise Mistake(f"--bracket takes LOW:HIGH, not '{bracket}'.")
    chosen, other = ("highest", "lowest") if root == "highest" else ("lowest", "highest")
    found = solve(model, unknown, target, bracket=ends or None, root=chosen, **arguments)
    if np.isnan(found).any():
        rows = f" in {np.isnan(found).sum()} of {found.size} rows" if found.size > 1 else ""
        click.echo(f"No {unknown} meets the target{rows}.", err=True)
    if root is None:
        rival = solve(model, unknown, target, bracket=ends or None, root=other, **arguments)
        differs = ~np.isclose(found, rival, rtol=1e-6, atol=0, equal_nan=True)
        if differs.any():
            click.echo(
                f"More than one {unknown} meets the target. This gives the lowest; "
                f"--root highest gives {show(rival[differs][0])} "
                f"in place of {show(found[differs][0])}.",
                err=True,
            )
    return found


def _explain_gaps(model: "Model", arguments: dict[str, Any]) -> None:
    from ...pricers.pricing import broken_conditions

    broken = broken_conditions(model, arguments)
    for condition in broken:
        click.echo(f"NaN: {model.name} has no value unless {condition.text}.", err=True)
    if not broken:
        click.echo(
            f"NaN means that there is no answer: see `guaranty models {model.name}`.", err=True
        )
