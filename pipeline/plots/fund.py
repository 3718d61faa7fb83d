"""The charts of a sized fund."""

from typing import Any

import numpy as np

from ..funds import SizedFund, display
from . import scales, style
from .description import Band, Chart, Line, Mark, Scale

MOST_BARS = 12
_NAME_LETTERS = 32
_PALE = "#b9c4cf"
_HALF_PAGE = (4, 3.1)


def loss_curve(sized: SizedFund) -> Chart:
    summary, curve = sized.summary, sized.curve.loc[sized.curve["probability"] > 0]
    loss, chance, error = curve[["loss", "probability", "probability_error"]].to_numpy().T
    tail = 1 - summary["confidence"]
    lowest = min(tail / 20, max(summary.get("exhaustion_probability", 1) / 3, tail / 1e4))
    end = max(sized.curve["loss"].max(), 1.05 * summary.get("fund", 0)) or 1
    end = min(end, 6 * (summary["expected_shortfall"] or end))  # a vast fund would hide the curve
    marks: list[Mark] = [
        Band(loss, chance - 2 * error, chance + 2 * error, _PALE),
        Line(loss, chance, style.BLUE),
        Line([0, 1], [tail, tail], style.INK, 1.1, "dot", shares="x"),
    ]
    levels: list[tuple[str, str, str, Any]] = [
        ("expected_loss", "Expected loss", style.GREY, "dashdot"),
        ("target_fund", f"Target fund at {display.confidence(sized)}", style.INK, "dash"),
        ("fund", "Given fund", style.RED, "solid"),
    ]
    for name, words, colour, dash in levels:
        if (at := summary.get(name)) is not None:
            label = f"{words}: {display.money(at)}{', off the chart' if at > end else ''}"
            marks.append(Line([at, at], [0, 1], colour, 1.3, dash, shares="y", label=label))
    tenfold = {it: display.chance(it) for it in 10.0 ** -np.arange(-np.log10(lowest))}
    up = Scale("Chance of losing more", (lowest, 1.2), "log", tenfold, has_grid=True)
    return style.lone_chart(Scale("Loss", (0, end)), up, marks, (8.1, 3.2))


def contributors(sized: SizedFund) -> Chart:
    banks = display.included(sized).head(MOST_BARS)
    rows, exposure = np.arange(len(banks)), banks["exposure"] / sized.summary["exposure"]
    marks = [
        style.bars(banks["tail_share"], rows - 0.2, style.BLUE, 7, "Share of the tail"),
        style.bars(exposure, rows + 0.2, _PALE, 7, "Share of the exposure"),
    ]
    across = scales.fitted("", 0, banks["tail_share"], exposure, is_percent=True)
    up = style.named_rows(display.names(banks, _NAME_LETTERS), MOST_BARS)
    return style.lone_chart(across, up, marks, _HALF_PAGE)


def gains(sized: SizedFund) -> Chart:
    banks = display.included(sized)
    banks = banks.iloc[np.argsort(-np.abs(banks["gain"].to_numpy()))[:MOST_BARS]]
    banks = banks.sort_values("gain")
    more, sides = -banks["gain"].to_numpy(), ((1, style.RED, "more"), (-1, style.BLUE, "less"))
    marks = [
        style.bars(more[rows], rows, colour, 11, f"Pays {word}")
        for sign, colour, word in sides
        if len(rows := np.flatnonzero(sign * more > 0))
    ]
    marks.append(Line([0, 0], [0, 1], style.GREY, 0.6, shares="y"))
    across = scales.fitted("Premium by risk, less the flat premium", 0, more)
    up = style.named_rows(display.names(banks, _NAME_LETTERS), MOST_BARS)
    return style.lone_chart(across, up, marks, _HALF_PAGE)
