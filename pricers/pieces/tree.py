"""A binomial tree with a barrier, summed over its end nodes by the reflection principle.

A path passes the barrier at `falls` net moves down. For a barrier above, swap up and down.
"""

from math import sqrt
from typing import NamedTuple

from ..engine.formula import Formula
from ..numerics.counting import log_binomial
from ..numerics.elementary import at_least, at_most, clip, decay, exp, expm1, log
from ..numerics.primitives import TILE, floor, scratch
from ..quantities import Condition, Domain, Parameter

LEAST_MOVE = 1e-30  # below this the tree is a single path
_TIE = 1e-9  # a node within this many moves of the barrier is on it, whatever the rounding

STEPS = Parameter(
    "steps", "count", "steps in the tree", Domain(1, 1e8, whole=True), typical=(10, 1000)
)
FREE_OF_ARBITRAGE = Condition(
    "|rate|·√h ≤ volatility, so that the tree is free of arbitrage, or volatility = 0",
    lambda growth, steps, move: (abs(growth) / steps <= move) | (move < LEAST_MOVE),
)


class Lattice(NamedTuple):
    log_distance: float
    growth: float
    steps: float
    move: float
    up: float
    down: float
    moves_to_pass: float


def tree(
    volatility: float, maturity: float, rate: float, steps: float, log_distance: float
) -> tuple[float, float, float, float]:
    """The log move, the chances of up and down, and the net moves that pass the barrier."""
    move, growth = volatility * sqrt(maturity / steps), rate * maturity / steps
    span = -expm1(-2.0 * move)
    up = clip(exp(growth - move) * -expm1(-growth - move) / span, 0.0, 1.0)
    down = clip(-expm1(growth - move) / span, 0.0, 1.0)
    return move, up, down, at_most(floor(log_distance / move + _TIE), steps) + 1.0


def nodes_summed(steps: float) -> float:
    return at_most(steps, 40.0 * sqrt(steps) + 600.0)


TREE_TERMS = (Formula(tree, "move up down moves_to_pass"), Formula(nodes_summed))


def weighed_by_size(lattice: Lattice) -> tuple[float, float]:
    """The chances of up and down that value a payment of the asset."""
    move, growth = lattice.move, lattice.growth / lattice.steps
    return lattice.up * exp(move - growth), lattice.down * exp(-move - growth)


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


def _touches(
    least: float, most: float, steps: float, up: float, down: float, falls: float
) -> float:
    """The chance of `least` to `most` rises, on a path that passed the barrier."""
    log_odds = falls * (log(at_least(down, 1e-300)) - log(at_least(up, 1e-300)))
    return _chance(least, most, steps, up, down, falls, log_odds)


def _least_alive(steps: float, falls: float) -> float:
    return at_least(floor(0.5 * (steps - falls)) + 1.0, 0.0)


def survives(
    least: float, most: float, steps: float, up: float, down: float, falls: float
) -> float:
    """The chance of `least` to `most` rises, on a path that never passed the barrier."""
    alive = at_least(least, _least_alive(steps, falls))
    ends = _chance(alive, most, steps, up, down, 0.0, 0.0)
    return ends - _touches(alive, most, steps, up, down, falls)


def passes(steps: float, up: float, down: float, falls: float) -> float:
    """The chance of passing the barrier."""
    least = _least_alive(steps, falls)
    below = _chance(0.0, least - 1.0, steps, up, down, 0.0, 0.0)
    return at_most(below + _touches(least, steps, steps, up, down, falls), 1.0)
