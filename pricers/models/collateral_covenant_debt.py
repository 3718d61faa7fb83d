"""Debt with both collateral and a covenant."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.counting import log_poisson
from ..numerics.elementary import at_least, at_most, exp, log, log1p, log_ratio
from ..numerics.normal import FAR
from ..numerics.primitives import scratch
from ..numerics.quadrature import NODES
from ..pieces import barrier, black, credit, poisson
from ..pieces.covenant_hits import MOST_TERMS, Offer, log_pledged, passage, share_at_hit
from ..pieces.first_passage import log_drift, survives_between, surviving_claims
from ..pieces.parameters import DEBT_TERMS, MODEST_DISCOUNT
from ..quantities import Condition
from .collateral_debt import COLLATERAL
from .covenant_debt import COVENANT

_MOST_JUMPS = 1000


def _survival_share(
    firm: float, pledged: float, log_distance: float, growth: float, deviation: float, as_loss: bool
) -> float:
    exposed = at_least(1.0 - pledged, 1e-300)
    level = at_least(log_ratio(exposed, firm) + growth, -log_distance)
    asset, cash = surviving_claims(log_distance, -log_distance, level, growth, deviation)
    if as_loss:
        return at_least(exposed * cash - firm * asset, 0.0) if pledged < 1.0 else 0.0
    repaid = survives_between(
        log_distance, level, FAR, growth - 0.5 * deviation * deviation, deviation
    )
    return repaid + at_most(pledged, 1.0) * cash + (firm * asset if pledged < 1.0 else 0.0)


def _share_at_maturity(
    firm: float, offer: Offer, log_distance: float, deviation: float, as_loss: bool
) -> tuple[float, int]:
    """The mean share lost, or else paid, with no hit; and how many numbers of jumps matter."""
    mean, growth = offer.intensity * offer.maturity, offer.rate * offer.maturity
    weights, shares, total = scratch(NODES), scratch(NODES), 0.0
    for first in range(0, MOST_TERMS - NODES, NODES):
        for i in range(NODES):
            jumps = float(first + i)
            weights[i] = exp(log_poisson(jumps, mean))
            pledged = exp(at_most(log_pledged(offer, offer.maturity, jumps), 600.0))
            shares[i] = _survival_share(firm, pledged, log_distance, growth, deviation, as_loss)
        for i in range(NODES):
            total, terms = total + weights[i] * shares[i], first + i + 1
            if terms > mean and not weights[i] * mean > (terms - mean) * (1e-13 * total + 1e-290):
                return total, terms
    return total, MOST_TERMS


def nodes_integrated(expected_jumps: float) -> float:
    """A few panels, and a piece for each kink."""
    mean = expected_jumps if expected_jumps <= _MOST_JUMPS else 0.0
    return 8.0 * (NODES + poisson.most_jumps(mean))


def loss_and_discount(
    assets: float,
    present_face: float,
    collateral: float,
    barrier: float,
    log_moneyness: float,
    log_distance: float,
    deviation: float,
    volatility: float,
    horizon: float,
    rate: float,
    expected_jumps: float,
    jump_size: float,
) -> tuple[float, float]:
    lost = at_least(1.0 - (assets + collateral) / present_face, 0.0)
    paid = at_most((assets + collateral) / present_face, 1.0)
    mean = expected_jumps if collateral > 0.0 and expected_jumps <= _MOST_JUMPS else 0.0
    intensity, firm = mean / horizon, assets / present_face
    hit = passage(log_distance, log_drift(rate, volatility), volatility, horizon)
    offer = Offer(
        log(barrier / present_face),
        rate,
        at_least(log(collateral / present_face), -1e300),
        at_least(-intensity * jump_size, 1e-300),
        log1p(jump_size),
        intensity,
        horizon,
    )
    # The loss has the digits of a small spread; the payments, summed only then, of a large one.
    for attempt in range(2 if log_distance > 0.0 else 0):
        as_loss = attempt == 0
        total, terms = _share_at_maturity(firm, offer, log_distance, deviation, as_loss)
        total += share_at_hit(hit, offer, terms, as_loss, total) if barrier > 0.0 else 0.0
        lost, paid = (total, 1.0 - total) if as_loss else (lost, total)
        if lost < 0.9:
            break
    at_worst = black.log_discount(log_moneyness, deviation)
    return lost * present_face, credit.log_discount_of(lost, paid, 1.0, at_worst)


MODEL = Model(
    "collateral_covenant_debt",
    summary="Risky debt with both collateral and a covenant",
    source="Dahlfors and Jansson (1994), paper 5, section 6",
    description="""
        If the assets fall to the barrier H at a time τ, the lender gets
        min(H + G_τ, face·e^(−r(T − τ))) then. Otherwise it gets min(face, V_T + G_T) at maturity,
        with the collateral G of `collateral_debt`. The value is a sum over the number of jumps of a
        down-and-out put and an integral over τ, good to 1e-6 or better.
        """,
    limits=[
        "Assets at or below the barrier are taken at once, at their own value.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[*DEBT_TERMS, COLLATERAL, COVENANT, poisson.JUMP_INTENSITY, poisson.JUMP_SIZE],
    outputs=[credit.DEBT, credit.SPREAD],
    formulas=[
        *credit.HORIZON_TERMS,
        poisson.JUMPS_OVER_HORIZON,
        barrier.LOWER_LOG_DISTANCE,
        Formula(nodes_integrated),
        Formula(loss_and_discount, "loss log_discount", work="nodes_integrated"),
        *credit.DEBT_AND_SPREAD,
    ],
    conditions=[
        Condition(
            "jump_intensity·maturity ≤ 1,000",
            lambda jump_intensity, maturity: jump_intensity * maturity <= _MOST_JUMPS,
        ),
        MODEST_DISCOUNT,
    ],
    parities=credit.LOSS_PARITIES,
)
