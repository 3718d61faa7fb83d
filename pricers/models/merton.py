"""Merton's firm: one zero-coupon debt on lognormal assets."""

from ..engine.formula import Formula
from ..model import Model
from ..pieces import black, credit
from ..pieces.parameters import DEBT_TERMS
from ..quantities import Output

MODEL = Model(
    "merton",
    summary="Risky zero-coupon debt, and its guarantee",
    source="Merton (1974, 1977), as in Dahlfors and Jansson (1994), paper 5",
    description="""
        The firm owes `face` at maturity and pays what its assets V allow. With K = face·e^(−rT)
        and s = σ√T:

            equity = call(V, K, s)      guarantee = put(V, K, s)      debt = K − guarantee
            spread = −ln(debt/K)/T      distance_to_default = d − s
            default_probability = N(s − d)      equity_volatility = σ·V·N(d)/equity
        """,
    limits=[
        *credit.CREDIT_LIMITS,
        "`equity_volatility` is infinite when the equity is certain to be worthless.",
    ],
    parameters=DEBT_TERMS,
    outputs=[
        *credit.CREDIT_OUTPUTS,
        Output("equity_volatility", "per year", "volatility of the equity"),
    ],
    formulas=[*credit.FLAT_RATE_TERMS, *credit.credit_formulas(), Formula(black.equity_volatility)],
    parities=credit.credit_parities(),
)
