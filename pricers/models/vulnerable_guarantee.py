"""A guarantee from a guarantor that can fail, when the short rate is a Brownian motion."""

from dataclasses import replace

from ..engine.formula import Formula
from ..model import Model
from ..pieces import black, guarantor, joint_default
from ..pieces.gaussian_rates import forward_deviation
from ..pieces.parameters import DEBT_TERMS, RATE_VOLATILITY
from ..quantities import Condition, Domain, Parameter
from .vasicek_debt import log_moneyness, present_face


def duration_integrals(maturity: float) -> tuple[float, float]:
    """∫B and ∫B², where B(t) = t because this rate does not revert."""
    return maturity * maturity / 2.0, maturity * maturity * maturity / 3.0


def log_bond_discount(
    rate: float,
    rate_drift: float,
    rate_volatility: float,
    maturity: float,
    duration_integral: float,
    duration_square_integral: float,
) -> float:
    convexity = 0.5 * rate_volatility * rate_volatility * duration_square_integral
    return rate * maturity + rate_drift * duration_integral - convexity


def guarantor_risk(
    volatility: float,
    guarantor_volatility: float,
    correlation: float,
    rate_volatility: float,
    asset_rate_correlation: float,
    guarantor_rate_correlation: float,
    maturity: float,
    duration_integral: float,
    duration_square_integral: float,
    deviation: float,
) -> tuple[float, float]:
    firm_with_bond = asset_rate_correlation * volatility * rate_volatility * duration_integral
    with_bond = (
        guarantor_rate_correlation * guarantor_volatility * rate_volatility * duration_integral
    )
    bond = rate_volatility * rate_volatility * duration_square_integral
    own = guarantor_volatility * guarantor_volatility * maturity + 2.0 * with_bond + bond
    shared = correlation * volatility * guarantor_volatility * maturity
    return guarantor.split_risk(own, shared + firm_with_bond + with_bond + bond, deviation)


MODEL = Model(
    "vulnerable_guarantee",
    summary="A guarantor that can fail, with Gaussian rates",
    source="Lai and Gendron (1994), propositions 1 to 4",
    description="""
        The guarantor, with lognormal assets W, pays min(W_T, max(face − V_T, 0)). The short rate
        follows dr = rate_drift·dt + σ_r·dz, so a riskless bond costs

            Q = exp(−rT − rate_drift·T²/2 + σ_r²T³/6)

        Measured in that bond, ln V and ln W are normal, with covariances

            ρ_ij·σ_i·σ_j·T + (ρ_ir·σ_i + ρ_jr·σ_j)·σ_r·T²/2 + σ_r²T³/3

        `debt` and `public_guarantee` are Merton's with K = face·Q. Given V, the payment is a debt
        on W, so `guarantee` takes one adaptive quadrature, good to 1e-6 or better.

        `credit_premium` = public_guarantee − guarantee is the value of max(face − V_T − W_T, 0). It
        has a quadrature of its own, so that a strong guarantor's keeps its digits.
        """,
    limits=[
        "The paper's ρ_VQ and ρ_WQ act as correlations with the short rate, as here, because its "
        "σ_Q is negative.",
        "At the paper's baseline, a rate volatility of 2% raises `public_guarantee` by 7%, not the "
        '"roughly 20 percent" of its text. Its doubling at 12% holds.',
    ],
    parameters=[
        *DEBT_TERMS,
        *guarantor.LOGNORMAL_GUARANTOR,
        Parameter(
            "rate_drift", "per year", "trend in the short rate", Domain(-1, 1), 0, (-0.01, 0.01)
        ),
        replace(RATE_VOLATILITY, default=0),
        *guarantor.RATE_CORRELATIONS,
    ],
    outputs=[*guarantor.GUARANTOR_OUTPUTS, guarantor.CREDIT_PREMIUM],
    formulas=[
        Formula(duration_integrals, "duration_integral duration_square_integral"),
        Formula(log_bond_discount),
        Formula(present_face),
        Formula(log_moneyness),
        Formula(
            forward_deviation,
            "deviation",
            "volatility rate_volatility asset_rate_correlation maturity "
            "duration_integral duration_square_integral",
        ),
        Formula(black.risky_debt, "debt", "assets present_face log_moneyness deviation"),
        Formula(black.put, "public_guarantee", "assets present_face log_moneyness deviation"),
        Formula(guarantor_risk, "loading residual"),
        Formula(guarantor.private_guarantee, "guarantee"),
        guarantor.GUARANTEED_DEBT,
        Formula(joint_default.credit_premium),
    ],
    conditions=[
        guarantor.VALID_CORRELATIONS,
        Condition("|ln Q| ≤ 100", lambda log_bond_discount: abs(log_bond_discount) <= 100),
    ],
    parities=guarantor.GUARANTOR_PARITIES,
)
