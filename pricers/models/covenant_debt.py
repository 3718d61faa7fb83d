"""Debt with a safety covenant: the lender takes the firm at a barrier."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_most, log_ratio
from ..numerics.normal import FAR
from ..pieces import barrier, black, credit
from ..pieces.first_passage import touched_between
from ..pieces.parameters import DEBT_TERMS, MODEST_DISCOUNT, money
from ..quantities import Condition

COVENANT = money("barrier", "assets at which the lender steps in; 0 for none", 0, 100, zero=True)


def loss_and_discount(
    assets: float,
    face: float,
    present_face: float,
    log_moneyness: float,
    log_distance: float,
    growth: float,
    deviation: float,
) -> tuple[float, float]:
    # The covenant gives the lender a down-and-in call. Adding it keeps a tiny loss's digits.
    level, half = log_ratio(face, assets), 0.5 * deviation * deviation
    covenant = assets * touched_between(log_distance, level, FAR, growth + half, deviation)
    covenant -= present_face * touched_between(log_distance, level, FAR, growth - half, deviation)
    loss = black.put(assets, present_face, log_moneyness, deviation) - covenant
    debt = at_most(
        black.risky_debt(assets, present_face, log_moneyness, deviation) + covenant, assets
    )
    loss, debt = (loss, debt) if log_distance > 0.0 else (present_face - assets, assets)
    at_worst = black.log_discount(log_moneyness, deviation)
    return loss, credit.log_discount_of(loss, debt, present_face, at_worst)


MODEL = Model(
    "covenant_debt",
    summary="Debt whose lender takes the firm at a barrier",
    source="Dahlfors and Jansson (1994), paper 5, section 4",
    description="""
        Merton's debt, except that the lender takes the assets as soon as they fall to the barrier:

            debt = V − down_and_out_call(V, face, barrier)      spread = −ln(debt/K)/T
        """,
    limits=[
        "The spread is negative when the barrier is worth more than the face's present value.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[*DEBT_TERMS, COVENANT],
    outputs=[credit.DEBT, credit.SPREAD],
    formulas=[
        *credit.HORIZON_TERMS,
        Formula(barrier.growth),
        barrier.LOWER_LOG_DISTANCE,
        Formula(loss_and_discount, "loss log_discount"),
        *credit.DEBT_AND_SPREAD,
    ],
    conditions=[
        Condition("barrier ≤ face", lambda barrier, face: barrier <= face),
        MODEST_DISCOUNT,
    ],
    parities=credit.LOSS_PARITIES,
)
