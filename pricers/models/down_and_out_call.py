"""A call that dies at a lower barrier."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, log_ratio
from ..numerics.normal import FAR
from ..pieces import barrier
from ..pieces.first_passage import surviving_claims


def value(
    assets: float,
    strike: float,
    present_strike: float,
    log_distance: float,
    growth: float,
    deviation: float,
) -> float:
    level = at_least(log_ratio(strike, assets), -log_distance)
    asset, cash = surviving_claims(log_distance, level, FAR, growth, deviation)
    return at_least(assets * asset - present_strike * cash, 0.0)


MODEL = Model(
    "down_and_out_call",
    summary="A call that is void at a lower barrier",
    source=barrier.SOURCE,
    description="""
        A European call on assets x, void if they ever touch the barrier H, which may be above the
        strike. With m = r − σ²/2, and U the value of the call's payoff cut to x_T > H:

            value = U(x) − (H/x)^(2m/σ²)·U(H²/x)      hit_probability = hit(x, H; 0)

        `hit_density` is the slope of that chance in T (the paper's equations 41 and 45), so a sweep
        over `maturity` draws the distribution of the time of the hit. With a = ln(H/x), s = σ√T
        and n the normal density:

            hit_density = |a|·n((a − mT)/s)/(sT)
        """,
    limits=[
        "Assets at or below the barrier have already hit it, and their `hit_density` is 0.",
        barrier.MISPRINTS,
    ],
    parameters=barrier.option_terms(barrier.LOWER_BARRIER),
    outputs=[barrier.VALUE, barrier.HIT_PROBABILITY, barrier.HIT_DENSITY],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.LOWER_LOG_DISTANCE,
        Formula(value),
        *barrier.passage_formulas(),
    ],
)
