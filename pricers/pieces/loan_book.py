"""A bank whose risky asset is a fairly priced loan to one firm."""

from math import nan, sqrt
from typing import Any

from ..engine.formula import BatchFormula, Formula
from ..numerics.bivariate import bivariate_normal_cdf
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log, log1p
from ..numerics.normal import normal_cdf
from ..numerics.primitives import TILE, Lanes, scratch
from ..numerics.roots import find_roots
from ..quantities import Condition, Domain, Output, Parameter
from . import black
from .parameters import MATURITY, RATE, VOLATILITY, YEARS

SOURCE = "Ritchken, Thomson and Popova (1995)"
PER_ASSET = "per unit of bank assets"
LOAN_BOOK_TERMS = (
    Parameter(
        "capital", PER_ASSET, "the bank's equity capital", Domain(0, 1), typical=(0.02, 0.15)
    ),
    Parameter("loans", PER_ASSET, "amount lent to the firm", Domain(0, 1), typical=(0.3, 1)),
    Parameter(
        "borrower_equity",
        PER_ASSET,
        "the firm's own equity",
        Domain(1e-9, 1e9),
        typical=(0.03, 0.6),
    ),
    VOLATILITY,
    MATURITY,
    Parameter("audit_time", "years", "time to the bank's audit", YEARS, typical=(0.1, 2)),
    RATE,
)
LOAN_BOOK_OUTPUTS = (
    Output("guarantee", PER_ASSET, "value of the deposit guarantee"),
    Output("equity", PER_ASSET, "value of the bank's equity"),
    Output("loan_face", PER_ASSET, "what the firm promises to repay"),
    Output(
        "failure_probability",
        "probability",
        "risk-neutral chance that the bank fails its audit",
        added=True,
    ),
)
LOAN_BOOK_CONDITIONS = (
    Condition("audit_time ≤ maturity", lambda audit_time, maturity: audit_time <= maturity),
    Condition(
        "the firm's log deviation at maturity is at most 20", lambda deviation: deviation <= 20
    ),
)


def _discount_equation(
    begin: int,
    end: int,
    log_moneyness: Lanes,
    value: Lanes,
    step: Lanes,
    tolerance: Lanes,
    terms: Any,
) -> None:
    wanted, deviation = terms
    for i in range(begin, end):
        discount = black.log_discount(log_moneyness[i], deviation[i])
        value[i] = log(wanted[i] / discount)
        step[i] = value[i] * discount / black.debt_elasticity(log_moneyness[i], deviation[i])
        tolerance[i] = 1e-8 * at_most(deviation[i] + abs(log_moneyness[i]), 1.0)


def implied_log_moneyness(
    count: int, log_discount: Lanes, deviation: Lanes, log_moneyness: Lanes
) -> None:
    """The log-moneyness at which a debt trades at this positive log discount to its face."""
    low, high = scratch(TILE), scratch(TILE)
    for i in range(count):
        low[i], high[i] = -log_discount[i], deviation[i] * (0.5 * deviation[i] + 40.0)
        log_moneyness[i] = low[i] if log_discount[i] > 0.0 else nan
    find_roots(_discount_equation, count, log_moneyness, low, high, (log_discount, deviation))


def log_assets_to_loans(loans: float, borrower_equity: float) -> float:
    """ln(A/q). With no loans, any value serves."""
    return at_most(log1p(borrower_equity / loans), 200.0) if loans > 0.0 else 1.0


def loan_terms(
    loans: float, face_log_moneyness: float, deviation: float, rate: float, maturity: float
) -> tuple[float, float, float]:
    """ln(A/K), ln(K/q), and the loan's face."""
    loan_log_discount = black.log_discount(-face_log_moneyness, deviation)
    return -face_log_moneyness, loan_log_discount, loans * exp(loan_log_discount + rate * maturity)


def equity(capital: float, guarantee: float) -> float:
    return capital + guarantee


def loan_formulas(rate: str) -> tuple[Formula, ...]:
    """The loan's terms, given its `deviation` and the name of the riskless yield to maturity."""
    return (
        Formula(log_assets_to_loans),
        # E min(A, K) treats its two sides alike, so the same solver also finds K given A.
        BatchFormula(implied_log_moneyness, "face_log_moneyness", "log_assets_to_loans deviation"),
        Formula(
            loan_terms,
            "log_moneyness loan_log_discount loan_face",
            f"loans face_log_moneyness deviation {rate} maturity",
        ),
    )


EQUITY = Formula(equity)
EQUITY_PARITIES = {"equity": [{"capital": 1.0, "guarantee": 1.0}]}


def _failing_shock(
    log_moneyness: float, critical_log_moneyness: float, deviation_before: float
) -> float:
    return (critical_log_moneyness - log_moneyness) / deviation_before + 0.5 * deviation_before


def shortfall_chance(
    log_moneyness: float,
    log_face_to_deposits: float,
    critical_log_moneyness: float,
    deviation_before: float,
) -> float:
    """The chance that the loan is worth less than the deposits of `shortfall_share`."""
    if not log_face_to_deposits > 0.0:
        return 1.0 if log_face_to_deposits < 0.0 else 0.0
    if not deviation_before > 0.0:
        return 1.0 if log_moneyness < critical_log_moneyness else 0.0
    return normal_cdf(_failing_shock(log_moneyness, critical_log_moneyness, deviation_before))


def shortfall_share(
    log_moneyness: float,
    log_face_to_deposits: float,
    critical_log_moneyness: float,
    deviation_before: float,
    deviation_after: float,
) -> float:
    """E max(D − the loan's value at the audit, 0)/D, for deposits D that rest on the loan.

    `log_face_to_deposits` is ln(K/D), and the bank fails if the firm's log-moneyness is then below
    the critical one. The deviations are the firm's, before and after the audit.
    """
    deviation = sqrt(deviation_before * deviation_before + deviation_after * deviation_after)
    if not (log_face_to_deposits > 0.0 and deviation_before > 0.0):
        return at_least(
            -expm1(log_face_to_deposits - black.log_discount(log_moneyness, deviation)), 0.0
        )
    failure = _failing_shock(log_moneyness, critical_log_moneyness, deviation_before)
    repays, overlap = (
        black.distance_to_default(log_moneyness, deviation),
        deviation_before / deviation,
    )
    # Of the two ways to write the face's part, take the one with the smaller terms.
    sign = 1.0 if log_face_to_deposits < 0.7 else -1.0
    total = normal_cdf(failure) * (-expm1(log_face_to_deposits) if sign > 0.0 else 1.0)
    for leg in range(2):
        a, b = (
            (failure, -sign * repays)
            if leg == 0
            else (failure - deviation_before, -repays - deviation)
        )
        chance = bivariate_normal_cdf(a, b, sign * overlap if leg == 0 else overlap)
        logged = log_face_to_deposits if leg == 0 else log_face_to_deposits + log_moneyness
        total += (sign if leg == 0 else -1.0) * decay(-logged - log(chance))
    return clip(total, 0.0, 1.0)
