"""Simulates how far a guarantee under CIR rates lies from a control whose value is known.

Only the rate needs a path. Each draw fixes the rate's total shock and the guarantor's, and the firm
is then lognormal, so its loss has a closed form. In the control, the discount factor is lognormal
in that total shock. Amounts are shares of the face's present value.
"""

from math import sqrt
from typing import Any, NamedTuple

from ..engine.meter import carry_on
from ..numerics.elementary import at_least, clip, decay, exp
from ..numerics.primitives import TILE, Lanes, lane_of, polynomial, scratch, shifted
from .black import put_or_nothing
from .cir_paths import Paths, draw_shock, rate_integrals

# The gaps are largest in the tails of the total shock, where the points are few. So it is drawn
# wider, and weighted back.
_WIDENING = 1.4
# Student's 97.5% point over the normal's, as a series in 1/(degrees of freedom): Fisher (1925).
_STUDENT = (1.0, 1.2104, 1.4401, 1.3035, 0.8110)
# A cell's tally has three of each but the last: public, private, and their difference.
_SUMS, _MEANS, _SQUARES, _RUNS, _FIELDS = 0, 3, 6, 9, 10
_TALLIES_SIZE = _FIELDS * TILE


class Contract(NamedTuple):
    assets: float
    guarantor_assets: float
    face: float
    present_face: float


class Risks(NamedTuple):
    """Log deviations at maturity, and loadings on the rate's shock and the guarantor's own."""

    firm_deviation: float
    asset_rate_correlation: float
    firm_own_loading: float
    firm_residual: float
    guarantor_deviation: float
    guarantor_rate_correlation: float
    guarantor_own_loading: float
    control_loading: float


def loadings(
    firm_deviation: float,
    correlation: float,
    asset_rate_correlation: float,
    guarantor_rate_correlation: float,
) -> tuple[float, float, float]:
    """The two loadings on the guarantor's own shock, and the firm's deviation given both shocks."""
    own = sqrt(1.0 - guarantor_rate_correlation * guarantor_rate_correlation)
    most = sqrt(1.0 - asset_rate_correlation * asset_rate_correlation)
    partial = correlation - asset_rate_correlation * guarantor_rate_correlation
    partial = clip(partial / own, -most, most) if own > 0.0 else 0.0
    return partial, own, firm_deviation * sqrt((most - partial) * (most + partial))


def gaps_to_control(
    count: int,
    contracts: Contract,
    risks: Risks,
    paths: Paths,
    path_steps: Lanes,
    public_gap: Lanes,
    private_gap: Lanes,
    public_error: Lanes,
    private_error: Lanes,
    difference_error: Lanes,
    meter: Lanes,
) -> None:
    """The mean gaps to the control's two guarantees, their errors, and that of their difference.

    Cells with the same paths simulate them once. Each has the bits that it would have alone.
    """
    tallies, members, waiting = scratch(_TALLIES_SIZE), scratch(TILE), scratch(TILE)
    work, done = 0.0, 0.0
    for i in range(count):
        waiting[i], work = lane_of(paths, i).pairs, work + path_steps[i]
        for field in range(_FIELDS):
            tallies[i * _FIELDS + field] = 0.0
    for leader in range(count):
        if waiting[leader] > 0.0:
            shared, size = lane_of(paths, leader), 0
            for i in range(leader, count):
                if i == leader or lane_of(paths, i) == shared:
                    members[size], waiting[i], size = i, 0.0, size + 1
            shares = (done / work, size * path_steps[leader] / work)
            if not _simulate(shared, (members, size, contracts, risks), tallies, meter, shares):
                return
            done += size * path_steps[leader]
    for i in range(count):
        tally, unit = shifted(tallies, i * _FIELDS), lane_of(contracts, i).present_face
        public_gap[i], private_gap[i] = unit * tally[_MEANS], unit * tally[_MEANS + 1]
        inverse = 1.0 / at_least(tally[_RUNS] - 1.0, 1.0)
        scale = polynomial(inverse, _STUDENT) * sqrt(inverse / at_least(tally[_RUNS], 1.0))
        public_error[i] = unit * scale * sqrt(tally[_SQUARES])
        private_error[i] = unit * scale * sqrt(tally[_SQUARES + 1])
        difference_error[i] = unit * scale * sqrt(tally[_SQUARES + 2])


def _simulate(
    paths: Paths, cells: Any, tallies: Lanes, meter: Lanes, shares: tuple[float, float]
) -> bool:
    """False if it is told to stop. `shares` are those of the work before it, and in it."""
    members, size, contracts, risks = cells
    pairs, run = int(paths.pairs), 1 << int(paths.run_bits)
    shock, own, public, private = scratch(TILE), scratch(TILE), scratch(TILE), scratch(TILE)
    integrals, firms, guarantors = (scratch(TILE), scratch(TILE)), scratch(TILE), scratch(TILE)
    weights = scratch(TILE)
    for first in range(0, pairs, TILE):
        count = min(TILE, pairs - first)
        before = shares[0] + shares[1] * first / pairs
        after = before + shares[1] * count / pairs
        for dimension in range(2):
            draw_shock(paths, dimension, first, count, own if dimension else shock)
        for i in range(count):
            drawn, shock[i] = shock[i], _WIDENING * shock[i]
            weights[i] = _WIDENING * decay(0.5 * (shock[i] * shock[i] - drawn * drawn))
        rate_integrals(paths, first, count, shock, integrals, meter, (before, after))
        if not carry_on(meter, after):
            return False
        for member in range(size):
            cell = int(members[member])
            contract, risk = lane_of(contracts, cell), lane_of(risks, cell)
            _expected_assets(count, contract, risk, (shock, own), firms, guarantors)
            draws = (shock, firms, guarantors)
            _payment_gaps(count, contract, risk, draws, integrals, public, private)
            for i in range(count):
                public[i], private[i] = weights[i] * public[i], weights[i] * private[i]
            _tally(first, count, run, public, private, shifted(tallies, cell * _FIELDS))
    return True


def _tally(first: int, count: int, run: int, public: Lanes, private: Lanes, tally: Lanes) -> None:
    """Adds up each run, and keeps the runs' mean and scatter by Welford's method."""
    for start in range(0, count, run):
        stop, public_sum, private_sum = min(start + run, count), tally[_SUMS], tally[_SUMS + 1]
        for i in range(start, stop):
            public_sum, private_sum = public_sum + public[i], private_sum + private[i]
        tally[_SUMS], tally[_SUMS + 1] = public_sum, private_sum
        tally[_SUMS + 2] = private_sum - public_sum
        if (first + stop) % run == 0:
            tally[_RUNS] += 1.0
            for kind in range(3):
                surprise = tally[_SUMS + kind] / run - tally[_MEANS + kind]
                tally[_MEANS + kind] += surprise / tally[_RUNS]
                tally[_SQUARES + kind] += surprise * surprise * (1.0 - 1.0 / tally[_RUNS])
                tally[_SUMS + kind] = 0.0


def _expected_assets(
    count: int,
    contract: Contract,
    risks: Risks,
    shocks: tuple[Lanes, Lanes],
    firms: Lanes,
    guarantors: Lanes,
) -> None:
    """The firm's and the guarantor's, given the rate's total shock and the guarantor's own."""
    (shock, own), firm, guarantor = shocks, risks.firm_deviation, risks.guarantor_deviation
    convexity = 0.5 * (firm * firm - risks.firm_residual * risks.firm_residual)
    for i in range(count):
        moved = firm * (risks.asset_rate_correlation * shock[i] + risks.firm_own_loading * own[i])
        firms[i] = contract.assets / contract.present_face * exp(moved - convexity)
        moved = risks.guarantor_rate_correlation * shock[i] + risks.guarantor_own_loading * own[i]
        growth = exp(guarantor * (moved - 0.5 * guarantor))
        guarantors[i] = contract.guarantor_assets / contract.present_face * growth


def _payment_gaps(
    count: int,
    contract: Contract,
    risks: Risks,
    draws: tuple[Lanes, Lanes, Lanes],
    integrals: tuple[Lanes, Lanes],
    public: Lanes,
    private: Lanes,
) -> None:
    """Each guarantee's payment, averaged over a pair of rate paths, less the control's."""
    (shock, firms, guarantors), faces = draws, scratch(TILE)
    for i in range(count):
        public[i], private[i] = 0.0, 0.0
    for side in range(3):  # the two paths, and then the control
        integral, weight = integrals[min(side, 1)], 0.5 if side < 2 else -1.0
        for i in range(count):
            control = risks.control_loading * (shock[i] + 0.5 * risks.control_loading)
            scale = contract.face / contract.present_face if side < 2 else 1.0
            faces[i] = scale * decay(at_least(integral[i], 0.0) if side < 2 else control)
        for i in range(count):
            loss = put_or_nothing(firms[i], faces[i], risks.firm_residual)
            unpaid = put_or_nothing(firms[i], faces[i] - guarantors[i], risks.firm_residual)
            public[i] += weight * loss
            private[i] += weight * (loss - unpaid)
