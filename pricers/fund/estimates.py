"""The fund's figures from its batches, each with a standard error from their disagreement."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import special

from .sample import ROUNDING, Sample

BATCHES = 32
_Z = float(special.ndtri(0.975))
# An error estimated from so few batches is widened, so that 1.96 errors cover 95% of the time.
_WIDENING = float(special.stdtrit(BATCHES - 1, 0.975)) / _Z
_CURVE_POINTS = 401


def _error(by_batch: Any) -> Any:
    """The standard error of a figure that the batches give along the first axis."""
    return _WIDENING * np.std(by_batch, axis=0, ddof=1) / np.sqrt(BATCHES)


def _with_error(name: str, by_batch: Sequence[float]) -> dict[str, float]:
    return {name: float(np.mean(by_batch)), f"{name}_error": float(_error(by_batch))}


def tail_figures(samples: Sequence[Sample], whole: Sample, tail: float) -> dict[str, float]:
    """The target fund and the expected shortfall.

    The quantile's error comes from inverting the interval of its probability (Woodruff, 1952),
    which needs no density. It is 0 well inside an atom, and spans a gap that the quantile may jump.
    """
    level = whole.quantile(tail)
    over = _Z * _error([it.exceedance(level) for it in samples])
    under = _Z * _error([it.exceedance(level * (1 - 3 * ROUNDING)) for it in samples])
    low, high = whole.quantile(tail + under), whole.quantile(tail - over)
    reach = max(high - level, level - low)
    # To first order an error in the level does not move the shortfall, which is least at the true
    # one. But its error differs on the two sides of a gap.
    shortfalls = np.array([[it.shortfall(tail, at) for at in (level, low, high)] for it in samples])
    return {
        "target_fund": level,
        "target_fund_error": reach / _Z if reach > ROUNDING * level else 0.0,
        "expected_shortfall": float(shortfalls[:, 0].mean()),
        "expected_shortfall_error": float(_error(shortfalls).max()),
    }


def fund_figures(
    samples: Sequence[Sample], whole: Sample, fund: float, most_loss: float
) -> dict[str, float]:
    """The chance of exhausting the fund, and the distress premium."""
    chances = [it.exceedance(fund) for it in samples]
    premiums = [it.mean_excess(fund) + fund * it.exceedance(fund) for it in samples]
    found = _with_error("exhaustion_probability", chances)
    found |= _with_error("distress_premium", premiums)
    found["exhaustion_probability"] = min(found["exhaustion_probability"], 1.0)
    if not any(chances) and fund * (1 + ROUNDING) < most_loss:
        # No path got so far, though one could. It is rarer than the worst loss that was seen.
        bound = float(whole.exceedance(whole.quantile(0) * (1 - 3 * ROUNDING)))
        bound = bound or 1 / len(whole.losses)
        found |= {"exhaustion_probability_error": bound, "distress_premium_error": bound * fund}
    return found


def contributions(
    sums: Iterable[np.ndarray], shortfalls: Sequence[float], shortfall: float, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each bank's part of the expected shortfall, and its error.

    A batch gives its banks' losses in the tail of all the paths, for the estimate, and in its own
    tail, for the error, which so takes in the doubt about where the tail starts (sectioning).
    """
    total = mean = squares = np.zeros(1)
    for count, ((common, own), own_shortfall) in enumerate(zip(sums, shortfalls, strict=True), 1):
        part = _shared(own_shortfall, own, most)
        total, step = total + common, part - mean
        mean = mean + step / count
        squares = squares + step * (part - mean)
    return _shared(shortfall, total, most), _WIDENING * np.sqrt(squares / (BATCHES - 1) / BATCHES)


def _shared(total: float, weights: np.ndarray, most: np.ndarray) -> np.ndarray:
    """The total in proportion to the weights, but that noise makes no part more than its most."""
    full = np.zeros(len(weights), dtype=bool)
    while True:
        rest = np.where(full, 0.0, weights)
        left = max(total - most[full].sum(), 0.0)
        parts = np.where(full, most, rest / (rest.sum() or 1.0) * left)
        if not (parts > most).any():
            return parts
        full |= parts > most


def loss_curve(samples: Sequence[Sample], whole: Sample, end: float) -> dict[str, np.ndarray]:
    levels = np.linspace(0, end, _CURVE_POINTS)
    return {
        "curve_loss": levels,
        "curve_probability": np.minimum(whole.exceedance(levels), 1.0),
        "curve_probability_error": _error([it.exceedance(levels) for it in samples]),
    }
