"""Deposit insurance that closes the bank at insolvency, at a constant cost."""

from ..engine.formula import Formula
from ..pieces.liquidation import liquidation_model


def cost_discount(rate: float) -> float:
    return rate


MODEL = liquidation_model(
    "liquidation_insurance",
    "Deposit insurance with a constant closing cost",
    """
    The insurer watches the bank all the time, closes it as soon as its solvency X falls to 1, and
    pays the liquidation cost C:

        P(X) = C·hit(X, 1; r)
    """,
    Formula(cost_discount),
)
