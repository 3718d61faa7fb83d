"""Debt that is written down if the assets ever touch a barrier, with a Vasicek short rate."""

from dataclasses import replace

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import decay, log1p
from ..pieces import credit, first_passage, parameters, passage_with_rates
from ..pieces.gaussian_rates import duration, duration_integrals
from ..quantities import Condition, Domain, Output, Parameter
from . import vasicek_debt


def log_bond_discount(
    rate: float, long_rate: float, rate_volatility: float, mean_reversion: float, maturity: float
) -> float:
    bond, (first, second) = (
        duration(mean_reversion, maturity),
        duration_integrals(mean_reversion, maturity),
    )
    return vasicek_debt.log_bond_discount(
        rate, long_rate, rate_volatility, 0.0, maturity, bond, first, second
    )


def claims(
    present_face: float, writedown: float, default_probability: float
) -> tuple[float, float, float]:
    """The debt, the guarantee and the log discount."""
    lost = writedown * default_probability
    return present_face * (1.0 - lost), present_face * lost, -log1p(-lost)


MODEL = Model(
    "longstaff_schwartz",
    summary="Debt that is written down at a barrier, with a mean-reverting short rate",
    source="Longstaff and Schwartz (1995), corrected as by Collin-Dufresne and Goldstein (2001)",
    description="""
        The short rate is that of `vasicek_debt`, with no price of risk, and P is its
        `discount_factor`. If the assets ever touch the barrier, the debt pays the share w, its
        `writedown`, less at maturity. With Q the chance of that under the T-forward measure:

            debt = face·P·(1 − wQ)          spread = −ln(1 − wQ)/T

        Q comes from a recursion over both the time of default and the short rate then. The
        paper's own recursion leaves out the rate, and at a bank's volatility is off by up to a
        third.
        """,
    limits=[
        "Default depends on `assets` over `barrier` alone. `face`, and so `leverage`, only scales "
        "the debt: to see what leverage does to the spread, vary the `barrier`.",
        "The writedown is given, and is not tied to the assets, so the debt can be worth more than "
        "they are.",
        "The grid is doubled, up to 256 dates and 16 rates, until Q moves by less than 0.1% of "
        "the smaller of Q and 1 − Q (or by 1e-5, when Q is above 0.99). "
        "`default_probability_error` is that last move, and results can step by as much where the "
        "grid changes.",
        "Against the finest grid, Q was within 0.05% for 500 random banks with a volatility of 1% "
        "to 8%, a rate volatility up to 2% and a maturity up to 10 years. With a volatility down "
        "to 0.1%, a rate volatility up to 5% and 30 years, a quarter were NaN and the rest within "
        "1%.",
        "With a `writedown` of 1, `spread` rests on 1 − Q: it is rough when that is under 1e-4, "
        "and infinite when default is certain.",
        *credit.SPREAD_LIMITS,
    ],
    parameters=[
        parameters.ASSETS,
        parameters.money(
            "barrier", "assets at which the firm defaults; 0 for none", 30, 95, zero=True
        ),
        parameters.FACE,
        replace(parameters.VOLATILITY, typical=(0.03, 0.5)),
        replace(parameters.MATURITY, domain=Domain(0, 100)),
        replace(parameters.RATE, meaning="short rate today"),
        parameters.MEAN_REVERSION,
        parameters.LONG_RATE,
        replace(parameters.RATE_VOLATILITY, typical=(0, 0.03)),
        parameters.correlation("correlation", "correlation of the assets with the short rate"),
        Parameter(
            "writedown",
            "ratio",
            "share of the face lost in default",
            Domain(0, 1),
            typical=(0.1, 0.9),
        ),
    ],
    outputs=[
        credit.DEBT,
        credit.GUARANTEE,
        credit.SPREAD,
        Output(
            "default_probability", "probability", "chance of the barrier, in the forward measure"
        ),
        Output(
            "default_probability_error", "probability", "its change at the grid's last doubling"
        ),
        vasicek_debt.MODEL.outputs["discount_factor"],
    ],
    formulas=[
        Formula(log_bond_discount),
        Formula(decay, "discount_factor", "log_bond_discount"),
        Formula(vasicek_debt.present_face),
        Formula(first_passage.log_distance, takes="assets barrier"),
        Formula(
            passage_with_rates.hit_probability,
            "default_probability default_probability_error",
            work=10_000,
        ),
        Formula(claims, "debt guarantee log_discount"),
        Formula(credit.spread_over_horizon, "spread"),
    ],
    conditions=[
        *vasicek_debt.MODEL.conditions,
        Condition(
            "the recursion settles, which can fail when rates add far more risk than `volatility`",
            lambda default_probability: default_probability >= 0,
        ),
    ],
    parities={"debt": [{"present_face": 1, "guarantee": -1}]},
)
