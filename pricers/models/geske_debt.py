"""A firm with two debts, whose equity is an option on an option."""

from dataclasses import replace
from math import inf, sqrt
from typing import Any

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.bivariate import bivariate_normal_cdf
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log1p, log_ratio
from ..numerics.normal import normal_between, normal_cdf
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import find_roots
from ..pieces import black, credit
from ..pieces.parameters import ASSETS, FACE, MATURITY, MODEST_DISCOUNT, RATE, VOLATILITY, money
from ..quantities import Condition, Output


def short_terms(
    assets: float, short_face: float, rate: float, short_maturity: float
) -> tuple[float, float]:
    """The short debt's present face and log-moneyness. A trace of it stands in for none."""
    face = at_least(short_face, 1e-150)
    present = credit.present_face(face, rate, short_maturity)
    return present, credit.log_moneyness(assets, face, rate, short_maturity)


def between_dates(volatility: float, short_maturity: float, maturity: float) -> tuple[float, float]:
    """The deviation from the first date to the second, and the two dates' correlation."""
    overlap = at_most(short_maturity / maturity, 1.0) if maturity > 0.0 else 1.0
    return volatility * sqrt(at_least(maturity - short_maturity, 0.0)), sqrt(overlap)


def _call_equation(
    begin: int, end: int, root: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, terms: Any
) -> None:
    wanted, deviation = terms
    for i in range(begin, end):
        call = black.time_value(exp(root[i]), 1.0, root[i], deviation[i])
        call += at_least(expm1(root[i]), 0.0)
        value[i] = log_ratio(at_least(call, 1e-300), wanted[i])
        step[i] = value[i] / black.call_elasticity(root[i], deviation[i]) if call > 1e-300 else inf
        tolerance[i] = 1e-8 * at_most(deviation[i] + abs(root[i]), 1.0) + 1e-30


def critical_log_moneyness(
    count: int, short_present_face: Lanes, present_face: Lanes, later_deviation: Lanes, root: Lanes
) -> None:
    """ln(V*/K): where the equity left after the first date is just worth the short debt."""
    wanted, low, high = scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(count):
        wanted[i] = at_least(short_present_face[i] / present_face[i], 1e-290)
        root[i] = log1p(wanted[i])
        low[i], high[i] = log_ratio(wanted[i], 1.0) - 1.0, root[i] + 1.0
    find_roots(_call_equation, count, root, low, high, (wanted, later_deviation))


def critical_assets(
    face: float, rate: float, short_maturity: float, maturity: float, critical_log_moneyness: float
) -> float:
    return face * decay(rate * (maturity - short_maturity)) * exp(critical_log_moneyness)


def first_date(
    log_moneyness: float, critical_log_moneyness: float, short_face: float, short_deviation: float
) -> tuple[float, float]:
    """The distance to default at the first date, and the chance of it."""
    distance = black.distance_to_default(log_moneyness - critical_log_moneyness, short_deviation)
    distance = distance if short_face > 0.0 else inf
    return distance, normal_cdf(-distance)


def _repays_and_defaults(first: float, second: float, correlation: float) -> tuple[float, float]:
    """The chances of passing the first date and then the second, or not. The less is integrated."""
    sign = -1.0 if second > 0.0 else 1.0
    less = bivariate_normal_cdf(first, sign * second, sign * correlation)
    more = at_least(normal_cdf(first) - less, 0.0)
    return (more, less) if second > 0.0 else (less, more)


def chances(
    first_distance: float,
    short_deviation: float,
    log_moneyness: float,
    deviation: float,
    overlap: float,
) -> tuple[float, float, float, float]:
    """Those chances, and the same weighted by the assets."""
    second = black.distance_to_default(log_moneyness, deviation)
    repays, defaults = _repays_and_defaults(first_distance, second, overlap)
    kept, seized = _repays_and_defaults(
        first_distance + short_deviation, second + deviation, overlap
    )
    return repays, defaults, kept, seized


def default_probability(early_default_probability: float, late_default: float) -> float:
    return at_most(early_default_probability + late_default, 1.0)


def equity_and_volatility(
    assets: float,
    volatility: float,
    short_present_face: float,
    present_face: float,
    first_distance: float,
    repayment: float,
    assets_kept: float,
) -> tuple[float, float]:
    paid = present_face * repayment + short_present_face * normal_cdf(first_distance)
    equity = at_least(assets * assets_kept - paid, 0.0)
    return equity, volatility * (assets * assets_kept / equity) if equity > 0.0 else inf


def long_claim(
    assets: float,
    short_present_face: float,
    present_face: float,
    short_log_moneyness: float,
    short_deviation: float,
    first_distance: float,
    repayment: float,
    assets_seized: float,
    default_probability: float,
) -> tuple[float, float, float]:
    """The long debt, its expected loss, and its log discount."""
    # In an early default it has what is left of the assets once the short debt is paid.
    covered = at_least(
        black.distance_to_default(short_log_moneyness, short_deviation), first_distance
    )
    left = assets * normal_between(first_distance + short_deviation, covered + short_deviation)
    left -= short_present_face * normal_between(first_distance, covered)
    at_risk = present_face * default_probability
    recovered = clip(at_least(left, 0.0) + assets * assets_seized, 0.0, at_risk)
    debt, loss = present_face * repayment + recovered, at_risk - recovered
    return debt, loss, credit.log_discount_of(loss, debt, present_face, inf)


def short_claim(
    assets: float,
    short_face: float,
    short_present_face: float,
    short_log_moneyness: float,
    short_deviation: float,
    short_maturity: float,
) -> tuple[float, float, float]:
    """The short debt, its expected loss, and its spread: it ranks first, so they are Merton's."""
    debt = black.risky_debt(assets, short_present_face, short_log_moneyness, short_deviation)
    loss = black.put(assets, short_present_face, short_log_moneyness, short_deviation)
    spread = credit.spread(short_log_moneyness, short_deviation, short_maturity)
    return (debt, loss, spread) if short_face > 0.0 else (0.0, 0.0, 0.0)


def total(short: float, long: float) -> float:
    return short + long


MODEL = Model(
    "geske_debt",
    summary="A short and a long debt, with equity as a compound option",
    source="Geske (1977)",
    description="""
        `short_face` M₁ is due at t₁ and ranks first; `face` M₂ is due at t₂. Shareholders pay M₁
        with new equity if the assets then exceed `critical_assets` V*, and otherwise default on
        both. With sᵢ = σ√tᵢ, ρ = √(t₁/t₂), and N2 the bivariate normal distribution function:

            call(V*, M₂·e^(−r(t₂ − t₁)), σ·√(t₂ − t₁)) = M₁
            k₁ = (ln(V/V*) + rt₁)/s₁ − s₁/2           k₂ = (ln(V/M₂) + rt₂)/s₂ − s₂/2
            equity = V·N2(k₁ + s₁, k₂ + s₂; ρ) − M₂·e^(−rt₂)·N2(k₁, k₂; ρ) − M₁·e^(−rt₁)·N(k₁)
            short_debt = V − call(V, M₁·e^(−rt₁), s₁)    long_debt = V − equity − short_debt
        """,
    limits=[
        "`leverage` sets the long `face` alone, and `spread` is that of the long debt.",
        "The short debt can be paid in full in a default, so `early_default_probability` can be "
        "high while `short_spread` is near 0.",
        "`equity_volatility` is infinite when the equity is worthless to within rounding, and so "
        "is `spread` when the long debt is. A debt in default that is due at once has an infinite "
        "spread.",
    ],
    parameters=[
        ASSETS,
        VOLATILITY,
        RATE,
        money("short_face", "amount due first", 5, 50, zero=True),
        replace(
            MATURITY, name="short_maturity", meaning="time to the first date", typical=(0.1, 2)
        ),
        replace(FACE, meaning="amount due last", typical=(20, 100)),
        replace(MATURITY, meaning="time to the last date", typical=(2, 15)),
    ],
    outputs=[
        credit.EQUITY,
        replace(credit.DEBT, meaning="value of both debts"),
        Output("short_debt", "money", "value of the debt due first"),
        Output("long_debt", "money", "value of the debt due last"),
        replace(credit.GUARANTEE, meaning="both debts' riskless value less their value"),
        replace(credit.SPREAD, meaning="yield on the long debt less the riskless yield"),
        Output("short_spread", "per year", "yield on the short debt less the riskless yield"),
        Output(
            "default_probability", "probability", "risk-neutral chance of default at either date"
        ),
        Output("early_default_probability", "probability", "that of default at the first date"),
        Output(
            "critical_assets", "money", "assets below which the firm defaults at the first date"
        ),
        Output("equity_volatility", "per year", "volatility of the equity"),
    ],
    formulas=[
        *credit.FLAT_RATE_TERMS,
        Formula(short_terms, "short_present_face short_log_moneyness"),
        Formula(credit.deviation, "short_deviation", "volatility short_maturity"),
        Formula(between_dates, "later_deviation overlap"),
        BatchFormula(critical_log_moneyness),
        Formula(critical_assets),
        Formula(first_date, "first_distance early_default_probability"),
        Formula(chances, "repayment late_default assets_kept assets_seized"),
        Formula(default_probability),
        Formula(equity_and_volatility, "equity equity_volatility"),
        Formula(short_claim, "short_debt short_loss short_spread"),
        Formula(long_claim, "long_debt long_loss log_discount"),
        Formula(credit.spread_over_horizon, "spread"),
        Formula(total, "debt", "short_debt long_debt"),
        Formula(total, "guarantee", "short_loss long_loss"),
    ],
    conditions=[
        Condition(
            "short_maturity ≤ maturity", lambda short_maturity, maturity: short_maturity <= maturity
        ),
        MODEST_DISCOUNT,
    ],
    parities={
        "equity": [{"assets": 1, "short_present_face": -1, "present_face": -1, "guarantee": 1}],
        "debt": [{"short_present_face": 1, "present_face": 1, "guarantee": -1}],
        "short_debt": [{"short_present_face": 1, "short_loss": -1}],
        "long_debt": [{"present_face": 1, "long_loss": -1}],
    },
)
