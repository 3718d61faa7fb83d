"""Parameters that several models take.

The domains are wide, but closed: inside them no formula overflows, and a percentage given in
place of a decimal is usually refused.
"""

from ..quantities import Condition, Domain, Parameter

MONEY = Domain(1e-50, 1e50)
MONEY_OR_NONE = Domain(0, 1e50)
YEARS = Domain(0, 1000)
RATES = Domain(-0.5, 1)
VOLATILITIES = Domain(0, 10)
CORRELATIONS = Domain(-1, 1)


def money(name: str, meaning: str, low: float, high: float, *, zero: bool = False) -> Parameter:
    return Parameter(name, "money", meaning, MONEY_OR_NONE if zero else MONEY, typical=(low, high))


def correlation(name: str, meaning: str, default: float | None = None) -> Parameter:
    return Parameter(name, "ratio", meaning, CORRELATIONS, default, (-1, 1))


def annual_rate(name: str, meaning: str) -> Parameter:
    return Parameter(name, "per year", meaning, RATES, typical=(-0.02, 0.15))


ASSETS = money("assets", "value of the firm's assets", 60, 200)
FACE = money("face", "amount due at maturity", 40, 160)
SOLVENCY = Parameter(
    "solvency", "ratio", "assets over liabilities", Domain(1e-6, 1e6), typical=(0.95, 1.6)
)
VOLATILITY = Parameter(
    "volatility", "per year", "volatility of the assets", VOLATILITIES, typical=(0.005, 0.7)
)
MATURITY = Parameter("maturity", "years", "time to maturity", YEARS, typical=(0.1, 15))
RATE = annual_rate("rate", "riskless rate, continuously compounded")
LONG_RATE = annual_rate("long_rate", "level to which the short rate reverts")
MEAN_REVERSION = Parameter(
    "mean_reversion", "per year", "speed at which rates revert", Domain(0, 100), typical=(0, 1.5)
)
RATE_VOLATILITY = Parameter(
    "rate_volatility", "per year", "volatility of the short rate", Domain(0, 1), typical=(0, 0.05)
)

DEBT_TERMS = (ASSETS, FACE, VOLATILITY, MATURITY, RATE)
MODEST_DISCOUNT = Condition(
    "|rate|·maturity ≤ 100", lambda rate, maturity: abs(rate) * maturity <= 100
)
