"""Answers for a list of rows of which only some have a place in the cube."""

from collections.abc import Sequence

import numpy as np

from .blocks import Block, Rows
from .measures import Measures
from .points import UNANSWERED, PlacedPoints
from .regions import Points

POSITION = "position among the points"


def at_points(measures: Measures, points: Points, found: np.ndarray, names: Sequence[str]) -> Rows:
    """Labels and columns at the points, which are the rows `found`. The other rows are empty."""
    parts = [
        measures.evaluate(piece, names) | {"": np.zeros(piece.shape)}
        for piece in points.pieces(measures.reach(points))
    ]
    cells = {}
    for name in parts[0].keys() - {""}:
        values = np.concatenate([np.broadcast_to(part[name], part[""].shape) for part in parts])
        empty = {"U": "", "M": "NaT"}.get(values.dtype.kind, np.nan)
        cells[name] = np.full(len(found), empty, values.dtype if isinstance(empty, str) else float)
        cells[name][found] = values
    return {name: cells[name] for name in parts[0] if name}


def answer_points(measures: Measures, placed: PlacedPoints, names: Sequence[str]) -> Block:
    """The points' own columns, their places, and the cube's figures."""
    points, found, notes = placed.points, placed.faults == "", measures.sampler.notes
    cells = at_points(measures, points, found, names) | dict(placed.places)
    cells["interpolated"] = np.zeros(len(found), bool)
    cells["interpolated"][found] = points.is_between(points.picks)
    cells |= {UNANSWERED: placed.faults} if placed.marks_faults else {}
    taken = {*cells, *measures.known, "extreme", UNANSWERED}
    extras, renamed = {}, []
    for name, values in placed.extras.items():
        if name in cells and _repeats(values, cells[name], measures.words(name)):
            continue
        kept = name
        while kept in taken or (kept != name and kept in placed.extras):
            kept += "_given"
        extras[kept] = values
        renamed += [kept] if kept != name else []
    if renamed:
        notes.add(f"The points' own figures are kept as {', '.join(renamed)}.")
    cells = extras | cells
    for fault in np.unique(placed.faults[~found]).tolist():
        notes.count(f"Points are not answered: {fault}", placed.faults == fault, cells, warns=True)
    if placed.index is not None:
        cells[POSITION] = np.arange(len(found))
    return Block(found.shape, cells)


def _repeats(given: np.ndarray, own: np.ndarray, words: dict[int, str]) -> bool:
    """Whether the points only repeat the cube's column, as an export of it does."""
    if words and given.dtype.kind == "U":
        return given.tolist() == [words.get(code, "") for code in own.tolist()]
    if given.dtype.kind != own.dtype.kind:
        return False
    return np.array_equal(given, own, equal_nan=own.dtype.kind == "f")
