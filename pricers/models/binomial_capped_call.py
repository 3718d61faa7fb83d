"""The capped call on a binomial tree, whose barrier is above."""

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, decay, log_ratio
from ..numerics.primitives import floor
from ..pieces import barrier, tree


def early_value(assets: float, strike: float, barrier: float, lattice: tree.Lattice) -> float:
    log_distance, growth, steps, move, _, _, moves_to_pass = lattice
    if assets > barrier:
        return barrier - strike
    if move < tree.LEAST_MOVE:
        return (barrier - strike) * decay(log_distance) if growth > log_distance else 0.0
    # The assets are always at one level when they pass, so a unit of money is then a fixed part of
    # them. That values it with no sum over the times of passing.
    rise, fall = tree.weighed_by_size(lattice)
    passed = tree.passes(steps, fall, rise, moves_to_pass)
    return (barrier - strike) * decay(moves_to_pass * move) * passed


def terminal_value(
    assets: float, strike: float, barrier: float, present_strike: float, lattice: tree.Lattice
) -> float:
    log_distance, growth, steps, move, up, down, moves_to_pass = lattice
    if assets > barrier:
        return 0.0
    if move < tree.LEAST_MOVE:
        return 0.0 if growth > log_distance else at_least(assets - present_strike, 0.0)
    most_falls, total = steps - floor(0.5 * (steps + log_ratio(strike, assets) / move)) - 1.0, 0.0
    for leg in range(2):
        rise, fall = tree.weighed_by_size(lattice) if leg == 0 else (up, down)
        alive = tree.survives(0.0, most_falls, steps, fall, rise, moves_to_pass)
        total += alive * (assets if leg == 0 else -present_strike)
    return at_least(total, 0.0)


def hit_probability(assets: float, barrier: float, lattice: tree.Lattice) -> float:
    log_distance, growth, steps, move, up, down, moves_to_pass = lattice
    if assets > barrier or move < tree.LEAST_MOVE:
        return 1.0 if assets > barrier or growth > log_distance else 0.0
    return tree.passes(steps, down, up, moves_to_pass)


MODEL = Model(
    "binomial_capped_call",
    summary="The capped call on a binomial tree",
    source=f"{barrier.SOURCE}, equation 38",
    description="""
        The contract of `capped_call`, on the tree of `binomial_down_and_out_call`. It pays
        H − strike at the first node strictly above the barrier H, which takes b net rises. The
        paths that end alive after j rises have probability

            (C(n, j) − C(n, j − b))·p^j·(1 − p)^(n − j)

        and `hit_probability` G(p) is 1 less their sum. With p′ = p·u·e^(−rh):

            early_value = (H − strike)·u^(−b)·G(p′)
        """,
    limits=[
        "The outputs jump as nodes cross the barrier, and converge to `capped_call` only as "
        "1/√steps.",
        "Assets exactly on the barrier have not yet passed it.",
        "The paper gives the chance of the barrier on the tree, and the values only in the limit.",
    ],
    parameters=[*barrier.option_terms(barrier.UPPER_BARRIER), tree.STEPS],
    outputs=[*barrier.CAPPED_OUTPUTS, barrier.HIT_PROBABILITY],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.UPPER_LOG_DISTANCE,
        *tree.TREE_TERMS,
        Formula(early_value, work="nodes_summed"),
        Formula(terminal_value, work="nodes_summed"),
        Formula(barrier.capped_value, "value"),
        Formula(hit_probability, work="nodes_summed"),
    ],
    conditions=[barrier.ABOVE_THE_STRIKE, tree.FREE_OF_ARBITRAGE],
)
