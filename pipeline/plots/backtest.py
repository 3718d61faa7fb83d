"""The pictures of a backtest. Each is drawn from one of its tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...calibrate.backtesting import BASELINE
from . import style

COLOURS = (style.BLUE, "#d98a00", "#2e8b57", "#8e5aa8", "#56b4e9", "#a0522d", "#cc79a7")
MOST_POINTS = 2000
MOST_SETTINGS = 30
LEAST_SPREAD_BP = 0.01


def _scores(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each score's rows, and its look: the first stands out, and the baseline is dashed."""
    for place, (name, rows) in enumerate(table.groupby("score", sort=False)):
        look = {
            "color": COLOURS[place % len(COLOURS)],
            "lw": 1 if place else 2,
            "zorder": 2 + (not place),
        }
        if name == BASELINE:
            look = {"color": style.INK, "ls": "--", "lw": 1.3}
        yield rows, look | {"label": style.label(str(name))}


@style.chart
def roc(axes: Axes, table: pd.DataFrame) -> None:
    axes.plot([0, 1], [0, 1], color=style.GREY, lw=0.6, ls=":")
    for rows, look in _scores(table):
        axes.plot(rows["survivors_flagged"], rows["failures_flagged"], **look)
    axes.set(xlabel="Survivors flagged", ylabel="Failures flagged")
    axes.set(xlim=(-0.01, 1), ylim=(0, 1.01))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))


@style.chart
def approach(axes: Axes, table: pd.DataFrame) -> None:
    axes.axhline(0.1, color=style.GREY, lw=0.6, ls=":")
    for rows, look in _scores(table):
        axes.plot(rows["quarters"], rows["worst_tenth"], marker=".", ms=4, **look)
    axes.set(xlabel="Quarters before the failure", ylabel="Failed banks in the worst tenth")
    axes.set(xlim=(table["quarters"].max() + 0.5, 0.5), ylim=(-0.01, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 4], integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


@style.chart
def by_year(axes: Axes, table: pd.DataFrame, measure: str, label: str) -> None:
    for place, (rows, look) in enumerate(_scores(table)):
        axes.plot(rows["year"], rows[measure], marker="o", ms=3, **look)
        if not place and f"{measure}_low" in rows:
            ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
            axes.vlines(rows["year"], *ends, color=look["color"], lw=7, alpha=0.18)
    years = table.dropna(subset=measure)["year"].tolist() or table["year"].tolist()
    axes.set(xlabel="Year of the result", ylabel=label, xlim=(min(years) - 0.6, max(years) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter("{x:.0f}")


@style.chart
def by_setting(
    axes: Axes, table: pd.DataFrame, keys: Sequence[str], score: str, measure: str, label: str
) -> None:
    ours, theirs = (table.loc[table["score"] == it].reset_index() for it in (score, BASELINE))
    ours = ours.nlargest(MOST_SETTINGS, measure)
    places = -np.arange(len(ours))
    if f"{measure}_low" in ours:
        ends = ours[f"{measure}_low"], ours[f"{measure}_high"]
        axes.hlines(places, *ends, color=style.BLUE, lw=5, alpha=0.18)
    axes.plot(ours[measure], places, "o", color=style.BLUE, ms=4, label=style.label(score))
    axes.plot(theirs[measure][ours.index], places, "|", color=style.INK, label="Leverage")
    settings = ours[list(keys)].itertuples(index=False)
    axes.set_yticks(places, [", ".join(map(style.setting, keys, values)) for values in settings])
    axes.set(xlabel=label, ylim=(0.3 - len(ours), 0.7))
    axes.figure.set(figwidth=10, figheight=1.2 + 0.2 * len(ours))


@style.chart
def failure_map(axes: Axes, steps: pd.DataFrame) -> None:
    ends = steps["distance_to"].to_numpy()
    finite = ends[np.isfinite(ends)] if np.isfinite(ends).any() else [0]
    margin = max(1, 0.15 * (finite[-1] - finite[0]))
    edges = np.clip([-np.inf, *ends], finite[0] - margin, finite[-1] + margin)
    axes.stairs(steps["probability"], edges, baseline=None, color=style.BLUE, lw=2)
    axes.set(xlabel="Distance to default", ylabel="Chance of failing within the horizon")
    axes.set(yscale="log", xlim=(edges[0], edges[-1]), ylim=(steps["probability"].min() / 3, 1))
    style.set_ticks(axes.yaxis, is_log=True, most=6)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.3g}%"))


@style.chart
def forecasts(axes: Axes, table: pd.DataFrame) -> None:
    marker = "." if len(table) <= 60 else None
    axes.plot(table["date"], table["expected"], color=style.BLUE, marker=marker, label="Expected")
    axes.plot(table["date"], table["actual"], color=style.RED, marker=marker, label="Actual")
    axes.set(xlabel="Date of the forecast", ylabel="Failures within the horizon", ylim=(0, None))
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=8))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


@style.chart
def spreads(axes: Axes, table: pd.DataFrame) -> None:
    drawn = table.sample(min(len(table), MOST_POINTS), random_state=0)
    theirs, ours = 1e4 * drawn["market_spread"], (1e4 * drawn["spread"]).clip(LEAST_SPREAD_BP, 1e5)
    axes.plot(theirs, ours, ".", color=style.BLUE, ms=3, mew=0, alpha=0.45)
    ends = [theirs.min() / 1.5, theirs.max() * 1.5]
    axes.plot(ends, ends, color=style.INK, ls="--", lw=1, label="Equal")
    axes.set(xscale="log", yscale="log", xlim=ends)
    axes.set(xlabel="The market’s spread (bp a year)", ylabel="Ours (bp a year)")
    for axis in (axes.xaxis, axes.yaxis):
        style.set_ticks(axis, is_log=True, most=6)
