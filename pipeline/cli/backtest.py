"""`guaranty backtest`: a calibration against the failures that followed, and market spreads."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from . import Mistake
from .arguments import parse_assignments, parse_names
from .reading_options import spelling_options
from .records import format_option, print_records
from .wording import in_flags, paragraph, say, tell

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from ...calibrate.backtesting import Backtest

Part = str | dict[str, list[str]]  # a paragraph or a table

SUMMARY = ("scores", "years", "forecasts")
PAGE = (*SUMMARY, "failures", "roc", "approach", "map", "spreads")
EXAMPLES = """\b
Examples:
  guaranty backtest banks.zarr failures.csv --horizon 3y --report backtest.html
  guaranty backtest banks.zarr failures.csv --table probabilities --format csv
  guaranty backtest banks.zarr --spreads cds.csv --exclude FNMA,FMCC
"""


@click.command(epilog=EXAMPLES, short_help="Test a calibration against failures or spreads.")
@click.argument("calibration", metavar="CALIBRATION.zarr")
@click.argument("failures", required=False)
@click.option(
    "--horizon",
    default="1y",
    show_default=True,
    metavar="LENGTH",
    help="How soon after a result a failure counts: 1y, 6m, 26w, 90d.",
)
@click.option(
    "--through",
    metavar="DATE",
    help="The date up to which FAILURES is complete.  [default: its last failure, or later for as "
    "long as no other bank leaves the calibration]",
)
@click.option("--spreads", metavar="FILE", help="Market spreads by bank and date, as of CDS.")
@click.option(
    "--spread-unit",
    "unit",
    type=click.Choice(["bp", "percent", "decimal"]),
    help="If the file does not say.",
)
@click.option(
    "--score",
    "scores",
    multiple=True,
    metavar="OUTPUT,...",
    help="The outputs to score beside leverage.  [default: distance_to_default, guarantee, "
    "fair_premium, solvency, and from accounts ranking_distance]",
)
@click.option("--every", metavar="month|quarter|year", help="Use each period's last date alone.")
@click.option("--start", metavar="DATE", help="Use no result before this day or period.")
@click.option("--end", metavar="DATE", help="Use no result after this day or period.")
@click.option("--exclude", multiple=True, metavar="BANK,...", help="Leave these banks out.")
@click.option(
    "--at", "places", multiple=True, metavar="AXIS=VALUE", help="Keep to these settings of a sweep."
)
@click.option(
    "--table",
    metavar="NAME",
    help="Print one table whole: scores (the default for csv and json), years, failures, roc, "
    "approach, forecasts, map, probabilities or spreads.",
)
@click.option("--brief", is_flag=True, help="Print only the first table, and the warnings.")
@format_option
@click.option("--report", metavar="PAGE.html", help="Write a self-contained page with pictures.")
@click.option("--overwrite", is_flag=True, help="Replace the page if it exists.")
@spelling_options
def command(
    calibration: str,
    failures: str | None,
    spreads: str | None,
    unit: str | None,
    scores: tuple[str, ...],
    exclude: tuple[str, ...],
    places: tuple[str, ...],
    table: str | None,
    brief: bool,
    format: str,
    report: str | None,
    overwrite: bool,
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Show whether a calibration foretold FAILURES, or agrees with the market's spreads.

    FAILURES lists a bank and a date for each failure; the FDIC's export is read as it is. Plain
    leverage is always scored too. On a sweep of calibrations, each setting is scored.
    """
    from ...calibrate.backtesting import Backtest, Findings
    from ...datasets import read_failures, read_spreads
    from ..drafts import whole_file

    if failures is None and spreads is None:
        raise Mistake("Give a file of failures, --spreads FILE, or both.")
    table = table or (None if format == "table" else "scores")
    page = nullcontext() if report is None else whole_file(report, [".html"], overwrite=overwrite)
    with page as draft:
        result = _open(calibration, parse_assignments(places))
        test = Backtest(
            result,
            None if failures is None else read_failures(failures, **reading),
            spreads=None if spreads is None else read_spreads(spreads, unit=unit, **reading),
            scores=parse_names(scores),
            exclude=_banks(exclude, result),
            **options,
        )
        wanted = [table] if table else _offered(test, SUMMARY)
        findings = test.run([*_offered(test, PAGE if draft else ()), *wanted])
        if draft:
            from ..pages.backtest import write_backtest

            worded = [list(map(in_flags, lines)) for lines in (findings.notes, findings.warnings)]
            files = {"failures": failures, "spreads": spreads}
            write_backtest(test, Findings(findings.tables, *worded), files, draft)
    if table:
        frame = findings.tables[table]
        print_records({name: frame[name].to_numpy() for name in frame}, format)
    else:
        _print_parts(_summary(test, findings.tables, brief), max(1, len(test.axes)))
    tell(() if brief else findings.notes, findings.warnings)
    if report:
        say(f"Wrote {report}.")


def _open(location: str, places: dict[str, str]) -> "xr.Dataset":
    from ..cube import Cube
    from .info import open_source

    source = open_source(location)
    at = {}
    for name, text in places.items():
        if name in ("bank", "date"):
            raise Mistake("Choose dates with --start, --end and --every, and banks with --exclude.")
        pick = source.axis(name).pick(text)
        if pick.between.any():
            raise Mistake(f"{name}={text} is between grid points, which cannot be backtested.")
        at[name] = pick.nodes if len(pick) > 1 else pick.nodes[0]
    return Cube(source).dataset.isel(at)


def _banks(options: tuple[str, ...], result: "xr.Dataset") -> list[str]:
    """A bank's name may hold a comma itself."""
    known = result.indexes.get("bank", ())
    return [bank for text in options for bank in ([text] if text in known else parse_names([text]))]


def _offered(test: "Backtest", tables: tuple[str, ...]) -> list[str]:
    """A sweep's settings are shown by their scores alone."""
    return [name for name in (tables[:1] if test.axes else tables) if test.offers(name)]


def _summary(test: "Backtest", found: "dict[str, pd.DataFrame]", brief: bool) -> list[Part]:
    from ..panels import backtest_tables as tables

    scores = found["scores"]
    keys, grouped = (test.axes, scores) if test.axes else (["year"], found["years"])
    by = "setting, the best first" if test.axes else "year of the result"
    parts: list[Part] = [tables.title(test, scores)]
    if "auc" in scores:
        score = test.design.scores[0]
        if not test.axes:
            parts += [tables.areas(scores), tables.earliness(scores)]
        parts += [f"{score} by {by}:", tables.against_leverage(grouped, keys, score)]
        parts.append(" ".join([tables.AUC, tables.EARLY, *([] if test.axes else [tables.BY_YEAR])]))
    if "forecasts" in found and len(found["forecasts"].dropna(subset="expected")):
        parts += [
            f"Failures in the next {test.design.horizon:,} days, as expected from the outcomes "
            "known on each date:",
            tables.forecasts(found["forecasts"]),
        ]
    if "quotes" in scores:
        score = tables.spread_score(test)
        if not test.axes:
            parts.append(tables.agreement(scores))
        parts += [f"{score} by {by}:", tables.against_spreads(grouped, keys, score), tables.SPREADS]
    if brief:
        first = next(place for place, part in enumerate(parts) if isinstance(part, dict))
        return [*parts[: first + 1], tables.AUC if "auc" in scores else tables.SPREADS]
    return parts


def _print_parts(parts: list[Part], keys: int) -> None:
    for place, part in enumerate(parts):
        if place:
            click.echo()
        if isinstance(part, str):
            paragraph(part)
        else:
            print_records(part, keys=keys)
