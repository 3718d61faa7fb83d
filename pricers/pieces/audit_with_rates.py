"""A loan-book bank's shortfall at its audit, when its bonds and its loan both move with rates.

The integral is over the shock u to the loan's log-moneyness. Given u, the loan and the bonds are
lognormal in what is left of the rate's shock, and both fall as it rises. The shortfall is then two
puts, struck where the bank just breaks even (Jamshidian, 1989).
"""

from math import inf, sqrt
from typing import Any, NamedTuple

from ..numerics.elementary import at_least, at_most, clip, expm1, log1p
from ..numerics.normal import normal_cdf, normal_pdf
from ..numerics.primitives import Lanes, scratch
from ..numerics.quadrature import NODES, integrate_with_cuts
from ..numerics.roots import find_roots
from . import black

_REACH = 38.5  # deviations beyond which the normal density underflows
_NEAR = 12.0  # and beyond which lies a probability of 4e-33
_BEND = 7.0  # a bend's half-width, in deviations of what smooths it
_MOST_STEPS = 60
_MOST_CUTS = 3 * NODES


class Bank(NamedTuple):
    """A `_move` is how far a log value falls for a unit of u, and a `_deviation` what u leaves."""

    capital: float
    loans: float
    loan_log_discount: float
    mean_log_moneyness: float
    moneyness_deviation: float
    deviation_after: float
    bond_move: float
    loan_move: float
    bond_deviation: float
    loan_deviation: float


def _log_gains(shock: float, bank: Bank) -> tuple[float, float]:
    """Those of the bonds' and the loan's mean values, given u."""
    log_moneyness = bank.mean_log_moneyness + bank.moneyness_deviation * shock
    credit = bank.loan_log_discount - black.log_discount(log_moneyness, bank.deviation_after)
    return (
        -bank.bond_move * (shock + 0.5 * bank.bond_move),
        credit - bank.loan_move * (shock + 0.5 * bank.loan_move),
    )


def _gains_at(rest: float, bonds: float, loan: float, bank: Bank) -> tuple[float, float]:
    """The two gains, given their mean logarithms and the rest of the rate's shock."""
    bonds -= bank.bond_deviation * (rest + 0.5 * bank.bond_deviation)
    loan -= bank.loan_deviation * (rest + 0.5 * bank.loan_deviation)
    return expm1(at_most(bonds, 600.0)), expm1(at_most(loan, 600.0))


def _cover(bond_gain: float, loan_gain: float, bank: Bank) -> tuple[float, float, float]:
    """ln(assets/deposits), and the shares of the assets in bonds and in the loan."""
    gain = at_least((1.0 - bank.loans) * bond_gain + bank.loans * loan_gain, -1.0 + 2.0**-53)
    scale = 1.0 / (1.0 + gain)
    return (
        log1p(gain) - log1p(-bank.capital),
        (1.0 - bank.loans) * (1.0 + bond_gain) * scale,
        bank.loans * (1.0 + loan_gain) * scale,
    )


def _break_even(shock: Lanes, bank: Bank, bonds: Lanes, loan: Lanes, rest: Lanes) -> None:
    """For each u, the mean log gains, and the rest of the rate's shock above which the bank fails.

    The cover is convex in that rest, so Newton's method needs no bracket.
    """
    for i in range(NODES):
        bonds[i], loan[i] = _log_gains(shock[i], bank)
        rest[i] = 0.0
    bend = at_least(bank.bond_deviation, bank.loan_deviation)
    for _ in range(_MOST_STEPS):
        unsettled = 0
        for i in range(NODES):
            bond_gain, loan_gain = _gains_at(rest[i], bonds[i], loan[i], bank)
            cover, in_bonds, in_loan = _cover(bond_gain, loan_gain, bank)
            fall = in_bonds * bank.bond_deviation + in_loan * bank.loan_deviation
            step = cover / fall if (cover != 0.0) | (fall > 0.0) else inf  # a tie is no failure
            before, rest[i] = rest[i], clip(rest[i] + step, -_REACH, _REACH)
            unsettled += (rest[i] - before) * (rest[i] - before) * bend > 1e-13
        if not unsettled:
            return


def _put_share(rest: float, deviation: float) -> float:
    """A put over its strike, when it is struck at the value that this shock gives."""
    log_moneyness = deviation * (rest + 0.5 * deviation)
    intrinsic = -expm1(at_most(log_moneyness, 0.0))
    return intrinsic + black.time_value(1.0 - intrinsic, 1.0, log_moneyness, deviation)


def _shortfall(shock: Lanes, values: Lanes, bank: Any) -> None:
    bonds, loan, rest = scratch(NODES), scratch(NODES), scratch(NODES)
    _break_even(shock, bank, bonds, loan, rest)
    for i in range(NODES):
        bond_gain, loan_gain = _gains_at(rest[i], bonds[i], loan[i], bank)
        puts = (1.0 - bank.loans) * (1.0 + bond_gain) * _put_share(rest[i], bank.bond_deviation)
        puts += bank.loans * (1.0 + loan_gain) * _put_share(rest[i], bank.loan_deviation)
        # A bank that fails whatever the rate is short at the strikes too.
        short = -(bank.capital + (1.0 - bank.loans) * bond_gain + bank.loans * loan_gain)
        puts += at_least(short, 0.0) if rest[i] == -_REACH else 0.0
        values[i] = 0.0 if rest[i] == _REACH else normal_pdf(shock[i]) * puts


def _failure(shock: Lanes, values: Lanes, bank: Any) -> None:
    bonds, loan, rest = scratch(NODES), scratch(NODES), scratch(NODES)
    _break_even(shock, bank, bonds, loan, rest)
    for i in range(NODES):
        values[i] = 0.0 if rest[i] == _REACH else normal_pdf(shock[i]) * normal_cdf(-rest[i])


def _mean_cover(shock: float, bank: Bank) -> tuple[float, float, float]:
    """The cover of the mean assets given u, its slope in u, and its deviation given u."""
    bonds, loan = _log_gains(shock, bank)
    bond_gain, loan_gain = expm1(at_most(bonds, 600.0)), expm1(at_most(loan, 600.0))
    cover, in_bonds, in_loan = _cover(bond_gain, loan_gain, bank)
    log_moneyness = bank.mean_log_moneyness + bank.moneyness_deviation * shock
    credit = bank.moneyness_deviation * black.debt_elasticity(log_moneyness, bank.deviation_after)
    return (
        cover,
        in_loan * (credit - bank.loan_move) - in_bonds * bank.bond_move,
        in_bonds * bank.bond_deviation + in_loan * bank.loan_deviation,
    )


def _cover_equation(
    begin: int, end: int, shock: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, terms: Any
) -> None:
    bank, signs, bends = terms
    for i in range(begin, end):
        cover, slope, deviation = _mean_cover(shock[i], bank)
        value[i], step[i] = signs[i] * cover, cover / slope
        bends[i] = at_least(_BEND * deviation / abs(slope), 1e-12)
        tolerance[i] = clip(0.01 * bends[i], 1e-8, 0.01)


def _bends(bank: Bank, reach: float, cuts: Lanes) -> int:
    """The middle and the ends of each sharp bend in the integrand, and their number."""
    covers, spacing = scratch(NODES), 2.0 * reach / (NODES - 1)
    for i in range(NODES):
        covers[i] = _mean_cover(i * spacing - reach, bank)[0]
    middles, bends, signs = scratch(NODES), scratch(NODES), scratch(NODES)
    low, high, count = scratch(NODES), scratch(NODES), 0
    for i in range(NODES - 1):
        if (covers[i] < 0.0) != (covers[i + 1] < 0.0):
            low[count], high[count] = i * spacing - reach, (i + 1) * spacing - reach
            middles[count] = low[count] + spacing * covers[i] / (covers[i] - covers[i + 1])
            signs[count] = 1.0 if covers[i] < 0.0 else -1.0
            count += 1
    find_roots(_cover_equation, count, middles, low, high, (bank, signs, bends))
    # A loan that is nearly due bends where the firm is just worth its face.
    middles[count] = -bank.mean_log_moneyness / bank.moneyness_deviation
    bends[count] = _BEND * bank.deviation_after / bank.moneyness_deviation
    made = 0
    for bend in range(count + 1):
        if bends[bend] < 4.0:
            for side in range(3):
                cuts[made + side] = middles[bend] + (side - 1.0) * bends[bend]
            made += 3
    return made


def _mean_of(integrand: Any, bank: Bank) -> float:
    """Over the likely shocks, and again over all if it is so small that the rest could matter."""
    cuts, reach, floor = scratch(_MOST_CUTS), _NEAR, 1e-30
    while True:
        count = _bends(bank, reach, cuts)
        mean = integrate_with_cuts(integrand, bank, -reach, reach, 9.0, cuts, count, 1e-8, floor)
        if not mean < 1e-20 or reach == _REACH:
            return mean
        reach, floor = _REACH, 1e-290


def guarantee(bank: Bank) -> float:
    return _mean_of(_shortfall, bank)


def failure_probability(bank: Bank) -> float:
    # With no risk and no capital, rounding alone would decide between 0 and 1.
    if not bank.moneyness_deviation + bank.bond_deviation + bank.loan_deviation > 0.0:
        return 0.0
    return at_most(_mean_of(_failure, bank), 1.0)


def split_by_moneyness(
    log_moneyness: float,
    audit_deviation: float,
    firm_loading: float,
    bond_loading: float,
    loan_loading: float,
) -> tuple[float, float, float, float, float, float]:
    """The law of the log-moneyness at the audit, and the moves and deviations of `Bank`.

    A loading is how far the firm's log value rises, or a bond's falls, for a unit rate shock.
    """
    own = sqrt((audit_deviation - firm_loading) * (audit_deviation + firm_loading))
    shared = firm_loading + loan_loading
    deviation = sqrt(own * own + shared * shared)
    along, across = (shared / deviation, own / deviation) if deviation > 0.0 else (0.0, 1.0)
    return (
        log_moneyness + 0.5 * (loan_loading - audit_deviation) * (loan_loading + audit_deviation),
        deviation,
        bond_loading * along,
        loan_loading * along,
        bond_loading * across,
        loan_loading * across,
    )
