"""A bank whose assets are loans, which grow riskier as the borrowers' collateral falls."""

from dataclasses import replace
from math import inf, sqrt

import numpy as np

from ..bank import Bank
from ..engine.formula import BatchFormula, Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, expm1, log
from ..pieces import black, credit, loan_cohorts, parameters
from ..pieces.loan_book import implied_log_moneyness
from ..quantities import Condition, Domain, Output, Parameter


def log_collateral_to_loan(
    loan_to_value: float, depreciation: float, loan_maturity: float
) -> float:
    """The collateral counts at the present value of what will be left of it."""
    return -log(loan_to_value) - depreciation * loan_maturity


def new_loan(
    face_log_moneyness: float, loan_deviation: float, rate: float, loan_maturity: float
) -> tuple[float, float, float]:
    """The log-moneyness, log present face and yield of a loan of 1 that is worth par."""
    log_face = black.log_discount(-face_log_moneyness, loan_deviation)
    return -face_log_moneyness, log_face, rate + log_face / loan_maturity


def assets_and_slope(loans: float, book: loan_cohorts.Book) -> tuple[float, float]:
    value, slope = loan_cohorts.book_today(book)
    return loans * value, loans * slope


def options(
    loans: float, book: loan_cohorts.Book, present_face: float, maturity: float, payout: float
) -> tuple[float, float, float, float]:
    """The put and the call on what the payouts leave, the call's slope, and the default chance."""
    kept = loans * decay(payout * maturity)
    put, call, slope, chance = loan_cohorts.book_options(book, maturity, present_face / kept)
    return at_most(kept * put, present_face), kept * call, kept * slope, chance


def claims(
    assets: float,
    present_face: float,
    guarantee: float,
    call: float,
    maturity: float,
    payout: float,
) -> tuple[float, float, float]:
    """The equity, the debt and its log discount. The debt comes from the smaller option."""
    kept = assets * decay(payout * maturity)
    debt = present_face - guarantee if guarantee < call else at_least(kept - call, 0.0)
    log_discount = credit.log_discount_of(guarantee, debt, present_face, inf)
    return call - assets * expm1(-payout * maturity), debt, log_discount


def asset_volatility(
    assets: float, asset_slope: float, volatility: float, correlation: float
) -> float:
    return volatility * sqrt(correlation) * (asset_slope / assets)


def equity_volatility(
    equity: float,
    asset_slope: float,
    call_slope: float,
    asset_volatility: float,
    volatility: float,
    correlation: float,
    maturity: float,
    payout: float,
) -> float:
    slope = call_slope - asset_slope * expm1(-payout * maturity)
    # The last of a failed bank's equity is its payouts, which move as the assets do.
    vanishing = asset_volatility if payout > 0.0 else inf
    return volatility * sqrt(correlation) * (slope / equity) if equity > 0.0 else vanishing


def solvency(assets: float, present_face: float) -> float:
    return assets / present_face


MODEL = Model(
    "nagel_purnanandam",
    summary="A bank whose assets are loans, so that its risk rises as collateral falls",
    source="Nagel and Purnanandam (2020)",
    description="""
        The bank holds N staggered `cohorts` of zero-coupon loans of maturity T, each of `loans`/N
        when made. Collateral has volatility σ, and the share ρ of its variance is common to all
        borrowers. `loan_yield` μ makes a new loan worth par. Per unit lent, a pool with u years
        left, whose collateral has had a log surprise ε, is worth

            v(ε, u) = e^(−ru)·[f − call(f, e^(μT), σ·√((1 − ρ)T + ρu))]
            f = e^((r − depreciation)·T + ε)/loan_to_value

        Cohort j = 0 … N − 1 has u = jT/N left and ε = shock·(1 − j/N), and `assets` is `loans`
        times the mean of v. A cohort that is repaid before the bank's debt is due at H is lent
        again on a new loan's terms. With L the value of the loans at H:

            debt = e^(−rH)·E min(face, L·e^(−payout·H))
            equity = assets − debt                guarantee = face·e^(−rH) − debt
            equity_volatility = σ·√ρ·∂ln(equity)/∂ε, with every cohort moved alike

        A loan has no upside, so the assets look calm in good times and `merton`, fitted then,
        understates the risk. The expectation is taken over fixed points, so results are smooth in
        every parameter and carry no random noise.
        """,
    limits=[
        "Against a simulation of 131,072 quasi-random paths, with the default terms and a solvency "
        "of 0.9 to 1.25, `guarantee` is within 0.15%, `default_probability` within 0.001 and "
        "`equity_volatility` within 0.6%. With a `correlation` or a `volatility` of 1 the errors "
        "reach 1%, 0.002 and 3%. More points are used when over 8, 16 or 32 cohorts are lent "
        "again, and results step by about those errors there. For a safe bank, down to a "
        "`default_probability` of 1e-8, that and the `guarantee` are within 5%.",
        "`volatility` and `correlation` are those of the borrowers' collateral. The bank's own "
        "`asset_volatility` is an output.",
        "The bank can fail only at `maturity`, and `guarantee` covers all the years until then.",
        "`loans` is the amount first lent. Interest accrues, so at a high `rate` the `assets` are "
        "well above it, and `leverage`, which is face over `loans`, is above that of the market.",
        "`equity` includes the payouts, which go on however weak the bank is. So "
        "`equity_volatility` peaks and then falls as the bank sinks. With no `payout` it is "
        "infinite when the equity is certain to be worthless.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[
        Parameter(
            "shock",
            "ratio",
            "log surprise in the collateral of the oldest loans",
            Domain(-10, 10),
            typical=(-0.8, 0.8),
        ),
        parameters.money("loans", "amount lent, summed over the cohorts", 70, 120),
        parameters.money("face", "amount that the bank owes at maturity", 90, 120),
        replace(parameters.RATE, typical=(-0.01, 0.06)),
        replace(
            parameters.VOLATILITY,
            meaning="volatility of a borrower's collateral",
            domain=Domain(0, 1),
            default=0.2,
            typical=(0.1, 0.3),
        ),
        Parameter(
            "correlation",
            "ratio",
            "share of the collateral's variance that is common",
            Domain(0, 1),
            0.5,
            (0.2, 0.8),
        ),
        Parameter("loan_maturity", "years", "term of a loan", Domain(0.01, 50), 10, (5, 15)),
        Parameter("maturity", "years", "time to the debt's maturity", Domain(0, 50), 5, (0.5, 5)),
        Parameter(
            "cohorts",
            "count",
            "cohorts of loans",
            Domain(1, loan_cohorts.MOST_COHORTS, whole=True),
            10,
        ),
        Parameter(
            "loan_to_value",
            "ratio",
            "a new loan over its collateral",
            Domain(0.01, 0.999),
            0.66,
            (0.5, 0.8),
        ),
        Parameter(
            "depreciation",
            "per year",
            "rate at which collateral wears",
            Domain(0, 1),
            0.005,
            (0, 0.01),
        ),
        Parameter("payout", "per year", "payouts over assets", Domain(0, 1), 0.002, (0, 0.01)),
    ],
    outputs=[
        Output("assets", "money", "market value of the loans"),
        credit.EQUITY,
        credit.DEBT,
        credit.GUARANTEE,
        credit.SPREAD,
        Output("default_probability", "probability", "risk-neutral chance of default at maturity"),
        Output("equity_volatility", "per year", "volatility of the equity"),
        Output("asset_volatility", "per year", "volatility of the assets today"),
        Output("solvency", "ratio", "assets over the present value of the face"),
        Output("loan_yield", "per year", "yield on a new loan"),
    ],
    formulas=[
        Formula(credit.present_face),
        Formula(credit.deviation, "loan_deviation", "volatility loan_maturity"),
        Formula(log_collateral_to_loan),
        BatchFormula(
            implied_log_moneyness, "face_log_moneyness", "log_collateral_to_loan loan_deviation"
        ),
        Formula(new_loan, "new_log_moneyness new_log_face loan_yield"),
        Formula(assets_and_slope, "assets asset_slope"),
        Formula(options, "guarantee call call_slope default_probability", work=2000),
        Formula(claims, "equity debt log_discount"),
        Formula(credit.spread_over_horizon, "spread"),
        Formula(asset_volatility),
        Formula(equity_volatility),
        Formula(solvency),
    ],
    conditions=[
        Condition(
            "maturity ≤ loan_maturity", lambda maturity, loan_maturity: maturity <= loan_maturity
        ),
        Condition(
            "loan_to_value < e^(−depreciation·loan_maturity), so that a loan can be worth par",
            lambda log_collateral_to_loan: log_collateral_to_loan > 0,
        ),
        Condition("volatility·√loan_maturity ≤ 4", lambda loan_deviation: loan_deviation <= 4),
    ],
    parities={"debt": [{"present_face": 1, "guarantee": -1}]},
    # Near a shock of −2 the loans are all but the collateral, and equity is as volatile as it gets.
    bank=Bank(
        size="loans",
        risk="shock",
        risk_range=(3, -2),
        discounted=False,
        defaults={"maturity": 5, "face": lambda rate, maturity: np.exp(rate * maturity)},
    ),
)
