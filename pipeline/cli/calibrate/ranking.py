"""The ranking of one date's banks by risk, for the terminal."""

from typing import Any

import click
import numpy as np
import xarray as xr
from rich.cells import cell_len, set_cell_size

from ....calibrate.attributes import money_unit
from ....datasets.errors import listing
from ...notation import show
from ...panels.monitor import Monitor, monitor, signed
from ...panels.records import (
    UNFITTED,
    Records,
    labels,
    marks,
    marks_explained,
    model_columns,
    order_of,
    taken,
)
from ..records import GAP
from ..wording import paragraph
from .figures import Cells, basis_points, money, print_table, spare_width
from .watching import print_moves, print_totals

LONGEST_WHOLE, USUAL_TOP = 40, 20  # rows: a longer ranking is cut to its top
SHORTEST_NAME, LONGEST_NAME = 10, 44
MOST_NAMED = 8


def print_ranking(
    result: xr.Dataset, date: Any = None, *, top: int | None = None, brief: bool = False
) -> None:
    """Print a date's `top` banks, riskiest first, what has changed, and who has no result."""
    watched, settings, order = monitor(result, date), result.attrs["settings"], order_of(result)
    records = watched.banks
    rated = int((records["status"] == "ok").sum())
    shown = min(rated, top or (USUAL_TOP if rated > LONGEST_WHOLE else rated))
    basis = settings["method"] + ": book values" * ("assets" in result)
    term = "" if "guarantee_term" in settings else f"{settings['maturity']:g}-year "
    paragraph(
        f"Banks by risk on {show(records['date'][0])} ({basis}, "
        f"{term}{settings['premium_model']} premium)"
    )
    # Above the table, since a model fails first on the banks that are in most trouble.
    if unfitted := labels(taken(records, np.isin(records["status"], UNFITTED))):
        click.echo()
        paragraph(f"NOT RANKED, and perhaps the riskiest: {listing(unfitted, USUAL_TOP)}.")
    if shown:
        banks = taken(records, slice(shown))
        table = _table(banks, order.column, model_columns(result))
        print_table(table, keys=len(_keys(banks, {})))
        click.echo()
        if not brief:
            paragraph(_legend(table))
        cut = f"These are the worst {shown} of {rated:,}: --top N shows more. " * (shown < rated)
        for text in (f"{cut}The order is by {order.words}.", *marks_explained(banks)):
            paragraph(text)
        if watched.previous is not None and not brief:
            _print_changes(watched, banks)
    if watched.previous is not None:
        print_moves(watched, money_unit(result.attrs))
    if not brief:
        print_totals(watched)
        _print_reasons(records, result["status"].attrs)


def _keys(banks: Records, beside: Cells) -> Cells:
    """Rank, code and any name, which is cut to the room that the other columns leave."""
    keys = {"#": [str(rank + 1) for rank in range(len(banks["bank"]))]}
    codes = zip(banks["bank"], marks(banks), strict=True)
    keys["bank"] = [f"{show(code)} {mark}".rstrip() for code, mark in codes]
    if "name" in banks:
        room = int(np.clip(spare_width(keys | beside) - GAP, SHORTEST_NAME, LONGEST_NAME))
        keys["name"] = [
            name if cell_len(name) <= room else f"{set_cell_size(name, room - 1).rstrip()}…"
            for name in map(show, banks["name"])
        ]
    return keys


def _table(banks: Records, ranks_by: str, unknowns: list[str]) -> Cells:
    columns = {
        "guarantee\nbp": [basis_points(value) for value in banks["guarantee"]],
        "premium\nbp": [basis_points(value) for value in banks["fair_premium"]],
        "solvency": [f"{value:.4f}" for value in banks["solvency"]],
        "border": [f"{value:.4f}" for value in banks["critical_solvency"]],
        "place": ["above" if insurable else "BELOW" for insurable in banks["insurable"]],
    }
    if_there_is_room: Cells = {}
    if ranks_by != "guarantee":
        if_there_is_room = {name: columns.pop(name) for name in ("premium\nbp", "border")}
        columns = {"distance\nto default": [f"{value:.2f}" for value in banks[ranks_by]]} | columns
    if "fair_premium_low" in banks:
        ends = zip(banks["fair_premium_low"], banks["fair_premium_high"], strict=True)
        columns["premium's 95%\ninterval, bp"] = [
            "none" if np.isnan(low) else f"{basis_points(low)} to {basis_points(high)}"
            for low, high in ends
        ]
    for name in unknowns:
        heading = "\n".join(name.rpartition("_")[::2])
        columns[heading] = [f"{value:.2f}" for value in banks[name]]
    if "deposit_premium" in banks:
        is_crowded = unknowns or if_there_is_room or "name" in banks
        place = if_there_is_room if is_crowded else columns
        place["premium on\ndeposits"] = money(banks["deposit_premium"])
    if_there_is_room |= {
        "asset\nvol.": [f"{value:.2%}" for value in banks["asset_volatility"]],
        "capital\nshortfall": money(banks["capital_shortfall"]),
    }
    table = _keys(banks, columns) | columns
    for heading, cells in if_there_is_room.items():
        if spare_width(table | {heading: cells}) >= 0:
            table[heading] = cells
    return table


def _legend(table: Cells) -> str:
    legend = (
        "bp: basis points of liabilities. A bank whose solvency (assets over liabilities) is below "
        "its border cannot pay a fair premium and stay solvent."
    )
    if any("none" in "".join(cells) for heading, cells in table.items() if heading.endswith("bp")):
        legend += " none: no premium that it could pay out of its assets is fair."
    return legend


def _print_changes(watched: Monitor, banks: Records) -> None:
    parts = {"\nchange": ""} | {f"from\n{cause}": f"_{cause}" for cause in watched.causes}
    columns = {"was\n#": ["new" if np.isnan(it) else f"{it:,.0f}" for it in banks["previous_rank"]]}
    for title, part in parts.items():
        changes = 1e4 * banks[f"guarantee_change{part}"]
        columns[title] = [signed(change, 2) for change in changes]
    click.echo()
    paragraph(f"Change in the guarantee since {show(watched.previous)}, in bp")
    keys = _keys(banks, columns)
    print_table(keys | columns, keys=len(keys))


def _print_reasons(records: Records, status: dict[str, Any]) -> None:
    for word, reason in zip(
        status["flag_meanings"].split()[1:], status["flag_explanations"][1:], strict=True
    ):
        if names := labels(taken(records, records["status"] == word)):
            are_few = len(names) <= MOST_NAMED or len(records["bank"]) <= LONGEST_WHOLE
            who = ", ".join(names) if are_few else f"{len(names):,} banks"
            click.echo()
            paragraph(f"No result for {who} ({word}). {reason}")
