"""A limited guarantee: a put that is settled early at a lower barrier."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, log_ratio
from ..pieces import barrier
from ..pieces.first_passage import hit_value, surviving_claims
from ..quantities import Condition


def early_value(
    strike: float,
    barrier: float,
    log_distance: float,
    drift: float,
    volatility: float,
    maturity: float,
    rate: float,
) -> float:
    return (strike - barrier) * hit_value(log_distance, drift, volatility, maturity, rate)


def terminal_value(
    assets: float,
    strike: float,
    present_strike: float,
    log_distance: float,
    growth: float,
    deviation: float,
) -> float:
    asset, cash = surviving_claims(
        log_distance, -log_distance, log_ratio(strike, assets), growth, deviation
    )
    return at_least(present_strike * cash - assets * asset, 0.0)


MODEL = Model(
    "capped_put",
    summary="A limited guarantee, paid early at a barrier",
    source=barrier.SOURCE,
    description="""
        Pays strike − H as soon as the assets x fall to the barrier H, and otherwise a put at
        maturity. With m = r − σ²/2, and U the value of the put's payoff cut to x_T > H:

            early_value = (strike − H)·hit(x, H; r)
            terminal_value = U(x) − (H/x)^(2m/σ²)·U(H²/x)

        `hit_probability` and `hit_density` are as in `down_and_out_call`.
        """,
    limits=[
        "Assets at or below the barrier are paid strike − barrier at once.",
        "The value rises and then falls with the barrier, so two barriers can give one value.",
        barrier.MISPRINTS,
    ],
    parameters=barrier.option_terms(barrier.LOWER_BARRIER),
    outputs=[*barrier.CAPPED_OUTPUTS, *barrier.PASSAGE_OUTPUTS],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.LOWER_LOG_DISTANCE,
        Formula(early_value),
        Formula(terminal_value),
        Formula(barrier.capped_value, "value"),
        *barrier.passage_formulas(),
    ],
    conditions=[Condition("barrier ≤ strike", lambda barrier, strike: barrier <= strike)],
)
