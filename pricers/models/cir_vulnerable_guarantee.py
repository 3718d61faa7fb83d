"""A guarantee from a guarantor that can fail, with Cox, Ingersoll and Ross's short rate."""

from dataclasses import replace
from math import sqrt

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, clip
from ..pieces import (
    black,
    cir_paths,
    cir_rates,
    cir_simulation,
    credit,
    guarantor,
    joint_default,
    parameters,
)
from ..quantities import Condition, Domain, Output, Parameter
from .vasicek_debt import log_moneyness, present_face

_RATES = Domain(0, 1)
_CONTROL = "guarantor_assets present_face log_moneyness deviation loading residual control_public"


def control_risks(
    firm_deviation: float,
    guarantor_deviation: float,
    correlation: float,
    asset_rate_correlation: float,
    guarantor_rate_correlation: float,
    control_loading: float,
) -> tuple[float, float, float]:
    firm_with_bond = asset_rate_correlation * firm_deviation * control_loading
    with_bond = guarantor_rate_correlation * guarantor_deviation * control_loading
    bond = control_loading * control_loading
    deviation = sqrt(at_least(firm_deviation * firm_deviation + 2.0 * firm_with_bond + bond, 0.0))
    own = guarantor_deviation * guarantor_deviation + 2.0 * with_bond + bond
    shared = correlation * firm_deviation * guarantor_deviation + firm_with_bond + with_bond + bond
    loading, residual = guarantor.split_risk(own, shared, deviation)
    return deviation, loading, residual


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


def credit_premium(
    public_guarantee: float,
    guarantee: float,
    control_premium: float,
    public_gap: float,
    private_gap: float,
    guaranteed_debt_error: float,
) -> tuple[float, float]:
    """With its error, which is the guaranteed debt's: the two sum to the face's present value."""
    # It has more digits than the difference of the guarantees, but follows that if they are bound.
    difference, slack = public_guarantee - guarantee, 1e-7 * public_guarantee
    premium = control_premium + (public_gap - private_gap)
    premium = clip(premium, difference - slack, difference + slack)
    return clip(premium, 0.0, public_guarantee), guaranteed_debt_error


MODEL = Model(
    "cir_vulnerable_guarantee",
    summary="A guarantor that can fail, with CIR rates",
    source="Lai and Gendron (1994), section 3.2",
    description="""
        The contract of `vulnerable_guarantee`, with a short rate that cannot go negative:

            dr = mean_reversion·(long_rate − r)·dt + rate_volatility·√r·dz

        With a market price of rate risk λ = `risk_price`, values are taken as if that drift were
        lower by λr. The paper has λ = 0, and −0.06 in its note 13.

        Rate paths are simulated in mirrored pairs, by Milstein's scheme. Scrambled Sobol points
        give the shocks that matter most, in 16 to 32 independent runs, whose scatter is the error.
        `paths` is rounded up to fill the runs, by at most a sixteenth. The firm's own shock is
        integrated in closed form, and a lognormal discount factor serves as a control variate.
        `debt` and `public_guarantee` sum to the face's exact present value.

        Every cell uses the same random numbers, so results are smooth along axes and do not depend
        on chunks or workers. Nearby cells with the same rate terms and maturity share their paths,
        which is about ten times as quick.
        """,
    limits=[
        "`risk_price` has Cox, Ingersoll and Ross's sign: a negative one raises yields. That of "
        "`vasicek_debt` has the opposite sign, and another unit.",
        "The `_error` outputs are standard errors. They leave out the bias of the time step, which "
        "is larger when rates often touch zero: raise `steps_per_year` to check it.",
        "So few runs make the errors themselves uncertain by about a fifth. They are widened, by "
        "under a tenth from 32 paths on, so that ±1.96 errors is a 95% interval.",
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
        Parameter(
            "risk_price",
            "per year",
            "market price of rate risk; below 0 it raises yields",
            Domain(-100, 100),
            0,
            (-0.1, 0.1),
        ),
    ],
    outputs=[
        *guarantor.GUARANTOR_OUTPUTS,
        *(
            Output(f"{output.name}_error", "money", f"standard error of {output.name}")
            for output in guarantor.GUARANTOR_OUTPUTS
        ),
        guarantor.CREDIT_PREMIUM,
        Output("credit_premium_error", "money", "standard error of credit_premium", added=True),
    ],
    formulas=[
        Formula(cir_rates.risk_neutral_drift, "pricing_reversion pricing_level"),
        Formula(cir_rates.log_bond_discount),
        Formula(present_face),
        Formula(log_moneyness),
        Formula(cir_rates.total_loading, "control_loading"),
        Formula(credit.deviation, "firm_deviation"),
        Formula(credit.deviation, "guarantor_deviation", "guarantor_volatility maturity"),
        Formula(control_risks, "deviation loading residual"),
        Formula(black.risky_debt, "control_debt", "assets present_face log_moneyness deviation"),
        Formula(black.put, "control_public", "assets present_face log_moneyness deviation"),
        Formula(guarantor.private_guarantee, "control_private", _CONTROL),
        Formula(cir_simulation.loadings, "firm_own_loading guarantor_own_loading firm_residual"),
        Formula(cir_paths.simulation_size, "pairs run_bits steps path_steps"),
        BatchFormula(
            cir_simulation.gaps_to_control,
            "public_gap private_gap public_guarantee_error guarantee_error guaranteed_debt_error",
            work="path_steps",
        ),
        Formula(corrected, "debt public_guarantee guarantee debt_error"),
        guarantor.GUARANTEED_DEBT,
        Formula(joint_default.credit_premium, "control_premium", f"{_CONTROL} control_private"),
        Formula(credit_premium, "credit_premium credit_premium_error"),
    ],
    conditions=[
        guarantor.VALID_CORRELATIONS,
        Condition(
            "risk_price ≥ −0.9999·mean_reversion, so that priced rates still revert",
            lambda risk_price, mean_reversion: risk_price >= -0.9999 * mean_reversion,
        ),
        Condition(
            "the discount factor is above e^−100",
            lambda log_bond_discount: log_bond_discount <= 100,
        ),
    ],
    parities=guarantor.GUARANTOR_PARITIES,
    revisions={
        "0.2": "Version 0.2 simulates cir_vulnerable_guarantee on other paths, with smaller "
        "errors. The cube's values stand, within their own errors, but new cells among them would "
        "put steps in its curves."
    },
)
