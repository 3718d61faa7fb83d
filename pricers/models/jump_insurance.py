"""Deposit insurance on assets that can also jump."""

from typing import Any

from ..bank import Bank, EuropeanCall
from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, exp, expm1, log1p, log_ratio
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import halley_step
from ..pieces import credit, poisson
from ..pieces.jump_options import jumping_puts
from ..pieces.parameters import MATURITY, RATE, SOLVENCY, VOLATILITY, annual_rate
from ..pieces.premium import (
    EUROPEAN_LIMITS,
    INSURABLE,
    PREMIUM_OUTPUTS,
    bias_of,
    european_ceiling,
    fair_premiums,
)
from ..quantities import Condition


def present_deposits(deposit_rate: float, rate: float, maturity: float) -> float:
    return exp((deposit_rate - rate) * maturity)


def _curve(
    begin: int, end: int, solvency: Lanes, value: Lanes, slope: Lanes, curvature: Lanes, terms: Any
) -> None:
    strike, deviation, mean, jump_size, by_parity = terms[:5]
    assets, log_moneyness = scratch(TILE), scratch(TILE)
    for i in range(begin, end):
        assets[i] = at_least(solvency[i], 1e-100)
        log_moneyness[i] = log_ratio(assets[i], strike[i])
    option = (assets, strike, log_moneyness, deviation)
    jumping_puts(begin, end, option, mean, jump_size, (value, slope, curvature), by_parity)
    for i in range(begin, end):
        slope[i] /= assets[i]
        curvature[i] /= assets[i] * assets[i] * at_least(deviation[i], 1e-100)


def _step(
    lane: int, left: float, excess: float, rise: float, curvature: float, terms: Any
) -> float:
    """By parity a call on X − π must be worth X − K. In logarithms that is nearly a line."""
    surplus = terms[5][lane] - terms[0][lane]
    scale = left / (surplus - excess)
    slope = scale * rise
    bend = slope - slope * slope + scale * left * curvature
    return left * expm1(-halley_step(log1p(-excess / surplus), slope, bend))


def guarantees(
    count: int,
    solvency: Lanes,
    present_deposits: Lanes,
    deviation: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    guarantee: Lanes,
) -> None:
    terms = (present_deposits, deviation, expected_jumps, jump_size, True)
    _curve(0, count, solvency, guarantee, scratch(TILE), scratch(TILE), terms)
    for i in range(count):
        guarantee[i] = at_most(guarantee[i], present_deposits[i])


def borders(
    count: int,
    present_deposits: Lanes,
    deviation: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    border: Lanes,
) -> None:
    one = scratch(TILE)
    for i in range(count):
        one[i] = 1.0
    guarantees(count, one, present_deposits, deviation, expected_jumps, jump_size, border)
    for i in range(count):
        border[i] += 1.0


def premiums(
    count: int,
    solvency: Lanes,
    present_deposits: Lanes,
    deviation: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    premium: Lanes,
) -> None:
    most = scratch(TILE)
    for i in range(count):
        most[i] = european_ceiling(solvency[i], present_deposits[i])
    terms = (present_deposits, deviation, expected_jumps, jump_size, True, solvency)
    fair_premiums(_curve, _step, terms, count, solvency, deviation, most, premium, scratch(TILE))


def biases(
    count: int,
    solvency: Lanes,
    present_deposits: Lanes,
    deviation: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    fair_premium: Lanes,
    bias: Lanes,
) -> None:
    """Apart from the premium, since a tiny bias needs a slope that parity cannot give."""
    value, slope, curvature = scratch(TILE), scratch(TILE), scratch(TILE)
    terms = (present_deposits, deviation, expected_jumps, jump_size, False)
    _curve(0, count, solvency, value, slope, curvature, terms)
    for i in range(count):
        bias[i] = bias_of(fair_premium[i], value[i], slope[i], curvature[i])


MODEL = Model(
    "jump_insurance",
    summary="Deposit insurance on assets that can also jump",
    source="Dahlfors and Jansson (1994), paper 1",
    description="""
        Deposits grow at `deposit_rate`, and the insurer makes up any shortfall at maturity. The
        assets diffuse, and λ times a year on average they jump by a share k:

            P(X) = Σ Poisson(n; λT)·put(X·e^(−λkT)·(1 + k)^n, e^((deposit_rate − r)T), σ√T)

        The sum stops when a bound on the rest is below 1e-15 of it.
        """,
    limits=EUROPEAN_LIMITS,
    parameters=[
        SOLVENCY,
        VOLATILITY,
        MATURITY,
        RATE,
        annual_rate("deposit_rate", "rate at which deposits grow"),
        poisson.JUMP_INTENSITY,
        poisson.JUMP_SIZE,
    ],
    outputs=PREMIUM_OUTPUTS,
    formulas=[
        Formula(present_deposits),
        Formula(credit.deviation),
        Formula(poisson.expected_jumps),
        BatchFormula(guarantees, "guarantee"),
        BatchFormula(premiums, "fair_premium"),
        BatchFormula(biases, "premium_bias"),
        BatchFormula(borders, "critical_solvency"),
        INSURABLE,
    ],
    conditions=[
        poisson.COUNTABLE_JUMPS,
        Condition(
            "|deposit_rate − rate|·maturity ≤ 100",
            lambda deposit_rate, rate, maturity: abs(deposit_rate - rate) * maturity <= 100,
        ),
    ],
    bank=Bank(
        EuropeanCall(owed="present_deposits", mean_jumps="expected_jumps", jump="jump_size"),
        defaults={"deposit_rate": lambda rate: rate},
        cautions=[
            Condition(
                "Deposits earn more than the riskless rate, which is 0. Give the rate too: only "
                "the difference between the two matters.",
                lambda deposit_rate, rate: (rate != 0) | (deposit_rate <= 0),
            )
        ],
    ),
)
