"""Leland's firm, with debt of a finite maturity that is rolled over as it falls due."""

from dataclasses import replace
from math import inf, sqrt

from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, clip, decay
from ..pieces import credit, first_passage
from ..pieces import endogenous_default as firm
from ..pieces.coupon_bonds import annuity, lost_annuities, promised_value, yield_spreads
from ..pieces.parameters import FACE, MATURITY, MODEST_DISCOUNT
from ..quantities import Condition, Output


def over_the_term(
    drift: float, diffusion: float, rate: float, maturity: float
) -> tuple[float, float, float, float, float]:
    """The term, the drift, deviation and discount over it, and the log distance at the barrier."""
    term = at_least(maturity, 1e-40)
    return term, drift * term, diffusion * sqrt(term), rate * term, 0.0


def coupons(coupon: float, term: float) -> float:
    return coupon * term


def barrier(
    face: float,
    coupon: float,
    coupons: float,
    rate: float,
    tax_rate: float,
    bankruptcy_cost: float,
    exponent: float,
    discount: float,
    barrier_level_slope: float,
    barrier_falling_slope: float,
) -> float:
    """Where the equity meets zero with no slope, or 0 if it never does."""
    promised = -face * barrier_level_slope - coupons * barrier_falling_slope
    recovered = -barrier_level_slope - discount * barrier_falling_slope
    burden = at_least(promised - tax_rate * coupon / rate * exponent, 0.0)
    return burden / (1.0 + bankruptcy_cost * exponent + (1.0 - bankruptcy_cost) * recovered)


def _kept(whole: float, lost: float, log_distance: float) -> float:
    return clip(whole - lost, 0.0, whole) if log_distance > 0.0 else 0.0


def debt(
    face: float,
    coupons: float,
    recovery: float,
    discount: float,
    log_distance: float,
    level: float,
    falling: float,
) -> float:
    """Face falls due at an even rate, and the coupon shrinks with what is left of it."""
    principal = face * _kept(annuity(discount), level, log_distance)
    interest = coupons * _kept(firm.exp_remainder(-discount), falling, log_distance)
    default_price = clip(level + discount * falling, 0.0, 1.0) if log_distance > 0.0 else 1.0
    return principal + interest + recovery * default_price


def new_bond(
    face: float,
    coupons: float,
    recovery: float,
    discount: float,
    log_distance: float,
    level: float,
    term_default_probability: float,
) -> tuple[float, float, float]:
    """The value of new bonds of the whole face, their riskless value, and the log discount."""
    whole, lost_face = annuity(discount), decay(discount) * term_default_probability
    lost_coupons = clip(level, 0.0, whole * term_default_probability)
    recovered = recovery * (lost_face + discount * lost_coupons)
    value = face * decay(discount) * (1.0 - term_default_probability) + recovered
    value += coupons * _kept(whole, lost_coupons, log_distance)
    loss = face * lost_face + coupons * lost_coupons - recovered
    riskless = promised_value(face, coupons, discount)
    return value, riskless, credit.log_discount_of(loss, value, riskless, inf)


def firm_value(
    assets: float,
    barrier: float,
    recovery: float,
    coupon: float,
    rate: float,
    tax_rate: float,
    default_price: float,
    survival_price: float,
) -> float:
    given_up = at_most(assets, barrier)
    kept = assets - given_up + given_up * survival_price + recovery * default_price
    return kept + tax_rate * coupon / rate * survival_price


def equity(firm_value: float, debt: float) -> tuple[float, float]:
    """The equity, and the share of the firm by which it would be negative."""
    return at_least(firm_value - debt, 0.0), (debt - firm_value) / at_least(firm_value, 1e-300)


def windfall(
    barrier: float,
    face: float,
    coupons: float,
    term: float,
    payout: float,
    tax_rate: float,
    bankruptcy_cost: float,
) -> float:
    """Shareholders' cash flow at the barrier, as a share of what is owed.

    Their equity curves the other way, so if this is positive it is negative just above the barrier.
    """
    received = barrier * (payout * term + 1.0 - bankruptcy_cost)
    return received / (face + (1.0 - tax_rate) * coupons) - 1.0


def equity_volatility(
    assets: float,
    barrier: float,
    recovery: float,
    face: float,
    coupon: float,
    coupons: float,
    rate: float,
    tax_rate: float,
    volatility: float,
    exponent: float,
    discount: float,
    default_price: float,
    level_slope: float,
    falling_slope: float,
    firm_value: float,
    equity: float,
) -> float:
    at_stake = tax_rate * coupon / rate + (barrier - recovery)
    debt_slope = (recovery - face) * level_slope + (discount * recovery - coupons) * falling_slope
    slope = assets + at_stake * exponent * default_price - debt_slope
    return volatility * (slope / equity) if equity > 1e-10 * firm_value else inf


MODEL = Model(
    "leland_toft",
    summary="Debt that is rolled over, with taxes, bankruptcy costs and a chosen default",
    source="Leland and Toft (1996)",
    description="""
        The firm of `leland`, whose bonds have a total `face` P and fall due at an even rate. Each
        is replaced by a new bond of `maturity` T, and shareholders bear any loss on the exchange.
        All bonds share alike in the recovery R = (1 − α)·V_B. With F(t) the chance of default by t,
        and G(t) the value of 1 paid at such a default, bonds of the whole face due at t are worth

            d(t) = C/r + e^(−rt)·(P − C/r)·(1 − F(t)) + (R − C/r)·G(t)

        `debt` is the mean of d(t) up to T, `new_bond` is d(T), and `spread` is the yield of that
        bond less r. `firm_value` is as in `leland`, which is the limit of a long maturity. The
        `barrier` V_B is where the equity falls to zero with no slope. The paper issues bonds at
        par: solve for the `coupon` at which `new_bond` equals `face`.
        """,
    limits=[
        *firm.FIRM_LIMITS,
        "The tax saving goes on when cash flow is short, where the paper cuts it off. So a "
        "coupon far above rate·face lowers the `barrier`, even to 0, and the debt is then "
        "riskless.",
        "Recovery is a share of the assets, whenever a bond is due. It can exceed the riskless "
        "value of a long bond with a low coupon, whose `spread` is then negative.",
        "`equity` is a difference, good to about 1e-12 of `firm_value`. Where it is under 1e-10 of "
        "that, `equity_volatility` is infinite.",
        "`leverage` sets the `face` and leaves the `coupon` as it is.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[
        *firm.FIRM_TERMS,
        replace(FACE, meaning="face value of all the bonds", typical=(15, 70)),
        replace(MATURITY, meaning="maturity of a new bond"),
        firm.PAYOUT,
        firm.HORIZON,
    ],
    outputs=[
        *firm.FIRM_OUTPUTS,
        Output("new_bond", "money", "value of the whole face in newly issued bonds"),
    ],
    formulas=[
        firm.ASSET_PROCESS,
        Formula(over_the_term, "term term_drift deviation discount no_distance"),
        Formula(coupons),
        BatchFormula(
            lost_annuities,
            "barrier_level barrier_falling barrier_level_slope barrier_falling_slope",
            "no_distance term_drift deviation discount",
        ),
        Formula(barrier),
        *firm.DEFAULT_FORMULAS,
        BatchFormula(
            lost_annuities,
            "level falling level_slope falling_slope",
            "log_distance term_drift deviation discount",
        ),
        Formula(debt),
        Formula(firm_value),
        Formula(equity, "equity deficit"),
        Formula(windfall),
        Formula(equity_volatility),
        Formula(
            first_passage.hit_probability,
            "term_default_probability",
            "log_distance drift diffusion term",
        ),
        Formula(new_bond, "new_bond riskless log_discount"),
        BatchFormula(yield_spreads, "term_spread"),
        Formula(credit.spread_over_horizon, "spread", "term_spread maturity"),
    ],
    conditions=[
        MODEST_DISCOUNT,
        Condition(
            "the equity is positive above the barrier, which can fail with a very low volatility "
            "and a high payout",
            lambda windfall, deficit: (windfall < 1e-9) & (deficit < 1e-9),
        ),
    ],
)
