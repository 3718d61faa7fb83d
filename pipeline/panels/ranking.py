"""The ranking of one date's banks by risk, for the terminal."""

import shutil
import textwrap
from typing import Any

import click
import numpy as np
import xarray as xr
from rich.cells import cell_len

from ..cli.records import GAP, print_records
from ..notation import show
from .records import Records, ranked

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
    if ok.any():
        banks = {name: values[ok] for name, values in records.items()}
        table = _table(banks)
        click.echo()
        print_records(table, keys=2)
        click.echo()
        _say(_legend(table))
    status = result["status"].attrs
    for word, reason in zip(
        status["flag_meanings"].split()[1:], status["flag_explanations"][1:], strict=True
    ):
        if names := [show(name) for name in records["bank"][records["status"] == word]]:
            click.echo()
            _say(f"No result for {', '.join(names)} ({word}). {reason}")


def _table(banks: Records) -> Cells:
    table = {
        "#": [str(rank + 1) for rank in range(len(banks["bank"]))],
        "bank": [show(name) for name in banks["bank"]],
        "guarantee\nbp": [_basis_points(value) for value in banks["guarantee"]],
        "premium\nbp": [_basis_points(value) for value in banks["fair_premium"]],
        "solvency": [f"{value:.4f}" for value in banks["solvency"]],
        "border": [f"{value:.4f}" for value in banks["critical_solvency"]],
        "place": ["above" if insurable else "BELOW" for insurable in banks["insurable"]],
    }
    if "fair_premium_low" in banks:
        table["95% low\nbp"] = [_basis_points(value) for value in banks["fair_premium_low"]]
        table["95% high\nbp"] = [_basis_points(value) for value in banks["fair_premium_high"]]
    if "deposit_premium" in banks:
        table["premium on\ndeposits"] = [_money(value) for value in banks["deposit_premium"]]
    if_there_is_room = {
        "asset\nvol.": [f"{value:.2%}" for value in banks["asset_volatility"]],
        "capital\nshortfall": [_money(value) for value in banks["capital_shortfall"]],
    }
    for heading, cells in if_there_is_room.items():
        if _width(table | {heading: cells}) <= shutil.get_terminal_size().columns:
            table[heading] = cells
    return table


def _legend(table: Cells) -> str:
    legend = (
        "bp: basis points of liabilities. A bank whose solvency (assets over liabilities) is below "
        "its border cannot pay a fair premium and stay solvent."
    )
    if any("none" in cells for heading, cells in table.items() if heading.endswith("bp")):
        legend += " none: no premium that it could pay out of its assets is fair."
    return legend


def _basis_points(share: float) -> str:
    """A tiny premium keeps its size, since it still ranks the bank."""
    points = 1e4 * share
    if np.isnan(points):
        return "none"
    if points < 1e-99:
        return "<1e-99"
    return (
        f"{points:,.2f}"
        if points >= 0.1
        else f"{points:#.2g}"
        if points >= 0.001
        else f"{points:.1e}"
    )


def _money(amount: float) -> str:
    if np.isnan(amount):
        return "-"
    return (
        f"{amount:,.0f}"
        if amount >= 100
        else f"{amount:.3g}"
        if amount >= 0.001
        else f"{amount:.2g}"
    )


def _width(table: Cells) -> int:
    widths = (
        max(map(cell_len, [*heading.split("\n"), *cells])) for heading, cells in table.items()
    )
    return sum(widths) + GAP * (len(table) - 1)


def _say(text: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    click.echo(textwrap.fill(text, width, break_on_hyphens=False, break_long_words=False))
