"""The loan-book bank when forward rates are random too."""

from math import sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, clip
from ..numerics.quadrature import NODES
from ..pieces import audit_with_rates, loan_book, yield_curve
from ..pieces.gaussian_rates import duration, duration_integrals, forward_deviation
from ..pieces.parameters import MEAN_REVERSION, RATE_VOLATILITY, RATES, YEARS, correlation
from ..quantities import Condition, Parameter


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


def loadings(
    volatility: float,
    rate_volatility: float,
    correlation: float,
    mean_reversion: float,
    audit_time: float,
    bond_maturity: float,
    remaining: float,
    audit_deviation: float,
) -> tuple[float, float, float]:
    """The firm's, the bonds' and the loan's, on the short rate's shock by the audit."""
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
    return (
        clip(firm, -audit_deviation, audit_deviation) if shock > 0.0 else 0.0,
        shock * duration(mean_reversion, at_least(bond_maturity - audit_time, 0.0)),
        shock * duration(mean_reversion, remaining),
    )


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

        Given the firm's assets over K·b(T), this is a put on two bonds, which has Jamshidian's
        (1989) closed form. So it takes one adaptive quadrature, good to 1e-6 or better. The paper
        used a lattice. `failure_probability` is the chance that the shortfall is positive.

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
        Formula(loadings, "firm_loading bond_loading loan_loading"),
        Formula(
            audit_with_rates.split_by_moneyness,
            "mean_log_moneyness moneyness_deviation bond_move loan_move bond_deviation "
            "loan_deviation",
        ),
        Formula(audit_with_rates.guarantee, work=16 * NODES),
        loan_book.EQUITY,
        Formula(audit_with_rates.failure_probability, work=16 * NODES),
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
    revisions={
        "0.2": "Version 0.2 integrates hjm_loan_book_insurance another way. Earlier values below "
        "1e-28 had few correct digits; the rest stand."
    },
)
