"""The geometry of the charts of the whole panel over time."""

from typing import Any

import numpy as np

from ...panels.records import Records
from .history_chart import MOST_POINTS, line_path, time_ticks

WIDTH, HEIGHT = 360, 200
LEFT, RIGHT, TOP, BOTTOM = 84, 352, 8, 178
MOST_BARS = 60


def totals_charts(totals: Records, day: np.datetime64) -> dict[str, Any]:
    """The total, each period's change by its cause, and the banks covered, on one time axis."""
    dates = totals["date"]

    def x_of(moments: Any) -> np.ndarray:
        return LEFT + (RIGHT - LEFT) * ((moments - dates[0]) / (dates[-1] - dates[0]))

    def runs(most: int, count: int) -> np.ndarray:
        return np.unique(np.linspace(0, count, most, endpoint=False).astype(int))

    def lines(*names: str) -> dict[str, Any]:
        """Where dates outnumber the pixels, a run of them shows its highest."""
        starts = runs(MOST_POINTS, len(dates))
        highs = {
            it: np.fmax.reduceat(totals[it].astype(float), starts) for it in names if it in totals
        }
        y_of, ticks = _scale(np.concatenate(list(highs.values())), whole=names[0] == "banks")
        paths = {name: line_path(x_of(dates[starts]), y_of(it)) for name, it in highs.items()}
        return {"paths": paths, "y_ticks": ticks}

    starts = runs(MOST_BARS, len(dates) - 1)
    same, coverage = (np.add.reduceat(totals[it][1:], starts) for it in ("same_banks", "coverage"))
    base = np.where(same * coverage > 0, same, 0)  # bars of one sign are stacked
    y_of, ticks = _scale(np.concatenate([same, base + coverage]))
    edges = x_of(dates[[*starts, -1]])

    def bars(low: np.ndarray, high: np.ndarray) -> str:
        sides = zip(edges[:-1], edges[1:], y_of(low), y_of(high), strict=True)
        return "".join(
            f"M{a + (b - a) / 8:.1f},{c:.1f}h{(b - a) * 0.75:.1f}V{d:.1f}h{(a - b) * 0.75:.1f}Z"
            for a, b, c, d in sides
            if abs(c - d) > 0.05
        )

    moments, texts = time_ticks(dates)
    paths = {"same_banks": bars(0 * same, same), "coverage": bars(base, base + coverage)}
    return {
        "size": (WIDTH, HEIGHT),
        "frame": {"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        "day_x": round(float(x_of(day)), 1),
        "x_ticks": list(zip(texts, x_of(moments).round(1), strict=True)),
        "total": lines("guarantee_value", "without"),
        "change": {"paths": paths, "y_ticks": ticks},
        "banks": lines("banks", "below"),
    }


def _scale(values: np.ndarray, *, whole: bool = False) -> tuple[Any, list[tuple[str, float]]]:
    """A linear axis that includes 0, and its round ticks."""
    low, high = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    span = max(high - low, 5 if whole else 1e-9)
    steps = 10 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10])
    step = steps[steps >= span / 5][0]
    ticks = step * np.arange(np.floor(low / step), np.ceil((low + span) / step) + 1)

    def y_of(amounts: np.ndarray) -> np.ndarray:
        return BOTTOM - (BOTTOM - TOP) * (amounts - ticks[0]) / (ticks[-1] - ticks[0])

    form = ",.10g" if step < 1e8 else ".3g"
    texts = [format(it, form).replace("-", "−") for it in ticks + 0.0]
    return y_of, list(zip(texts, y_of(ticks).round(1).tolist(), strict=True))
