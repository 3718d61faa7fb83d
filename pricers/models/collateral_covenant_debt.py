"""Debt with both collateral and a covenant.

For each number of jumps, the payment at maturity has a closed form, and the payment at the barrier
is integrated over the time of the hit, apart on each side of its kinks.
"""

from math import inf, sqrt
from typing import Any, NamedTuple

from ..engine.formula import Formula
from ..model import Model
from ..numerics.counting import log_poisson
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log, log1p, log_ratio
from ..numerics.normal import FAR, PEAK_DENSITY
from ..numerics.primitives import Lanes, scratch
from ..numerics.quadrature import NODES, integrate
from ..numerics.roots import find_roots
from ..pieces import barrier, black, credit, poisson
from ..pieces.first_passage import log_drift, survives_between, surviving_claims
from ..pieces.parameters import DEBT_TERMS, MODEST_DISCOUNT
from ..quantities import Condition
from .collateral_debt import COLLATERAL
from .covenant_debt import COVENANT

_MOST_JUMPS = 1000
_REACH = 38.6  # deviations beyond which the normal density underflows


class _Payment(NamedTuple):
    """What the lender may take at a hit after some jumps, as shares of the face's present value."""

    log_barrier: float
    rate: float
    log_collateral: float
    collateral_drift: float


class _Passage(NamedTuple):
    """The time of the hit, as v = ln(τ/anchor); distances are in deviations at the anchor."""

    typical_time: float
    log_distance: float
    drift: float
    distance_left: float
    log_escape: float


def _offered(payment: _Payment, time: float) -> tuple[float, float]:
    firm = exp(payment.log_barrier - payment.rate * time)
    return firm, exp(at_most(payment.log_collateral + payment.collateral_drift * time, 600.0))


def _kink_equation(
    begin: int, end: int, time: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, payment: Any
) -> None:
    for i in range(begin, end):
        firm, pledged = _offered(payment, time[i])
        gap = log(firm + pledged)
        value[i] = gap if i == 1 else -gap
        step[i] = (
            gap * (firm + pledged) / (payment.collateral_drift * pledged - payment.rate * firm)
        )
        tolerance[i] = 1e-9 * time[i]


def _short_times(payment: _Payment, maturity: float) -> tuple[float, float]:
    """The one stretch of time in which a hit leaves the lender short: the offer is convex."""
    lowest = 0.0
    if payment.rate > 0.0:
        odds = (
            payment.log_barrier
            - payment.log_collateral
            + log(payment.rate / payment.collateral_drift)
        )
        lowest = clip(odds / (payment.rate + payment.collateral_drift), 0.0, maturity)
    if not sum(_offered(payment, lowest)) < 1.0:
        return 0.0, 0.0
    time, low, high = scratch(2), scratch(2), scratch(2)
    for side in range(2):
        # An end at which the lender is still short is its own answer: its bracket is one point.
        time[side] = side * maturity
        inner = time[side] if sum(_offered(payment, time[side])) <= 1.0 else lowest
        low[side], high[side] = min(time[side], inner), max(time[side], inner)
    find_roots(_kink_equation, 2, time, low, high, payment)
    return time[0], time[1]


def _passage(log_distance: float, drift: float, volatility: float, maturity: float) -> _Passage:
    speed = abs(drift)
    in_time = speed * maturity > log_distance
    typical_time = log_distance / speed if in_time else maturity
    unit = at_least(volatility * sqrt(typical_time), 1e-10 * log_distance)
    distance_left = 0.0 if in_time else (log_distance - speed * maturity) / unit
    escape = 2.0 * log_distance * at_least(drift, 0.0) * typical_time / (unit * unit)
    return _Passage(
        typical_time, log_distance / unit, speed * typical_time / unit, distance_left, escape
    )


def _at_hit(log_time: Lanes, values: Lanes, terms: Any) -> None:
    passage, payment, jumps, intensity, as_loss = terms
    for i in range(NODES):
        rise, inverse_root = expm1(log_time[i]), exp(-0.5 * log_time[i])
        time = passage.typical_time / (inverse_root * inverse_root)
        end_distance = (passage.distance_left - passage.drift * rise) * inverse_root
        exponent = (
            0.5 * end_distance * end_distance
            + passage.log_escape
            - log_poisson(jumps, intensity * time)
        )
        firm, pledged = _offered(payment, time)
        paid = at_most(firm + pledged, 1.0)
        density = PEAK_DENSITY * passage.log_distance * inverse_root * decay(exponent)
        values[i] = density * (1.0 - paid if as_loss else paid)


def _hit_share(terms: Any, maturity: float, negligible: float) -> float:
    passage, payment, jumps, _, as_loss = terms
    root = _REACH + sqrt(_REACH * _REACH + 4.0 * passage.log_distance * passage.drift)
    earliest, latest = (
        2.0 * log(2.0 * passage.log_distance / root),
        2.0 * log(0.5 * root / passage.drift),
    )
    first, last = _short_times(payment, maturity)
    widest, share = 50.0 / sqrt(jumps + 40.0), 0.0
    for part in range(1 if as_loss else 0, 2 if as_loss else 3):
        start, stop = (
            (0.0, first) if part == 0 else (first, last) if part == 1 else (last, maturity)
        )
        low = at_least(log(start / passage.typical_time), earliest)
        high = at_most(log(stop / passage.typical_time), latest)
        share += integrate(_at_hit, terms, low, high, widest, 1e-9, negligible)
    return share


def _survival_share(
    firm: float, pledged: float, log_distance: float, growth: float, deviation: float, as_loss: bool
) -> float:
    exposed = at_least(1.0 - pledged, 1e-300)
    level = at_least(log_ratio(exposed, firm) + growth, -log_distance)
    asset, cash = surviving_claims(log_distance, -log_distance, level, growth, deviation)
    if as_loss:
        return at_least(exposed * cash - firm * asset, 0.0) if pledged < 1.0 else 0.0
    repaid = survives_between(
        log_distance, level, FAR, growth - 0.5 * deviation * deviation, deviation
    )
    return repaid + at_most(pledged, 1.0) * cash + (firm * asset if pledged < 1.0 else 0.0)


def nodes_integrated(expected_jumps: float) -> float:
    """A few panels for each number of jumps."""
    mean = expected_jumps if expected_jumps <= _MOST_JUMPS else 0.0
    return 4.0 * NODES * (poisson.most_jumps(mean) + 1.0)


def loss_and_discount(
    assets: float,
    present_face: float,
    collateral: float,
    barrier: float,
    log_moneyness: float,
    log_distance: float,
    deviation: float,
    volatility: float,
    horizon: float,
    rate: float,
    expected_jumps: float,
    jump_size: float,
) -> tuple[float, float]:
    lost = at_least(1.0 - (assets + collateral) / present_face, 0.0)
    paid = at_most((assets + collateral) / present_face, 1.0)
    mean = expected_jumps if collateral > 0.0 and expected_jumps <= _MOST_JUMPS else 0.0
    intensity = mean / horizon
    passage = _passage(log_distance, log_drift(rate, volatility), volatility, horizon)
    log_barrier = log(barrier / present_face)
    log_collateral = at_least(log(collateral / present_face), -1e300)
    # The loss has the digits of a small spread; the payments, summed only then, of a large one.
    for attempt in range(2 if log_distance > 0.0 else 0):
        as_loss, total, jumps, rest = attempt == 0, 0.0, 0.0, inf
        while rest > 1e-12 * total + 1e-290:
            pledged = log_collateral + jumps * log1p(jump_size)
            payment = _Payment(log_barrier, rate, pledged, at_least(-intensity * jump_size, 1e-300))
            weight = exp(log_poisson(jumps, mean))
            firm, at_end = assets / present_face, _offered(payment, horizon)[1]
            total += weight * _survival_share(
                firm, at_end, log_distance, rate * horizon, deviation, as_loss
            )
            if barrier > 0.0:
                terms = (passage, payment, jumps, intensity, as_loss)
                total += _hit_share(terms, horizon, 1e-11 * total + 1e-300)
            jumps += 1.0
            rest = weight * mean / (jumps - mean) if jumps > mean else inf
        lost, paid = (total, 1.0 - total) if as_loss else (lost, total)
        if lost < 0.9:
            break
    at_worst = black.log_discount(log_moneyness, deviation)
    return lost * present_face, credit.log_discount_of(lost, paid, 1.0, at_worst)


MODEL = Model(
    "collateral_covenant_debt",
    summary="Risky debt with both collateral and a covenant",
    source="Dahlfors and Jansson (1994), paper 5, section 6",
    description="""
        If the assets fall to the barrier H at a time τ, the lender gets
        min(H + G_τ, face·e^(−r(T − τ))) then. Otherwise it gets min(face, V_T + G_T) at maturity,
        with the collateral G of `collateral_debt`. The value is a sum over the number of jumps of a
        down-and-out put and an integral over τ, good to 1e-6 or better.
        """,
    limits=[
        "Assets at or below the barrier are taken at once, at their own value.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[*DEBT_TERMS, COLLATERAL, COVENANT, poisson.JUMP_INTENSITY, poisson.JUMP_SIZE],
    outputs=[credit.DEBT, credit.SPREAD],
    formulas=[
        *credit.HORIZON_TERMS,
        poisson.JUMPS_OVER_HORIZON,
        barrier.LOWER_LOG_DISTANCE,
        Formula(nodes_integrated),
        Formula(loss_and_discount, "loss log_discount", work="nodes_integrated"),
        *credit.DEBT_AND_SPREAD,
    ],
    conditions=[
        Condition(
            "jump_intensity·maturity ≤ 1,000",
            lambda jump_intensity, maturity: jump_intensity * maturity <= _MOST_JUMPS,
        ),
        MODEST_DISCOUNT,
    ],
    parities=credit.LOSS_PARITIES,
)
