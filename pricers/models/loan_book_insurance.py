"""Deposit insurance for a bank that holds a risky loan and riskless bonds."""

from math import sqrt

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, log1p
from ..pieces import credit, loan_book
from ..pieces.parameters import MODEST_DISCOUNT


def at_audit(
    capital: float,
    loans: float,
    loan_log_discount: float,
    volatility: float,
    maturity: float,
    audit_time: float,
) -> tuple[float, float, float]:
    log_face_to_deposits = loan_log_discount - log1p(-capital / loans) if loans > capital else 1.0
    deviation_after = volatility * sqrt(at_least(maturity - audit_time, 0.0))
    return log_face_to_deposits, volatility * sqrt(audit_time), deviation_after


def guarantee(
    capital: float,
    loans: float,
    log_moneyness: float,
    log_face_to_deposits: float,
    critical_log_moneyness: float,
    deviation_before: float,
    deviation_after: float,
) -> float:
    if not (loans > capital and deviation_before > 0.0):
        return 0.0
    return (loans - capital) * loan_book.shortfall_share(
        log_moneyness,
        log_face_to_deposits,
        critical_log_moneyness,
        deviation_before,
        deviation_after,
    )


def failure_probability(
    capital: float,
    loans: float,
    log_moneyness: float,
    log_face_to_deposits: float,
    critical_log_moneyness: float,
    deviation_before: float,
) -> float:
    chance = loan_book.shortfall_chance(
        log_moneyness, log_face_to_deposits, critical_log_moneyness, deviation_before
    )
    return chance if (loans > capital) & (deviation_before > 0.0) else 0.0


MODEL = Model(
    "loan_book_insurance",
    summary="Deposit insurance for a bank with a risky loan",
    source=f"{loan_book.SOURCE}, section IV",
    description="""
        A bank of size 1 with capital α lends q until T to a firm with assets
        A = q + `borrower_equity`, holds the rest in riskless bonds, and is audited at τ. The loan
        is fairly priced: K − put(A, K, σ√T) = q, and `loan_face` = K·e^(rT). The bank fails if the
        firm's shock by τ is below the z* at which the loan is worth q − α. With ρ = √(τ/T):

            guarantee = (q − α − K)·N(z*) + K·N2(z*, σ√T − d; ρ) − A·N2(z* − σ√τ, −d; ρ)
            equity = α + guarantee      failure_probability = N(z*)
        """,
    limits=[
        "The guarantee is 0 when the loans are no more than the capital.",
        "Only `loan_face` depends on the rate. For a curve that is not flat, use "
        "`hjm_loan_book_insurance` with no `rate_volatility`.",
    ],
    parameters=loan_book.LOAN_BOOK_TERMS,
    outputs=loan_book.LOAN_BOOK_OUTPUTS,
    formulas=[
        Formula(credit.deviation),
        *loan_book.loan_formulas("rate"),
        Formula(at_audit, "log_face_to_deposits deviation_before deviation_after"),
        BatchFormula(
            loan_book.implied_log_moneyness,
            "critical_log_moneyness",
            "log_face_to_deposits deviation_after",
        ),
        Formula(guarantee),
        loan_book.EQUITY,
        Formula(failure_probability),
    ],
    conditions=[*loan_book.LOAN_BOOK_CONDITIONS, MODEST_DISCOUNT],
    parities=loan_book.EQUITY_PARITIES,
)
