"""Merton's debt when the short rate follows Vasicek's process."""

from math import inf, sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import decay, log_ratio
from ..numerics.normal import normal_cdf
from ..pieces import credit
from ..pieces.black import call_borrowing, distance_to_default
from ..pieces.gaussian_rates import duration, duration_integrals, forward_deviation
from ..pieces.parameters import DEBT_TERMS, LONG_RATE, MEAN_REVERSION, RATE_VOLATILITY, correlation
from ..quantities import Condition, Domain, Output, Parameter


def log_bond_discount(
    rate: float,
    long_rate: float,
    rate_volatility: float,
    risk_price: float,
    maturity: float,
    duration: float,
    duration_integral: float,
    duration_square_integral: float,
) -> float:
    expected = long_rate * maturity + (rate - long_rate) * duration
    convexity = 0.5 * rate_volatility * duration_square_integral
    return expected + rate_volatility * (risk_price * duration_integral - convexity)


def present_face(face: float, log_bond_discount: float) -> float:
    return face * decay(log_bond_discount)


def log_moneyness(assets: float, face: float, log_bond_discount: float) -> float:
    return log_ratio(assets, face) + log_bond_discount


def rate_exposures(
    assets: float,
    present_face: float,
    log_moneyness: float,
    deviation: float,
    volatility: float,
    correlation: float,
    rate_volatility: float,
    duration: float,
) -> tuple[float, float]:
    distance = distance_to_default(log_moneyness, deviation)
    through_assets = correlation * volatility * assets
    through_bond = present_face * normal_cdf(distance) * rate_volatility * duration
    return (
        through_assets * normal_cdf(distance + deviation) + through_bond,
        through_assets * normal_cdf(-distance - deviation) - through_bond,
    )


def equity_volatility(
    log_moneyness: float,
    deviation: float,
    volatility: float,
    correlation: float,
    rate_volatility: float,
    duration: float,
) -> float:
    borrowing = call_borrowing(log_moneyness, deviation)
    # The elasticity is kept outside the root, where its square cannot overflow.
    elasticity = 1.0 + borrowing
    with_rates = correlation * volatility + borrowing / elasticity * rate_volatility * duration
    apart = (1.0 - correlation) * (1.0 + correlation) * volatility * volatility
    return elasticity * sqrt(with_rates * with_rates + apart) if elasticity < inf else inf


MODEL = Model(
    "vasicek_debt",
    summary="Risky debt with a mean-reverting short rate",
    source="Shimko, Tejima and van Deventer (1993)",
    description="""
        Merton's debt, with a Vasicek short rate that starts at r, reverts to θ at speed k, has
        volatility σ_r and is correlated ρ with the assets. With B(t) = (1 − e^(−kt))/k and
        integrals from 0 to T:

            discount_factor P = exp(−θT − (r − θ)·B(T) − risk_price·σ_r·∫B + σ_r²·∫B²/2)
            s² = σ²T + 2ρσσ_r·∫B + σ_r²·∫B²

        The credit outputs are those of `merton` with K = face·P and this s. An exposure is the
        change in value for a shock of one deviation to the short rate:

            equity_rate_exposure = ρσV·N(d) + K·N(d − s)·σ_r·B(T)
            debt_rate_exposure = ρσV − equity_rate_exposure

        The rest of the assets' risk is independent of rates, so

            equity_volatility = √(equity_rate_exposure² + (1 − ρ²)·(σV·N(d))²)/equity

        For the maturity that minimises it at given proceeds, sweep `maturity` and solve for `face`
        given `debt`: `examples/steadiest-funding.toml` does.
        """,
    limits=[
        *credit.CREDIT_LIMITS,
        "The paper's formula for minimum-risk funding zeroes `debt_rate_exposure`, although its "
        "text speaks of the equity's.",
        "`equity_volatility` is today's, over an instant. It is infinite when the equity is "
        "certain to be worthless.",
    ],
    parameters=[
        *DEBT_TERMS,
        MEAN_REVERSION,
        LONG_RATE,
        RATE_VOLATILITY,
        correlation("correlation", "correlation of the assets with the short rate"),
        Parameter("risk_price", "ratio", "market price of rate risk", Domain(-10, 10), 0, (-1, 1)),
    ],
    outputs=[
        *credit.CREDIT_OUTPUTS,
        Output("discount_factor", "ratio", "price of a riskless bond that pays 1 at maturity"),
        Output("equity_rate_exposure", "money", "change in the equity for a unit rate shock"),
        Output("debt_rate_exposure", "money", "change in the debt for a unit rate shock"),
        Output("equity_volatility", "per year", "volatility of the equity", added=True),
    ],
    formulas=[
        Formula(duration),
        Formula(duration_integrals, "duration_integral duration_square_integral"),
        Formula(log_bond_discount),
        Formula(decay, "discount_factor", "log_bond_discount"),
        Formula(present_face),
        Formula(log_moneyness),
        Formula(forward_deviation, "deviation"),
        *credit.credit_formulas(),
        Formula(rate_exposures, "equity_rate_exposure debt_rate_exposure"),
        Formula(equity_volatility),
    ],
    conditions=[
        Condition(
            "the discount factor is below e^500", lambda log_bond_discount: log_bond_discount > -500
        )
    ],
    parities=credit.credit_parities(),
)
