"""Compiled code that simulates paths: their losses, their weights, and each bank's part."""

from typing import Any

from numpy import uint64

from ..engine.native import Routine
from ..numerics.draws import random_bits, stream
from ..numerics.elementary import at_least
from ..numerics.normal import normal_cdf
from ..numerics.primitives import Indices, Lanes, fma, scratch, shifted
from .failures import (
    CHANCE,
    DRAWN_A,
    DRAWN_B,
    GROUP,
    HYPOTHETICAL,
    LIMIT,
    LOSS,
    MARK,
    SEVERITIES,
    draw_failures,
)
from .severities import beta_draw, beta_trial, shortfall_draw

LAWS = 5  # the most that a mixture holds; the first is the true one

FIXED, BETA, SHORTFALL = range(3)
# Rows of the banks' table. From SLOPES on it has one for each factor, the first being W's.
MOST_LOSS, MEAN_LOSS, SHAPE_A, SHAPE_B, SLOPES = range(5)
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
    bias, a, b = (
        shifted(work, MARK * banks),
        shifted(work, DRAWN_A * banks),
        shifted(work, DRAWN_B * banks),
    )
    if kind == BETA:
        for j in range(count):
            extra = 1.0 if work[MARK * banks + j] >= work[CHANCE * banks + j] else 0.0
            a[j] = table[SHAPE_A * banks + failed[j]] + extra
            b[j] = table[SHAPE_B * banks + failed[j]]
        for j in range(count):
            bias[j] = beta_trial(random_bits(key, failed[j]), a[j], b[j], 0)
    total = 0.0
    for j in range(count):
        bank = failed[j]
        loss, share, bias[j] = table[MOST_LOSS * banks + bank], bias[j], 1.0
        if kind == SHORTFALL:
            loss = _draw_loss(portfolio, bank, work[LIMIT * banks + bank], key)
        elif kind == BETA and b[j] > 0.0:
            loss *= share if share >= 0.0 else beta_draw(random_bits(key, bank), a[j], b[j])
            bias[j] = loss / table[MEAN_LOSS * banks + bank]
        work[LOSS * banks + bank] = loss
        total += loss
    return total


def _weight(
    banks: int, count: int, failed: Indices, work: Lanes, odds: Lanes, terms: Lanes
) -> float:
    """The true probability of the path over the mixture's. A product that overflows gives 0."""
    first, second, third, fourth = terms[1], terms[2], terms[3], terms[4]
    for j in range(count):
        p, bias = work[CHANCE * banks + j], work[MARK * banks + j]
        gain, row = 1.0 + bias * (1.0 - p) / at_least(p, 1e-200), shifted(odds, LAWS * failed[j])
        first *= fma(row[1], gain, 1.0)
        second *= fma(row[2], gain, 1.0)
        third *= fma(row[3], gain, 1.0)
        fourth *= fma(row[4], gain, 1.0)
    return 1.0 / (terms[0] + first + second + third + fourth)


def _share(loss: float, tail: Any) -> float:
    low, high, atom = tail
    return 1.0 if loss > high else (atom if loss >= low else 0.0)


def _attribute(portfolio: Any, path: Any, attribution: Any, work: Lanes) -> None:
    """Adds each bank's expected loss in one tail or two, given all else on the path.

    That is its chance of failing times its loss, if that and the others' losses reach the tail.
    Unlike a count of failures, it is accurate for a bank that hardly ever fails. A count is better
    for one that often decides the tail, and makes up the share `counted` of the bank's figure.
    """
    banks, _, kind, table, largest = portfolio
    total, weight, key = path
    tail_count, tails, counted, sums = attribution
    last = shifted(tails, TAIL_SIZE * (tail_count - 1))
    low, high = min(tails[LOW], last[LOW]), max(tails[HIGH], last[HIGH])
    size, expected, drawn = scratch(GROUP), scratch(GROUP), scratch(GROUP)
    for g in range(banks // GROUP):
        if total + largest[g] < low:
            continue
        first = g * GROUP
        limit, own = shifted(work, LIMIT * banks + first), shifted(work, LOSS * banks + first)
        for i in range(GROUP):
            size[i] = table[MEAN_LOSS * banks + first + i]
        # Where the others reach the tail without it, the mean of a bank's loss will do.
        if kind == SHORTFALL or (kind == BETA and total - largest[g] <= high):
            for i in range(GROUP):
                others, most = total - own[i], table[MOST_LOSS * banks + first + i]
                if most > 0.0 and others + most >= low and (kind == SHORTFALL or others <= high):
                    size[i] = _draw_loss(portfolio, first + i, limit[i], key)
        for i in range(GROUP):
            expected[i] = weight * (1.0 - counted[first + i]) * size[i] * normal_cdf(limit[i])
            drawn[i] = weight * counted[first + i] * own[i]
            size[i] += total - own[i]
        for t in range(tail_count):
            row, place = shifted(sums, t * banks + first), TAIL_SIZE * t
            tail = tails[place + LOW], tails[place + HIGH], tails[place + ATOM]
            for i in range(GROUP):
                row[i] += _share(size[i], tail) * expected[i] + _share(total, tail) * drawn[i]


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
    counted: Lanes,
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
    limit, own = shifted(work, LIMIT * banks), shifted(work, LOSS * banks)
    for n in range(paths):
        key = random_bits(stream(seed, batch), first_path + n)
        _set_limits(portfolio, shifted(factors, n * factor_count), limit)
        count = draw_failures(banks, (extra, most_extra), key, work, failed)
        total = _draw_losses(portfolio, count, failed, random_bits(key, SEVERITIES), work)
        weight = _weight(banks, count, failed, work, odds, shifted(terms, n * LAWS))
        losses[n], weights[n] = total, weight
        if tail_count:
            path = total, weight, random_bits(key, HYPOTHETICAL)
            _attribute(portfolio, path, (tail_count, tails, counted, sums), work)
        for j in range(count):
            own[failed[j]] = 0.0


SIMULATE = Routine(_simulate, "the fund's simulation")
