"""Debt backed by collateral that can lose value in jumps."""

from typing import Any

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_most, exp
from ..numerics.primitives import TILE, Lanes, scratch
from ..pieces import black, credit, poisson
from ..pieces.parameters import DEBT_TERMS, MODEST_DISCOUNT, money
from ..pieces.poisson import mixed_log_discount, poisson_sums

COLLATERAL = money("collateral", "value of the collateral", 0, 100, zero=True)


def _shortfall(lane: int, growth: float, _: float, terms: Any) -> tuple[float, float, float, float]:
    assets, present_face, collateral, deviation, unsecured_loss = terms
    exposed = present_face[lane] - collateral[lane] * growth
    return (
        black.put_or_nothing(assets[lane], exposed, deviation[lane]),
        0.0,
        0.0,
        unsecured_loss[lane],
    )


def losses(
    count: int,
    assets: Lanes,
    present_face: Lanes,
    collateral: Lanes,
    deviation: Lanes,
    unsecured_loss: Lanes,
    expected_jumps: Lanes,
    jump_size: Lanes,
    loss: Lanes,
) -> None:
    terms, sums = (
        (assets, present_face, collateral, deviation, unsecured_loss),
        (loss, scratch(TILE), scratch(TILE)),
    )
    poisson_sums(_shortfall, terms, 0, count, expected_jumps, jump_size, sums)


def _given_growth(log_growth: float, terms: Any) -> float:
    assets, present_face, collateral, log_moneyness, deviation = terms
    secured = at_most(collateral * exp(at_most(log_growth, 700.0)), present_face)
    debt = secured + black.risky_debt_or_nothing(assets, present_face - secured, deviation)
    at_worst = black.log_discount(log_moneyness, deviation)
    return credit.log_discount_of(present_face - debt, debt, present_face, at_worst)


def log_discount(
    loss: float,
    assets: float,
    present_face: float,
    collateral: float,
    log_moneyness: float,
    deviation: float,
    expected_jumps: float,
    jump_size: float,
) -> float:
    terms = (assets, present_face, collateral, log_moneyness, deviation)
    return mixed_log_discount(loss / present_face, _given_growth, terms, expected_jumps, jump_size)


MODEL = Model(
    "collateral_debt",
    summary="Risky debt backed by collateral that can jump",
    source="Dahlfors and Jansson (1994), paper 5, section 5",
    description="""
        The lender gets min(face, V_T + G_T). The collateral G is independent of the assets. It
        grows at r − λk, the paper's α_G, and λ times a year on average it jumps by a share k:

            debt = K − Σ Poisson(n; λT)·put(V, K − collateral·e^(−λkT)·(1 + k)^n, σ√T)
            spread = −ln(debt/K)/T      K = face·e^(−rT)
        """,
    limits=credit.SPREAD_LIMITS,
    parameters=[*DEBT_TERMS, COLLATERAL, poisson.JUMP_INTENSITY, poisson.JUMP_SIZE],
    outputs=[credit.DEBT, credit.SPREAD],
    formulas=[
        *credit.HORIZON_TERMS,
        poisson.JUMPS_OVER_HORIZON,
        Formula(black.put, "unsecured_loss", "assets present_face log_moneyness deviation"),
        BatchFormula(losses, "loss"),
        Formula(log_discount, work=32),  # a nearly worthless debt sums over every number of jumps
        *credit.DEBT_AND_SPREAD,
    ],
    conditions=[poisson.COUNTABLE_JUMPS, MODEST_DISCOUNT],
    parities=credit.LOSS_PARITIES,
)
