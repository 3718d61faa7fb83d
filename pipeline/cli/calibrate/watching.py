"""The panel as a whole since the previous date, and over time, for the terminal."""

import click
import numpy as np

from ....datasets.errors import listing
from ...notation import show
from ...panels.monitor import MOVES, Monitor, signed
from ...panels.records import labels, taken
from ..wording import in_flags, paragraph
from .figures import basis_points, money, money_places, print_table

RECENT_DATES = 5
MOST_MOVERS = 3


def print_moves(watched: Monitor, unit: str) -> None:
    """The change in the total and its parts, and the banks that crossed, entered or left."""
    ends = watched.ends
    start, end = money(ends)
    parts = (f"{name} {signed(it, money_places(ends))}" for name, it in watched.bridge.items())
    click.echo()
    paragraph(
        f"Since {show(watched.previous)} the total guarantee has gone from {start} to {end} (in "
        f"{unit}): {', '.join(parts)}."
    )
    if watched.caveat:
        paragraph(in_flags(watched.caveat))
    for move, rows in watched.moves.items():
        if len(rows):
            weak = watched.from_below[move]
            count = f"{len(rows):,}" + f", {weak:,} from under the border" * bool(weak)
            names = listing(labels(taken(watched.banks, rows)), MOST_MOVERS)
            paragraph(f"{MOVES[move]} ({count}): {names}.")
    if not len(watched.moves["fell_below"]) + len(watched.moves["rose_above"]):
        paragraph("No bank crossed its border.")


def print_totals(watched: Monitor) -> None:
    totals = taken(watched.so_far, slice(-RECENT_DATES, None))
    if len(totals["date"]) < 2:
        return
    table = {
        "date": [show(date) for date in totals["date"]],
        "banks": [f"{count:,}" for count in totals["banks"]],
    }
    if totals["unfitted"].any():
        table["not\nfitted"] = [f"{count:,}" for count in totals["unfitted"]]
    table["under\nborder"] = [f"{count:,}" for count in totals["below"]]
    table["total\nguarantee"] = money(totals["guarantee_value"])
    if watched.mark:
        table[f"without\n{watched.mark}"] = money(totals["without"])
    else:
        table["in\nbp"] = ["-" if np.isnan(it) else basis_points(it) for it in totals["guarantee"]]
    places = money_places(totals["guarantee_value"])
    for heading, name in (
        ("change in\nsame banks", "same_banks"),
        ("entries\nand exits", "coverage"),
    ):
        table[heading] = [signed(change, places) for change in totals[name]]
    print_table(table, keys=1)
