"""The fair premium and the critical border: the model's own, or else derived from its guarantee."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Rows, Table
from .contract import Contract, take
from .inverting.roots import find_roots

PREMIUMS = ("guarantee", "fair_premium")
WITH_BORDER = (*PREMIUMS, "critical_solvency")
# Where a lower border is looked for, as shares of the most that the border can exceed 1 by.
_PROBES = np.array([0, 1e-6, 0.05, 0.25, 0.6, 1])

Guarantee = Callable[[Floats, Rows], Floats]
"""P at these solvencies, for these cells."""


def premiums(contract: Contract, state: Table, *, border: bool = False) -> Table:
    """`guarantee` and `fair_premium`, and if asked `critical_solvency`."""
    wanted = WITH_BORDER if border else PREMIUMS
    found = contract.values([name for name in wanted if contract.model.has_value(name)], state)
    if len(found) == len(wanted):
        return found
    size, solvency = contract.bank.size, contract.solvency_and_volatility(state)[0]

    def guarantee(trial: Floats, rows: Rows) -> Floats:
        resized = take(state, rows)
        resized[size] = resized[size] / solvency[rows] * trial
        return contract.take(rows).value("guarantee", resized)

    if "fair_premium" not in found:
        found["fair_premium"] = _fair_premium(guarantee, solvency, found["guarantee"])
    if border and "critical_solvency" not in found:
        found["critical_solvency"] = _border(guarantee, np.isfinite(found["guarantee"]))
    return found


def _fair_premium(guarantee: Guarantee, solvency: Floats, unpaid: Floats) -> Floats:
    """The smallest π with P(X − π) = π, approached from below in its logarithm."""

    def excess(log_premium: Floats, rows: Rows) -> Floats:
        return log_premium - np.log(guarantee(solvency[rows] - np.exp(log_premium), rows))

    most = np.log(0.999 * solvency)
    guess = np.log(np.where(unpaid > 0, unpaid, np.nan))
    found = find_roots(excess, guess, 1, (-np.inf, most), reach=0.5, tolerance=1e-9)
    return np.where(unpaid == 0, 0, np.exp(found.x))


def _border(guarantee: Guarantee, known: np.ndarray) -> Floats:
    """The least y + P(y) over y ≥ 1, which lies no further out than 1 + P(1)."""
    rows = np.flatnonzero(known)
    at_one = guarantee(np.ones(len(rows)), rows)
    probes = 1 + np.outer(_PROBES, at_one)
    costs = probes + np.vstack([at_one, guarantee(probes[1:], rows)])
    best = costs.argmin(axis=0)
    border = np.full(len(known), np.nan)
    border[rows] = costs.min(axis=0)
    if len(dips := np.flatnonzero((best > 0) & (best < len(_PROBES) - 1))):
        from scipy.optimize.elementwise import find_minimum

        bracket = [probes[best[dips] + side, dips] for side in (-1, 0, 1)]
        least = find_minimum(
            lambda y, at: y + guarantee(y, at.astype(int)), bracket, args=(rows[dips],)
        )
        border[rows[dips]] = np.fmin(least.f_x, border[rows[dips]])
    return border
