"""Which axis of a cube goes where in a figure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...pricers.errors import InputError
from ..cubes.meanings import SAMPLED
from ..notation import show
from ..queries.axes import NumberAxis, Pick
from ..queries.label_axes import DateAxis, NameAxis
from ..queries.notes import Notes
from ..queries.source import Source
from .view import View

FEW = 8
MOST_OVERLAID = 4
MOST_SHADED_LINES = 12
LINES_OF_MANY = 6
MOST_NAMED_LINES = 20
MOST_PANELS = 30
MOST_DOTS = 2**14
BORDER_AXES = ("solvency", "leverage")
COMPARED = "what is compared"
"""The axis along which several outputs or cubes lie."""

Kind = Literal["lines", "heat map", "surface", "ranking", "scatter"]


@dataclass(frozen=True)
class Arrangement:
    """`series` has a colour for each value, or runs up a heat map. Axes not drawn have one value.

    A scatter has a dot for each value of `x`, placed by the output `x_output`.
    """

    kind: Kind
    x: str
    series: str | None
    dashes: str | None
    panels: list[str]
    picks: dict[str, Pick]
    x_output: str | None

    @property
    def drawn(self) -> list[str]:
        return [name for name in (self.x, self.series, self.dashes, *self.panels) if name]


def arrange(source: Source, picks: Mapping[str, Pick], view: View, notes: Notes) -> Arrangement:
    """Follow what was asked, and choose the rest."""
    picks = {name: distinct(pick) for name, pick in picks.items()}
    free = {name: pick for name, pick in picks.items() if len(pick) > 1}
    kind, x, series, x_output = choose(source, free, view)
    rest = {name: pick for name, pick in free.items() if name not in (x, series)}
    dashes = _overlaid(source, rest) if kind == "lines" else None
    rest.pop(dashes or "", None)
    shown = {**picks, x: _dots(picks[x], notes) if x_output else _steps(picks[x], view, notes)}
    if series:
        is_map = kind in ("heat map", "surface")
        shown[series] = _steps(free[series], view, notes) if is_map else _lines(free[series], notes)
    panels = _choose_panels(rest)
    for name in (name for name in rest if name not in panels):
        shown[name] = _held(rest[name], notes)
    if math.prod(map(len, shown.values())) > view.most_cells:
        raise InputError(f"That is over {view.most_cells:,} cells to draw. Narrow the axes.")
    return Arrangement(kind, x, series, dashes, panels, shown, x_output)


def choose(
    source: Source, free: Mapping[str, Pick], view: View
) -> tuple[Kind, str, str | None, str | None]:
    """The kind of chart, with its `x`, `series` and `x_output`, for the axes that vary."""
    x_output = view.x if view.x in source.outputs else None
    x, series = None if x_output else view.x, view.y or view.lines
    for name in filter(None, (x, series)):
        source.axis(name)
    _check(free, x, view.y, view.lines)
    others = {name: pick for name, pick in free.items() if name != series}
    if not view.x and not view.y:
        sampled = (name for name in source.in_role(SAMPLED) if others.keys() & source.dims(name))
        x_output = next(sampled, None)
    x = x or (dotted_axis(source, others, x_output) if x_output else _choose_x(source, others))
    rest = {name: pick for name, pick in others.items() if name != x}
    if x_output or isinstance(free[x].axis, NameAxis):
        if view.y:
            reason = "is an output" if x_output else "has no order to draw along"
            raise InputError(f"{x_output or x} {reason}, so it cannot run across a heat map.")
        return "scatter" if x_output else "ranking", x, series or _overlaid(source, rest), x_output
    kind, series = ("heat map" if view.y else "lines", series) if series else _choose_series(rest)
    is_smooth = series and free[x].axis.is_continuous and free[series].axis.is_continuous
    return "surface" if kind == "heat map" and is_smooth else kind, x, series, None


def dotted_axis(source: Source, free: Mapping[str, Pick], x_output: str) -> str:
    """The axis that has a dot for each value, in a scatter against an output."""
    if not (along := [name for name in free if name in source.dims(x_output)]):
        raise InputError(
            f"There is only one value of {x_output} here, so it cannot be drawn along."
        )
    return max(along, key=lambda name: (name == source.subject, len(free[name])))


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


def _choose_x(source: Source, free: Mapping[str, Pick]) -> str:
    def merit(name: str) -> tuple[bool, bool, bool, int, bool]:
        axis, size = free[name].axis, min(len(free[name]), FEW + 1)
        is_ordered, is_date = not isinstance(axis, NameAxis), isinstance(axis, DateAxis)
        return is_ordered, is_date, name == source.subject, size, name not in BORDER_AXES

    return max(free, key=merit)


def _overlaid(source: Source, rest: Mapping[str, Pick]) -> str | None:
    """A few outputs, cubes, models or other alternatives, which are best seen on one panel."""
    names = [name for name, pick in rest.items() if isinstance(pick.axis, NameAxis)]
    few = [name for name in names if name != source.subject and len(rest[name]) <= MOST_OVERLAID]
    return max(few, key=lambda name: name == COMPARED, default=None)


def _choose_series(rest: Mapping[str, Pick]) -> tuple[Kind, str | None]:
    numbers = [name for name, pick in rest.items() if isinstance(pick.axis, NumberAxis)]
    if long := [name for name in numbers if len(rest[name]) > FEW]:
        banks = [name for name in rest if name not in numbers and len(rest[name]) > MOST_PANELS]
        return "heat map", max([*banks, *long], key=lambda name: name in BORDER_AXES)
    if crowded := [name for name, pick in rest.items() if len(pick) > MOST_PANELS]:
        return "heat map", crowded[0]
    short = [name for name, pick in rest.items() if len(pick) <= FEW]
    return "lines", max(short, key=lambda name: (name in numbers, name == COMPARED), default=None)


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


def distinct(pick: Pick) -> Pick:
    """Each value once: numbers and dates ascending, and names as given."""
    firsts = np.unique(pick.values, return_index=True)[1]
    return pick[np.sort(firsts) if isinstance(pick.axis, NameAxis) else firsts]


def _dots(pick: Pick, notes: Notes) -> Pick:
    """The first points of a sample cover its space evenly, where every n-th may not."""
    if len(pick) <= MOST_DOTS or not isinstance(pick.axis, NumberAxis):
        return pick
    notes.add(f"The first {MOST_DOTS:,} of the {len(pick):,} values of {pick.axis.name} are drawn.")
    return pick[:MOST_DOTS]


def _steps(pick: Pick, view: View, notes: Notes) -> Pick:
    """Only parameters are thinned: a skipped bank or date might be the one that matters."""
    return _thinned(pick, view.most_steps, notes) if isinstance(pick.axis, NumberAxis) else pick


def _thinned(pick: Pick, most: int, notes: Notes) -> Pick:
    if len(pick) <= most:
        return pick
    notes.add(f"{most} of the {len(pick):,} values of {pick.axis.name} are drawn.")
    return pick[np.linspace(0, len(pick) - 1, most).round().astype(int)]
