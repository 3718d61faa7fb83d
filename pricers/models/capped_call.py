"""A call that is settled early at an upper barrier."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, log_ratio
from ..pieces import barrier, first_passage
from ..pieces.first_passage import hit_value, survives_between
from ..pieces.parameters import money
from ..quantities import Condition

# The barrier is above, so every level and drift here has its sign flipped.


def early_value(
    strike: float,
    barrier: float,
    log_distance: float,
    drift: float,
    volatility: float,
    maturity: float,
    rate: float,
) -> float:
    return (barrier - strike) * hit_value(log_distance, -drift, volatility, maturity, rate)


def terminal_value(
    assets: float,
    strike: float,
    present_strike: float,
    log_distance: float,
    growth: float,
    deviation: float,
) -> float:
    level, half = log_ratio(assets, strike), 0.5 * deviation * deviation
    asset = survives_between(log_distance, -log_distance, level, -growth - half, deviation)
    cash = survives_between(log_distance, -log_distance, level, half - growth, deviation)
    return at_least(assets * asset - present_strike * cash, 0.0)


MODEL = Model(
    "capped_call",
    summary="A call settled early at an upper barrier",
    source=barrier.SOURCE,
    description="""
        Pays H − strike as soon as the assets x rise to the barrier H, and otherwise a call at
        maturity. With m = r − σ²/2, and U the value of the call's payoff cut to x_T < H:

            early_value = (H − strike)·hit(x, H; r)
            terminal_value = U(x) − (H/x)^(2m/σ²)·U(H²/x)
        """,
    limits=["Assets at or above the barrier are paid barrier − strike at once.", barrier.MISPRINTS],
    parameters=barrier.option_terms(
        money("barrier", "level above the assets that ends the contract", 100, 250)
    ),
    outputs=barrier.CAPPED_OUTPUTS,
    formulas=[
        *barrier.OPTION_TERMS,
        Formula(first_passage.log_distance, takes="barrier assets"),
        Formula(early_value),
        Formula(terminal_value),
        Formula(barrier.capped_value, "value"),
    ],
    conditions=[Condition("barrier ≥ strike", lambda barrier, strike: barrier >= strike)],
)
