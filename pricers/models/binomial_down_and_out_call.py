"""The down-and-out call on a binomial tree."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, clip, log_ratio
from ..numerics.primitives import floor
from ..pieces import barrier, tree


def value(
    assets: float, strike: float, barrier: float, present_strike: float, lattice: tree.Lattice
) -> float:
    log_distance, growth, steps, move, up, down, moves_to_pass = lattice
    if assets < barrier:
        return 0.0
    if move < tree.LEAST_MOVE:
        return at_least(assets - present_strike, 0.0) if growth >= -log_distance else 0.0
    paying = floor(0.5 * (steps + log_ratio(strike, assets) / move)) + 1.0
    total = 0.0
    for leg in range(2):
        rise, fall = tree.weighed_by_size(lattice) if leg == 0 else (up, down)
        alive = tree.survives(paying, steps, steps, rise, fall, moves_to_pass)
        total += alive * (assets if leg == 0 else -present_strike)
    return clip(total, 0.0, assets)


def hit_probability(assets: float, barrier: float, lattice: tree.Lattice) -> float:
    log_distance, growth, steps, move, up, down, moves_to_pass = lattice
    if assets < barrier or move < tree.LEAST_MOVE:
        return 1.0 if assets < barrier or growth < -log_distance else 0.0
    return tree.passes(steps, up, down, moves_to_pass)


MODEL = Model(
    "binomial_down_and_out_call",
    summary="The down-and-out call on a binomial tree",
    source=f"{barrier.SOURCE}, equations 3 and 8",
    description="""
        A call on a tree of n `steps` of length h = T/n, with moves u = e^(σ√h) and 1/u and an up
        chance p = (e^(rh) − 1/u)/(u − 1/u). It is void at a node strictly below the barrier, which
        takes b net falls. The paths that end alive after j rises have probability

            (C(n, j) − C(n, j + b))·p^j·(1 − p)^(n − j)
        """,
    limits=[
        "The outputs jump as nodes cross the barrier, and converge to `down_and_out_call` only as "
        "1/√steps.",
        "Assets exactly on the barrier have not yet passed it.",
    ],
    parameters=[*barrier.option_terms(barrier.LOWER_BARRIER), tree.STEPS],
    outputs=[barrier.VALUE, barrier.HIT_PROBABILITY],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.LOWER_LOG_DISTANCE,
        *tree.TREE_TERMS,
        Formula(value, work="nodes_summed"),
        Formula(hit_probability, work="nodes_summed"),
    ],
    conditions=[tree.FREE_OF_ARBITRAGE],
)
