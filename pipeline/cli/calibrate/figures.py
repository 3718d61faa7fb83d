"""Figures and tables as the calibrate command prints them."""

import shutil

import click
import numpy as np
from rich.cells import cell_len

from ..records import GAP, print_records

Cells = dict[str, list[str]]


def basis_points(share: float) -> str:
    if np.isnan(share):
        return "none"
    return "<1e-99" if 1e4 * share < 1e-99 else _figure(1e4 * share, 2)


def money(amounts: np.ndarray) -> list[str]:
    places = money_places(amounts)
    return ["-" if np.isnan(amount) else _figure(amount, places) for amount in amounts]


def money_places(amounts: np.ndarray) -> int:
    return 0 if (amounts >= 10_000).any() else 2


def _figure(value: float, places: int) -> str:
    """A tiny figure keeps its size, since it still ranks the bank."""
    if value == 0:
        return "0"
    if value >= 10 ** (1 - places):
        return f"{value:,.{places}f}"
    return f"{value:#.2g}" if value >= 0.001 else f"{value:.1e}"


def spare_width(table: Cells) -> int:
    """What is left of the terminal's width beside the table."""
    return shutil.get_terminal_size().columns - _width(table)


def print_table(table: Cells, keys: int) -> None:
    columns = (_to_the_right(*it) if "\n" in it[0] else it for it in table.items())
    click.echo()
    print_records(dict(columns), keys=keys)


def _to_the_right(heading: str, cells: list[str]) -> tuple[str, list[str]]:
    """Lines up a column of figures, which would pass for prose if most of them were "none"."""
    width = _width({heading: cells})
    lines = (line.rjust(width) for line in heading.split("\n"))
    return "\n".join(lines), [cell.rjust(width) for cell in cells]


def _width(table: Cells) -> int:
    widths = (
        max(map(cell_len, [*heading.split("\n"), *cells])) for heading, cells in table.items()
    )
    return sum(widths) + GAP * (len(table) - 1)
