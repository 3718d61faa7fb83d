"""What a lender with collateral gets when the assets hit its covenant, over the time of the hit.

At each time this is a sum over the number of jumps so far, which a recurrence makes cheap. The sum
has a kink wherever one number of jumps leaves the lender just whole.
"""

from math import sqrt
from typing import Any, NamedTuple

from ..numerics.counting import log_poisson
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log, log1p
from ..numerics.normal import PEAK_DENSITY
from ..numerics.piecewise import MOST_EDGES, integrate_pieces
from ..numerics.primitives import TILE, Lanes, floor, scratch
from ..numerics.quadrature import NODES
from ..numerics.roots import find_roots
from ..numerics.sorting import whole_vectors

MOST_TERMS = (MOST_EDGES - 2) // 2
_LIFT = 400.0  # keeps the chance of no jumps, down to e^−1000, from underflowing


class Offer(NamedTuple):
    """What the lender may take at a hit, as shares of the face's present value."""

    log_barrier: float
    rate: float
    log_collateral: float
    collateral_drift: float
    log_jump: float
    intensity: float
    maturity: float


class Passage(NamedTuple):
    """The time of the hit, as v = ln(τ/anchor); distances are in deviations at the anchor."""

    anchor: float
    log_distance: float
    drift: float
    distance_left: float
    log_escape: float


def passage(log_distance: float, drift: float, volatility: float, maturity: float) -> Passage:
    speed = abs(drift)
    in_time = speed * maturity > log_distance
    anchor = log_distance / speed if in_time else maturity
    unit = at_least(volatility * sqrt(anchor), 1e-10 * log_distance)
    distance_left = 0.0 if in_time else (log_distance - speed * maturity) / unit
    escape = 2.0 * log_distance * at_least(drift, 0.0) * anchor / (unit * unit)
    return Passage(anchor, log_distance / unit, speed * anchor / unit, distance_left, escape)


def log_pledged(offer: Offer, time: float, jumps: float) -> float:
    return offer.log_collateral + offer.collateral_drift * time + jumps * offer.log_jump


def _uncovered(offer: Offer, time: float) -> float:
    """The share that the firm leaves for the collateral to cover."""
    return -expm1(offer.log_barrier - offer.rate * time)


def _jumps_borne(offer: Offer, time: float) -> float:
    """More jumps than this leave the lender short. It is convex in the time."""
    margin = log_pledged(offer, time, 0.0) - log(at_least(_uncovered(offer, time), 0.0))
    return clip(margin / at_least(-offer.log_jump, 1e-300), -1.0, MOST_TERMS)


def _kink_equation(
    begin: int, end: int, time: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, terms: Any
) -> None:
    offer, jumps, sign = terms
    for i in range(begin, end):
        firm = exp(offer.log_barrier - offer.rate * time[i])
        pledged = exp(at_most(log_pledged(offer, time[i], jumps[i]), 600.0))
        gap = log(firm + pledged)
        value[i] = sign * gap
        step[i] = gap * (firm + pledged) / (offer.collateral_drift * pledged - offer.rate * firm)
        tolerance[i] = 1e-6 * time[i]


def _add_kinks(
    offer: Offer, start: float, stop: float, terms: int, negligible: float, times: Lanes, count: int
) -> int:
    """Adds the kinks between two times, over which the jumps borne only fall or only rise."""
    before, after = floor(_jumps_borne(offer, start)), floor(_jumps_borne(offer, stop))
    fewest, most = min(before, after) + 1.0, min(max(before, after), terms - 1.0)
    sign, kinks = 1.0 if after > before else -1.0, int(most - fewest) + 1 if most >= fewest else 0
    jumps, time, sizes = scratch(TILE), scratch(TILE), scratch(TILE)
    low, high, least = scratch(TILE), scratch(TILE), log(negligible)
    for done in range(0, kinks, TILE):
        lanes = min(TILE, kinks - done)
        padded = whole_vectors(lanes, 8)
        for i in range(padded):
            along = done + min(i, lanes - 1)
            jumps[i] = fewest + along if sign > 0.0 else most - along
            time[i], low[i], high[i] = stop if sign > 0.0 else start, start, stop
        find_roots(_kink_equation, padded, time, low, high, (offer, jumps, sign))
        for i in range(padded):
            mean, pledged = offer.intensity * time[i], log_pledged(offer, time[i], jumps[i])
            is_rare = (jumps[i] > mean) & (jumps[i] < most)
            sizes[i] = log_poisson(jumps[i], mean) + at_most(pledged, 0.0) if is_rare else 0.0
        for i in range(lanes):
            times[count] = time[i]
            count += sizes[i] > least
    return count


def _at_hit(log_time: Lanes, values: Lanes, given: Any) -> None:
    passage, offer, midway, terms, as_loss = given
    means, weights, totals = scratch(NODES), scratch(NODES), scratch(NODES)
    fixed, growth, first, last = scratch(NODES), scratch(NODES), terms, 0
    for i in range(NODES):
        rise, inverse_root = expm1(log_time[i]), exp(-0.5 * log_time[i])
        time = passage.anchor / (inverse_root * inverse_root)
        end_distance = (passage.distance_left - passage.drift * rise) * inverse_root
        height = decay(0.5 * end_distance * end_distance + passage.log_escape)
        values[i] = PEAK_DENSITY * passage.log_distance * inverse_root * height
        means[i] = offer.intensity * time
        grown = exp(offer.collateral_drift * (time - 0.5 * offer.maturity))
        firm = exp(offer.log_barrier - offer.rate * time)
        fixed[i], growth[i] = (_uncovered(offer, time), -grown) if as_loss else (firm, grown)
        fewest = floor(_jumps_borne(offer, time)) + 1.0 if as_loss else 0.0
        enough = at_least(fewest, means[i]) + 7.5 * sqrt(means[i]) + 9.0  # the rest is under 1e-13
        first = min(first, int(fewest) if fewest < terms else terms)
        last = max(last, int(enough) if (fewest < terms) & (enough < 1e9) else 0)
    for i in range(NODES):
        weights[i], totals[i] = exp(log_poisson(float(first), means[i]) + _LIFT), 0.0
    for jumps in range(first, min(last, terms)):
        pledged, inverse = midway[jumps], 1.0 / (jumps + 1.0)
        for i in range(NODES):
            totals[i] += weights[i] * clip(fixed[i] + growth[i] * pledged, 0.0, 1.0)
            weights[i] *= means[i] * inverse
    for i in range(NODES):
        values[i] *= totals[i] * decay(_LIFT)


def share_at_hit(passage: Passage, offer: Offer, terms: int, as_loss: bool, rest: float) -> float:
    """The mean share lost at a hit, or else paid, over fewer jumps than `terms`.

    It is to be added to `rest`, beside which some of it is negligible.
    """
    negligible = 1e-13 * rest + 1e-300
    reach = sqrt(2.0 - 2.0 * log(negligible))
    root = reach + sqrt(reach * reach + 4.0 * passage.log_distance * passage.drift)
    earliest = 2.0 * log(2.0 * passage.log_distance / root)
    latest = at_most(2.0 * log(0.5 * root / passage.drift), log(offer.maturity / passage.anchor))
    if not latest > earliest:
        return 0.0

    turn = 0.0  # when the fewest jumps are borne
    if offer.rate > 0.0:
        turn = (offer.log_barrier + log1p(offer.rate / offer.collateral_drift)) / offer.rate
    turn, edges, count = clip(turn, 0.0, offer.maturity), scratch(MOST_EDGES), 1
    for side in range(2):
        start, stop = (0.0, turn) if side == 0 else (turn, offer.maturity)
        count = _add_kinks(offer, start, stop, terms, negligible, edges, count)
    edges[0], edges[count] = 0.0, offer.maturity
    for i in range(count + 1):
        edges[i] = clip(log(edges[i] / passage.anchor), earliest, latest)

    # The collateral is this times its growth from midway, and neither overflows where it matters.
    midway = scratch(MOST_TERMS)
    for jumps in range(terms):
        midway[jumps] = exp(log_pledged(offer, 0.5 * offer.maturity, float(jumps)))
    given, widest = (passage, offer, midway, terms, as_loss), min(0.126 * (latest - earliest), 1.0)
    return integrate_pieces(_at_hit, given, edges, count + 1, widest, 1e-9, 1e-9 * rest + 1e-300)
