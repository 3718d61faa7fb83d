"""The models from beyond the source papers, as their own papers write them, in SciPy."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ndtr as N


def density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def call(assets, strike, s):
    d = np.log(assets / strike) / s + s / 2
    return assets * N(d) - strike * N(d - s)


def bivariate(a, b, rho):
    def given(z):
        return density(z) * N((b - rho * z) / np.sqrt(1 - rho * rho))

    return quad(given, -12, np.clip(a, -12, 12), epsabs=1e-15, epsrel=1e-11, limit=200)[0]


def falls(distance, drift, volatility, time):
    """The chance that a Brownian motion falls this far in time."""
    s, mirror = volatility * np.sqrt(time), np.exp(-2 * drift * distance / volatility**2)
    return N((-distance - drift * time) / s) + mirror * N((drift * time - distance) / s)


def leland(assets, volatility, rate, coupon, tax_rate, bankruptcy_cost, **more):
    """With a `maturity` and a `face`, Leland and Toft's."""
    a = (rate - more.get("payout", 0)) / volatility**2 - 0.5
    z = np.sqrt(a * a + 2 * rate / volatility**2)
    x, perpetuity, kept = a + z, coupon / rate, 1 - bankruptcy_cost
    barrier = (1 - tax_rate) * perpetuity * x / (1 + x)
    if time := more.get("maturity"):
        face, s, discount = more["face"], volatility * np.sqrt(time), np.exp(-rate * time)
        common = z - a - 2 * z * N(z * s) - 2 * density(z * s) / s
        first = (common + 2 * discount * (a * N(a * s) + density(a * s) / s)) / (rate * time)
        second = common + (1 - 2 * N(z * s)) / (z * s * s)
        barrier = perpetuity * (first - second - tax_rate * x) - first * face
        barrier /= 1 + bankruptcy_cost * x - kept * second
    b = np.log(assets / barrier)
    p, recovery = np.exp(-x * b), kept * barrier - perpetuity
    firm = assets + tax_rate * perpetuity * (1 - p) - bankruptcy_cost * barrier * p
    failure = falls(b, a * volatility**2, volatility, more.get("horizon", 1))
    found = {"barrier": barrier, "firm_value": firm, "default_probability": failure}
    if not time:
        debt = perpetuity + recovery * p
        exposure = assets - x * p * ((1 - tax_rate) * perpetuity - barrier)
        found["equity_volatility"] = volatility * exposure / (firm - debt)
        return found | {"debt": debt, "equity": firm - debt, "spread": coupon / debt - rate}

    failed, q = falls(b, a * volatility**2, volatility, time), -b / s + np.array([-z * s, z * s])
    g = np.exp([(z - a) * b, -x * b]) * N(q)
    repaid = (1 - discount - g.sum() + discount * failed) / (rate * time)
    debt = perpetuity + (face - perpetuity) * repaid + recovery * np.diff(g * q)[0] / (z * s)
    bond = perpetuity + discount * (face - perpetuity) * (1 - failed) + recovery * g.sum()

    def mispricing(y):
        return -coupon * np.expm1(-y * time) / y + face * np.exp(-y * time) - bond

    spread = brentq(mispricing, -1, 50, xtol=1e-15) - rate
    return found | {"debt": debt, "equity": firm - debt, "spread": spread}


def geske_debt(assets, volatility, rate, short_face, short_maturity, face, maturity):
    times, rest = np.array([short_maturity, maturity]), maturity - short_maturity
    s, owed = volatility * np.sqrt(times), [short_face, face] * np.exp(-rate * times)

    def surplus(value):
        return call(value, face * np.exp(-rate * rest), volatility * np.sqrt(rest)) - short_face

    critical = brentq(surplus, short_face, 2 * (short_face + face), xtol=1e-14)
    k = (np.log(assets / np.array([critical, face])) + rate * times) / s - s / 2
    delta, repaid = (bivariate(*ends, s[0] / s[1]) for ends in (k + s, k))
    equity = assets * delta - owed[1] * repaid - owed[0] * N(k[0])
    short_debt = assets - call(assets, owed[0], s[0])
    return {
        "equity": equity,
        "debt": assets - equity,
        "short_debt": short_debt,
        "long_debt": assets - equity - short_debt,
        "early_default_probability": N(-k[0]),
        "default_probability": 1 - repaid,
        "equity_volatility": volatility * assets * delta / equity,
    }


def credit_grades(equity, equity_volatility, liabilities, maturity, rate, **more):
    barrier, doubt = (
        more.get("barrier_share", 0.5) * liabilities,
        more.get("barrier_deviation", 0.3),
    )
    volatility = equity_volatility * equity / (equity + barrier)
    b = doubt**2 + np.log1p(equity / barrier)

    def survival(time, exact=True):
        s = np.sqrt(volatility**2 * time + doubt**2)
        if not exact:
            return N(b / s - s / 2) - np.exp(b) * N(-b / s - s / 2)
        direct = bivariate(b / doubt - doubt / 2, b / s - s / 2, doubt / s)
        return direct - np.exp(b) * bivariate(b / doubt + doubt / 2, -b / s - s / 2, -doubt / s)

    def spread(exact):
        annuity = quad(lambda t: np.exp(-rate * t) * survival(t, exact), 0, maturity)[0]
        lost = 1 - np.exp(-rate * maturity) * survival(maturity, exact) - rate * annuity
        return (1 - more.get("recovery", 0.5)) * lost / annuity

    found = {"spread": spread(True), "approximate_spread": spread(False)}
    return found | {"survival_probability": survival(maturity)}


def vasicek_insurance(
    solvency, volatility, rate_elasticity, mean_reversion, rate_volatility, **more
):
    time, forbearance = more.get("maturity", 1), more.get("forbearance", 0.97)

    def duration(t):
        return -np.expm1(-mean_reversion * t) / mean_reversion

    from_rates = quad(lambda t: (rate_volatility * (rate_elasticity + duration(t))) ** 2, 0, time)
    s = np.sqrt(volatility**2 * time + from_rates[0])
    equity = call(solvency, forbearance, s)
    gearing = solvency * N(np.log(solvency / forbearance) / s + s / 2) / equity
    elasticity = gearing * (rate_elasticity + duration(time)) - duration(time)
    return {
        "guarantee": call(1, solvency, s),
        "equity": equity,
        "equity_rate_elasticity": elasticity,
        "equity_volatility": np.hypot(elasticity * rate_volatility, gearing * volatility),
    }


ROUTES = {
    "credit_grades": credit_grades,
    "geske_debt": geske_debt,
    "leland": leland,
    "leland_toft": leland,
    "vasicek_insurance": vasicek_insurance,
}
