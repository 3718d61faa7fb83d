"""A loan to someone who chooses how to invest and how fast to consume."""

from math import sqrt

from ..engine.formula import Formula
from ..model import Model
from ..numerics.elementary import at_least, at_most, decay, exp, log, log1p
from ..pieces import credit
from ..pieces.gaussian_rates import duration
from ..pieces.parameters import DEBT_TERMS, YEARS, annual_rate
from ..quantities import Condition, Domain, Output, Parameter


def risky_share(
    expected_return: float, rate: float, volatility: float, risk_aversion: float
) -> float:
    share = (expected_return - rate) / (volatility * volatility * risk_aversion)
    return at_most(share, 1.0) if expected_return > rate else 0.0


def plan(
    face: float,
    volatility: float,
    rate: float,
    expected_return: float,
    time_preference: float,
    risk_aversion: float,
    repayment_weight: float,
    risky_share: float,
) -> tuple[float, float, float]:
    """The portfolio's expected return, ν and ln e."""
    utility_exponent, risk = 1.0 - risk_aversion, risky_share * volatility
    portfolio_return = rate + risky_share * (expected_return - rate)
    certainty_equivalent = portfolio_return - 0.5 * risk_aversion * risk * risk
    return (
        portfolio_return,
        (time_preference - utility_exponent * certainty_equivalent) / risk_aversion,
        (log(repayment_weight) - utility_exponent * log(face)) / risk_aversion,
    )


def _log_sum(first: float, second: float) -> float:
    """ln(e^first + e^second), neither of which may be formed outside logarithms."""
    return at_least(first, second) + log1p(decay(abs(first - second)))


def _log_accrued(rate: float, years: float) -> float:
    """ln((e^(rate·years) − 1)/rate)."""
    return at_least(rate * years, 0.0) + log(duration(abs(rate), years))


def cumulative_consumption(
    perpetual_propensity: float, log_bequest: float, maturity: float
) -> float:
    return _log_sum(_log_accrued(perpetual_propensity, maturity) - log_bequest, 0.0)


def _log_years_of_wealth(perpetual_propensity: float, log_bequest: float, left: float) -> float:
    """ln f: wealth over consumption, with this time left."""
    bequest = log_bequest - perpetual_propensity * left
    return _log_sum(_log_accrued(-perpetual_propensity, left), bequest)


def consumption_path(
    assets: float,
    maturity: float,
    consumption_time: float,
    portfolio_return: float,
    perpetual_propensity: float,
    log_bequest: float,
) -> tuple[float, float, float]:
    left = at_least(maturity - consumption_time, 0.0)
    today = _log_years_of_wealth(perpetual_propensity, log_bequest, maturity)
    then = _log_years_of_wealth(perpetual_propensity, log_bequest, left)
    growth = (portfolio_return - perpetual_propensity) * consumption_time
    return exp(-then), assets * exp(growth - today), assets * exp(growth + (then - today))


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

        At the time t = `consumption_time` the borrower consumes at the rate wealth/f(t), by the
        paper's equations 12 to 14. With μ = r + ω(α − r):

            f(t) = (e − 1/ν)·e^(ν(t − T)) + 1/ν      consumption_propensity = 1/f(t)
            expected_consumption = V·e^((μ − ν)t)/f(0)
            expected_wealth = f(t)·expected_consumption
        """,
    limits=[
        "The unit of money matters here, through face^(−b). The paper's face is 1.",
        "The last term of the paper's equation 32 has the wrong sign, and its tables 2 and 3 carry "
        "the slip. They come back with `time_preference` lowered by σ²·b(1 − b).",
        "Only the last three outputs depend on `consumption_time`: the loan is valued today. Their "
        "expectations are real-world, at `expected_return`, and are infinite beyond 1e308.",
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
        Parameter("consumption_time", "years", "time along the consumption path", YEARS, 0),
    ],
    outputs=[
        *credit.CREDIT_OUTPUTS,
        Output("risky_share", "ratio", "share of wealth in the risky asset"),
        Output("cumulative_consumption", "ratio", "consumption over wealth, summed to maturity"),
        *(
            Output(name, unit, f"{meaning} at consumption_time", added=True)
            for name, unit, meaning in [
                ("consumption_propensity", "per year", "consumption over wealth"),
                ("expected_consumption", "money", "a year's expected consumption, at its rate"),
                ("expected_wealth", "money", "expected wealth"),
            ]
        ),
    ],
    formulas=[
        Formula(risky_share),
        Formula(plan, "portfolio_return perpetual_propensity log_bequest"),
        Formula(cumulative_consumption),
        Formula(consumption_path, "consumption_propensity expected_consumption expected_wealth"),
        Formula(wealth_left),
        Formula(credit.present_face),
        Formula(log_moneyness),
        Formula(deviation),
        *credit.credit_formulas("wealth_left"),
    ],
    conditions=[
        Condition(
            "consumption_time ≤ maturity",
            lambda consumption_time, maturity: consumption_time <= maturity,
        )
    ],
    parities=credit.credit_parities("wealth_left"),
)
