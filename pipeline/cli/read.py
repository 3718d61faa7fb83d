"""guaranty read"""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import Mistake
from .reading_options import reading_options
from .records import format_option, print_records
from .wording import tell

if TYPE_CHECKING:
    from pandas import DataFrame

    from ...datasets import Panel

FEW_ROWS, MANY_ROWS = 6, 200  # shown of a whole panel, and of a chosen part
SUFFIXES = (".csv", ".parquet", ".xlsx", ".json")


@click.command("read", short_help="Show how bank files are read, or write them as one tidy table.")
@click.argument("sources", nargs=-1, required=True, metavar="[QUANTITY=]FILE...")
@click.option(
    "--bank", "banks", multiple=True, metavar="NAME", help="Only this bank. May be repeated."
)
@click.option("--date", metavar="DATE", help="Only this day, month or year: 2008-06-30, 2008-06.")
@click.option("--trace", is_flag=True, help="List each figure with its file, row and column.")
@format_option
@click.option("--out", metavar="FILE", help=f"Write the table: {', '.join(SUFFIXES)}.")
@click.option("--overwrite", is_flag=True, help="Replace a file that exists already.")
@reading_options
def command(
    sources: tuple[str, ...],
    banks: tuple[str, ...],
    date: str | None,
    trace: bool,
    format: str,
    out: str | None,
    overwrite: bool,
    reading: dict[str, Any],
) -> None:
    """Read files as `guaranty calibrate` does, and show the panel and where its figures came from.

    A file can be looked at alone. What --out writes can be calibrated in place of the files.

    \b
    Examples:
      guaranty read crsp.csv compustat.csv
      guaranty read call-reports/ --bank 3510 --date 2008-12 --trace
      guaranty read banks.xlsx --column liabilities=Debt,Obligations --out panel.parquet
    """
    from ...datasets.reading import read_with_ledger
    from ..drafts import whole_file

    with whole_file(out, SUFFIXES, overwrite=overwrite) if out else nullcontext() as draft:
        panel, ledger = read_with_ledger(sources, may_lack=not out, **reading)
        if out and Path(out).expanduser().exists():
            _check_is_no_input(out, panel)
        tell(panel.notes, panel.warnings)
        table = ledger.trace() if trace else _tidy(panel)
        _check_choice(table, banks, date)
        table = _part(table, banks, date)
        if out and draft:
            _write(table, out, draft)
    most = MANY_ROWS if banks or date else FEW_ROWS
    if out:
        click.echo(f"Wrote {out}", err=True)
    elif format != "table":
        print_records(_columns(table), format)
    elif trace:
        _show("Figures", table, MANY_ROWS)
    else:
        _show("Market data", _part(panel.market, banks, date), most)
        _show("Balance sheets", _part(panel.balance, banks, date), most)
        _show("Sources", ledger.origins(), MANY_ROWS)


def _check_is_no_input(out: str, panel: "Panel") -> None:
    if any(Path(out).expanduser().samefile(name) for name in panel.hashes):
        raise Mistake(f"{out} is an input, so it is never overwritten. Choose another name.")


def _tidy(panel: "Panel") -> "DataFrame":
    """Market data and balance sheets in one table, which reads back as the same panel."""
    from ...datasets.unit_words import UNIT_NAMES

    market = panel.market if len(panel.market) else panel.market[["bank", "date"]]
    table = market.merge(panel.balance, how="outer", on=["bank", "date"], sort=True)
    if panel.names:
        table.insert(1, "name", [panel.names.get(bank, "") for bank in table["bank"]])
    return table.assign(unit=UNIT_NAMES[panel.unit]) if panel.unit else table


def _check_choice(table: "DataFrame", banks: tuple[str, ...], date: str | None) -> None:
    from ...pricers.errors import unknown_name

    known = table["bank"].unique().tolist()
    for bank in (bank for bank in banks if bank not in known):
        raise unknown_name("bank", bank, known)
    if date and not len(_part(table, banks, date)):
        raise Mistake(f"No figure is dated {date}. Write it as 2008-06-30, 2008-06 or 2008.")


def _part(table: Any, banks: tuple[str, ...], date: str | None) -> "DataFrame":
    if banks:
        table = table[table["bank"].isin(banks)]
    if date:
        days = table["date"].drop_duplicates()
        table = table[table["date"].isin(days[days.dt.strftime("%Y-%m-%d").str.startswith(date)])]
    return table


def _columns(table: "DataFrame") -> dict[str, Any]:
    return {str(name): values.to_numpy() for name, values in table.items()}


def _show(title: str, table: "DataFrame", most: int) -> None:
    if len(table):
        ends = [*range(most // 2), *range(-(most // 2), 0)] if len(table) > most else slice(None)
        cut = f", of which the first and last {most // 2}" * (len(table) > most)
        click.echo(f"\n{title}: {len(table):,} row{'s' * (len(table) > 1)}{cut}")
        print_records(_columns(table.iloc[ends]), keys=2)


def _write(table: "DataFrame", out: str, draft: Path) -> None:
    from ..tables import check_rows, write_parquet, write_text, write_workbook

    check_rows(out, len(table))
    starts = range(0, len(table), 100_000)
    batches = (_columns(table.iloc[start : start + starts.step]) for start in starts)
    if draft.suffix == ".parquet":
        write_parquet(batches, draft)
    elif draft.suffix == ".xlsx":
        write_workbook({"Panel": batches}, draft, keys=2)
    else:
        write_text(batches, draft, marked=True)
