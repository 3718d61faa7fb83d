"""Simulates how far a guarantee under CIR rates lies from a control whose value is known.

Only the rate needs a path. Each draw fixes the rate's total shock and the guarantor's, and the firm
is then lognormal, so its loss has a closed form. In the control, the discount factor is lognormal
in that total shock. Amounts are shares of the face's present value.
"""

from math import sqrt
from typing import NamedTuple

from ..engine.meter import carry_on
from ..numerics.draws import normal_draw, stream
from ..numerics.elementary import at_least, clip, decay, exp
from ..numerics.primitives import TILE, Lanes, floor, scratch
from .black import put_or_nothing
from .cir_rates import ShortRate, Simulation, rate_integrals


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


def simulation_size(
    rate_volatility: float, maturity: float, paths: float, steps_per_year: float, seed: float
) -> tuple[float, float, float]:
    """Mirrored pairs of paths, steps in each, and their work. With a certain rate there is none."""
    if not rate_volatility * maturity * paths * steps_per_year * (seed + 1.0) > 0.0:
        return 0.0, 0.0, 0.0
    pairs, steps = floor(0.5 * (paths + 1.0)), at_least(-floor(-maturity * steps_per_year), 1.0)
    return pairs, steps, pairs * (steps + 10.0)  # the payments cost as much as ten steps


def gaps_to_control(
    contract: Contract, risks: Risks, short_rate: ShortRate, simulation: Simulation, meter: Lanes
) -> tuple[float, float, float, float, float]:
    """The mean gaps to the control's two guarantees, their errors, and that of their difference."""
    pairs = int(simulation.pairs)
    if pairs == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    draws = (scratch(TILE), scratch(TILE), scratch(TILE))
    integrals, public, private = (scratch(TILE), scratch(TILE)), scratch(TILE), scratch(TILE)
    public_sum, private_sum, public_squares, private_squares, gap_squares = 0.0, 0.0, 0.0, 0.0, 0.0
    for first in range(0, pairs, TILE):
        count = min(TILE, pairs - first)
        _draw(first, count, contract, risks, int(simulation.seed), draws)
        rate_integrals(first, count, draws[0], short_rate, simulation, integrals, meter)
        if not carry_on(meter, (first + count) / pairs):
            break
        _payment_gaps(count, contract, risks, draws, integrals, public, private)
        for i in range(count):
            public_sum, private_sum = public_sum + public[i], private_sum + private[i]
            public_squares += public[i] * public[i]
            private_squares += private[i] * private[i]
            gap_squares += (private[i] - public[i]) * (private[i] - public[i])
    unit = contract.present_face
    return (
        unit * public_sum / pairs,
        unit * private_sum / pairs,
        unit * _standard_error(public_sum, public_squares, pairs),
        unit * _standard_error(private_sum, private_squares, pairs),
        unit * _standard_error(private_sum - public_sum, gap_squares, pairs),
    )


def _draw(
    first: int,
    count: int,
    contract: Contract,
    risks: Risks,
    seed: int,
    draws: tuple[Lanes, Lanes, Lanes],
) -> None:
    """The rate's total shock, the firm's expected assets given the shocks, and the guarantor's."""
    shock, firms, guarantors = draws
    firm, guarantor = risks.firm_deviation, risks.guarantor_deviation
    convexity = 0.5 * (firm * firm - risks.firm_residual * risks.firm_residual)
    rate_key, own_key = stream(seed, 0), stream(seed, 1)
    for i in range(count):
        shock[i], own = normal_draw(rate_key, first + i), normal_draw(own_key, first + i)
        moved = firm * (risks.asset_rate_correlation * shock[i] + risks.firm_own_loading * own)
        firms[i] = contract.assets / contract.present_face * exp(moved - convexity)
        moved = risks.guarantor_rate_correlation * shock[i] + risks.guarantor_own_loading * own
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


def _standard_error(total: float, squares: float, count: int) -> float:
    return sqrt(at_least(squares - total * total / count, 0.0) / (count * (count - 1.0)))
