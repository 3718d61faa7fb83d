"""A loan to someone who chooses how to invest and how fast to consume."""

from math import sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, log, log1p
from ..pieces import credit
from ..pieces.gaussian_rates import duration
from ..pieces.parameters import DEBT_TERMS, annual_rate
from ..quantities import Domain, Output, Parameter


def risky_share(
    expected_return: float, rate: float, volatility: float, risk_aversion: float
) -> float:
    share = (expected_return - rate) / (volatility * volatility * risk_aversion)
    return at_most(share, 1.0) if expected_return > rate else 0.0


def cumulative_consumption(
    face: float,
    volatility: float,
    maturity: float,
    rate: float,
    expected_return: float,
    time_preference: float,
    risk_aversion: float,
    repayment_weight: float,
    risky_share: float,
) -> float:
    utility_exponent, risk = 1.0 - risk_aversion, risky_share * volatility
    certainty_equivalent = (
        rate + risky_share * (expected_return - rate) - 0.5 * risk_aversion * risk * risk
    )
    consumption_rate = (time_preference - utility_exponent * certainty_equivalent) / risk_aversion
    # ln(B(T)·e^{νT}/e), then ln(1 + that), neither of which may be formed outside logarithms.
    log_consumed = at_least(consumption_rate * maturity, 0.0) + log(
        duration(abs(consumption_rate), maturity)
    )
    log_consumed -= (log(repayment_weight) - utility_exponent * log(face)) / risk_aversion
    return at_least(log_consumed, 0.0) + log1p(decay(abs(log_consumed)))


def wealth_left(assets: float, cumulative_consumption: float) -> float:
    return assets * decay(cumulative_consumption)


def log_moneyness(
    assets: float, face: float, rate: float, maturity: float, cumulative_consumption: float
) -> float:
    return credit.log_moneyness(assets, face, rate, maturity) - cumulative_consumption


def deviation(risky_share: float, volatility: float, maturity: float) -> float:
    return risky_share * volatility * sqrt(maturity)


MODEL = Model(
    "personal_loan",
    summary="A loan to a borrower who invests and consumes",
    source="Dahlfors and Jansson (1994), paper 6",
    description="""
        The borrower's wealth V is split between a riskless and a risky asset, with expected return
        α and volatility σ, and is partly consumed before the loan is due. With time preference β,
        risk aversion R = 1 − b and repayment weight γ:

            risky_share ω = (α − r)/(σ²R), kept from 0 to 1
            ν = (β − b·(r + ω(α − r) − Rω²σ²/2))/R      e = (γ·face^(−b))^(1/R)
            cumulative_consumption c = ln(1 + (e^(νT) − 1)/(νe))

        The credit outputs are those of `merton` on assets V·e^(−c) with volatility ωσ.
        """,
    limits=[
        "The unit of money matters here, through face^(−b). The paper's face is 1.",
        "The last term of the paper's equation 32 has the wrong sign, and its tables 2 and 3 carry "
        "the slip. They come back with `time_preference` lowered by σ²·b(1 − b).",
        *credit.CREDIT_LIMITS,
    ],
    parameters=[
        *DEBT_TERMS,
        annual_rate("expected_return", "expected return on the risky asset"),
        annual_rate("time_preference", "rate at which the borrower discounts utility"),
        Parameter(
            "risk_aversion", "ratio", "relative risk aversion", Domain(1e-3, 1e3), typical=(0.3, 7)
        ),
        Parameter(
            "repayment_weight",
            "ratio",
            "weight of final wealth against consumption",
            Domain(1e-50, 1e50),
            typical=(0.1, 10),
        ),
    ],
    outputs=[
        *credit.CREDIT_OUTPUTS,
        Output("risky_share", "ratio", "share of wealth in the risky asset"),
        Output("cumulative_consumption", "ratio", "consumption over wealth, summed to maturity"),
    ],
    formulas=[
        Formula(risky_share),
        Formula(cumulative_consumption),
        Formula(wealth_left),
        Formula(credit.present_face),
        Formula(log_moneyness),
        Formula(deviation),
        *credit.credit_formulas("wealth_left"),
    ],
    parities=credit.credit_parities("wealth_left"),
)
