"""The loan-book bank when forward rates are random too."""

from math import sqrt
from typing import Any, NamedTuple

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, clip, expm1, log1p
from ..numerics.normal import normal_pdf
from ..numerics.primitives import Lanes, scratch
from ..numerics.quadrature import NODES, integrate
from ..pieces import loan_book, yield_curve
from ..pieces.gaussian_rates import duration, duration_integrals, forward_deviation
from ..pieces.parameters import MEAN_REVERSION, RATE_VOLATILITY, RATES, YEARS, correlation
from ..quantities import Condition, Parameter

_REACH = 12.0  # deviations of the short rate; the rest has a probability of 4e-33


class _Bank(NamedTuple):
    """A `_move` is how far a log value falls or rises for a unit shock to the short rate."""

    capital: float
    loans: float
    log_moneyness: float
    loan_log_discount: float
    bond_move: float
    loan_move: float
    firm_move: float
    deviation_before: float
    deviation_after: float


def firm_deviation(
    volatility: float,
    rate_volatility: float,
    correlation: float,
    mean_reversion: float,
    time: float,
) -> float:
    first, second = duration_integrals(mean_reversion, time)
    return forward_deviation(volatility, rate_volatility, correlation, time, first, second)


def remaining(maturity: float, audit_time: float) -> float:
    return at_least(maturity - audit_time, 0.0)


def moves(
    volatility: float,
    rate_volatility: float,
    correlation: float,
    mean_reversion: float,
    audit_time: float,
    bond_maturity: float,
    remaining: float,
    audit_deviation: float,
) -> tuple[float, float, float, float]:
    """The three moves of `_Bank`, and the firm's deviation at the audit given the short rate."""
    unit_deviation, sensitivity = (
        sqrt(duration(2.0 * mean_reversion, audit_time)),
        duration(mean_reversion, audit_time),
    )
    shock = rate_volatility * unit_deviation
    firm = (
        sensitivity
        * (correlation * volatility + 0.5 * rate_volatility * sensitivity)
        / unit_deviation
    )
    firm = clip(firm, -audit_deviation, audit_deviation) if shock > 0.0 else 0.0
    return (
        shock * duration(mean_reversion, at_least(bond_maturity - audit_time, 0.0)),
        shock * duration(mean_reversion, remaining),
        firm,
        sqrt((audit_deviation - firm) * (audit_deviation + firm)),
    )


def _at_audit(
    shock: Lanes,
    bank: _Bank,
    exposed: Lanes,
    log_moneyness: Lanes,
    log_face_to_deposits: Lanes,
    critical_log_moneyness: Lanes,
) -> None:
    """For each shock to the rate, the deposits that rest on the loan, and how the loan stands."""
    deviation_after = scratch(NODES)
    for i in range(NODES):
        bond_gain = expm1(-bank.bond_move * (shock[i] + 0.5 * bank.bond_move))
        cushion = bank.capital + (1.0 - bank.loans) * bond_gain
        loan_gain = -bank.loan_move * (shock[i] + 0.5 * bank.loan_move)
        exposed[i], deviation_after[i] = bank.loans - cushion, bank.deviation_after
        log_moneyness[i] = (
            bank.log_moneyness + bank.firm_move * (shock[i] - 0.5 * bank.firm_move) - loan_gain
        )
        log_cushion = (
            bank.loan_log_discount + loan_gain - log1p(-cushion / at_least(bank.loans, 1e-200))
        )
        log_face_to_deposits[i] = log_cushion if exposed[i] > 0.0 else 0.0
    loan_book.implied_log_moneyness(
        NODES, log_face_to_deposits, deviation_after, critical_log_moneyness
    )


def _shortfall(shock: Lanes, values: Lanes, bank: Any) -> None:
    exposed, log_moneyness, log_face_to_deposits = scratch(NODES), scratch(NODES), scratch(NODES)
    critical_log_moneyness = scratch(NODES)
    _at_audit(shock, bank, exposed, log_moneyness, log_face_to_deposits, critical_log_moneyness)
    for i in range(NODES):
        values[i] = 0.0
        if exposed[i] > 0.0:
            share = loan_book.shortfall_share(
                log_moneyness[i],
                log_face_to_deposits[i],
                critical_log_moneyness[i],
                bank.deviation_before,
                bank.deviation_after,
            )
            values[i] = normal_pdf(shock[i]) * exposed[i] * share


def _failure(shock: Lanes, values: Lanes, bank: Any) -> None:
    exposed, log_moneyness, log_face_to_deposits = scratch(NODES), scratch(NODES), scratch(NODES)
    critical_log_moneyness = scratch(NODES)
    _at_audit(shock, bank, exposed, log_moneyness, log_face_to_deposits, critical_log_moneyness)
    for i in range(NODES):
        chance = loan_book.shortfall_chance(
            log_moneyness[i],
            log_face_to_deposits[i],
            critical_log_moneyness[i],
            bank.deviation_before,
        )
        values[i] = normal_pdf(shock[i]) * chance if exposed[i] > 0.0 else 0.0


def guarantee(bank: _Bank) -> float:
    return integrate(_shortfall, bank, -_REACH, _REACH, 9.0, 1e-8, 1e-35)


def failure_probability(bank: _Bank) -> float:
    # With no risk and no capital, rounding alone would decide between 0 and 1.
    if not bank.deviation_before + abs(bank.firm_move) + bank.bond_move + bank.loan_move > 0.0:
        return 0.0
    return at_most(integrate(_failure, bank, -_REACH, _REACH, 9.0, 1e-8, 1e-35), 1.0)


MODEL = Model(
    "hjm_loan_book_insurance",
    summary="The loan-book bank, with random forward rates",
    source=f"{loan_book.SOURCE}, section V",
    description="""
        The bank of `loan_book_insurance`, with 1 − q in bonds that mature at S. Forward rates
        have volatility σ_r·e^(−κ(s − t)). With B(t) = (1 − e^(−κt))/κ, the firm's variance to a
        time t is v(t) = ∫ σ² + 2ρσσ_r·B + σ_r²·B², and K solves K − put(A, K, √v(T)) = q.

        Let x and z be the standardised shocks to the short rate, whose deviation is s_x, and to the
        firm by the audit. A bond due at U then gains b(U) = exp(−m·x − m²/2), m = B(U − τ)·s_x:

            guarantee = E max(0, 1 − α − (1 − q)·b(S) − K·b(T)
                                 + put(A·exp(√v(τ)·z − v(τ)/2), K·b(T), √v(T − τ)))

        Given x this is the closed form of `loan_book_insurance`, so it takes one adaptive
        quadrature, good to 1e-6 or better. The paper used a lattice. `failure_probability` is the
        chance that the shortfall is positive.

        Today's forward curve is Svensson's, whose six numbers central banks publish. It is flat at
        r = β₀ unless the others are given:

            f(t) = r + (β₁ + β₂·t/τ₁)·e^(−t/τ₁) + β₃·(t/τ₂)·e^(−t/τ₂)

        `zero_yield` y is its mean up to T, and `loan_face` = K·e^(yT).
        """,
    limits=[
        "Only `loan_face` depends on the curve, and only through `zero_yield`: the loan, the bonds "
        "and the deposits all start at their market values. For a curve of any other form, give "
        "its zero yield at the loan's maturity as `rate`.",
        "Published β's are usually percentages. Give them as decimals, or with a % sign.",
        "`failure_probability` is under the audit's forward measure: it is the price of 1 paid on "
        "failure, over that of 1 paid for sure. It is no forecast.",
        "The paper gives no capital, audit time or rate for its figure 5. With 0.08, 1 and 0.05, "
        "the guarantee falls with the correlation at maturities 5 and 10, as the paper says, but "
        "rises with it at 1 and 2.",
        "A guarantee or a probability below 1e-28 has fewer correct digits.",
    ],
    parameters=[
        *loan_book.LOAN_BOOK_TERMS,
        Parameter("bond_maturity", "years", "maturity of the bank's bonds", YEARS, typical=(1, 12)),
        MEAN_REVERSION,
        RATE_VOLATILITY,
        correlation("correlation", "correlation of the firm's assets with rates"),
        *yield_curve.SHAPE,
    ],
    outputs=[*loan_book.LOAN_BOOK_OUTPUTS, yield_curve.ZERO_YIELD],
    formulas=[
        Formula(remaining),
        *(
            Formula(
                firm_deviation,
                name,
                f"volatility rate_volatility correlation mean_reversion {time}",
            )
            for name, time in [
                ("deviation", "maturity"),
                ("audit_deviation", "audit_time"),
                ("deviation_after", "remaining"),
            ]
        ),
        Formula(yield_curve.zero_yield),
        *loan_book.loan_formulas("zero_yield"),
        Formula(moves, "bond_move loan_move firm_move deviation_before"),
        Formula(guarantee, work=4 * NODES * NODES),
        loan_book.EQUITY,
        Formula(failure_probability, work=4 * NODES * NODES),
    ],
    conditions=[
        *loan_book.LOAN_BOOK_CONDITIONS,
        Condition(
            f"zero_yield is {RATES}, which it may not be if the β's are percentages",
            lambda zero_yield: (RATES.low <= zero_yield) & (zero_yield <= RATES.high),
        ),
        Condition(
            "|zero_yield|·maturity ≤ 100",
            lambda zero_yield, maturity: abs(zero_yield) * maturity <= 100,
        ),
        Condition(
            "audit_time ≤ bond_maturity",
            lambda audit_time, bond_maturity: audit_time <= bond_maturity,
        ),
    ],
    parities=loan_book.EQUITY_PARITIES,
)
