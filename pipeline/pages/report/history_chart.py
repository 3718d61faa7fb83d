"""The geometry of each bank's premium over time. All banks share one pair of axes."""

from typing import Any

import numpy as np
import xarray as xr

from ....calibrate.result import UNSOLVED
from ...notation import show

WIDTH, HEIGHT = 300, 132
LEFT, RIGHT, TOP, BOTTOM = 45, 292, 8, 112
LOWEST_POWER = -2  # of ten, in basis points: a smaller premium is drawn on the floor
MOST_POINTS = 250  # about one for each pixel; beyond it, a run of dates shows its extremes
MOST_TIME_TICKS = 5


def history_charts(result: xr.Dataset, banks: list[str], day: np.datetime64) -> dict[str, Any]:
    """The shared axes, and the paths of each of `banks` in turn."""
    dates = result["date"].to_numpy()
    order = result.indexes["bank"].get_indexer(banks)

    def column(name: str) -> np.ndarray:
        return result[name].transpose("bank", "date").to_numpy()[order]

    guarantee, premium = column("guarantee"), column("fair_premium")
    highest = np.fmax.reduce([guarantee, premium], axis=None, initial=1e-4)
    top_power = int(np.ceil(np.log10(1e4 * highest)))

    def x_of(moments: Any) -> np.ndarray:
        if len(dates) == 1:
            return np.full(np.shape(moments), (LEFT + RIGHT) / 2)
        return LEFT + (RIGHT - LEFT) * ((moments - dates[0]) / (dates[-1] - dates[0]))

    def y_of(shares: np.ndarray) -> np.ndarray:
        power = np.log10(np.clip(1e4 * shares, 10.0**LOWEST_POWER, 10.0**top_power))
        return BOTTOM - (BOTTOM - TOP) * (power - LOWEST_POWER) / (top_power - LOWEST_POWER)

    starts = np.unique(np.linspace(0, len(dates), MOST_POINTS, endpoint=False).astype(int))
    x = x_of(dates[starts])
    edges = np.concatenate([x[:1] - 1, (x[1:] + x[:-1]) / 2, x[-1:] + 1])

    def highs(shares: np.ndarray) -> np.ndarray:
        return y_of(np.fmax.reduceat(shares, starts, axis=1))

    guarantee_y, premium_y = highs(guarantee), highs(premium)

    def zones(cells: np.ndarray) -> list[str]:
        """For each bank, a path that shades these dates."""
        return [
            "".join(
                f"M{edges[run.start]:.1f},{TOP}H{edges[run.stop]:.1f}V{BOTTOM}H{edges[run.start]:.1f}Z"
                for run in _runs(row)
            )
            for row in np.logical_or.reduceat(cells, starts, axis=1)
        ]

    below, unfitted = zones(column("insurable") == 0), zones(np.isin(column("status"), UNSOLVED))
    bands = [""] * len(banks)
    if "fair_premium_low" in result:
        low = y_of(np.fmin.reduceat(column("fair_premium_low"), starts, axis=1))
        # Where the high end has no fair premium, the interval is open above.
        high = highs(np.nan_to_num(column("fair_premium_high"), nan=1))
        bands = [_band(x, *ends) for ends in zip(low, high, strict=True)]

    powers = np.arange(LOWEST_POWER, top_power + 1)[:: 1 if top_power < 3 else 2]
    moments, texts = time_ticks(dates)
    return {
        "size": (WIDTH, HEIGHT),
        "frame": {"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        "span": (show(dates[0]), show(dates[-1])),
        "day_x": round(float(x_of(day)), 1),
        "x_ticks": list(zip(texts, x_of(moments).round(1), strict=True)),
        "y_ticks": [(f"{10.0**p:,g}", y_of(np.array(10.0 ** (p - 4))).round(1)) for p in powers],
        "charts": [
            {
                "guarantee": line_path(x, guarantee_y[at]),
                "premium": line_path(x, premium_y[at]),
                "band": bands[at],
                "below": below[at],
                "unfitted": unfitted[at],
                "peak": _peak(guarantee[at], dates),
            }
            for at in range(len(banks))
        ],
    }


def _runs(present: np.ndarray) -> list[slice]:
    changes = np.flatnonzero(np.diff(present, prepend=False, append=False))
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2).tolist()]


def _points(x: np.ndarray, y: np.ndarray) -> str:
    return " ".join(f"{a:g},{b:g}" for a, b in np.column_stack([x, y]).round(1).tolist())


def line_path(x: np.ndarray, y: np.ndarray) -> str:
    """A path that breaks at each gap. A lone point becomes a short dash."""
    return "".join(
        f"M{_points(x[run], y[run])}" + ("m-1.5,0h3" if run.stop - run.start == 1 else "")
        for run in _runs(~np.isnan(y))
    )


def _band(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> str:
    return "".join(
        f"M{_points(x[run], high[run])} {_points(x[run][::-1], low[run][::-1])}Z"
        for run in _runs(~np.isnan(low + high))
    )


def _peak(guarantee: np.ndarray, dates: np.ndarray) -> tuple[float, str] | None:
    if np.isnan(guarantee).all():
        return None
    at = np.nanargmax(guarantee)
    return float(guarantee[at]), show(dates[at])


def time_ticks(dates: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Starts of years, or of months in a short panel, or failing those the first date."""
    first, last = dates[[0, -1]].astype("datetime64[M]")
    month = np.timedelta64(1, "M")
    months = np.arange(first + month, last + month, month)
    for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600):
        ticks = months[(months.astype(int) + 12 * 1970) % step == 0]
        if 0 < len(ticks) <= (MOST_TIME_TICKS if step >= 12 else 3):
            texts = [str(tick)[: 4 if step >= 12 else 7] for tick in ticks]
            return ticks.astype(dates.dtype), texts
    return dates[:1], [show(dates[0])]
