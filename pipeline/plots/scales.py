"""Scales that fit their values, and round ticks for them."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.ticker import Formatter, FuncFormatter, Locator, LogLocator, MaxNLocator

from ..notation import show
from .description import Band, Scale
from .style import strokes

LOG_DECADES = 6
_ROUND = [1, 2, 5, 10]


def fitted(label: str, *values: Any, margin: float = 0.05, **options: Any) -> Scale:
    """A scale with room for all the finite values, and that share of their span to spare."""
    scale = Scale(label, (1, 10), **options)
    even = scale.evened(np.concatenate([np.ravel(part) for part in values]))
    even = even[np.isfinite(even)]
    low, high = (even.min(), even.max()) if even.size else (0, 1)
    if high - low <= 1e-12 * abs(high):
        half = 0.05 * abs(high) if scale.kind == "linear" and high else 1
        low, high = low - half, high + half
    ends = np.array([low, high]) + margin * (high - low) * np.array([-1, 1])
    low, high = (10**ends if scale.kind == "log" else ends).tolist()
    return replace(scale, limits=(low, high))


def value_range(values: np.ndarray, *, is_log: bool) -> tuple[float, float]:
    """A log scale stops some decades down, or a premium of 1e-40 would flatten all the rest."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (1.0, 1.0)
    return (max(low, high / 10**LOG_DECADES), high) if is_log else (low, high)


def as_numbers(values: Any) -> np.ndarray:
    """Dates become days since 1970."""
    values = np.asarray(values)
    if values.dtype.kind == "M":
        return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return values.astype(float)


def edges(centres: np.ndarray) -> np.ndarray:
    """Of the cells about some points: halfway between them, and as far again at the ends."""
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate(
        [centres[:1] - halves[0], centres[:-1] + halves, centres[-1:] + halves[-1]]
    )


def runs(x: np.ndarray, cells: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Each row's runs of true cells as strokes: their x, and their rows.

    A stroke goes that share of the way from the first and last centres out to their edges.
    """
    rows, places = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    sides, starts, stops = edges(x), places[::2], places[1::2]
    start = x[starts] + reach * (sides[starts] - x[starts])
    stop = x[stops - 1] + reach * (sides[stops] - x[stops - 1])
    return strokes(start, stop, rows[::2])


def rings(band: Band) -> list[np.ndarray]:
    """The corners of each unbroken piece of a band."""
    x, low, high = np.broadcast_arrays(band.x, band.low, band.high)
    ends = np.flatnonzero(np.diff(np.isfinite(x + low + high), prepend=False, append=False))
    top, bottom = np.column_stack([x, high]), np.column_stack([x, low])
    return [np.vstack([top[a:b], bottom[a:b][::-1]]) for a, b in ends.reshape(-1, 2)]


def number(value: float, _: Any = None) -> str:
    return (f"{value:,.12g}" if abs(value) >= 1000 else show(value)).replace("-", "−")


def ticker(scale: Scale, most: int) -> tuple[Locator, Formatter]:
    """Plain numbers, with no offsets or powers of ten set apart in a corner."""
    if scale.kind == "date":
        dates = AutoDateLocator(minticks=2, maxticks=most + 1)
        return dates, ConciseDateFormatter(dates, show_offset=most > 5)
    locator: Locator = MaxNLocator(most, steps=_ROUND, integer=scale.is_whole)
    decades = np.ptp(scale.evened(scale.limits))
    if scale.kind == "log" and decades >= 0.7:
        subs = (1, 2, 5) if 3 * decades <= most else (1, 3) if 2 * decades <= most + 1 else (1,)
        locator = LogLocator(subs=subs, numticks=most + 2)
    if scale.is_percent:
        return locator, FuncFormatter(lambda value, _: f"{number(100 * value)}%")
    return locator, FuncFormatter(number)


def ticks_of(scale: Scale, most: int) -> dict[float, str]:
    if scale.ticks is not None:
        return dict(scale.ticks)
    (locator, formatter), (low, high) = ticker(scale, most), sorted(scale.limits)
    ends: Any = num2date([low, high]) if scale.kind == "date" else (low, high)
    places = np.asarray(locator.tick_values(*ends))
    places = places[np.abs(scale.share(places) - 0.5) <= 0.5 + 1e-9].tolist()
    texts = formatter.format_ticks(places)
    if texts and (offset := formatter.get_offset()):
        texts[-1] += f" ({offset})"
    return dict(zip(places, texts, strict=True))
