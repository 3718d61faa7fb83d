"""Merton's debt on assets that can also jump."""

from typing import Any

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.primitives import TILE, Lanes, scratch
from ..pieces import black, credit, poisson
from ..pieces.jump_options import jumping_puts
from ..pieces.parameters import DEBT_TERMS, MODEST_DISCOUNT
from ..pieces.poisson import mixed_log_discount


def losses(
    count: int,
    assets: Lanes,
    present_face: Lanes,
    log_moneyness: Lanes,
    deviation: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    loss: Lanes,
) -> None:
    option, sums = (
        (assets, present_face, log_moneyness, deviation),
        (loss, scratch(TILE), scratch(TILE)),
    )
    jumping_puts(0, count, option, expected_jumps, jump_size, sums, True)


def _given_growth(log_growth: float, terms: Any) -> float:
    log_moneyness, deviation = terms
    return black.log_discount(log_moneyness + log_growth, deviation)


def log_discount(
    loss: float,
    present_face: float,
    log_moneyness: float,
    deviation: float,
    expected_jumps: float,
    jump_size: float,
) -> float:
    terms = (log_moneyness, deviation)
    return mixed_log_discount(loss / present_face, _given_growth, terms, expected_jumps, jump_size)


MODEL = Model(
    "jump_debt",
    summary="Risky debt on assets that can also jump",
    source="Dahlfors and Jansson (1994), paper 5, section 3",
    description="""
        Merton's debt, on assets that λ times a year on average jump by a share k:

            debt = K − Σ Poisson(n; λT)·put(V·e^(−λkT)·(1 + k)^n, K, σ√T)
            spread = −ln(debt/K)/T      K = face·e^(−rT)
        """,
    limits=credit.SPREAD_LIMITS,
    parameters=[*DEBT_TERMS, poisson.JUMP_INTENSITY, poisson.JUMP_SIZE],
    outputs=[credit.DEBT, credit.SPREAD],
    formulas=[
        *credit.HORIZON_TERMS,
        poisson.JUMPS_OVER_HORIZON,
        BatchFormula(losses, "loss"),
        Formula(log_discount, work=32),  # a nearly worthless debt sums over every number of jumps
        *credit.DEBT_AND_SPREAD,
    ],
    conditions=[poisson.COUNTABLE_JUMPS, MODEST_DISCOUNT],
    parities=credit.LOSS_PARITIES,
)
