"""The small charts of a calibration over time: each bank's premium, and the panel's totals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...calibrate.result import UNSOLVED
from ..panels.records import Records
from . import scales, style
from .description import Band, Chart, Line, Mark, Panel, Scale, Swatch
from .quantities import BASIS_POINTS

LEAST_BASIS_POINTS = 0.01  # a smaller premium is drawn on the floor
MOST_POINTS = 250  # about one for each pixel; beyond it, a run of dates shows its extremes
MOST_BARS = 60
_CARD, _THIRD_OF_A_PAGE = (1.5, 0.72), (2.2, 1.7)
_GOLD = "#d9a441"
_LOOKS = {
    "unfitted": ("model not fitted", Swatch("#f3dfa6")),
    "zone": ("below the border", Swatch(style.ZONE)),
    "band": ("95% interval", Swatch("#b9d3ef")),
    "guarantee": ("guarantee", Line(colour="#6d7785", width=0.8)),
    "premium": ("fair premium", Line(colour=style.BLUE, width=1.3)),
}


def histories(result: xr.Dataset, banks: list[str], day: np.datetime64) -> Chart:
    """A panel for each of `banks`, on the same scales."""
    days, order = scales.as_numbers(result["date"]), result.indexes["bank"].get_indexer(banks)
    starts = _starts(MOST_POINTS, len(days))
    x = days[starts]

    def column(name: str) -> np.ndarray:
        return result[name].transpose("bank", "date").to_numpy()[order]

    most = np.fmax.reduce([column("guarantee"), column("fair_premium")], axis=None, initial=1e-4)
    top = int(np.ceil(np.log10(BASIS_POINTS * most)))
    tens = 10.0 ** np.arange(np.log10(LEAST_BASIS_POINTS), top + 1)
    ticks = {it: scales.number(it) for it in tens[:: 1 if top < 3 else 2].tolist()}
    up = Scale("", (tens[0] / 1.3, tens[-1]), "log", ticks, has_grid=True)

    def heights(shares: np.ndarray, extreme: np.ufunc = np.fmax) -> np.ndarray:
        return np.clip(BASIS_POINTS * extreme.reduceat(shares, starts, axis=1), tens[0], tens[-1])

    def shaded(cells: np.ndarray) -> list[tuple[Any, ...]]:
        rows = np.logical_or.reduceat(cells, starts, axis=1)
        return [(scales.runs(x, row[None], 1)[0], *up.limits) for row in rows]

    shapes = {
        "unfitted": shaded(np.isin(column("status"), UNSOLVED)),
        "zone": shaded(column("insurable") == 0),
    }
    if "fair_premium_low" in result:
        # Where the high end has no fair premium, the interval is open above.
        high = heights(np.nan_to_num(column("fair_premium_high"), nan=1))
        low = heights(column("fair_premium_low"), np.fmin)
        shapes["band"] = [(x, *ends) for ends in zip(low, high, strict=True)]
    for role, name in (("guarantee", "guarantee"), ("premium", "fair_premium")):
        shapes[role] = [(x, y) for y in heights(column(name))]

    across, today, panels = _dates(days), _today(day), []
    for place in range(len(banks)):
        own = {role: each[place] for role, each in shapes.items()}
        marks = [_mark(role, *it) for role, it in own.items() if np.isfinite(it[0] + it[1]).any()]
        panels.append(Panel(across, up, [*marks, today]))
    drawn = {mark.role for panel in panels for mark in panel.marks if isinstance(mark, Line | Band)}
    keys = dict(_LOOKS[role] for role in reversed(_LOOKS) if role in drawn)
    return Chart(panels, keys=keys | {today.label: today}, panel_inches=_CARD)


def totals(sums: Records, day: np.datetime64, mark: str) -> dict[str, Chart]:
    """The total, each period's change by its cause, and the banks covered."""
    days = scales.as_numbers(sums["date"])

    def line(name: str, colour: str, label: str) -> Line:
        starts = _starts(MOST_POINTS, len(days))
        highs = np.fmax.reduceat(sums[name].astype(float), starts)
        return Line(days[starts], highs, colour, 1.3, label=label, role=f"of-{name}")

    def chart(marks: Sequence[Mark], *values: Any, **options: Any) -> Chart:
        up = scales.fitted("", 0, *values, **options)
        marks = [Line([0, 1], [0, 0], style.GREY, 0.6, shares="x"), *marks]
        today = replace(_today(day), label="")
        return style.lone_chart(_dates(days), up, [*marks, today], _THIRD_OF_A_PAGE)

    value = [line("without", style.INK, f"Less those marked {mark}")] if mark else []
    value.append(line("guarantee_value", style.BLUE, "Banks with a result"))
    banks = [
        line("below", style.RED, "Below border"),
        line("banks", style.BLUE, "With a result"),
    ]
    if np.any(sums.get("unfitted", 0)):
        banks.insert(0, line("unfitted", _GOLD, "Not fitted"))

    starts = _starts(MOST_BARS, len(days) - 1)
    same, coverage = (np.add.reduceat(sums[it][1:], starts) for it in ("same_banks", "coverage"))
    base = np.where(same * coverage > 0, same, 0)  # bars of one sign are stacked
    edges = days[[*starts, -1]]
    gaps = np.diff(edges) / 8
    x = style.strokes(edges[:-1] + gaps, edges[1:] - gaps, 0)[0]
    bars = [
        Band(x, 0, same.repeat(3), style.BLUE, role="of-same_banks"),
        Band(x, base.repeat(3), (base + coverage).repeat(3), _GOLD, role="of-coverage"),
    ]
    causes = {"The same banks": Swatch(style.BLUE), "Entries and exits": Swatch(_GOLD)}
    return {
        "total": chart(value, *(it.y for it in value)),
        "change": replace(chart(bars, same, base + coverage), keys=causes),
        "banks": chart(banks, sums["banks"], is_whole=True),
    }


def _mark(role: str, x: np.ndarray, *heights: Any) -> Mark:
    look = _LOOKS[role][1]
    if isinstance(look, Swatch):
        return Band(x, heights[0], heights[1], look.colour, role=role)
    lone = style.isolated(np.isfinite(heights[0]))
    return replace(
        look, x=x, y=heights[0], role=role, marker="o" if lone.any() else "", marked=lone
    )


def _starts(most: int, count: int) -> np.ndarray:
    """Of at most so many runs, of about one length."""
    return np.unique(np.linspace(0, count, most, endpoint=False).astype(int))


def _dates(days: np.ndarray) -> Scale:
    return scales.fitted("", scales.edges(days), margin=0, kind="date")


def _today(day: np.datetime64) -> Line:
    at, label = scales.as_numbers([day, day]), str(day.astype("datetime64[D]"))
    return Line(at, [0, 1], style.INK, 0.9, "dot", shares="y", label=label)
