"""The pictures of a sized fund."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

from ..funds import SizedFund, display
from . import style

MOST_BARS = 12
_NAME_LETTERS = 32
_PALE = "#b9c4cf"


@style.chart
def loss_curve(axes: Axes, sized: SizedFund) -> None:
    summary, curve = sized.summary, sized.curve.loc[sized.curve["probability"] > 0]
    loss, chance, error = curve[["loss", "probability", "probability_error"]].to_numpy().T
    tail = 1 - summary["confidence"]
    lowest = min(tail / 20, max(summary.get("exhaustion_probability", 1) / 3, tail / 1e4))
    end = max(sized.curve["loss"].max(), 1.05 * summary.get("fund", 0)) or 1
    end = min(end, 6 * (summary["expected_shortfall"] or end))  # a vast fund would hide the curve
    axes.figure.set_size_inches(9.5, 3.8)  # pyright: ignore[reportAttributeAccessIssue]
    axes.set(yscale="log", xlim=(0, end), ylim=(lowest, 1.2))
    axes.fill_between(loss, chance - 2 * error, chance + 2 * error, color=_PALE, lw=0)
    axes.plot(loss, chance, color=style.BLUE)
    axes.axhline(tail, color=style.GREY, lw=0.6, ls=":")
    marks = {
        "expected_loss": ("Expected loss", style.GREY, ":"),
        "target_fund": (f"Target fund at {display.confidence(sized)}", style.INK, "--"),
        "fund": ("Given fund", style.RED, "-"),
    }
    for name, (words, colour, dashes) in marks.items():
        if name in summary:
            beyond = ", off the chart" if summary[name] > end else ""
            label = f"{words}: {display.money(summary[name])}{beyond}"
            axes.axvline(summary[name], color=colour, ls=dashes, lw=1.3, label=label)
    axes.set(xlabel="Loss", ylabel="Chance of losing more")
    axes.yaxis.set_major_locator(LogLocator(numticks=9))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: display.chance(value)))
    style.set_ticks(axes.xaxis, is_log=False, most=6)


@style.chart
def contributors(axes: Axes, sized: SizedFund) -> None:
    banks = display.included(sized).head(MOST_BARS)
    rows = _name_rows(axes, display.names(banks, _NAME_LETTERS))
    exposure = banks["exposure"] / sized.summary["exposure"]
    axes.barh(rows - 0.2, banks["tail_share"], 0.4, color=style.BLUE, label="Share of the tail")
    axes.barh(rows + 0.2, exposure, 0.4, color=_PALE, label="Share of the exposure")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.locator_params(axis="x", nbins=5)


@style.chart
def gains(axes: Axes, sized: SizedFund) -> None:
    banks = display.included(sized)
    banks = banks.iloc[np.argsort(-np.abs(banks["gain"].to_numpy()))[:MOST_BARS]].sort_values(
        "gain"
    )
    rows, more = _name_rows(axes, display.names(banks, _NAME_LETTERS)), -banks["gain"].to_numpy()
    for side, colour, label in (
        (more > 0, style.RED, "Pays more"),
        (more < 0, style.BLUE, "Pays less"),
    ):
        if side.any():
            axes.barh(rows[side], more[side], 0.7, color=colour, label=label)
    axes.axvline(0, color=style.GREY, lw=0.6)
    axes.set_xlabel("Premium by risk, less the flat premium")
    style.set_ticks(axes.xaxis, is_log=False, most=5)


def _name_rows(axes: Axes, names: list[str]) -> np.ndarray:
    rows = np.arange(len(names))
    axes.set_yticks(rows, map(style.literal, names))
    axes.set_ylim(max(len(rows), 4) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    return rows
