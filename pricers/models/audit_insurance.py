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


def power(rate: float, variance: float) -> float:
    """γ."""
    return 2.0 * rate / variance


def deterrence(audit_intensity: float, variance: float, power: float) -> float:
    """ξ − 1, from (ξ − 1)(ξ + γ) = 2λ/σ² in the form that does not cancel."""
    audits, base = 2.0 * audit_intensity / variance, 1.0 + power
    return 2.0 * audits / (base + sqrt(base * base + 4.0 * audits))


def compensation(power: float, deterrence: float) -> float:
    return (1.0 + power) / (1.0 + power + deterrence)


def reach(solvency: float, power: float) -> tuple[float, float]:
    """X^−γ, the value of 1 paid when solvency falls to 1, and 1 less that; NaN below there."""
    exponent = power * log_ratio(solvency, 1.0) if solvency >= 1.0 else nan
    return decay(exponent), -expm1(-exponent)


def equity(solvency: float, power: float, deterrence: float, compensation: float) -> float:
    logged = log_ratio(solvency, 1.0)
    if solvency < 1.0:
        return compensation * decay(-(1.0 + deterrence) * logged)
    return solvency - 1.0 - expm1(-power * logged) + compensation * decay(power * logged)


def costs(
    compensation: float,
    closure: float,
    going: float,
    audit_intensity: float,
    audit_cost: float,
    rate: float,
) -> tuple[float, float, float]:
    compensating, auditing = compensation * closure, audit_intensity * audit_cost / rate * going
    return compensating, auditing, compensating + auditing


def audit_only_guarantee(
    power: float,
    deterrence: float,
    closure: float,
    going: float,
    audit_intensity: float,
    audit_cost: float,
    rate: float,
) -> float:
    # The paper's form, rearranged with r/(r + λ) = γ/(ξ(ξ − 1 + γ)) into positive terms.
    weight = closure / (deterrence + power)
    auditing = audit_intensity * audit_cost / rate * (going + weight * power)
    return weight * deterrence / (1.0 + deterrence + power) + auditing


def optimum(
    power: float, closure: float, going: float, audit_cost: float, variance: float
) -> tuple[float, float]:
    """With u = 1/F, the guarantee's slope in λ vanishes where u²(2u − 1) = `worth`."""
    base = 1.0 + power
    price = audit_cost * going * base * base / power
    worth = at_most(closure / at_least(price, 1e-300), 1e300)
    u = exp(log(0.5 * at_least(worth, 1.0)) / 3.0) + 0.2
    for _ in range(4):
        u -= (u * u * (2.0 * u - 1.0) - at_least(worth, 1.0)) / (u * (6.0 * u - 2.0))
    u = 1.0 if worth <= 1.0 else at_least(u, 1.0)
    intensity = 0.5 * variance * base * base * u * (u - 1.0)
    free = (price == 0.0) & (closure > 0.0)
    return (inf, 0.0) if free else (intensity, closure / u + price * u * (u - 1.0))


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
        Formula(power),
        Formula(deterrence),
        Formula(compensation),
        Formula(reach, "closure going"),
        Formula(equity),
        Formula(costs, "compensation_value audit_value guarantee"),
        Formula(audit_only_guarantee),
        Formula(optimum, "optimal_audit_intensity optimal_guarantee"),
    ],
)
