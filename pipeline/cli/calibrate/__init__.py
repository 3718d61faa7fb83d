"""guaranty calibrate"""

from typing import Any

import click

from .. import Mistake
from ..arguments import parse_assignments
from ..reading_options import reading_options
from ..records import format_option, print_batches, print_records

# Parameters that have a flag of their own beside --set, with what the flag takes and says.
PARAMETER_FLAGS = {
    "jump_intensity": ("NUMBER", "jumps a year"),
    "jump_size": ("SHARE", "the change in assets at a jump, such as -0.05"),
    "deposit_rate": ("RATE", "what deposits earn, if not --rate"),
    "liquidation_cost": ("SHARE", "the cost of closing a bank, per unit of liabilities"),
}


def _value(flag: str, metavar: str, help: str, default: str | None = None) -> Any:
    return click.option(flag, metavar=metavar, help=help, default=default, show_default=True)


def _parameter_flags(command: Any) -> Any:
    for name, (metavar, meaning) in reversed(PARAMETER_FLAGS.items()):
        flag = f"--{name.replace('_', '-')}"
        command = _value(flag, metavar, f"As --set {name}={metavar}: {meaning}.")(command)
    return command


@click.command(
    "calibrate", short_help="Calibrate banks from their shares or accounts, and rank them."
)
@click.argument("sources", nargs=-1, required=True, metavar="[QUANTITY=]FILE...")
@_value("--date", "DATE", "The date to rank, as 2008-06-30 or 2008Q2.  [default: the latest]")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="Print only the N riskiest banks.  [default: all; in a table of over 40 banks, 20]",
)
@click.option(
    "--brief", is_flag=True, help="Print only the ranking, the main changes and warnings."
)
@format_option
@click.option(
    "--changes", is_flag=True, help="Add the changes since the previous date to csv and json."
)
@click.option(
    "--out",
    "outs",
    multiple=True,
    metavar="FILE",
    help="Store every date: .zarr, .csv, .parquet or .xlsx. May be repeated.",
)
@_value("--report", "FILE.html", "Write a self-contained page to hand on.")
@_value("--note", "TEXT", "A remark to keep with the result, and to show atop the report.")
@click.option("--overwrite", is_flag=True, help="Replace results that exist already.")
@_value(
    "--method",
    "ronn-verma|iterative|mle|accounts",
    "mle also gives 95% intervals. accounts takes book values, and needs no market data.",
    "ronn-verma",
)
@_value(
    "--every",
    "day|week|month|quarter",
    "The dates to compare and store; with no --date, csv and json give all.  [default: month]",
)
@_value(
    "--window",
    "LENGTH",
    "Calendar time behind each volatility: 6m, 26w, 90d.  [default: 1y; accounts: 1096d]",
)
@_value("--filing-lag", "DAYS", "Days until a balance sheet is known.", "0")
@_value(
    "--forbearance",
    "SHARE",
    "A bank is closed at this share of its debts.  [default: 0.97; accounts: 1]",
)
@_value("--maturity", "YEARS", "Time to the next audit.  [default: 1, or the model's own]")
@_value("--rate", "RATE|FILE", "Discounts liabilities: 0.05, 5%, or a file of dated rates.", "0")
@_value(
    "--dividend-yield",
    "RATE|COLUMN",
    "Dividends a year as a share of assets.  [default: a dividend_yield column, or 0]",
)
@click.option(
    "--write-down",
    multiple=True,
    metavar="COLUMN=SHARE",
    help="With accounts: take this share of a column off the assets. May be repeated.  "
    "[default: noncurrent_loans=1]",
)
@_value(
    "--prior-volatility",
    "NUMBER",
    "With accounts: what each bank's volatility is shrunk to.  [default: 0.02]",
)
@_value("--premium-model", "NAME", "A model of a bank, built in or your own.", "ronn_verma")
@click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter of the premium model, as `guaranty models NAME` lists. May be repeated.",
)
@_parameter_flags
@reading_options
@click.option("--workers", type=int, metavar="N", help="Threads of a local Dask cluster.")
@_value("--scheduler", "ADDRESS", "Use the Dask cluster at this address.")
def command(
    sources: tuple[str, ...],
    top: int | None,
    brief: bool,
    format: str,
    changes: bool,
    outs: tuple[str, ...],
    report: str | None,
    note: str | None,
    overwrite: bool,
    reading: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Estimate banks' assets, price their deposit insurance, and rank them by risk.

    The files hold market values (or prices and shares) and liabilities (or assets and book
    equity) by bank and date: CSV, Excel or Parquet, long or wide. If a wide file does not say what
    it holds, name it: market_value=caps.csv. --method accounts needs only the balance sheets.

    \b
    Examples:
      guaranty calibrate market.csv balance.csv --date 2008-06-30
      guaranty calibrate banks.xlsx --method mle --out result.zarr --report report.html
      guaranty calibrate call-reports.csv --method accounts
    """
    from ....datasets import read_panel
    from ...cluster import check_choice
    from ...notation import parse_number
    from ...panels.monitor import monitor
    from ...panels.records import in_batches, ranked, taken
    from .destinations import destinations
    from .ranking import print_ranking
    from .running import run_calibration
    from .watching import RECENT_DATES

    check_choice(None, workers, scheduler)
    for option in ("parameters", "write_down"):
        assigned = parse_assignments(options[option]).items()
        options[option] = {name: parse_number(name, text) for name, text in assigned} or None
    for name in ("forbearance", "maturity", "prior_volatility", *PARAMETER_FLAGS):
        if options[name] is not None:
            options[name] = parse_number(f"--{name.replace('_', '-')}", options[name])
    if (text := options["dividend_yield"]) is not None:
        options["dividend_yield"] = _number_or_none(text)
        if options["dividend_yield"] is None:
            reading["columns"]["dividend_yield"] = text
    rate = options["rate"]
    one_date = format == "table" or options["date"] or top or changes
    prints_all = options["every"] is not None and not one_date
    recent = RECENT_DATES if format == "table" else 1 + changes
    options["last"] = None if prints_all or outs or report is not None else recent
    options["every"] = options["every"] or "month"

    inputs = [rate, *sources, *(source.partition("=")[2] for source in sources if "=" in source)]
    with destinations(outs, report, inputs=inputs, overwrite=overwrite) as write:
        options["rate"] = _number_or_none(rate)
        if options["rate"] is None:
            options["rate"] = _read_rates(rate, reading)
        panel = read_panel(*sources, **reading, extra=options["write_down"] or ())
        result = run_calibration(
            panel,
            options,
            outs=outs,
            brief=brief and format == "table",
            workers=workers,
            scheduler=scheduler,
        )
        if note:
            result.attrs["settings"]["note"] = note
        write(result)
    if prints_all:
        print_batches(in_batches(result), format)
    elif format == "table":
        print_ranking(result, options["date"], top=top, brief=brief)
    else:
        banks = (
            monitor(result, options["date"]).banks if changes else ranked(result, options["date"])
        )
        print_records(taken(banks, slice(top)), format)
    for name in (*outs, *filter(None, [report])):
        click.echo(f"Wrote {name}", err=True)


def _read_rates(path: str, reading: dict[str, Any]) -> Any:
    from ....calibrate.rates import rates_beside_banks

    if _number_or_none(path.replace(",", ".")) is not None:
        raise Mistake(f"Write --rate with a decimal point: {path.replace(',', '.')}.")
    spelling = {name: reading[name] for name in ("date_order", "decimal", "encoding")}
    return rates_beside_banks(path, spelling)


def _number_or_none(text: str) -> float | None:
    from ....pricers.errors import InputError
    from ...notation import parse_number

    try:
        return parse_number("", text)
    except InputError:
        return None
