"""The down-and-out call on a binomial tree, summed over end nodes by the reflection principle."""

from math import sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.counting import log_binomial
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log, log_ratio
from ..numerics.primitives import TILE, floor, scratch
from ..pieces import barrier
from ..quantities import Condition, Domain, Parameter

_LEAST_MOVE = 1e-30  # below this the tree is a single path
_TIE = 1e-9  # a node within this many moves of the barrier is on it, whatever the rounding


def tree(
    volatility: float, maturity: float, rate: float, steps: float, log_distance: float
) -> tuple[float, float, float, float]:
    """The log move, the chances of up and down, and the net falls that void the contract."""
    move, growth = volatility * sqrt(maturity / steps), rate * maturity / steps
    span = -expm1(-2.0 * move)
    up = clip(exp(growth - move) * -expm1(-growth - move) / span, 0.0, 1.0)
    down = clip(-expm1(growth - move) / span, 0.0, 1.0)
    return move, up, down, at_most(floor(log_distance / move + _TIE), steps) + 1.0


def nodes_summed(steps: float) -> float:
    return at_most(steps, 40.0 * sqrt(steps) + 600.0)


def _chance(
    least: float, most: float, steps: float, up: float, down: float, offset: float, scale: float
) -> float:
    """e^scale times the chance that the rises, less `offset`, are from `least` to `most`.

    Nodes too unlikely for a float are skipped, so the work grows as the root of the steps.
    """
    mean = steps * up
    reach = 40.0 * sqrt(mean * down) + 300.0
    first = at_least(at_least(least, floor(mean - reach)), -offset)
    last = at_most(at_most(most, floor(mean + reach)), steps - offset)
    nodes = int(last - first) + 1 if last >= first else 0
    terms, total = scratch(TILE), 0.0
    for start in range(0, nodes, TILE):
        count = min(TILE, nodes - start)
        for i in range(count):
            terms[i] = decay(-scale - log_binomial(first + offset + (start + i), steps, up, down))
        for i in range(count):
            total += terms[i]
    return total


def _touches(least: float, steps: float, up: float, down: float, falls: float) -> float:
    """The chance of at least `least` rises, on a path that passed the barrier."""
    log_odds = falls * (log(at_least(down, 1e-300)) - log(at_least(up, 1e-300)))
    return _chance(least, steps, steps, up, down, falls, log_odds)


def _least_alive(steps: float, falls: float) -> float:
    return at_least(floor(0.5 * (steps - falls)) + 1.0, 0.0)


def value(
    assets: float,
    strike: float,
    barrier: float,
    present_strike: float,
    log_distance: float,
    growth: float,
    steps: float,
    move: float,
    up: float,
    down: float,
    falls: float,
) -> float:
    if assets < barrier:
        return 0.0
    if move < _LEAST_MOVE:
        return at_least(assets - present_strike, 0.0) if growth >= -log_distance else 0.0
    paying = floor(0.5 * (steps + log_ratio(strike, assets) / move)) + 1.0
    least, total = at_least(paying, _least_alive(steps, falls)), 0.0
    for leg in range(2):
        # The asset's leg weighs each move by its size, and the strike's does not.
        rise = up * exp(move - growth / steps) if leg == 0 else up
        fall = down * exp(-move - growth / steps) if leg == 0 else down
        alive = _chance(least, steps, steps, rise, fall, 0.0, 0.0)
        alive -= _touches(least, steps, rise, fall, falls)
        total += alive * (assets if leg == 0 else -present_strike)
    return clip(total, 0.0, assets)


def hit_probability(
    assets: float,
    barrier: float,
    log_distance: float,
    growth: float,
    steps: float,
    move: float,
    up: float,
    down: float,
    falls: float,
) -> float:
    if assets < barrier or move < _LEAST_MOVE:
        return 1.0 if assets < barrier or growth < -log_distance else 0.0
    least = _least_alive(steps, falls)
    below = _chance(0.0, least - 1.0, steps, up, down, 0.0, 0.0)
    return at_most(below + _touches(least, steps, up, down, falls), 1.0)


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
    parameters=[
        *barrier.option_terms(barrier.LOWER_BARRIER),
        Parameter(
            "steps", "count", "steps in the tree", Domain(1, 1e8, whole=True), typical=(10, 1000)
        ),
    ],
    outputs=[barrier.VALUE, barrier.HIT_PROBABILITY],
    formulas=[
        *barrier.OPTION_TERMS,
        barrier.LOWER_LOG_DISTANCE,
        Formula(tree, "move up down falls"),
        Formula(nodes_summed),
        Formula(value, work="nodes_summed"),
        Formula(hit_probability, work="nodes_summed"),
    ],
    conditions=[
        Condition(
            "|rate|·√h ≤ volatility, so that the tree is free of arbitrage, or volatility = 0",
            lambda growth, steps, move: (abs(growth) / steps <= move) | (move < _LEAST_MOVE),
        )
    ],
)
