"""`guaranty demo`: a tour of the main jobs, which runs the very commands that it shows."""

import shlex
import shutil
import sys
import textwrap
from pathlib import Path

import click

from . import main

WIDTH = 80

# Each stop has a title, an introduction and commands. DIR/ stands for the demo's folder.
TOUR = (
    (
        "Calibrate",
        "Twelve fictional banks, simulated through a crisis. Share prices and balance sheets give "
        "each bank's assets, and so the fair price of insuring its deposits. Bank of Atlantis will "
        "fail a month after this date.",
        "calibrate DIR/market.csv DIR/balance.csv --date 2024-04-30 --top 5 --brief "
        "--out DIR/calibration.zarr --report DIR/report.html "
        "--note 'The banks and their data are simulated.'",
    ),
    (
        "Add the unlisted banks",
        "Most banks have no share price, so their accounts must do. Here are some 400, also "
        "simulated, each report taken as known 45 days after its date.",
        "calibrate DIR/accounts.csv --method accounts --filing-lag 45 --top 3 --brief "
        "--out DIR/accounts.zarr --report DIR/accounts.html "
        "--note 'The banks and their data are simulated.'",
    ),
    (
        "Backtest",
        "Did that ranking foretell the failures, and did it beat plain leverage?",
        "backtest DIR/accounts.zarr DIR/failures.csv --brief --report DIR/backtest.html",
    ),
    (
        "Size the fund",
        "Banks fail together. How large must their insurer's fund be, if they fail as often as "
        "those like them have? Its page shares the cost among them.",
        "fund DIR/accounts.zarr --failures DIR/failures.csv --severity 0.2 --brief "
        "--report DIR/fund.html",
    ),
    (
        "Sweep",
        "Risky debt under uncertain interest rates, priced over volatility × leverage × "
        "correlation × maturity and stored as a cube.",
        "sweep DIR/sweep.toml --out DIR/sweep.zarr",
    ),
    (
        "Query",
        "The cube answers between its grid points. Here its answer is checked against the model.",
        "query DIR/sweep.zarr volatility=0.235 leverage=0.8 correlation=0 maturity=5 "
        "--output spread,default_probability --method cubic --exact",
    ),
    (
        "Solve",
        "It also answers backwards: how much can a firm borrow for five years at a spread of 100 "
        "basis points?",
        "query DIR/sweep.zarr volatility=0.2,0.25,0.3 correlation=0 maturity=5 "
        "--solve leverage --target spread=100bp",
    ),
)
NEXT = (
    "info DIR/sweep.zarr",
    "query DIR/calibration.zarr --max guarantee --per bank",
    "plot DIR/sweep.zarr spread maturity=5 --out DIR/spread.png",
    "models",
)


@click.command(short_help="Calibrate simulated banks, sweep a model and query it.")
@click.option(
    "--out",
    default="guaranty-demo",
    show_default=True,
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="Where to leave the input files and the results.",
)
def command(out: Path) -> None:
    """Take a short tour on simulated data, with no download, and keep its files as templates.

    Running it again replaces only what it wrote itself and you have not changed.
    """
    from ..demo import free_folder, templates, users_files

    out = out.expanduser()
    folder = free_folder(out)
    if folder != out:
        kept = ", ".join(users_files(out))
        click.echo(f"Keeping your {kept} in {out}. This run goes in {folder}.\n", err=True)
    with templates(folder):
        for number, (title, introduction, line) in enumerate(TOUR, start=1):
            _say(f"{number}. {title}", introduction)
            click.secho(_typed("$ guaranty", _words(line, folder)), fg="cyan")
            main(_words(line, folder), prog_name="guaranty", standalone_mode=False)
            click.echo()
    _say(
        "Next",
        f"Open {folder / 'report.html'} and the other pages in a browser, or any cube with "
        "`guaranty explore`. The CSV files and sweep.toml are templates for your own data. "
        "Then try:",
    )
    for line in NEXT:
        click.secho(_typed(f"  {_program()}", _words(line, folder)), fg="cyan")


def _say(title: str, text: str) -> None:
    click.secho(title, bold=True)
    click.echo(textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False) + "\n")


def _words(line: str, folder: Path) -> list[str]:
    # "./" keeps a folder such as "-x" or "a=b" from being read as an option or an assignment.
    is_plain = folder.is_absolute() or not (str(folder).startswith("-") or "=" in str(folder))
    prefix = f"{folder}/" if is_plain else f"./{folder}/"
    return [word.replace("DIR/", prefix) for word in shlex.split(line)]


def _typed(program: str, words: list[str]) -> str:
    """A command that can be pasted into a shell, broken between options to fit the width."""
    lines = [program]
    phrases: list[str] = []
    for previous, word in zip(["", *words], words, strict=False):
        if previous.startswith("--") and not word.startswith("--"):
            phrases[-1] += f" {shlex.quote(word)}"
        else:
            phrases.append(shlex.quote(word))
    for phrase in phrases:
        if len(lines[-1]) + len(phrase) + 3 > WIDTH:
            lines.append("   ")
        lines[-1] += f" {phrase}"
    return " \\\n".join(lines)


def _program() -> str:
    """The path that was run, if `guaranty` alone would not be found, as after `make demo`."""
    script = Path(sys.argv[0])
    if shutil.which("guaranty") or script.stem != "guaranty":
        return "guaranty"
    is_near = script.is_relative_to(Path.cwd()) and script.parent != Path.cwd()
    return shlex.quote(str(script.relative_to(Path.cwd()) if is_near else script))
