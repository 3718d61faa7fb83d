"""The geometry of the chart of banks against the critical border."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from rich.cells import cell_len

from ...notation import show
from ...panels.records import Records

WIDTH, HEIGHT = 960, 460
LEFT, RIGHT, TOP, BOTTOM = 62, 944, 12, 412
MOST_LABELS = 30
LONGEST_LABEL = 24
LETTER_WIDTH, LINE_HEIGHT = 6.9, 14
# The solvency axis is linear this near to 1 and logarithmic beyond, so that a few firms with
# little debt do not squeeze the rest into a line.
LINEAR_RANGE = 0.08
HIGHEST_IN_A_CROWD = 3  # a large panel has trust banks with next to no debt

_SOLVENCY_TICKS = (
    *(1, 1.1, 1.2, 0.9, 1.5, 2, 0.8, 3, 5, 10, 30, 100, 0.5, 0.2, 1.05, 0.95, 1.3, 0.7, 1.15),
    *(0.85, 1.02, 0.98, 1.04, 0.96, 1.06, 1.08, 1.12, 1.01, 0.99, 1.03, 0.97, 1.07, 1.09),
)
_VOLATILITY_TICKS = [m * 10.0**power for m in (1, 2, 5, 3, 1.5, 4, 7) for power in range(-6, 2)]
_LABEL_SPOTS = (
    *(("start", 8, 0), ("end", -8, 0), ("middle", 0, -14), ("middle", 0, 14)),
    *(("start", 5, -11), ("start", 5, 11), ("end", -5, -11), ("end", -5, 11)),
)

Box = tuple[float, float, float, float]


def border_chart(banks: list[dict[str, Any]], rated: Records, result: xr.Dataset) -> dict[str, Any]:
    """Points, labels, ticks and the border's path. `banks` are the first of `rated`.

    They get a point each, and the rest are drawn as a crowd.
    """
    volatility, border = rated["asset_volatility"], rated["critical_solvency"]
    highest = max(HIGHEST_IN_A_CROWD, border.max()) if len(banks) < len(border) else np.inf
    solvency = np.minimum(rated["solvency"], highest)
    low, high = np.log([volatility.min(), volatility.max()])
    margin = max(0.06 * (high - low), 0.1)
    across = (low - margin, high + margin)
    levels = _stretch(np.concatenate([solvency, border, [1]]))
    margin = max(0.07 * (np.nanmax(levels) - np.nanmin(levels)), 0.05)
    up = (np.nanmin(levels) - margin, np.nanmax(levels) + margin)

    def x_of(values: Any) -> np.ndarray:
        return LEFT + (RIGHT - LEFT) * (np.log(values) - across[0]) / (across[1] - across[0])

    def y_of(values: Any) -> np.ndarray:
        return BOTTOM - (BOTTOM - TOP) * (_stretch(values) - up[0]) / (up[1] - up[0])

    x, y = x_of(volatility), y_of(solvency)
    curve = _curve(result, volatility, border)
    line = area = None
    if curve is not None:
        steps = np.exp(np.linspace(across[0], across[1], 120))
        heights = np.clip(y_of(_extended(curve, steps)), TOP, BOTTOM)
        line = "M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x_of(steps), heights, strict=True))
        area = f"{line}V{BOTTOM}H{LEFT}Z"
    points = zip(banks, x.round(1), y.round(1), y_of(border).round(1), strict=False)
    dots, below = np.column_stack([x, y])[len(banks) :], rated["insurable"][len(banks) :] == 0
    return {
        "size": (WIDTH, HEIGHT),
        "frame": {"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        "line": line,
        "area": area,
        "is_crowded": len(banks) > 2 * MOST_LABELS,
        "points": [{"bank": bank, "x": a, "y": b, "border_y": c} for bank, a, b, c in points],
        "crowd": {"above": _dots(dots[~below]), "below": _dots(dots[below])},
        "off_scale": int((rated["solvency"] > highest).sum()),
        "labels": _labels(banks, x[: len(banks)], y[: len(banks)]),
        "x_ticks": _ticks(
            [f"{100 * v:g}%" for v in _VOLATILITY_TICKS], x_of(_VOLATILITY_TICKS), LEFT, RIGHT, 60
        ),
        "y_ticks": _ticks(
            [f"{v:.2f}" for v in _SOLVENCY_TICKS], y_of(_SOLVENCY_TICKS), TOP, BOTTOM, 34
        ),
    }


def _dots(places: np.ndarray) -> str:
    return "".join(f"M{x},{y}h0" for x, y in np.unique(places.round().astype(int), axis=0).tolist())


def _stretch(solvency: Any) -> np.ndarray:
    return np.arcsinh((np.asarray(solvency) - 1) / LINEAR_RANGE)


def _curve(result: xr.Dataset, volatility: np.ndarray, border: np.ndarray) -> np.ndarray | None:
    """Volatilities and borders in order, unless each bank has a border of its own.

    Other dates lengthen and smooth the curve, where nothing but volatility moves the border.
    """
    if "equity_rate_elasticity" in result or "column" in result.attrs["settings"].values():
        return None
    if "rate" not in result:
        volatility = result["asset_volatility"].to_numpy().ravel()
        border = result["critical_solvency"].to_numpy().ravel()
    known = np.isfinite(volatility + border)
    curve = np.array([volatility[known], border[known]])[:, np.argsort(volatility[known])]
    return curve if known.any() and curve[0, -1] > 1.1 * curve[0, 0] else None


def _extended(curve: np.ndarray, volatility: np.ndarray) -> np.ndarray:
    """The border at each volatility, carried straight on into the chart's margins."""
    known, border = curve
    inside = np.clip(volatility, known[0], known[-1])
    inward = inside * np.where(volatility < inside, 1.05, 1 / 1.05)
    level = np.interp(inside, known, border)
    slope = (level - np.interp(inward, known, border)) / (inside - inward)
    return level + slope * (volatility - inside)


def _ticks(
    texts: Iterable[str], places: np.ndarray, low: float, high: float, gap: float
) -> list[tuple[str, float]]:
    """As many ticks as fit, preferring the earlier."""
    kept: list[tuple[str, float]] = []
    for text, place in zip(texts, places.round(1).tolist(), strict=True):
        if low <= place <= high and all(abs(place - other) >= gap for _, other in kept):
            kept.append((text, place))
    return kept


def _labels(banks: list[dict[str, Any]], x: np.ndarray, y: np.ndarray) -> list[dict[str, Any]]:
    """Names beside the riskiest points, wherever they cover no point and no other name."""
    taken: list[Box] = []
    labels = []
    below_first = sorted(zip(banks, x, y, strict=True), key=lambda it: it[0]["insurable"])
    for bank, at_x, at_y in below_first[:MOST_LABELS]:
        name = show(bank["name"] or bank["bank"])
        text = name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"
        width = LETTER_WIDTH * (cell_len(text) + 0.3 * sum(map(str.isupper, text)))
        for anchor, right, down in _LABEL_SPOTS:
            left = at_x + right - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
            top = at_y + down - LINE_HEIGHT / 2
            box = (left, top, left + width, top + LINE_HEIGHT)
            if _is_free(box, taken, x, y):
                taken.append(box)
                spot = {"x": round(at_x + right, 1), "y": round(at_y + down + 4, 1)}
                labels.append({"text": text, "anchor": anchor, **spot})
                break
    return labels


def _is_free(box: Box, taken: list[Box], x: np.ndarray, y: np.ndarray) -> bool:
    left, top, right, bottom = box
    if left < LEFT or right > WIDTH or top < 0 or bottom > BOTTOM:
        return False
    if ((x > left - 4) & (x < right + 4) & (y > top - 3) & (y < bottom + 3)).any():
        return False
    return not any(left < r and right > a and top < b and bottom > t for a, t, r, b in taken)
