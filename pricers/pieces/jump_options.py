"""A put on assets that jump, as a sum over the number of jumps."""

from math import inf, nan, sqrt
from typing import Any

from ..numerics.elementary import at_least, at_most, exp, log1p
from ..numerics.primitives import TILE, Lanes, floor, scratch, shifted
from ..numerics.sorting import rank_lanes, sorted_lanes, whole_vectors
from .black import put, put_and_slopes
from .poisson import FEW_JUMPS, log_growth, poisson_sums

# The rows of a table of cells, in order of the length of their sums.
_ASSETS, _STRIKE, _LOG_MONEYNESS, _DEVIATION, _MEAN, _SIZE, _AS_CALL = (
    row * TILE for row in range(7)
)
_TABLE_SIZE = 7 * TILE


def jumping_puts(
    begin: int,
    end: int,
    option: tuple[Lanes, Lanes, Lanes, Lanes],
    mean: Lanes,
    jump_size: Lanes,
    sums: tuple[Lanes, Lanes, Lanes],
    by_parity: bool,
) -> None:
    """The means of `put_and_slopes`, which takes `option`. A lane with NaN assets costs nothing.

    Each jump takes more off a call, so its sum is about half as long. If allowed, a large put
    follows from it `by_parity`. That costs it up to two digits, and a tiny slope all of them.
    """
    assets, strike, log_moneyness, deviation = option
    as_call, length, ranks = scratch(TILE), scratch(TILE), scratch(TILE)
    live = 0
    for i in range(begin, end):
        own = (assets[i], strike[i], log_moneyness[i], deviation[i])
        as_call[i] = by_parity & _suits_parity(own, mean[i], jump_size[i])
        terms = _terms_needed(mean[i], jump_size[i], deviation[i], as_call[i] > 0.0)
        is_live = (assets[i] == assets[i]) & (terms >= 0.0)
        length[i] = terms if is_live else inf
        live += is_live

    table, padded = scratch(_TABLE_SIZE), whole_vectors(live, 8)
    rank_lanes(begin, end, length, ranks)
    row = 0
    for values in (assets, strike, log_moneyness, deviation, mean, jump_size, as_call):
        sorted_lanes(begin, end, ranks, values, shifted(table, row))
        for i in range(live, padded):
            table[row + i] = table[row]
        row += TILE
    found = (scratch(TILE), scratch(TILE), scratch(TILE))
    poisson_sums(_option, table, 0, padded, shifted(table, _MEAN), shifted(table, _SIZE), found)

    for i in range(begin, end):
        at = int(ranks[i])
        sums[0][i] = found[0][at] + as_call[i] * (strike[i] - assets[i]) if at < live else nan
        sums[1][i] = found[1][at] - as_call[i] * assets[i] if at < live else nan
        sums[2][i] = found[2][at] if at < live else nan


def _suits_parity(option: tuple[float, float, float, float], mean: float, jump_size: float) -> bool:
    """Whether the put is surely over a 200th of the assets."""
    assets, strike, log_moneyness, deviation = option
    fall = log_growth(floor(mean + sqrt(mean)), mean, jump_size)  # or worse, one time in 6.3
    then = put(assets * exp(fall), strike, log_moneyness + fall, deviation)
    return (then > 0.032 * at_least(assets, strike)) & (mean > 0.0) & (mean <= FEW_JUMPS)


def _terms_needed(mean: float, jump_size: float, deviation: float, as_call: bool) -> float:
    """Roughly. It only orders the lanes."""
    likely = mean * (1.0 + jump_size) if as_call else mean
    until_rare = likely + 8.0 * sqrt(likely) + 6.0 if mean > 0.0 else 0.0
    until_worthless = (mean * jump_size - 7.0 * deviation) / at_most(log1p(jump_size), -1e-9)
    return at_most(until_rare, until_worthless) if as_call else until_rare


def _option(
    lane: int, growth: float, logarithm: float, table: Any
) -> tuple[float, float, float, float]:
    """The put or the call, as a `Term`."""
    assets, strike = table[_ASSETS + lane] * growth, table[_STRIKE + lane]
    value, slope, curvature = put_and_slopes(
        assets, strike, table[_LOG_MONEYNESS + lane] + logarithm, table[_DEVIATION + lane]
    )
    if table[_AS_CALL + lane] > 0.0:
        return at_least(value + (assets - strike), 0.0), assets + slope, curvature, assets + slope
    return value, slope, curvature, strike
