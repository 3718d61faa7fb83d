"""Deposit insurance that closes the bank at insolvency, at a cost that is itself an asset."""

from ..engine.formula import Formula
from ..pieces.liquidation import liquidation_model


def cost_discount(rate: float) -> float:
    """The cost grows at the riskless rate on average, which undoes the discounting."""
    return rate - rate


MODEL = liquidation_model(
    "stochastic_liquidation_insurance",
    "Deposit insurance with a random closing cost",
    """
    As `liquidation_insurance`, but the cost starts at C and moves like a traded asset that is
    independent of the bank, so its present value is C whenever it is paid:

        P(X) = C·hit(X, 1; 0)
    """,
    Formula(cost_discount),
)
