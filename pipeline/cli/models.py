"""`guaranty models`: the list of models, or one model's reference."""

import shutil
import textwrap

import click

from .records import print_records


@click.command(short_help="List the models, or describe one.")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the models, or give the contract, parameters, outputs and limits of the model NAME."""
    from ...pricers import MODELS, get_model, reference

    if name is None:
        print_records({"model": list(MODELS), "prices": [it.summary for it in MODELS.values()]})
        return
    model, width = get_model(name), min(shutil.get_terminal_size().columns, 100)
    click.echo(f"{model.name}: {model.summary}\n")
    for paragraph in filter(None, [*model.description.split("\n\n"), *reference.notation(model)]):
        click.echo((paragraph if paragraph[0] == " " else textwrap.fill(paragraph, width)) + "\n")
    for table in (reference.parameter_table(model), reference.output_table(model)):
        kind = next(iter(table))
        rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        print_records({kind: table[kind], "meaning": [_in_words(row) for row in rows]})
        click.echo()
    for limit in reference.limits(model):
        click.echo(textwrap.fill(limit, width, initial_indent="- ", subsequent_indent="  "))
    click.echo(f"Source: {model.source}")


def _in_words(row: dict[str, str]) -> str:
    default = row.get("default") and f"default {row['default']}"
    return (
        f"{row['meaning']} ({'; '.join(filter(None, [row['unit'], row.get('domain'), default]))})"
    )
