"""Compiled code that draws the failures on each path, given its factors.

Bank i fails if its own shock is below its limit, (threshold·W − loadings·Z)/own weight. Banks come
in groups of like risk. A group draws how many candidates it has at its highest probability, and
only those are tested, so that survivors cost no random number. Every draw is a function of the
path and the bank or group: a small change of an input changes few failures.
"""

from typing import Any

from numpy import int64, uint64

from ..engine.native import Routine
from ..numerics.draws import random_bits, stream
from ..numerics.elementary import at_least, at_most, clip
from ..numerics.normal import normal_cdf
from ..numerics.primitives import Indices, Lanes, fma, from_bits, scratch, shifted, to_bits
from .severities import beta_draw, beta_trial, shortfall_draw, uniform_draw

GROUP = 64  # one bit for each bank
LAWS = 4  # the most that a mixture holds; the first is the true one
_TEST_ALL_ABOVE = 0.25
_NEVER = 40.0  # deviations

FIXED, BETA, SHORTFALL = range(3)
# Rows of the banks' table. From SLOPES on it has one for each factor, the first being W's.
MOST_LOSS, MEAN_LOSS, SHAPE_A, SHAPE_B, SLOPES = range(5)
# Rows of the workspace. _GROUPS has three values for each group.
_LIMIT, _LOSS, _CHANCE, _MARK, _A, _B, _GROUPS, WORK_ROWS = range(8)
# A path's independent sequences.
_COUNTS, _PICKS, _MARKS, _SEVERITIES, _HYPOTHETICAL = range(5)
# Places in the description of a tail: a loss from LOW to HIGH counts by the share ATOM.
LOW, HIGH, ATOM, TAIL_SIZE = range(4)


def _set_limits(portfolio: Any, factors: Lanes, limit: Lanes) -> None:
    banks, factor_count, _, table, _ = portfolio
    threshold, slope = shifted(table, SLOPES * banks), shifted(table, (SLOPES + 1) * banks)
    scale, factor = factors[0], factors[1]
    for i in range(banks):
        limit[i] = fma(slope[i], factor, threshold[i] * scale)
    for k in range(2, factor_count):
        slope, factor = shifted(table, (SLOPES + k) * banks), factors[k]
        for i in range(banks):
            limit[i] = fma(slope[i], factor, limit[i])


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


def _draw_failures(banks: int, law: Any, key: uint64, work: Lanes, failed: Indices) -> int:
    """Lists the banks that fail, and leaves their true probabilities and draws in the workspace."""
    extra, most_extra = law
    limit, bounds = shifted(work, _LIMIT * banks), shifted(work, _GROUPS * banks)
    chance, mark = shifted(work, _CHANCE * banks), shifted(work, _MARK * banks)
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


def _draw_loss(portfolio: Any, bank: int, limit: float, key: uint64) -> float:
    banks, _, kind, table, _ = portfolio
    a, b = table[SHAPE_A * banks + bank], table[SHAPE_B * banks + bank]
    most = table[MOST_LOSS * banks + bank]
    if kind == SHORTFALL:
        return most * shortfall_draw(random_bits(key, bank), limit, a)
    return most * beta_draw(random_bits(key, bank), a, b) if a > 0.0 else most


def _draw_losses(portfolio: Any, count: int, failed: Indices, key: uint64, work: Lanes) -> float:
    """Puts each failure's loss and bias in the workspace, and returns the total loss.

    An extra failure's beta severity is drawn in proportion to its size, which favours the tail.
    The bias is how much likelier that makes the severity that was drawn.
    """
    banks, _, kind, table, _ = portfolio
    bias, a, b = shifted(work, _MARK * banks), shifted(work, _A * banks), shifted(work, _B * banks)
    if kind == BETA:
        for j in range(count):
            extra = 1.0 if work[_MARK * banks + j] >= work[_CHANCE * banks + j] else 0.0
            a[j] = table[SHAPE_A * banks + failed[j]] + extra
            b[j] = table[SHAPE_B * banks + failed[j]]
        for j in range(count):
            bias[j] = beta_trial(random_bits(key, failed[j]), a[j], b[j], 0)
    total = 0.0
    for j in range(count):
        bank = failed[j]
        loss, share, bias[j] = table[MOST_LOSS * banks + bank], bias[j], 1.0
        if kind == SHORTFALL:
            loss = _draw_loss(portfolio, bank, work[_LIMIT * banks + bank], key)
        elif kind == BETA and b[j] > 0.0:
            loss *= share if share >= 0.0 else beta_draw(random_bits(key, bank), a[j], b[j])
            bias[j] = loss / table[MEAN_LOSS * banks + bank]
        work[_LOSS * banks + bank] = loss
        total += loss
    return total


def _weight(
    banks: int, count: int, failed: Indices, work: Lanes, odds: Lanes, terms: Lanes
) -> float:
    """The true probability of the path over the mixture's. A product that overflows gives 0."""
    first, second, third = terms[1], terms[2], terms[3]
    for j in range(count):
        p, bias = work[_CHANCE * banks + j], work[_MARK * banks + j]
        gain, row = 1.0 + bias * (1.0 - p) / at_least(p, 1e-200), shifted(odds, LAWS * failed[j])
        first *= fma(row[1], gain, 1.0)
        second *= fma(row[2], gain, 1.0)
        third *= fma(row[3], gain, 1.0)
    return 1.0 / (terms[0] + first + second + third)


def _attribute(portfolio: Any, path: Any, attribution: Any, work: Lanes) -> None:
    """Adds each bank's expected loss in one tail or two, given all else on the path.

    That is its chance of failing times its loss, if that and the others' losses reach the tail.
    Unlike a count of failures, it is accurate for a bank that hardly ever fails.
    """
    banks, _, kind, table, largest = portfolio
    total, weight, key = path
    tail_count, tails, sums = attribution
    last = shifted(tails, TAIL_SIZE * (tail_count - 1))
    low, high = min(tails[LOW], last[LOW]), max(tails[HIGH], last[HIGH])
    size, expected = scratch(GROUP), scratch(GROUP)
    for g in range(banks // GROUP):
        if total + largest[g] < low:
            continue
        first = g * GROUP
        limit, own = shifted(work, _LIMIT * banks + first), shifted(work, _LOSS * banks + first)
        for i in range(GROUP):
            size[i] = table[MEAN_LOSS * banks + first + i]
        # Where the others reach the tail without it, the mean of a bank's loss will do.
        if kind == SHORTFALL or (kind == BETA and total - largest[g] <= high):
            for i in range(GROUP):
                others, most = total - own[i], table[MOST_LOSS * banks + first + i]
                if most > 0.0 and others + most >= low and (kind == SHORTFALL or others <= high):
                    size[i] = _draw_loss(portfolio, first + i, limit[i], key)
        for i in range(GROUP):
            expected[i] = weight * size[i] * normal_cdf(limit[i])
            size[i] += total - own[i]
        for t in range(tail_count):
            tail, row = shifted(tails, TAIL_SIZE * t), shifted(sums, t * banks + first)
            start, end, atom = tail[LOW], tail[HIGH], tail[ATOM]
            for i in range(GROUP):
                share = 1.0 if size[i] > end else (atom if size[i] >= start else 0.0)
                row[i] = fma(share, expected[i], row[i])


def _simulate(
    seed: int,
    batch: int,
    first_path: int,
    paths: int,
    factors: Lanes,
    terms: Lanes,
    banks: int,
    factor_count: int,
    kind: int,
    table: Lanes,
    largest: Lanes,
    extra: Lanes,
    most_extra: Lanes,
    odds: Lanes,
    tail_count: int,
    tails: Lanes,
    sums: Lanes,
    work: Lanes,
    failed: Indices,
    losses: Lanes,
    weights: Lanes,
) -> None:
    """Simulates paths of one law, under which each bank also fails with its `extra` probability.

    `odds` has those of every law of the mixture, and `terms` the rest of each one's likelihood
    ratio. `largest` and `most_extra` are maxima by group. The workspace starts as zeros.
    """
    portfolio = banks, factor_count, kind, table, largest
    limit, own = shifted(work, _LIMIT * banks), shifted(work, _LOSS * banks)
    for n in range(paths):
        key = random_bits(stream(seed, batch), first_path + n)
        _set_limits(portfolio, shifted(factors, n * factor_count), limit)
        count = _draw_failures(banks, (extra, most_extra), key, work, failed)
        total = _draw_losses(portfolio, count, failed, random_bits(key, _SEVERITIES), work)
        weight = _weight(banks, count, failed, work, odds, shifted(terms, n * LAWS))
        losses[n], weights[n] = total, weight
        if tail_count:
            path = total, weight, random_bits(key, _HYPOTHETICAL)
            _attribute(portfolio, path, (tail_count, tails, sums), work)
        for j in range(count):
            own[failed[j]] = 0.0


SIMULATE = Routine(_simulate, "the fund's simulation")
