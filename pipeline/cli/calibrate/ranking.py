"""The ranking of one date's banks by risk, for the terminal."""

import shutil
import textwrap
from typing import Any

import click
import numpy as np
import xarray as xr
from rich.cells import cell_len

from ...notation import show
from ...panels.records import UNFITTED, Records, marks, marks_explained, model_columns, ranked
from ..records import GAP, print_records

Cells = dict[str, list[str]]


def print_ranking(result: xr.Dataset, date: Any = None, format: str = "table") -> None:
    """Print a date's banks (by default the latest), riskiest first, and why any has no result.

    The formats "csv" and "json" give the same rows with every column, at full precision.
    """
    records = ranked(result, date)
    if format != "table":
        print_records(records, format)
        return
    settings = result.attrs["settings"]
    ok = records["status"] == "ok"
    _say(
        f"Banks by risk on {show(records['date'][0])} ({settings['method']}, "
        f"{settings['maturity']:g}-year {settings['premium_model']} premium)"
    )
    # Above the table, since a model fails first on the banks that are in most trouble.
    if unfitted := records["bank"][np.isin(records["status"], UNFITTED)].tolist():
        click.echo()
        _say(f"NOT RANKED, and perhaps the riskiest: {', '.join(map(show, unfitted))}.")
    if ok.any():
        banks = {name: values[ok] for name, values in records.items()}
        table = _table(banks, model_columns(result))
        click.echo()
        print_records(table, keys=2)
        click.echo()
        for paragraph in (_legend(table), *marks_explained(banks)):
            _say(paragraph)
    status = result["status"].attrs
    for word, reason in zip(
        status["flag_meanings"].split()[1:], status["flag_explanations"][1:], strict=True
    ):
        if names := [show(name) for name in records["bank"][records["status"] == word]]:
            click.echo()
            _say(f"No result for {', '.join(names)} ({word}). {reason}")


def _table(banks: Records, unknowns: list[str]) -> Cells:
    table = {
        "#": [str(rank + 1) for rank in range(len(banks["bank"]))],
        "bank": [
            f"{show(name)} {mark}".rstrip()
            for name, mark in zip(banks["bank"], marks(banks), strict=True)
        ],
        "guarantee\nbp": [_basis_points(value) for value in banks["guarantee"]],
        "premium\nbp": [_basis_points(value) for value in banks["fair_premium"]],
        "solvency": [f"{value:.4f}" for value in banks["solvency"]],
        "border": [f"{value:.4f}" for value in banks["critical_solvency"]],
        "place": ["above" if insurable else "BELOW" for insurable in banks["insurable"]],
    }
    if "fair_premium_low" in banks:
        ends = zip(banks["fair_premium_low"], banks["fair_premium_high"], strict=True)
        table["premium's 95%\ninterval, bp"] = [
            "none" if np.isnan(low) else f"{_basis_points(low)} to {_basis_points(high)}"
            for low, high in ends
        ]
    for name in unknowns:
        heading = "\n".join(name.rpartition("_")[::2])
        table[heading] = [f"{value:.2f}" for value in banks[name]]
    in_money = {}
    if "deposit_premium" in banks:
        in_money = {"premium on\ndeposits": _money(banks["deposit_premium"])}
    table |= {} if unknowns else in_money
    if_there_is_room = in_money | {
        "asset\nvol.": [f"{value:.2%}" for value in banks["asset_volatility"]],
        "capital\nshortfall": _money(banks["capital_shortfall"]),
    }
    for heading, cells in if_there_is_room.items():
        if _width(table | {heading: cells}) <= shutil.get_terminal_size().columns:
            table[heading] = cells
    return dict(_to_the_right(*column) if "\n" in column[0] else column for column in table.items())


def _to_the_right(heading: str, cells: list[str]) -> tuple[str, list[str]]:
    """Lines up a column of figures, which would pass for prose if most of them were "none"."""
    width = _width({heading: cells})
    lines = (line.rjust(width) for line in heading.split("\n"))
    return "\n".join(lines), [cell.rjust(width) for cell in cells]


def _legend(table: Cells) -> str:
    legend = (
        "bp: basis points of liabilities. A bank whose solvency (assets over liabilities) is below "
        "its border cannot pay a fair premium and stay solvent."
    )
    if any("none" in "".join(cells) for heading, cells in table.items() if heading.endswith("bp")):
        legend += " none: no premium that it could pay out of its assets is fair."
    return legend


def _basis_points(share: float) -> str:
    if np.isnan(share):
        return "none"
    return "<1e-99" if 1e4 * share < 1e-99 else _figure(1e4 * share, 2)


def _money(amounts: np.ndarray) -> list[str]:
    places = 0 if (amounts >= 10_000).any() else 2
    return ["-" if np.isnan(amount) else _figure(amount, places) for amount in amounts]


def _figure(value: float, places: int) -> str:
    """A tiny figure keeps its size, since it still ranks the bank."""
    if value == 0:
        return "0"
    if value >= 10 ** (1 - places):
        return f"{value:,.{places}f}"
    return f"{value:#.2g}" if value >= 0.001 else f"{value:.1e}"


def _width(table: Cells) -> int:
    widths = (
        max(map(cell_len, [*heading.split("\n"), *cells])) for heading, cells in table.items()
    )
    return sum(widths) + GAP * (len(table) - 1)


def _say(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    click.echo(textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False))
