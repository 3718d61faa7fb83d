"""Options on a book of staggered loans, each lent again when it is repaid.

The book's value at the horizon rises with every step of the collateral's common factor, from one
repayment to the next. One blend of those steps, the principal factor, carries all of its linear
risk. Along that factor the edge of default is solved for and the tail integrated; what is left is
small, and is averaged over a fixed lattice of paths. Values are present values per unit lent.
"""

from math import nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..numerics.cubature import TAIL_NODES, normal_lattice, tail_moments, tail_node
from ..numerics.elementary import at_least, at_most, clip, decay, exp, log_ratio
from ..numerics.normal import FAR, normal_cdf, scaled_tail
from ..numerics.primitives import Lanes, floor, scratch, shifted
from ..numerics.roots import find_roots

MOST_COHORTS = 40
_FEWEST_PATHS, _MOST_PATHS = 16, 128
_LATTICES: Any = np.concatenate([normal_lattice(paths).ravel() for paths in (16, 32, 64, 128)])
_DATES = MOST_COHORTS + 1
_PATH_VALUES = _DATES * _MOST_PATHS
_REACH = 38.0  # deviations, beyond which a normal tail underflows


class Book(NamedTuple):
    shock: float
    rate: float
    volatility: float
    correlation: float
    loan_maturity: float
    cohorts: float
    new_log_moneyness: float
    new_log_face: float


def _pool(log_moneyness: float, deviation: float) -> tuple[float, float]:
    """`black.risky_debt` per unit of face, and its slope in the log-moneyness, at half the cost."""
    distance = log_moneyness * (1.0 / at_least(deviation, 1e-100)) - 0.5 * deviation
    height = decay(0.5 * distance * distance)
    seized = height * scaled_tail(at_most(abs(distance + deviation), FAR))
    seized = seized if distance + deviation > 0.0 else decay(abs(log_moneyness)) - seized
    repaid = height * scaled_tail(at_most(abs(distance), FAR))
    return seized + (repaid if distance < 0.0 else 1.0 - repaid), seized


def _cohort(number: int, book: Book, wait: float) -> tuple[float, float, float]:
    """A cohort's face, its log-moneyness today, and the deviation left to it after `wait` years."""
    age = 1.0 - number / book.cohorts
    face = exp(book.new_log_face + book.rate * book.loan_maturity * age) / book.cohorts
    left = at_least(book.loan_maturity * number / book.cohorts - wait, 0.0)
    return face, book.new_log_moneyness + book.shock * age, _deviation(book, left)


def _deviation(book: Book, left: float) -> float:
    """A pool's borrowers differ by their whole term's luck, and share only what is `left`."""
    own = (1.0 - book.correlation) * book.loan_maturity
    return book.volatility * sqrt(own + book.correlation * left)


def _today(book: Book, cohorts: int, values: Lanes, slopes: Lanes) -> tuple[float, float]:
    """Fills in each cohort's value and slope, and returns their sums."""
    value, slope = 0.0, 0.0
    for number in range(cohorts):
        face, log_moneyness, deviation = _cohort(number, book, 0.0)
        share, seized = _pool(log_moneyness, deviation)
        values[number], slopes[number] = face * share, face * seized
        value, slope = value + values[number], slope + slopes[number]
    return value, slope


def _lay_paths(book: Book, layout: Any, values: Lanes, slopes: Lanes) -> float:
    """Fills in the common factor at each repayment and the horizon, as level + loading·principal.

    Returns the deviation of the book's value that the principal factor explains.
    """
    term = book.loan_maturity
    horizon, cohorts, steps, paths, levels, loadings = layout
    new_slope = exp(book.new_log_face) * _pool(book.new_log_moneyness, _deviation(book, term))[1]
    sizes, blend, principal = scratch(_DATES), scratch(_DATES), scratch(_MOST_PATHS)
    variance, common = 0.0, book.volatility * sqrt(book.correlation)
    for step in range(steps):
        years = at_most(term * (step + 1) / cohorts, horizon) - term * step / cohorts
        exposure = 1e-100
        for number in range(cohorts):
            exposure += slopes[number] if number > step else values[number] * new_slope
        sizes[step] = sqrt(at_least(years, 1e-100))
        blend[step] = sizes[step] * exposure
        variance += blend[step] * blend[step]

    first = (paths * paths - _FEWEST_PATHS * _FEWEST_PATHS) // 6  # the smaller lattices' sizes
    loadings[0] = 0.0
    for path in range(paths):
        principal[path], levels[path] = 0.0, 0.0
    for step in range(steps):
        blend[step] /= sqrt(variance)
        for path in range(paths):
            principal[path] += blend[step] * _LATTICES[first + step * paths + path]
    for step in range(steps):
        size, row = common * sizes[step], step * paths
        loadings[step + 1] = loadings[step] + size * blend[step]
        for path in range(paths):
            rest = _LATTICES[first + row + path] - blend[step] * principal[path]
            levels[row + paths + path] = levels[row + path] + size * (rest - 0.5 * size)
    return common * sqrt(variance)


def _at_horizon(principal: Lanes, terms: Any, value: Lanes, rise: Lanes, slope: Lanes) -> None:
    """The book's value on each path, with its slopes in the principal factor and in every shock."""
    (_, cohorts, steps, paths, levels, loadings), rows, new_log_moneyness, new_face = terms
    faces, log_moneyness, deviations, new_deviations = rows
    shares, seized, last = (
        scratch(_MOST_PATHS),
        scratch(_MOST_PATHS),
        shifted(levels, steps * paths),
    )
    for path in range(paths):
        value[path], rise[path], slope[path] = 0.0, 0.0, 0.0
    for number in range(cohorts):
        level, loading = shifted(levels, min(number, steps) * paths), loadings[min(number, steps)]
        for path in range(paths):
            moved = log_moneyness[number] + level[path] + loading * principal[path]
            shares[path], seized[path] = _pool(moved, deviations[number])
        if number < steps:
            face, later = faces[number] * new_face, loadings[steps] - loading
            for path in range(paths):
                moved = new_log_moneyness + last[path] - level[path] + later * principal[path]
                new_share, new_seized = _pool(moved, new_deviations[number])
                rise[path] += face * shares[path] * new_seized * later
                shares[path] *= new_face * new_share
                seized[path] *= new_face * new_share
        for path in range(paths):
            value[path] += faces[number] * shares[path]
            rise[path] += faces[number] * seized[path] * loading
            slope[path] += faces[number] * seized[path]


def _default_equation(
    _begin: int, _end: int, edge: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, given: Any
) -> None:
    terms, paths, strike = given
    worth, rise, slope = scratch(_MOST_PATHS), scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    _at_horizon(edge, terms, worth, rise, slope)
    for path in range(paths):
        assets = at_least(worth[path], 1e-300)
        value[path] = log_ratio(assets, strike)
        newton = value[path] * assets / at_least(rise[path], 1e-310)
        step[path] = edge[path] - clip(edge[path] - newton, -_REACH, _REACH)
        tolerance[path] = 1e-5


def _option(side: float, edge: Lanes, terms: Any, paths: int, strike: float) -> tuple[float, float]:
    """The put (side 1) or call (side −1), and the mean slope of the book where that pays."""
    worth, rise, slope = scratch(_MOST_PATHS), scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    principal, weight = scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    mass, moment = scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    payoffs, slopes = scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    for path in range(paths):
        mass[path], moment[path], payoffs[path], slopes[path] = 0.0, 0.0, 0.0, 0.0
    for node in range(TAIL_NODES):
        for path in range(paths):
            distance, weight[path] = tail_node(side * edge[path], node)
            principal[path] = edge[path] - side * distance
            mass[path] += weight[path]
            moment[path] += weight[path] * distance
        _at_horizon(principal, terms, worth, rise, slope)
        for path in range(paths):
            payoffs[path] += weight[path] * at_least(side * (strike - worth[path]), 0.0)
            slopes[path] += weight[path] * slope[path]
    for path in range(paths):
        # Scaled to be exact for a payoff that is linear in the principal factor.
        chance, distance = tail_moments(side * edge[path])
        payoffs[path] *= chance * distance / moment[path]
        slopes[path] *= chance / mass[path]
    return _mean(payoffs, paths), _mean(slopes, paths)


def _mean(values: Lanes, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += values[i]
    return total / count


def book_today(book: Book) -> tuple[float, float]:
    """The book's value, and its slope when every cohort's collateral moves alike."""
    cohorts = int(book.cohorts) if book.cohorts >= 1.0 else 1
    return _today(book, cohorts, scratch(_DATES), scratch(_DATES))


def book_options(book: Book, horizon: float, strike: float) -> tuple[float, float, float, float]:
    """The put and the call on the book, the call's slope, and the chance that the put pays.

    The horizon is at most the loans' maturity.
    """
    term, count = book.loan_maturity, book.cohorts
    if not (count >= 1.0 and horizon <= term and strike > 0.0):
        return nan, nan, nan, nan
    cohorts, steps = int(count), int(clip(-floor(-horizon / term * count), 1.0, count))
    paths = _FEWEST_PATHS
    while paths < 2 * steps:
        paths *= 2
    layout = (horizon, cohorts, steps, paths, scratch(_PATH_VALUES), scratch(_DATES))
    values, slopes = scratch(_DATES), scratch(_DATES)
    assets, slope = _today(book, cohorts, values, slopes)
    deviation = _lay_paths(book, layout, values, slopes)
    rows = (scratch(_DATES), scratch(_DATES), scratch(_DATES), scratch(_DATES))
    for number in range(cohorts):
        rows[0][number], rows[1][number], rows[2][number] = _cohort(number, book, horizon)
        rows[3][number] = _deviation(book, term * (1.0 + number / count) - horizon)
    terms = (layout, rows, book.new_log_moneyness, exp(book.new_log_face))

    edge, low, high = scratch(_MOST_PATHS), scratch(_MOST_PATHS), scratch(_MOST_PATHS)
    guess = clip((strike - assets) / at_least(deviation, 1e-100), -3.0, 3.0)
    for path in range(paths):
        edge[path], low[path], high[path] = guess, -_REACH - 1.0, _REACH + 1.0
    find_roots(_default_equation, paths, edge, low, high, (terms, paths, strike))
    for path in range(paths):
        low[path] = normal_cdf(edge[path])
    chance = _mean(low, paths)

    # The option less likely to pay is integrated, and parity gives the other. A blend joins them.
    late = clip(5.0 * (chance - 0.5), 0.0, 1.0)
    late = late * late * late * (10.0 + late * (6.0 * late - 15.0))
    put, call, call_slope = 0.0, 0.0, 0.0
    for leg in range(2):
        side, share = (1.0, 1.0 - late) if leg == 0 else (-1.0, late)
        if share != 0.0:
            option, paid = _option(side, edge, terms, paths, strike)
            put += share * (option if leg == 0 else option + (strike - assets))
            call += share * (option + (assets - strike) if leg == 0 else option)
            call_slope += share * (slope - paid if leg == 0 else paid)
    return clip(put, 0.0, strike), clip(call, 0.0, assets), at_least(call_slope, 0.0), chance
