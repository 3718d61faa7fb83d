"""Perpetual deposit insurance when the insurer learns the bank's state only by random audits."""

from math import inf, nan, sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, exp, expm1, log, log_ratio
from ..pieces.parameters import SOLVENCY, VOLATILITY
from ..pieces.premium import PER_LIABILITY
from ..quantities import Domain, Output, Parameter


def variance(volatility: float) -> float:
    return at_least(volatility * volatility, 1e-60)


def closure_exponent(rate: float, variance: float) -> float:
    """γ."""
    return 2.0 * rate / variance


def excess_elasticity(audit_intensity: float, variance: float, closure_exponent: float) -> float:
    """ξ − 1, from (ξ − 1)(ξ + γ) = 2λ/σ² in the form that does not cancel."""
    audits, base = 2.0 * audit_intensity / variance, 1.0 + closure_exponent
    return 2.0 * audits / (base + sqrt(base * base + 4.0 * audits))


def compensation(closure_exponent: float, excess_elasticity: float) -> float:
    return (1.0 + closure_exponent) / (1.0 + closure_exponent + excess_elasticity)


def closure_discounts(solvency: float, closure_exponent: float) -> tuple[float, float]:
    """X^−γ, the value of 1 paid when solvency falls to 1, and 1 less that; NaN below there."""
    exponent = closure_exponent * log_ratio(solvency, 1.0) if solvency >= 1.0 else nan
    return decay(exponent), -expm1(-exponent)


def equity(
    solvency: float, closure_exponent: float, excess_elasticity: float, compensation: float
) -> float:
    log_solvency = log_ratio(solvency, 1.0)
    if solvency < 1.0:
        return compensation * decay(-(1.0 + excess_elasticity) * log_solvency)
    return (
        solvency
        - 1.0
        - expm1(-closure_exponent * log_solvency)
        + compensation * decay(closure_exponent * log_solvency)
    )


def costs(
    compensation: float,
    at_closure: float,
    until_closure: float,
    audit_intensity: float,
    audit_cost: float,
    rate: float,
) -> tuple[float, float, float]:
    compensating, auditing = (
        compensation * at_closure,
        audit_intensity * audit_cost / rate * until_closure,
    )
    return compensating, auditing, compensating + auditing


def audit_only_guarantee(
    closure_exponent: float,
    excess_elasticity: float,
    at_closure: float,
    until_closure: float,
    audit_intensity: float,
    audit_cost: float,
    rate: float,
) -> float:
    # The paper's form, rearranged with r/(r + λ) = γ/(ξ(ξ − 1 + γ)) into positive terms.
    weight = at_closure / (excess_elasticity + closure_exponent)
    auditing = audit_intensity * audit_cost / rate * (until_closure + weight * closure_exponent)
    return weight * excess_elasticity / (1.0 + excess_elasticity + closure_exponent) + auditing


def optimum(
    closure_exponent: float,
    at_closure: float,
    until_closure: float,
    audit_cost: float,
    variance: float,
) -> tuple[float, float]:
    """With u = 1/F, the guarantee's slope in λ vanishes where u²(2u − 1) = `benefit_to_cost`."""
    base = 1.0 + closure_exponent
    price = audit_cost * until_closure * base * base / closure_exponent
    benefit_to_cost = at_most(at_closure / at_least(price, 1e-300), 1e300)
    u = exp(log(0.5 * at_least(benefit_to_cost, 1.0)) / 3.0) + 0.2
    for _ in range(4):
        u -= (u * u * (2.0 * u - 1.0) - at_least(benefit_to_cost, 1.0)) / (u * (6.0 * u - 2.0))
    u = 1.0 if benefit_to_cost <= 1.0 else at_least(u, 1.0)
    intensity = 0.5 * variance * base * base * u * (u - 1.0)
    free = (price == 0.0) & (at_closure > 0.0)
    return (inf, 0.0) if free else (intensity, at_closure / u + price * u * (u - 1.0))


MODEL = Model(
    "audit_insurance",
    summary="Perpetual deposit insurance with random audits",
    source="Dahlfors and Jansson (1994), paper 3",
    description="""
        The insurer sees the bank only at audits, which come λ times a year and cost c each. It
        offers shareholders just enough to report insolvency themselves. With γ = 2r/σ²,
        h = 1/2 − r/σ² and ξ = h + √(h² + 2(r + λ)/σ²):

            compensation F = (1 + γ)/(ξ + γ)
            equity = X − (1 − F)·X^(−γ) for X ≥ 1, and F·X^ξ below
            guarantee = compensation_value + audit_value = F·X^(−γ) + (λc/r)(1 − X^(−γ))

        Merton's (1978) insurer only audits. With q = λ(1 + c)/(r + λ) − 1 − λc/r:

            audit_only_guarantee = ((1 − γq)/(ξ + γ) + q)·X^(−γ) + λc/r
        """,
    limits=[
        "There is no up-front premium, so no fair premium or border.",
        "Below solvency 1 only `compensation` and `equity` are defined; the rest are NaN.",
        "`optimal_audit_intensity` can be 0. It is infinite if audits are free or solvency is 1.",
        "The paper's compensation of 0.2048 is F − λc/r; F is 0.2168.",
    ],
    parameters=[
        SOLVENCY,
        VOLATILITY,
        Parameter("rate", "per year", "riskless rate", Domain(1e-9, 1), typical=(0.005, 0.15)),
        Parameter("audit_intensity", "per year", "audits a year", Domain(0, 1e9), typical=(0, 50)),
        Parameter(
            "audit_cost", PER_LIABILITY, "cost of an audit", Domain(0, 1), typical=(0, 0.002)
        ),
    ],
    outputs=[
        Output("guarantee", PER_LIABILITY, "the insurer's whole liability"),
        Output("compensation_value", PER_LIABILITY, "part of it that is future compensation"),
        Output("audit_value", PER_LIABILITY, "part of it that is future audits"),
        Output("compensation", PER_LIABILITY, "paid to shareholders who report insolvency"),
        Output("equity", PER_LIABILITY, "value of the equity"),
        Output("optimal_audit_intensity", "per year", "audits a year that minimise the guarantee"),
        Output("optimal_guarantee", PER_LIABILITY, "the guarantee at that intensity"),
        Output("audit_only_guarantee", PER_LIABILITY, "the liability with audits alone"),
    ],
    formulas=[
        Formula(variance),
        Formula(closure_exponent),
        Formula(excess_elasticity),
        Formula(compensation),
        Formula(closure_discounts, "at_closure until_closure"),
        Formula(equity),
        Formula(costs, "compensation_value audit_value guarantee"),
        Formula(audit_only_guarantee),
        Formula(optimum, "optimal_audit_intensity optimal_guarantee"),
    ],
)
