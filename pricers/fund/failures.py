"""Compiled code that draws the failures on each path, given its factors.

Bank i fails if its own shock is below its limit, (threshold·W − loadings·Z)/own weight. Banks come
in groups of like risk. A group draws how many candidates it has at its highest probability, and
only those are tested, so that survivors cost no random number. Every draw is a function of the
path and the bank or group: a small change of an input changes few failures.
"""

from typing import Any

from numpy import int64, uint64

from ..numerics.draws import random_bits
from ..numerics.elementary import at_most, clip
from ..numerics.normal import normal_cdf
from ..numerics.primitives import Indices, Lanes, fma, from_bits, shifted, to_bits
from .severities import uniform_draw

GROUP = 64  # one bit for each bank
_TEST_ALL_ABOVE = 0.25
_NEVER = 40.0  # deviations
# Rows of the workspace. LIMIT and LOSS are by bank, the next four by candidate or failure, and
# _GROUPS has three values for each group.
LIMIT, LOSS, CHANCE, MARK, DRAWN_A, DRAWN_B, _GROUPS, WORK_ROWS = range(8)
# A path's independent sequences.
_COUNTS, _PICKS, _MARKS, SEVERITIES, HYPOTHETICAL = range(5)


def _bound_groups(groups: int, limit: Lanes, most_extra: Lanes, key: uint64, out: Lanes) -> None:
    """Each group's highest probability, its chance of no candidate, and its uniform draw."""
    for g in range(groups):
        highest = 0  # positive floats are ordered as their bits are, and this maximum vectorises
        for i in range(GROUP):
            highest = max(highest, to_bits(clip(limit[g * GROUP + i], -_NEVER, _NEVER) + 64.0))
        out[g] = from_bits(highest) - 64.0
    for g in range(groups):
        out[g] = at_most(normal_cdf(out[g]) + most_extra[g], 1.0)
    for g in range(groups):
        none = 1.0 - out[g]
        for _ in range(6):  # to the power of GROUP
            none *= none
        out[groups + g] = none
    for g in range(groups):
        out[2 * groups + g] = uniform_draw(key, g)


def _pick_candidates(groups: int, bounds: Lanes, key: uint64, picked: Indices, mark: Lanes) -> int:
    """Lists the candidates, each with the probability at which it was picked."""
    count = place = 0
    for g in range(groups):
        bound, mass, left = bounds[g], bounds[groups + g], bounds[2 * groups + g]
        if bound > _TEST_ALL_ABOVE:
            for i in range(GROUP):
                picked[count + i], mark[count + i] = g * GROUP + i, 1.0
            count += GROUP
            continue
        # Inverts the binomial distribution, and picks one more bank at each step.
        odds, taken, found, place = bound / (1.0 - bound), 0, 0, g << 32
        while left > mass and found < GROUP:
            slot: Any = int64(random_bits(key, place) >> uint64(58))
            place += 1
            if not (taken >> slot) & 1:
                taken |= 1 << slot
                picked[count], mark[count] = g * GROUP + slot, bound
                left -= mass
                mass *= odds * (GROUP - found) / (found + 1)
                found, count = found + 1, count + 1
    return count


def draw_failures(banks: int, law: Any, key: uint64, work: Lanes, failed: Indices) -> int:
    """Lists the banks that fail, and leaves their true probabilities and draws in the workspace."""
    extra, most_extra = law
    limit, bounds = shifted(work, LIMIT * banks), shifted(work, _GROUPS * banks)
    chance, mark = shifted(work, CHANCE * banks), shifted(work, MARK * banks)
    _bound_groups(banks // GROUP, limit, most_extra, random_bits(key, _COUNTS), bounds)
    candidates = _pick_candidates(banks // GROUP, bounds, random_bits(key, _PICKS), failed, mark)
    for j in range(candidates):
        chance[j] = limit[failed[j]]
    marks = random_bits(key, _MARKS)
    for j in range(candidates):
        chance[j] = normal_cdf(chance[j])
        mark[j] *= uniform_draw(marks, failed[j])
    count = 0
    for j in range(candidates):
        bank, p, drawn = failed[j], chance[j], mark[j]
        failed[count], chance[count], mark[count] = bank, p, drawn
        count += drawn < fma(extra[bank], 1.0 - p, p)
    return count
