"""What the lender loses when the firm and its guarantor both fail.

That is the gap between a riskless guarantee and the guarantor's. For a strong guarantor it is far
below the error of either, so it has an integral of its own, over the firm's shock.
"""

from math import inf
from typing import Any

from ..numerics.elementary import at_least, at_most, clip, decay, expm1, log, log_ratio
from ..numerics.normal import PEAK_DENSITY
from ..numerics.primitives import Lanes, scratch
from ..numerics.quadrature import NODES, integrate
from . import black

_FARTHEST = 40.0  # deviations, beyond which the bell underflows
_REACH = 9.0
_NARROWINGS = 4  # each by a factor of 15


def _loss_and_cover(shock: float, terms: Any) -> tuple[float, float]:
    """The loss as a share of the face, and the log of the guarantor's mean assets over it."""
    log_moneyness, deviation, log_guarantor, loading, _ = terms
    loss = at_least(-expm1(log_moneyness + deviation * (shock - 0.5 * deviation)), 1e-300)
    return loss, log_guarantor + loading * (shock - 0.5 * loading) - log(loss)


def _unpaid(shock: Lanes, values: Lanes, terms: Any) -> None:
    for i in range(NODES):
        loss, cover = _loss_and_cover(shock[i], terms)
        share = black.put(decay(at_least(-cover, 0.0)), 1.0, cover, terms[4])
        values[i] = decay(0.5 * shock[i] * shock[i]) * loss * share


def _likeliest(terms: Any, default: float) -> float:
    """About where `_unpaid` peaks. Its log is concave, but may underflow, so a like one is used."""
    residual, depths = at_least(terms[4], 1e-12), scratch(NODES)
    low, high, best = -_FARTHEST, default, default
    for _ in range(_NARROWINGS):
        step = (high - low) / (NODES - 1)
        for i in range(NODES):
            shock = low + step * i
            loss, cover = _loss_and_cover(shock, terms)
            median = cover - 0.5 * residual * residual
            safety = at_least(median, 0.0) / residual
            short = residual - expm1(at_most(median, 0.0))
            depths[i] = 0.5 * shock * shock + safety * (0.5 * safety + 1.0) - log(loss * short)
        least = inf
        for i in range(NODES):
            if depths[i] < least:
                least, best = depths[i], low + step * i
        low, high = best - step, at_most(best + step, default)
    return best


def credit_premium(
    guarantor_assets: float,
    present_face: float,
    log_moneyness: float,
    deviation: float,
    loading: float,
    residual: float,
    public_guarantee: float,
    guarantee: float,
) -> float:
    """E max(K − V − W, 0), in the terms of `guarantor.private_guarantee`."""
    if not guarantee > 0.5 * public_guarantee:  # then the difference loses no digits
        return public_guarantee - guarantee
    default = -log_moneyness / deviation + 0.5 * deviation if deviation > 0.0 else _FARTHEST
    default = clip(default, -_FARTHEST, _FARTHEST)
    log_guarantor = log_ratio(at_least(guarantor_assets, 1e-300), present_face)
    terms = (log_moneyness, deviation, log_guarantor, loading, residual)
    # The one peak is no wider than the bell. At the end of a panel it is seen, however narrow.
    peak, share = _likeliest(terms, default), 0.0
    for low, high in ((peak - _REACH, peak), (peak, at_most(peak + _REACH, default))):
        share += integrate(_unpaid, terms, low, high, 2.0 * _REACH, 1e-8, 1e-290)
    return at_most(present_face * PEAK_DENSITY * share, public_guarantee)
