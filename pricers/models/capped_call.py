"""A call that is settled early at an upper barrier."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, log_ratio
from ..pieces import barrier
from ..pieces.first_passage import hit_value, survives_between

# The barrier is above, so every level and drift here has its sign flipped.


def downward_drift(drift: float) -> float:
    return -drift


def early_value(
    strike: float,
    barrier: float,
    log_distance: float,
    downward_drift: float,
    volatility: float,
    maturity: float,
    rate: float,
) -> float:
    return (barrier - strike) * hit_value(log_distance, downward_drift, volatility, maturity, rate)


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

        `hit_probability` and `hit_density` are as in `down_and_out_call`.
        """,
    limits=["Assets at or above the barrier are paid barrier − strike at once.", barrier.MISPRINTS],
    parameters=barrier.option_terms(barrier.UPPER_BARRIER),
    outputs=[*barrier.CAPPED_OUTPUTS, *barrier.PASSAGE_OUTPUTS],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.UPPER_LOG_DISTANCE,
        Formula(downward_drift),
        Formula(early_value),
        Formula(terminal_value),
        Formula(barrier.capped_value, "value"),
        *barrier.passage_formulas("downward_drift"),
    ],
    conditions=[barrier.ABOVE_THE_STRIKE],
)
