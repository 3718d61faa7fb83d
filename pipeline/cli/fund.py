"""`guaranty fund`: how large the insurance fund must be, and who should pay for it."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import Mistake
from .reading_options import spelling_options
from .records import format_option, print_records
from .sweep import scheduler_option, workers_option
from .wording import in_flags, paragraph, say, tell

if TYPE_CHECKING:
    from ..funds import SizedFund

MOST_ROWS = 15
FEW_CELLS = 100_000_000  # banks × paths, below which starting a cluster costs more than it saves
# The options that are numbers, which may be typed as 5% or 500bp.
ASSUMED = (
    "correlation",
    "severity",
    "severity_deviation",
    "degrees_of_freedom",
    "probability_multiplier",
)
ASKED = ("confidence", "fund", "revenue", "capital_charge", "paths", "seed")
EXAMPLES = """\b
Examples:
  guaranty fund banks.zarr --failures failures.csv --fund 5e7 --report fund.html
  guaranty fund listed.zarr --date 2008-06 --loss shortfall --correlation estimate
  guaranty fund banks.csv --severity 0.25 --revenue 1000 --out premiums.xlsx
"""


def _value(flag: str, metavar: str, help: str, default: str | None = None) -> Any:
    return click.option(flag, metavar=metavar, help=help, default=default, show_default=True)


@click.command(epilog=EXAMPLES, short_help="Size the insurance fund, and share its cost.")
@click.argument("source", metavar="CALIBRATION.zarr|BANKS.csv")
@_value("--date", "DATE", "Which of its dates.  [default: the last]")
@_value("--failures", "FILE", "Use real-world probabilities, fitted to these past failures.")
@_value("--horizon", "LENGTH", "With --failures, the period of the losses.  [default: 1y]")
@_value("--through", "DATE", "The date up to which the failures are complete.")
@_value(
    "--exposure",
    "NAME",
    "insured_deposits, deposits or liabilities.  [default: the first that is known]",
)
@click.option(
    "--loss",
    type=click.Choice(["severity", "shortfall"]),
    default="severity",
    show_default=True,
    help="A failure costs a share of the exposure, or a listed bank's shortfall of assets.",
)
@_value("--correlation", "X|estimate", "Of banks' assets, or from their returns.  [default: 0.25]")
@_value("--severity", "SHARE", "The share of the exposure that a failure costs.  [default: 0.1]")
@_value("--severity-deviation", "SHARE", "Makes the severity random.")
@_value("--degrees-of-freedom", "N", "Student-t tails: the fewer, the more banks fail together.")
@_value("--probability-multiplier", "X", "Scales each bank's chance of failing.")
@_value("--confidence", "X", "The chance that the target fund suffices.", "0.999")
@_value("--fund", "MONEY", "Give the chance of exhausting this fund, and the distress premium.")
@_value("--revenue", "MONEY", "Scale the premiums to raise this.")
@_value("--capital-charge", "SHARE", "What a premium charges for its part of the tail.", "0.1")
@_value("--paths", "N", "Paths to simulate.  [default: 100,000, and fewer past 4,000 banks]")
@_value("--seed", "N", "Of the random numbers.", "0")
@click.option(
    "--table",
    type=click.Choice(["summary", "banks", "curve"]),
    help="Print one table whole.  [default for csv and json: summary]",
)
@click.option("--brief", is_flag=True, help="Print only the fund's figures, and the warnings.")
@format_option
@click.option(
    "--out",
    "outs",
    multiple=True,
    metavar="FILE",
    help="Write every table to .xlsx, or the banks to .csv, .json or .parquet. May be repeated.",
)
@_value("--report", "PAGE.html", "Write a self-contained page for a board.")
@click.option("--overwrite", is_flag=True, help="Replace those files if they exist.")
@workers_option
@scheduler_option
@spelling_options
def command(
    source: str,
    table: str | None,
    brief: bool,
    format: str,
    outs: tuple[str, ...],
    report: str | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Simulate the losses of a fund whose banks fail together, and share its cost among them.

    Give a calibration, or a table with the columns bank, exposure and default_probability. Money
    is in the unit of that input. A calibration's probabilities are risk-neutral, and no forecast,
    unless you give --failures.
    """
    from ...pricers.fund.inputs import path_count
    from ..drafts import FileDraft, together
    from ..funds.files import WRITERS, records
    from ..funds.sizing import size
    from ..funds.sources import ESTIMATE, read_members
    from ..tables import check_rows
    from .clusters import cluster

    if estimate := options["correlation"] == ESTIMATE:
        options["correlation"] = None
    given, asked = _numbers(options, ASSUMED), _numbers(options, ASKED)
    files = [(out, FileDraft(out, WRITERS, overwrite=overwrite)) for out in outs]
    pages = [FileDraft(it, [".html"], overwrite=overwrite) for it in [report] if it is not None]
    _refuse_to_replace([source, options["failures"]], outs)

    members = read_members(source, estimate=estimate, **options, **reading)
    for out in outs:
        check_rows(out, len(members.banks) + len(members.left_out))
    cells = len(members.banks) * path_count(asked["paths"], len(members.banks))
    here = cells < FEW_CELLS and workers is None and scheduler is None
    with nullcontext() if here else cluster(workers, scheduler) as client:
        sized = size(members, given, **asked, client=client)
    sized = replace(
        sized, notes=list(map(in_flags, sized.notes)), warnings=list(map(in_flags, sized.warnings))
    )

    with together(*(draft for _, draft in files), *pages):
        for _, draft in files:
            with draft.writing() as path:
                WRITERS[path.suffix](sized, path)
        for draft in pages:
            from ..pages.fund import write_fund

            with draft.writing() as path:
                write_fund(sized, path)
    if table or format != "table":
        print_records(records(sized, table or "summary"), format)
    else:
        _print_summary(sized, brief)
    tell(sized.provisos + ([] if brief else sized.notes), sized.warnings)
    for written in filter(None, [*outs, report]):
        say(f"Wrote {written}.")


def _numbers(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Takes these options out, as numbers."""
    from ..notation import parse_number

    texts = {name: options.pop(name) for name in names}
    return {name: it if it is None else parse_number(f"`{name}`", it) for name, it in texts.items()}


def _refuse_to_replace(inputs: list[str | None], outs: tuple[str, ...]) -> None:
    existing = [Path(it).expanduser() for it in inputs if it and Path(it).expanduser().exists()]
    for out in (Path(it).expanduser() for it in outs):
        if out.exists() and any(map(out.samefile, existing)):
            raise Mistake(f"{out} is an input, and would be lost. Write to another file.")


def _print_summary(sized: "SizedFund", brief: bool) -> None:
    from ..funds import display

    banks = display.included(sized)
    assumed = (f"{name} {value}" for name, value in display.assumptions(sized).items())
    paragraph(display.headline(sized))
    click.echo()
    print_records(display.figures(sized))
    if brief:
        return
    click.echo()
    columns = display.contributors(banks.head(MOST_ROWS))
    del columns["expected\nloss"]  # so that short names fit 80 columns
    print_records(columns)
    if len(banks) > MOST_ROWS:
        click.echo(f"… and {len(banks) - MOST_ROWS:,} more: see --table banks, or --out FILE.")
    click.echo()
    paragraph(display.against_flat_rate(sized))
    paragraph(f"Assumed: {'; '.join(assumed)}.")
