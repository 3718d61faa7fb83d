"""A guarantee from a guarantor that can fail, when the short rate follows Cox, Ingersoll and Ross.

Only the rate needs a path. Each draw fixes the rate's total shock and the guarantor's, and the firm
is then lognormal, so its loss has a closed form. The simulation estimates just the gap to a control
in which the discount factor is lognormal in that total shock, and whose value is known.
"""

from dataclasses import replace
from math import sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.draws import normal_draw, stream
from ..numerics.elementary import at_least, at_most, clip, decay, exp
from ..numerics.primitives import TILE, floor, scratch
from ..pieces import black, cir_rates, guarantor, parameters
from ..pieces.black import put_or_nothing
from ..quantities import Condition, Domain, Output, Parameter
from .vasicek_debt import log_moneyness, present_face

_RATES = Domain(0, 1)


def control_risks(
    volatility: float,
    guarantor_volatility: float,
    correlation: float,
    asset_rate_correlation: float,
    guarantor_rate_correlation: float,
    maturity: float,
    control_loading: float,
) -> tuple[float, float, float]:
    firm, backer = volatility * sqrt(maturity), guarantor_volatility * sqrt(maturity)
    firm_with_bond = asset_rate_correlation * firm * control_loading
    with_bond = guarantor_rate_correlation * backer * control_loading
    bond = control_loading * control_loading
    deviation = sqrt(at_least(firm * firm + 2.0 * firm_with_bond + bond, 0.0))
    shared = correlation * firm * backer + firm_with_bond + with_bond + bond
    loading, residual = guarantor.split_risk(
        backer * backer + 2.0 * with_bond + bond, shared, deviation
    )
    return deviation, loading, residual


def _payments(firm: float, backer: float, face: float, residual: float) -> tuple[float, float]:
    public = put_or_nothing(firm, face, residual)
    return public, public - put_or_nothing(firm, face - backer, residual)


def corrections(
    assets: float,
    face: float,
    guarantor_assets: float,
    volatility: float,
    guarantor_volatility: float,
    correlation: float,
    asset_rate_correlation: float,
    guarantor_rate_correlation: float,
    rate: float,
    mean_reversion: float,
    long_rate: float,
    rate_volatility: float,
    maturity: float,
    present_face: float,
    control_loading: float,
    paths: float,
    steps_per_year: float,
    seed: float,
) -> tuple[float, float, float, float, float]:
    """The mean gaps to the control's two guarantees, their errors, and that of their difference."""
    if not rate_volatility * maturity * paths * steps_per_year * (seed + 1.0) > 0.0:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    firm, backer = volatility * sqrt(maturity), guarantor_volatility * sqrt(maturity)
    # The firm's and the guarantor's loadings on the two shocks that are drawn.
    apart = sqrt(1.0 - guarantor_rate_correlation * guarantor_rate_correlation)
    room = sqrt(1.0 - asset_rate_correlation * asset_rate_correlation)
    partial = correlation - asset_rate_correlation * guarantor_rate_correlation
    partial = clip(partial / apart, -room, room) if apart > 0.0 else 0.0
    residual = firm * sqrt((room - partial) * (room + partial))
    known = 0.5 * (firm * firm - residual * residual)

    pairs, steps = int(paths + 1.0) // 2, max(int(-floor(-maturity * steps_per_year)), 1)
    process = (rate, mean_reversion, long_rate, rate_volatility)
    shock, public, private = scratch(TILE), scratch(TILE), scratch(TILE)
    integrals = (scratch(TILE), scratch(TILE))
    public_sum, private_sum, public_squares, private_squares, gap_squares = 0.0, 0.0, 0.0, 0.0, 0.0
    rate_key, backer_key = stream(int(seed), 0), stream(int(seed), 1)
    firms, backers, faces = scratch(TILE), scratch(TILE), scratch(TILE)
    for first in range(0, pairs, TILE):
        count = min(TILE, pairs - first)
        for i in range(count):
            shock[i], other = normal_draw(rate_key, first + i), normal_draw(backer_key, first + i)
            moved = firm * (asset_rate_correlation * shock[i] + partial * other)
            firms[i] = assets / present_face * exp(moved - known)
            moved = guarantor_rate_correlation * shock[i] + apart * other - 0.5 * backer
            backers[i] = guarantor_assets / present_face * exp(backer * moved)
            public[i], private[i] = 0.0, 0.0
        cir_rates.rate_integrals(
            first, count, shock, process, maturity, steps, int(seed), integrals
        )
        for side in range(3):
            integral, weight = integrals[min(side, 1)], 0.5 if side < 2 else -1.0
            for i in range(count):
                control = control_loading * (shock[i] + 0.5 * control_loading)
                scale = face / present_face if side < 2 else 1.0
                faces[i] = scale * decay(at_least(integral[i], 0.0) if side < 2 else control)
            for i in range(count):
                whole, backed = _payments(firms[i], backers[i], faces[i], residual)
                public[i] += weight * whole
                private[i] += weight * backed
        for i in range(count):
            public_sum, private_sum = public_sum + public[i], private_sum + private[i]
            public_squares += public[i] * public[i]
            private_squares += private[i] * private[i]
            gap_squares += (private[i] - public[i]) * (private[i] - public[i])
    return (
        present_face * public_sum / pairs,
        present_face * private_sum / pairs,
        present_face * _standard_error(public_sum, public_squares, pairs),
        present_face * _standard_error(private_sum, private_squares, pairs),
        present_face * _standard_error(private_sum - public_sum, gap_squares, pairs),
    )


def _standard_error(total: float, squares: float, count: int) -> float:
    return sqrt(at_least(squares - total * total / count, 0.0) / (count * (count - 1.0)))


def corrected(
    assets: float,
    guarantor_assets: float,
    present_face: float,
    control_debt: float,
    control_public: float,
    control_private: float,
    public_gap: float,
    private_gap: float,
    public_guarantee_error: float,
) -> tuple[float, float, float, float]:
    """Noise is not let past the bounds that hold on every path."""
    gap = clip(public_gap, control_debt - at_most(assets, present_face), control_debt)
    public = at_least(control_public + gap, 0.0)
    private = clip(control_private + private_gap, 0.0, at_most(public, guarantor_assets))
    return control_debt - gap, public, private, public_guarantee_error


MODEL = Model(
    "cir_vulnerable_guarantee",
    summary="A guarantor that can fail, with CIR rates",
    source="Lai and Gendron (1994), section 3.2",
    description="""
        The contract of `vulnerable_guarantee`, with a short rate that cannot go negative:

            dr = mean_reversion·(long_rate − r)·dt + rate_volatility·√r·dz

        Rate paths are simulated in mirrored pairs. The firm's own shock is integrated in closed
        form, and a lognormal discount factor serves as a control variate. `debt` and
        `public_guarantee` sum to the face's exact present value.

        Every cell uses the same random numbers, so results are smooth along axes and do not depend
        on chunks or workers.
        """,
    limits=[
        "The `_error` outputs are standard errors. They leave out the bias of the time step, which "
        "is larger when rates often touch zero: raise `steps_per_year` to check it.",
        "A guarantee that pays less often than once in `paths` rests on the control, and its "
        "standard error is too small.",
    ],
    parameters=[
        *parameters.DEBT_TERMS[:-1],
        replace(parameters.RATE, meaning="short rate today", domain=_RATES, typical=(0, 0.15)),
        *guarantor.LOGNORMAL_GUARANTOR,
        parameters.MEAN_REVERSION,
        replace(parameters.LONG_RATE, domain=_RATES, typical=(0, 0.15)),
        Parameter(
            "rate_volatility",
            "per year",
            "volatility of the short rate over its root",
            Domain(0, 1),
            0,
            (0, 0.15),
        ),
        *guarantor.RATE_CORRELATIONS,
        Parameter("paths", "count", "paths simulated", Domain(4, 1e9, whole=True), 10_000),
        Parameter("steps_per_year", "count", "time steps a year", Domain(1, 1e4, whole=True), 24),
        Parameter("seed", "count", "seed of the random numbers", Domain(0, 2**53, whole=True), 0),
    ],
    outputs=[
        *guarantor.GUARANTOR_OUTPUTS,
        *(
            Output(f"{output.name}_error", "money", f"standard error of {output.name}")
            for output in guarantor.GUARANTOR_OUTPUTS
        ),
    ],
    formulas=[
        Formula(cir_rates.log_bond_discount),
        Formula(present_face),
        Formula(log_moneyness),
        Formula(cir_rates.total_loading, "control_loading"),
        Formula(control_risks, "deviation loading residual"),
        Formula(black.risky_debt, "control_debt", "assets present_face log_moneyness deviation"),
        Formula(black.put, "control_public", "assets present_face log_moneyness deviation"),
        Formula(
            guarantor.private_guarantee,
            "control_private",
            "guarantor_assets present_face log_moneyness deviation loading residual control_public",
        ),
        Formula(
            corrections,
            "public_gap private_gap public_guarantee_error guarantee_error guaranteed_debt_error",
        ),
        Formula(corrected, "debt public_guarantee guarantee debt_error"),
        guarantor.GUARANTEED_DEBT,
    ],
    conditions=[
        guarantor.VALID_CORRELATIONS,
        Condition(
            "the discount factor is above e^−100",
            lambda log_bond_discount: log_bond_discount <= 100,
        ),
    ],
    parities=guarantor.GUARANTOR_PARITIES,
)
