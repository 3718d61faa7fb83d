"""`guaranty reproduce`: the papers' printed figures beside ours."""

import textwrap
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

from .records import format_option, print_records

if TYPE_CHECKING:
    from ..reproduction import Figure, Sign


@click.command(short_help="Recompute the figures printed in the source papers.")
@click.option("--signs", "only_signs", is_flag=True, help="Give only the printed signs of slopes.")
@format_option
def command(only_signs: bool, format: str) -> None:
    """Recompute the figures printed in the source papers. Exits with 1 if any is off.

    A table ends with the signs of Lai and Gendron's table 3. As csv or json they need --signs.
    """
    from ..reproduction import reproduce, reproduce_signs, tally, tally_signs

    figures = [] if only_signs else reproduce()
    signs = reproduce_signs() if only_signs or format == "table" else []
    if figures:
        _print_figures(figures, format)
    if signs:
        _print_signs(signs, format)
    tallies = [tally(figures)] * bool(figures) + [tally_signs(signs)] * bool(signs)
    click.echo("\n".join(tallies), err=True)
    if not all(it.agrees for it in (*figures, *signs)):
        raise SystemExit(1)


def _print_figures(figures: "list[Figure]", format: str) -> None:
    if format == "table":
        for _, table in groupby(figures, lambda figure: figure.source):
            _print_table(list(table))
    else:
        labels = {name: [getattr(it, name) for it in figures] for name in ("source", "model")}
        inputs = {"inputs": [_settings(figure.inputs) for figure in figures]}
        errata = {"erratum": [figure.erratum or figure.table_note for figure in figures]}
        print_records(labels | inputs | _comparison(figures) | errata | _as_stated(figures), format)


def _print_signs(signs: "list[Sign]", format: str) -> None:
    first = signs[0]
    shown = ("output", "by", "printed", "ours", "check")
    columns = {name: [getattr(sign, name) for sign in signs] for name in shown}
    if format != "table":
        labels = {"source": first.source, "model": first.model, "inputs": _settings(first.inputs)}
        more = {name: [getattr(sign, name) for sign in signs] for name in ("slope", "note")}
        print_records(labels | columns | more, format)
        return
    _print_heading(first.source, first.model, first.inputs)
    print_records(columns, keys=2)
    click.echo("+/0 and 0/- allow either sign. +/- needs both, as the parameter moves.")
    for sign in (sign for sign in signs if sign.note):
        click.echo(textwrap.fill(f"{sign.output} by {sign.by}: {sign.note}", 80))
    click.echo()


def _print_heading(source: str, model: str, inputs: dict[str, float]) -> None:
    click.secho(source, bold=True)
    click.echo(textwrap.fill(f"{model} {_settings(inputs)}", 80))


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
    _print_heading(first.source, first.model, fixed)
    varied = {name.replace("_", "\n"): [it.inputs[name] for it in figures] for name in first.varied}
    as_stated = _as_stated(figures) if first.stated else {}
    print_records(varied | _comparison(figures) | as_stated, keys=len(varied))
    for note in filter(None, [first.table_note, *(figure.erratum for figure in figures)]):
        click.echo(textwrap.fill(f"Erratum: {note}", 80))
    if first.stated:
        click.echo(f"as_stated is ours at the paper's {_settings(first.stated)}.")
    click.echo()
