"""The charts of a backtest. Each is described from one of its tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...calibrate.backtesting import BASELINE
from . import style
from .description import Chart, Line, Scale
from .scales import as_numbers, fitted

COLOURS = (style.BLUE, "#d98a00", "#2e8b57", "#8e5aa8", "#56b4e9", "#a0522d", "#cc79a7")
MOST_POINTS = 2000
MOST_SETTINGS = 30
LEAST_SPREAD_BP = 0.01
_HALF_PAGE = (4, 3.1)
_LUCK = Line([0, 1], [0, 1], style.INK, 1.1, "dot")
_INTERVAL = style.faded(style.BLUE, 0.18)


def _scores(table: pd.DataFrame, x: str, y: str, **look: Any) -> list[Line]:
    """A line for each score: the first stands out, and the baseline is dashed."""
    lines = []
    for place, (name, rows) in enumerate(table.groupby("score", sort=False)):
        colour, width = COLOURS[place % len(COLOURS)], 1 if place else 2
        line = Line(rows[x], rows[y], colour, width, label=style.label(str(name)), **look)
        is_baseline = name == BASELINE
        lines.append(
            replace(line, colour=style.INK, width=1.3, dash="dash") if is_baseline else line
        )
    return lines[::-1]


def roc(table: pd.DataFrame) -> Chart:
    across = Scale("Survivors flagged", (-0.01, 1), is_percent=True)
    up = Scale("Failures flagged", (0, 1.01), is_percent=True)
    lines = _scores(table, "survivors_flagged", "failures_flagged")
    return style.lone_chart(across, up, [_LUCK, *lines], _HALF_PAGE)


def approach(table: pd.DataFrame) -> Chart:
    across = Scale(
        "Quarters before the failure",
        (table["quarters"].to_numpy().max() + 0.5, 0.5),
        is_whole=True,
    )
    up = Scale("Failed banks in the worst tenth", (-0.01, 1.02), is_percent=True)
    lines = _scores(table, "quarters", "worst_tenth", marker="o")
    return style.lone_chart(
        across, up, [replace(_LUCK, y=[0.1, 0.1], shares="x"), *lines], _HALF_PAGE
    )


def by_year(table: pd.DataFrame, measure: str, label: str) -> Chart:
    marks = _scores(table, "year", measure, marker="o")
    if f"{measure}_low" in table:
        first = table.loc[table["score"] == table["score"].iloc[0]]
        up, across = style.strokes(first[f"{measure}_low"], first[f"{measure}_high"], first["year"])
        marks.insert(0, Line(across, up, _INTERVAL, 7))
    years = table.dropna(subset=measure)["year"].tolist() or table["year"].tolist()
    ticks = range(min(years), max(years) + 1, 1 + (max(years) - min(years)) // 9)
    across = Scale("Year of the result", (min(years) - 0.6, max(years) + 0.6))
    across = replace(across, ticks={year: str(year) for year in ticks})
    return style.lone_chart(across, fitted(label, *(it.y for it in marks)), marks, _HALF_PAGE)


def by_setting(
    table: pd.DataFrame, keys: Sequence[str], score: str, measure: str, label: str
) -> Chart:
    ours, theirs = (table.loc[table["score"] == it].reset_index() for it in (score, BASELINE))
    ours = ours.nlargest(MOST_SETTINGS, measure)
    rows = np.arange(len(ours))
    marks = [
        Line(theirs[measure][ours.index], rows, width=0, marker="|", size=6, label="Leverage"),
        replace(style.dots(ours[measure], rows, style.BLUE, 4.5), label=style.label(score)),
    ]
    if f"{measure}_low" in ours:
        ends = ours[f"{measure}_low"], ours[f"{measure}_high"]
        marks.insert(0, Line(*style.strokes(*ends, rows), _INTERVAL, 5))
    settings = ours[list(keys)].itertuples(index=False)
    up = style.named_rows([", ".join(map(style.setting, keys, values)) for values in settings])
    across = fitted(label, *(it.x for it in marks))
    return style.lone_chart(across, up, marks, (8.6, 0.6 + 0.2 * len(ours)))


def failure_map(steps: pd.DataFrame) -> Chart:
    ends, chances = steps["distance_to"].to_numpy(), steps["probability"].to_numpy()
    finite = ends[np.isfinite(ends)] if np.isfinite(ends).any() else [0]
    margin = max(1, 0.15 * (finite[-1] - finite[0]))
    edges = np.clip([-np.inf, *ends], finite[0] - margin, finite[-1] + margin)
    stairs = Line(edges.repeat(2)[1:-1], chances.repeat(2), style.BLUE, 2)
    across = Scale("Distance to default", (edges[0], edges[-1]))
    up = Scale(
        "Chance of failing within the horizon", (chances.min() / 3, 1), "log", is_percent=True
    )
    return style.lone_chart(across, up, [stairs], _HALF_PAGE)


def forecasts(table: pd.DataFrame) -> Chart:
    days, marker = as_numbers(table["date"]), "o" if len(table) <= 60 else ""
    lines = [
        Line(days, table[name], colour, marker=marker, label=name.capitalize())
        for name, colour in (("actual", style.RED), ("expected", style.BLUE))
    ]
    up = fitted("Failures within the horizon", 0, table["expected"], table["actual"])
    return style.lone_chart(
        fitted("Date of the forecast", days, kind="date"), up, lines, _HALF_PAGE
    )


def spreads(table: pd.DataFrame) -> Chart:
    drawn = table.sample(min(len(table), MOST_POINTS), random_state=0)
    theirs, ours = 1e4 * drawn["market_spread"], (1e4 * drawn["spread"]).clip(LEAST_SPREAD_BP, 1e5)
    across = fitted("The market’s spread (bp a year)", theirs, kind="log")
    marks = [
        style.dots(theirs, ours, style.faded(style.BLUE, 0.45), 1.8),
        Line(across.limits, across.limits, width=1, dash="dash", label="Equal"),
    ]
    up = fitted("Ours (bp a year)", ours, across.limits, kind="log")
    return style.lone_chart(across, up, marks, _HALF_PAGE)
