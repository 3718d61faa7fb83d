"""Insurance that pays a cost C when the bank is closed, the moment its solvency y falls to 1.

A bank left with y after the premium started with g(y) = y + P(y). That rises from 1 + C, except
where P falls faster than y rises, which is on at most one stretch. The end of that stretch is the
trough: it sets the critical border, and separates the fair premium from the equation's other roots.
"""

from math import nan, sqrt
from typing import Any

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, exp, log, log_ratio
from ..numerics.normal import FAR
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import find_roots
from ..quantities import Domain, Parameter
from . import credit, first_passage
from .first_passage import hit_and_slopes, hit_probability, hit_value, surviving_claims
from .parameters import MATURITY, RATE, SOLVENCY, VOLATILITY
from .premium import INSURABLE, PREMIUM_OUTPUTS, fair_premiums, plain_step

_FARTHEST = 20.0  # e^20 is past every solvency in the domain


def resolved_volatility(volatility: float) -> float:
    """At zero volatility P is a step. This keeps it a slope that floats can tell apart."""
    return at_least(volatility, 1e-11)


def guarantee(
    solvency: float,
    liquidation_cost: float,
    drift: float,
    sigma: float,
    maturity: float,
    cost_discount: float,
) -> float:
    log_distance = first_passage.log_distance(solvency, 1.0)
    return liquidation_cost * hit_value(log_distance, drift, sigma, maturity, cost_discount)


def equity(solvency: float, rate: float, maturity: float, deviation: float) -> float:
    """A down-and-out call whose strike and barrier are both 1 (paper 2, section 4)."""
    log_distance, growth = first_passage.log_distance(solvency, 1.0), rate * maturity
    asset, cash = surviving_claims(log_distance, -log_distance, FAR, growth, deviation)
    return at_least(solvency * asset - decay(growth) * cash, 0.0)


def default_probability(solvency: float, drift: float, sigma: float, maturity: float) -> float:
    return hit_probability(first_passage.log_distance(solvency, 1.0), drift, sigma, maturity)


def _trough_equation(
    begin: int,
    end: int,
    log_distance: Lanes,
    value: Lanes,
    step: Lanes,
    tolerance: Lanes,
    terms: Any,
) -> None:
    """−ln(−P′) where P is flattening, and just negative before that."""
    cost, drift, sigma, maturity, discount, low, high = terms
    for i in range(begin, end):
        _, slope, curvature = hit_and_slopes(
            log_distance[i], drift[i], sigma[i], maturity[i], discount[i]
        )
        steepness, flattening = -cost[i] * slope * decay(log_distance[i]), 1.0 - curvature / slope
        negligible = abs(slope) < 1e-280
        before = (
            (log_distance[i] < -drift[i] * maturity[i])
            if negligible
            else (slope > 0.0) | (flattening <= 0)
        )
        gap = -log(at_least(steepness, 1e-300))
        # The gap is convex, so its tangent can show that the bracket holds no trough.
        none = (not negligible) & (slope < 0.0) & (gap > 2.0 * abs(flattening) * (high[i] - low[i]))
        none |= high[i] - low[i] < 1e-30
        value[i] = 0.0 if none else (-1.0 if before else gap)
        step[i] = nan if before | negligible else gap / flattening
        tolerance[i] = 1e-7 * at_most(sigma[i] * sqrt(maturity[i]), 1.0)


def troughs(
    count: int,
    liquidation_cost: Lanes,
    drift: Lanes,
    sigma: Lanes,
    maturity: Lanes,
    cost_discount: Lanes,
    trough: Lanes,
    trough_before_premium: Lanes,
) -> None:
    """The solvency y at the trough, and g(y). With no trough, any y serves."""
    log_distance, low, high = scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(count):
        deviation = sigma[i] * sqrt(at_least(maturity[i], 1e-40))
        arrival = at_least(-drift[i] * maturity[i], 0.0)
        low[i], high[i] = 0.0, at_most(arrival + 40.0 * deviation, _FARTHEST)
        log_distance[i] = at_most(arrival + deviation, high[i])
    terms = (liquidation_cost, drift, sigma, maturity, cost_discount, low, high)
    find_roots(_trough_equation, count, log_distance, low, high, terms)
    for i in range(count):
        hit = hit_value(log_distance[i], drift[i], sigma[i], maturity[i], cost_discount[i])
        trough[i] = exp(log_distance[i])
        trough_before_premium[i] = trough[i] + liquidation_cost[i] * hit


def critical_solvency(liquidation_cost: float, trough_before_premium: float) -> float:
    return at_most(trough_before_premium, 1.0 + liquidation_cost)


def _curve(
    begin: int, end: int, solvency: Lanes, value: Lanes, slope: Lanes, curvature: Lanes, terms: Any
) -> None:
    cost, drift, sigma, maturity, discount = terms
    for i in range(begin, end):
        left = at_least(solvency[i], 1.0)
        log_distance = log_ratio(left, 1.0)
        hit, first, second = hit_and_slopes(
            log_distance, drift[i], sigma[i], maturity[i], discount[i]
        )
        value[i], slope[i] = cost[i] * hit, cost[i] * first / left
        curvature[i] = cost[i] * (second - first) / (left * left)


def premiums(
    count: int,
    solvency: Lanes,
    liquidation_cost: Lanes,
    drift: Lanes,
    sigma: Lanes,
    maturity: Lanes,
    cost_discount: Lanes,
    deviation: Lanes,
    trough: Lanes,
    trough_before_premium: Lanes,
    premium: Lanes,
    bias: Lanes,
) -> None:
    most = scratch(TILE)
    for i in range(count):
        past_start = solvency[i] - 1.0 if solvency[i] >= 1.0 + liquidation_cost[i] else -1.0
        most[i] = solvency[i] - trough[i] if solvency[i] >= trough_before_premium[i] else past_start
    terms = (liquidation_cost, drift, sigma, maturity, cost_discount)
    fair_premiums(_curve, plain_step, terms, count, solvency, deviation, most, premium, bias)


def liquidation_model(name: str, summary: str, description: str, cost_discount: Formula) -> Model:
    """One of the two models, which differ only in the rate at which the cost is discounted."""
    return Model(
        name,
        summary=summary,
        source="Dahlfors and Jansson (1994), paper 2",
        description=description,
        limits=[
            "The premium's equation can have several roots, or none. `fair_premium` is the "
            "smallest, and NaN below the critical border.",
            "The paper's Definition 3 gives the border as 1 + C, but its figures are the minimum "
            "of y + P(y), as here.",
            "A bank with solvency at or below 1 is closed at once.",
        ],
        parameters=[
            SOLVENCY,
            VOLATILITY,
            MATURITY,
            RATE,
            Parameter(
                "liquidation_cost",
                "per unit of liabilities",
                "what closing the bank costs the insurer",
                Domain(0, 10),
                typical=(0.005, 0.25),
            ),
        ],
        outputs=PREMIUM_OUTPUTS,
        formulas=[
            cost_discount,
            Formula(resolved_volatility, "sigma"),
            Formula(first_passage.log_drift, "drift"),
            Formula(credit.deviation, takes="sigma maturity"),
            Formula(guarantee),
            BatchFormula(troughs, "trough trough_before_premium"),
            Formula(critical_solvency),
            BatchFormula(premiums, "fair_premium premium_bias"),
            INSURABLE,
            Formula(equity),
            Formula(default_probability),
        ],
    )
