"""Which axis of a cube goes where in a figure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...pricers.errors import InputError
from ..notation import show
from ..queries.axes import NumberAxis, Pick
from ..queries.label_axes import DateAxis, NameAxis
from ..queries.notes import Notes

FEW = 8
MOST_SHADED_LINES = 12
LINES_OF_MANY = 6
MOST_NAMED_LINES = 20
MOST_PANELS = 30
MOST_STEPS = 500
BORDER_AXES = ("solvency", "leverage")

Kind = Literal["lines", "heat map", "surface", "ranking"]


@dataclass(frozen=True)
class Arrangement:
    """`series` has a line for each value, or runs up a heat map. Other axes have one value."""

    kind: Kind
    x: str
    series: str | None
    panels: list[str]
    picks: dict[str, Pick]


def arrange(
    picks: Mapping[str, Pick], x: str | None, y: str | None, lines: str | None, notes: Notes
) -> Arrangement:
    """Follow what was asked, and choose the rest."""
    picks = {name: _distinct(pick) for name, pick in picks.items()}
    free = {name: pick for name, pick in picks.items() if len(pick) > 1}
    _check(free, x, y, lines)
    series = y or lines
    x = x or _choose_x({name: pick for name, pick in free.items() if name != series})
    rest = {name: pick for name, pick in free.items() if name not in (x, series)}
    kind: Kind = "heat map" if y else "lines"
    if isinstance(picks[x].axis, NameAxis):
        if series:
            raise InputError(f"{x} has no order to draw along. Use it for `y` or `lines`.")
        kind = "ranking"
    elif not series:
        kind, series = _choose_series(rest)
    shown = {**picks, x: _steps(picks[x], notes)}
    if series:
        rest.pop(series, None)
        is_heat = kind == "heat map"
        whole = picks[series]
        shown[series] = _steps(whole, notes) if is_heat else _lines(whole, notes)
        if is_heat and picks[x].axis.is_continuous and whole.axis.is_continuous:
            kind = "surface"
    panels = _choose_panels(rest)
    for name in (name for name in rest if name not in panels):
        shown[name] = _held(rest[name], notes)
    return Arrangement(kind, x, series, panels, shown)


def _check(free: Mapping[str, Pick], x: str | None, y: str | None, lines: str | None) -> None:
    asked = [name for name in (x, y, lines) if name]
    if y and lines:
        raise InputError("Give `y` for a heat map or `lines` for lines, not both.")
    if len(set(asked)) < len(asked):
        raise InputError(f"{x} cannot be drawn in two directions at once.")
    for name in asked:
        if name not in free:
            raise InputError(
                f"There is only one value of {name} here, so it cannot be drawn along."
            )
    if not free.keys() - {y, lines}:
        raise InputError("No axis is left to draw along. Leave one out, or give it a range.")


def _choose_x(free: Mapping[str, Pick]) -> str:
    def merit(name: str) -> tuple[bool, bool, int, bool]:
        axis, size = free[name].axis, len(free[name])
        is_ordered = not isinstance(axis, NameAxis)
        return is_ordered, isinstance(axis, DateAxis), min(size, FEW + 1), name not in BORDER_AXES

    return max(free, key=merit)


def _choose_series(rest: Mapping[str, Pick]) -> tuple[Kind, str | None]:
    numbers = [name for name, pick in rest.items() if isinstance(pick.axis, NumberAxis)]
    if long := [name for name in numbers if len(rest[name]) > FEW]:
        banks = [name for name in rest if name not in numbers and len(rest[name]) > MOST_PANELS]
        return "heat map", max([*banks, *long], key=lambda name: name in BORDER_AXES)
    if crowded := [name for name, pick in rest.items() if len(pick) > MOST_PANELS]:
        return "heat map", crowded[0]
    short = [name for name, pick in rest.items() if len(pick) <= FEW]
    return "lines", max(short, key=lambda name: name in numbers, default=None)


def _choose_panels(rest: Mapping[str, Pick]) -> list[str]:
    """Banks and dates first, since they have no middle value to be held at."""
    panels: list[str] = []
    for name in sorted(rest, key=lambda name: isinstance(rest[name].axis, NumberAxis)):
        count = math.prod(len(rest[other]) for other in [*panels, name])
        is_long = isinstance(rest[name].axis, NumberAxis) and len(rest[name]) > FEW
        if len(panels) < 2 and count <= MOST_PANELS and not is_long:
            panels.append(name)
    # The last runs across, so the longer goes there unless it would make the figure too wide.
    return sorted(panels, key=lambda name: (len(rest[name]) <= 5, len(rest[name])))


def _held(pick: Pick, notes: Notes) -> Pick:
    name = pick.axis.name
    if not isinstance(pick.axis, NumberAxis):
        raise InputError(
            f"{len(pick):,} values of {name} are too many for panels. Pick at most {MOST_PANELS}, "
            f"or draw a heat map with `y={name!r}`."
        )
    middle = pick[np.array([(len(pick) - 1) // 2])]
    notes.add(f"{name} is held at {show(middle.values[0])}. Give {name}=VALUE for another.")
    return middle


def _lines(pick: Pick, notes: Notes) -> Pick:
    if not isinstance(pick.axis, NameAxis):
        return pick if len(pick) <= MOST_SHADED_LINES else _thinned(pick, LINES_OF_MANY, notes)
    if len(pick) > MOST_NAMED_LINES:
        raise InputError(
            f"{len(pick):,} lines are too many to tell apart. Pick at most {MOST_NAMED_LINES}, or "
            f"draw a heat map with `y={pick.axis.name!r}`."
        )
    return pick


def _distinct(pick: Pick) -> Pick:
    """Each value once: numbers and dates ascending, and names as given."""
    firsts = np.unique(pick.values, return_index=True)[1]
    return pick[np.sort(firsts) if isinstance(pick.axis, NameAxis) else firsts]


def _steps(pick: Pick, notes: Notes) -> Pick:
    """Only parameters are thinned: a skipped bank or date might be the one that matters."""
    return _thinned(pick, MOST_STEPS, notes) if isinstance(pick.axis, NumberAxis) else pick


def _thinned(pick: Pick, most: int, notes: Notes) -> Pick:
    if len(pick) <= most:
        return pick
    notes.add(f"{most} of the {len(pick):,} values of {pick.axis.name} are drawn.")
    return pick[np.linspace(0, len(pick) - 1, most).round().astype(int)]
