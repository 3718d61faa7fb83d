"""`guaranty reproduce`: the papers' printed figures beside ours."""

import textwrap
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from .records import format_option, print_records

if TYPE_CHECKING:
    from ..reproduction import Figure


@click.command(short_help="Recompute the figures printed in the source papers.")
@format_option
def command(format: str) -> None:
    """Recompute the figures printed in the source papers. Exits with 1 if any is off."""
    from ..reproduction import reproduce, tally

    figures = reproduce()
    if format == "table":
        for _, table in groupby(figures, lambda figure: figure.source):
            _print_table(list(table))
    else:
        labels = {name: [getattr(it, name) for it in figures] for name in ("source", "model")}
        inputs = {"inputs": [_settings(figure.inputs) for figure in figures]}
        errata = {"erratum": [figure.erratum or figure.table_note for figure in figures]}
        print_records(labels | inputs | _comparison(figures) | errata | _as_stated(figures), format)

    click.echo(tally(figures), err=True)
    if not all(figure.agrees for figure in figures):
        raise SystemExit(1)


def _settings(inputs: dict[str, float]) -> str:
    return " ".join(f"{name}={value:g}" for name, value in inputs.items())


def _comparison(figures: "list[Figure]") -> dict[str, Any]:
    return {
        "output": [figure.output for figure in figures],
        "printed": [figure.printed for figure in figures],
        "ours": [figure.ours for figure in figures],
        "check": [figure.check for figure in figures],
    }


def _as_stated(figures: "list[Figure]") -> dict[str, Any]:
    return {"as_stated": [figure.as_stated for figure in figures]}


def _print_table(figures: "list[Figure]") -> None:
    first = figures[0]
    fixed = {name: value for name, value in first.inputs.items() if name not in first.varied}
    click.secho(first.source, bold=True)
    click.echo(textwrap.fill(f"{first.model} {_settings(fixed)}", 80))
    varied = {name.replace("_", "\n"): [it.inputs[name] for it in figures] for name in first.varied}
    as_stated = _as_stated(figures) if first.stated else {}
    print_records(varied | _comparison(figures) | as_stated, keys=len(varied))
    for note in filter(None, [first.table_note, *(figure.erratum for figure in figures)]):
        click.echo(textwrap.fill(f"Erratum: {note}", 80))
    if first.stated:
        click.echo(f"as_stated is ours at the paper's {_settings(first.stated)}.")
    click.echo()
