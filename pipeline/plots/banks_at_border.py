"""The chart of a panel's banks against the critical border."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...calibrate.border_curve import border_curve
from ..notation import show
from ..panels.records import Records
from . import scales, style
from .description import Band, Chart, Line, Link, Mark, Scale
from .naming import MOST_NAMES, names_beside

INCHES = (8.6, 4.2)
# The solvency axis is linear this near to 1 and logarithmic beyond, so that a few firms with
# little debt do not squeeze the rest into a line.
LINEAR_RANGE = 0.08
HIGHEST_IN_A_CROWD = 3  # a large panel has trust banks with next to no debt
_TICK_GAP = 0.085  # of the height
_TICKS = (
    *(1, 1.1, 1.2, 0.9, 1.5, 2, 0.8, 3, 5, 10, 30, 100, 0.5, 0.2, 1.05, 0.95, 1.3, 0.7, 1.15),
    *(0.85, 1.02, 0.98, 1.04, 0.96, 1.06, 1.08, 1.12, 1.01, 0.99, 1.03, 0.97, 1.07, 1.09),
)


class BanksAtBorder(NamedTuple):
    chart: Chart
    off_scale: int
    """How many banks lie on the top edge, with more solvency than it shows."""


def banks_at_border(rated: Records, links: Sequence[Link], result: xr.Dataset) -> BanksAtBorder:
    """The first of the banks that have a result get a link each, and the rest are a crowd."""
    x, border = rated["asset_volatility"], rated["critical_solvency"]
    highest = max(HIGHEST_IN_A_CROWD, border.max()) if len(links) < len(x) else np.inf
    y = _stretch(np.minimum(rated["solvency"], highest))
    label = "Asset volatility, a year (log scale)"
    across = scales.fitted(label, x * 0.95, x * 1.05, kind="log", is_percent=True)
    up = _solvency_scale(y, _stretch(border))
    marks: list[Mark] = [Line([0, 1], [0, 0], style.GREY, 0.6, "dash", shares="x")]

    edge = Line(colour=style.RED, width=1.4, role="edge", label=style.BORDER_LABEL)
    day = result.sel(date=rated["date"][0])
    columns = {str(name): it.to_numpy() for name, it in day.items() if it.dims == ("bank",)}
    if curve := border_curve(columns, result.attrs["settings"], across.limits):
        marks.insert(0, Band(curve[0], up.limits[0], _stretch(curve[1]), style.ZONE, role="zone"))
        marks.append(replace(edge, x=curve[0], y=_stretch(curve[1])))
    else:
        at, ends = x[: len(links)], _stretch(border[: len(links)])
        heights, places = style.strokes(y[: len(links)], ends, at)
        marks.append(Line(places, heights, style.faded(style.INK, 0.2), 0.7))
        own = replace(edge, width=0, marker="_", size=7, label="Each bank’s own border")
        marks.append(replace(own, x=at, y=ends))

    is_below, is_linked = rated["insurable"] == 0, np.arange(len(x)) < len(links)
    sides = (~is_below, style.BLUE, "Above its border"), (is_below, style.RED, "Below its border")
    for side, colour, _ in sides:
        marks.append(style.dots(x[side & ~is_linked], y[side & ~is_linked], f"{colour}60", 2.2))
    for side, colour, label in sides:
        chosen = np.flatnonzero(side & is_linked)[::-1]
        dots = style.dots(x[chosen], y[chosen], "#ffffff", 7 if len(links) <= 60 else 4.8, colour)
        marks.append(replace(dots, label=label, links=[links[place] for place in chosen]))
    first = np.argsort(~is_below[: len(links)], kind="stable")
    names = rated.get("name", rated["bank"])
    texts = [show(names[place] or rated["bank"][place]) for place in first[:MOST_NAMES]]
    marks += names_beside(texts, x[first], y[first], across, up, (INCHES[0] + 0.6, INCHES[1] - 0.3))
    chart = style.lone_chart(across, up, marks, INCHES)
    return BanksAtBorder(chart, int((rated["solvency"] > highest).sum()))


def _stretch(solvency: Any) -> np.ndarray:
    return np.arcsinh((np.asarray(solvency) - 1) / LINEAR_RANGE)


def _solvency_scale(*heights: np.ndarray) -> Scale:
    """With as many ticks as fit, the roundest first."""
    label = "Solvency (compressed far from 1)"
    scale, ticks = scales.fitted(label, *heights, [-0.03, 0.03], margin=0.07, has_grid=True), {}
    for solvency, place in zip(_TICKS, _stretch(_TICKS).tolist(), strict=True):
        gaps = np.abs(scale.share(list(ticks)) - scale.share(place))
        if 0 <= scale.share(place) <= 1 and (gaps >= _TICK_GAP).all():
            ticks[place] = f"{solvency:.2f}"
    return replace(scale, ticks=ticks)
