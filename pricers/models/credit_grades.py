"""Credit spreads from a firm's shares, when nobody knows just where its default barrier lies.

The chances of default and of survival are both integrals of the default time's density, which is
positive and needs no bivariate normal. Its variable is the deviation σ√t, on a scale that is linear
near zero and logarithmic beyond.
"""

from dataclasses import replace
from math import inf, sqrt
from typing import Any

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, expm1, log1p
from ..numerics.normal import normal_cdf, normal_cdf_and_pdf, normal_pdf
from ..numerics.primitives import Lanes
from ..numerics.quadrature import NODES, integrate
from ..pieces import credit
from ..pieces.coupon_bonds import annuity
from ..pieces.first_passage import hit_probability
from ..pieces.parameters import MATURITY, MODEST_DISCOUNT, RATE, VOLATILITY, money
from ..quantities import Domain, Output, Parameter

_LAST_DEVIATION = 100.0  # by which any firm in the domain has defaulted


def firm(
    equity: float,
    equity_volatility: float,
    liabilities: float,
    barrier_share: float,
    barrier_deviation: float,
) -> tuple[float, float]:
    """The assets' volatility, and the log distance b."""
    cushion = equity / (barrier_share * liabilities)
    log_distance = log1p(cushion) + barrier_deviation * barrier_deviation
    return equity_volatility * (cushion / (1.0 + cushion)), log_distance


def at_once(log_distance: float, barrier_deviation: float) -> tuple[float, float, float, float]:
    """The chance of being below the barrier already, and a flag for exact: so, and as in 2002."""
    exact = normal_cdf(0.5 * barrier_deviation - log_distance / barrier_deviation)
    variance = barrier_deviation * barrier_deviation
    return exact, 1.0, hit_probability(log_distance, -0.5, 1.0, variance), 0.0


def _density(place: Lanes, values: Lanes, terms: Any) -> None:
    log_distance, barrier_deviation, exact, scale, last, discount, accrued = terms
    for i in range(NODES):
        deviation = scale * expm1(place[i])
        inverse = 1.0 / sqrt(deviation * deviation + barrier_deviation * barrier_deviation + 1e-280)
        lead = log_distance * inverse * deviation
        above, edge = normal_cdf_and_pdf(lead / at_least(barrier_deviation, 1e-200))
        distance = lead * above + barrier_deviation * edge if exact > 0.0 else lead
        density = 2.0 * normal_pdf(log_distance * inverse - 0.5 / inverse) * inverse
        elapsed = at_most((deviation / last) * (deviation / last), 1.0)
        weight = elapsed * annuity(discount * elapsed) if accrued else decay(discount * elapsed)
        values[i] = weight * density * (distance * inverse) * (scale + deviation)


def legs(
    log_distance: float,
    barrier_deviation: float,
    deviation: float,
    rate: float,
    maturity: float,
    at_once: float,
    exact: float,
) -> tuple[float, float, float, float]:
    """The chances of default and survival, the value of 1 paid at default, and U/T."""
    scale = at_least(barrier_deviation, 0.25 * at_most(log_distance, sqrt(log_distance)))
    end, discount = log1p(at_most(deviation, _LAST_DEVIATION) / scale), rate * maturity
    # Of the chance and the value, which differ by r times the accrual, the less is integrated.
    less, accrual, survival = 0.0, 0.0, 0.0
    for part in range(3):
        faded = at_least(discount, 0.0) if part == 0 else (discount if part == 1 else 0.0)
        terms = (
            log_distance,
            barrier_deviation,
            exact,
            scale,
            deviation + 1e-300,
            faded,
            part == 1,
        )
        low, high = (0.0, end) if part < 2 else (end, log1p(_LAST_DEVIATION / scale))
        survival = 1.0 - at_once - less - at_least(discount, 0.0) * accrual
        if part < 2 or survival < 0.01:
            area = integrate(_density, terms, low, high, 2.0, 1e-9, 1e-300)
            less, accrual = area if part == 0 else less, area if part == 1 else accrual
            survival = area
    chance = at_most(at_once + less + at_least(discount, 0.0) * accrual, 1.0)
    protection = at_once + less + at_least(-discount, 0.0) * accrual
    return chance, survival, protection, accrual + survival * annuity(discount)


def spread(recovery: float, protection: float, premiums: float, maturity: float) -> float:
    loss = (1.0 - recovery) * protection
    return 0.0 if loss == 0.0 else (loss / premiums / maturity if maturity > 0.0 else inf)


_FIRM = "log_distance barrier_deviation deviation rate maturity"

MODEL = Model(
    "credit_grades",
    summary="A credit default swap's spread from the equity, with an uncertain barrier",
    source="Finger and others (2002), the CreditGrades document; Kiesel and Veraart (2008)",
    description="""
        Assets E + LD have no drift and the volatility σ = σ_E·E/(E + LD). The firm defaults when
        they touch a barrier that is lognormal, with mean LD and log deviation λ. With N2 the
        bivariate normal distribution function, the chance of surviving to t is P(t):

            d = e^(λ²)·(E + LD)/(LD)        b = ln d        A² = σ²t + λ²
            P(t) = N2(b/λ − λ/2, b/A − A/2; λ/A) − d·N2(b/λ + λ/2, −b/A − A/2; −λ/A)
            spread = (1 − recovery)·(1 − e^(−rT)·P(T) − rU)/U        U = ∫e^(−rt)·P(t)·dt

        `approximate_spread` takes the document's P(t) = N(b/A − A/2) − d·N(−b/A − A/2).
        """,
    limits=[
        "The barrier may be above the assets already. That chance, `instant_default_probability`, "
        "is part of every spread, so spreads grow without bound as the maturity shrinks, and "
        "are infinite at 0.",
        "The default terms do not suit banks. With `liabilities` 10 to 20 times the `equity` that "
        "chance is 22% to 32%, so at an `equity_volatility` of 30% the five-year `spread` is 490 "
        "to 640 bp, and `approximate_spread` about twice that. Leave deposits out of "
        "`liabilities`, or lower `barrier_deviation`.",
        "Premiums are paid continuously. A quote on a 360-day year is 360/365 of `spread`.",
    ],
    parameters=[
        money("equity", "market value E of the equity", 20, 200),
        replace(
            VOLATILITY,
            name="equity_volatility",
            meaning="volatility of the equity",
            typical=(0.1, 1),
        ),
        money("liabilities", "the firm's debts D", 20, 400),
        replace(MATURITY, meaning="term of the swap"),
        RATE,
        Parameter(
            "recovery",
            "ratio",
            "share of the insured debt recovered",
            Domain(0, 1),
            0.5,
            (0.1, 0.7),
        ),
        Parameter(
            "barrier_share",
            "ratio",
            "mean L of the barrier, over the debts",
            Domain(1e-6, 10),
            0.5,
            (0.3, 0.9),
        ),
        Parameter(
            "barrier_deviation",
            "ratio",
            "deviation λ of the log barrier",
            Domain(0, 3),
            0.3,
            (0.1, 0.5),
        ),
    ],
    outputs=[
        Output("spread", "per year", "fair premium on the swap"),
        Output("approximate_spread", "per year", "the same by the formula of 2002"),
        Output("survival_probability", "probability", "chance of no default by maturity"),
        Output("default_probability", "probability", "chance of default by maturity"),
        Output("instant_default_probability", "probability", "chance of being in default already"),
        Output("asset_volatility", "per year", "volatility of the assets"),
    ],
    formulas=[
        Formula(firm, "asset_volatility log_distance"),
        Formula(credit.deviation, takes="asset_volatility maturity"),
        Formula(at_once, "instant_default_probability exact rough_at_once rough"),
        Formula(
            legs,
            "default_probability survival_probability protection premiums",
            f"{_FIRM} instant_default_probability exact",
        ),
        Formula(spread),
        Formula(
            legs,
            "rough_default rough_survival rough_protection rough_premiums",
            f"{_FIRM} rough_at_once rough",
        ),
        Formula(spread, "approximate_spread", "recovery rough_protection rough_premiums maturity"),
    ],
    conditions=[MODEST_DISCOUNT],
    parities={"survival_probability": [{"default_probability": -1}]},
)
