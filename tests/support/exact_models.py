"""The models' textbook formulas in 120-digit arithmetic, sharing no code with the package."""

import mpmath as mp

ctx = mp.mp.clone()
ctx.dps = 120
exp, log, sqrt, N = ctx.exp, ctx.log, ctx.sqrt, ctx.ncdf


def put(assets, strike, s):
    if strike <= 0:
        return ctx.zero
    d = log(assets / strike) / s + s / 2
    return strike * N(s - d) - assets * N(-d)


def credit(assets, strike, s, maturity):
    d = log(assets / strike) / s + s / 2
    loss, debt = put(assets, strike, s), strike * N(d - s) + assets * N(-d)
    return {
        "equity": put(strike, assets, s),
        "guarantee": loss,
        "debt": debt,
        "spread": -(ctx.log1p(-loss / strike) if loss < debt else log(debt / strike)) / maturity,
        "distance_to_default": d - s,
        "default_probability": N(s - d),
    }


def debt_and_spread(loss, strike, maturity):
    return {"debt": strike - loss, "spread": -ctx.log1p(-loss / strike) / maturity}


def jump_mean(term, mean, size):
    weight, total, n = exp(-mean), 0, 0
    while n <= mean or abs(weight) > 1e-50 * total + ctx.mpf(10) ** -320:
        total += weight * term(exp(-mean * size) * (1 + size) ** n)
        n += 1
        weight *= mean / n
    return total


def hit(start, barrier, volatility, maturity, rate, discount):
    side = 1 if barrier < start else -1
    a, m = side * log(barrier / start), side * (rate - volatility**2 / 2)
    b, s = sqrt(m * m + 2 * discount * volatility**2), volatility * sqrt(maturity)
    return sum(exp(a * (m + c) / volatility**2) * N((a + c * maturity) / s) for c in (b, -b))


def passage(assets, strike, barrier, volatility, maturity, rate):
    """The density is a difference of the chance, or near 1 of its complement, over 1e-30 of T."""
    side = 1 if barrier < assets else -1
    a, m = side * log(barrier / assets), side * (rate - volatility**2 / 2)

    def less_a_constant(time):
        s, sign = volatility * sqrt(time), 1 if a < m * maturity else -1
        back = 1 if a + m * maturity < 0 else -1
        reflected = back * exp(2 * a * m / volatility**2) * N(back * (a + m * time) / s)
        return sign * N(sign * (a - m * time) / s) + reflected

    step = maturity / 10**30
    return {
        "hit_probability": hit(assets, barrier, volatility, maturity, rate, 0),
        "hit_density": (less_a_constant(maturity + step) - less_a_constant(maturity)) / step,
    }


def call_between(assets, strike, low, high, s, growth):
    """The value of assets − strike, paid if the assets end between two levels."""

    def chance(shift):
        upper, lower = ((log(assets / level) + shift) / s for level in (low, high))
        return N(upper) - N(lower) if upper < 0 or lower < 0 else N(-lower) - N(-upper)

    return assets * chance(growth + s * s / 2) - strike * exp(-growth) * chance(growth - s * s / 2)


def knocked_in(assets, strike, barrier, volatility, maturity, rate, low, high):
    terms = strike, low, high, volatility * sqrt(maturity), rate * maturity
    power = (barrier / assets) ** (2 * rate / volatility**2 - 1)
    return power * call_between(barrier**2 / assets, *terms)


def surviving(assets, strike, barrier, volatility, maturity, rate, low, high):
    whole = call_between(assets, strike, low, high, volatility * sqrt(maturity), rate * maturity)
    return whole - knocked_in(assets, strike, barrier, volatility, maturity, rate, low, high)


HUGE = ctx.mpf(10) ** 100_000


def merton(assets, face, volatility, maturity, rate):
    strike, s = face * exp(-rate * maturity), volatility * sqrt(maturity)
    found = credit(assets, strike, s, maturity)
    delta = N(found["distance_to_default"] + s)
    return found | {"equity_volatility": volatility * assets * delta / found["equity"]}


def ronn_verma(solvency, volatility, maturity, forbearance, dividend_yield):
    def cost(x):
        return put(x * exp(-dividend_yield * maturity), 1, volatility * sqrt(maturity))

    firm = merton(solvency, forbearance, volatility, maturity, 0)
    return {
        "guarantee": cost(solvency),
        "critical_solvency": 1 + cost(1),
        "equity": firm["equity"],
        "equity_volatility": firm["equity_volatility"],
    }


def jump_insurance(solvency, volatility, maturity, rate, deposit_rate, jump_intensity, jump_size):
    strike, s = exp((deposit_rate - rate) * maturity), volatility * sqrt(maturity)
    mean = jump_intensity * maturity
    return {"guarantee": jump_mean(lambda gain: put(solvency * gain, strike, s), mean, jump_size)}


def liquidation_insurance(solvency, volatility, maturity, rate, liquidation_cost, grows=False):
    chance = hit(solvency, 1, volatility, maturity, rate, 0 if grows else rate)
    return {"guarantee": liquidation_cost * (chance if solvency > 1 else 1)}


def stochastic_liquidation_insurance(**terms):
    return liquidation_insurance(**terms, grows=True)


def audit_insurance(solvency, volatility, rate, audit_intensity, audit_cost):
    gamma, h = 2 * rate / volatility**2, 0.5 - rate / volatility**2
    xi = h + sqrt(h * h + 2 * (rate + audit_intensity) / volatility**2)
    paid, reach = (1 + gamma) / (xi + gamma), solvency**-gamma
    audits = audit_intensity * audit_cost / rate
    q = audit_intensity * (1 + audit_cost) / (rate + audit_intensity) - 1 - audits
    if solvency < 1:
        return {"compensation": paid, "equity": paid * solvency**xi}
    return {
        "compensation": paid,
        "equity": solvency - (1 - paid) * reach,
        "guarantee": paid * reach + audits * (1 - reach),
        "compensation_value": paid * reach,
        "audit_only_guarantee": ((1 - gamma * q) / (xi + gamma) + q) * reach + audits,
    }


def down_and_out_call(assets, strike, barrier, volatility, maturity, rate):
    terms = assets, strike, barrier, volatility, maturity, rate
    return {"value": surviving(*terms, max(strike, barrier), HUGE)} | passage(*terms)


def capped_call(assets, strike, barrier, volatility, maturity, rate):
    terms = assets, strike, barrier, volatility, maturity, rate
    early = abs(barrier - strike) * hit(assets, barrier, volatility, maturity, rate, rate)
    late = abs(surviving(*terms, min(strike, barrier), max(strike, barrier)))
    return {"early_value": early, "terminal_value": late, "value": early + late} | passage(*terms)


capped_put = capped_call


def jump_debt(assets, face, volatility, maturity, rate, jump_intensity, jump_size):
    strike, s = face * exp(-rate * maturity), volatility * sqrt(maturity)
    loss = jump_mean(
        lambda gain: put(assets * gain, strike, s), jump_intensity * maturity, jump_size
    )
    return debt_and_spread(loss, strike, maturity)


def covenant_debt(assets, face, volatility, maturity, rate, barrier):
    strike = face * exp(-rate * maturity)
    covenant = knocked_in(assets, face, barrier, volatility, maturity, rate, face, HUGE)
    loss = put(assets, strike, volatility * sqrt(maturity)) - covenant
    return debt_and_spread(loss, strike, maturity)


def collateral_debt(
    assets, face, volatility, maturity, rate, collateral, jump_intensity, jump_size
):
    strike, s = face * exp(-rate * maturity), volatility * sqrt(maturity)
    mean = jump_intensity * maturity
    loss = jump_mean(lambda gain: put(assets, strike - collateral * gain, s), mean, jump_size)
    return debt_and_spread(loss, strike, maturity)


def personal_loan(assets, face, volatility, maturity, rate, **borrower):
    aversion, premium = borrower["risk_aversion"], borrower["expected_return"] - rate
    b, share = 1 - aversion, min(max(premium / (volatility**2 * aversion), 0), 1)
    sure = rate + share * premium - aversion * share**2 * volatility**2 / 2
    nu = (borrower["time_preference"] - b * sure) / aversion
    e = (borrower["repayment_weight"] * face**-b) ** (1 / aversion)
    spent = ctx.log1p(ctx.expm1(nu * maturity) / nu / e)
    found = {"cumulative_consumption": spent, "risky_share": share}
    time = borrower.get("consumption_time", 0)
    years = (e - 1 / nu) * exp(nu * (time - maturity)) + 1 / nu
    so_far = spent - ctx.log1p(ctx.expm1(nu * (maturity - time)) / nu / e)
    wealth = assets * exp((rate + share * premium) * time - so_far)
    found |= {"consumption_propensity": 1 / years, "expected_wealth": wealth}
    found["expected_consumption"] = wealth / years
    if premium > 0:
        s = share * volatility * sqrt(maturity)
        found |= credit(assets * exp(-spent), face * exp(-rate * maturity), s, maturity)
    return found


def vasicek_debt(assets, face, volatility, maturity, rate, **rates):
    k, theta, rho = rates["mean_reversion"], rates["long_rate"], rates["correlation"]
    sigma_r = rates["rate_volatility"]
    b = -ctx.expm1(-k * maturity) / k
    first = (maturity - b) / k
    second = (maturity - 2 * b - ctx.expm1(-2 * k * maturity) / (2 * k)) / k**2
    drift = theta * maturity + (rate - theta) * b + rates["risk_price"] * sigma_r * first
    bond = exp(sigma_r**2 * second / 2 - drift)
    s = sqrt(
        volatility**2 * maturity + 2 * rho * volatility * sigma_r * first + sigma_r**2 * second
    )
    found = credit(assets, face * bond, s, maturity)
    distance = found["distance_to_default"]
    through_bond = face * bond * N(distance) * sigma_r * b
    through_assets = volatility * assets * N(distance + s)
    variance = through_assets**2 + 2 * rho * through_assets * through_bond + through_bond**2
    return found | {
        "equity_volatility": sqrt(variance) / found["equity"],
        "discount_factor": bond,
        "equity_rate_exposure": rho * volatility * assets * N(distance + s) + through_bond,
        "debt_rate_exposure": rho * volatility * assets * N(-distance - s) - through_bond,
    }


def normal_guarantee(assets, face, asset_deviation, rate, **guarantor):
    def loss(value, s):
        mean = value * (1 + rate)
        high, low = (face - mean) / s, -mean / s
        area = (face - mean) * (N(high) - N(low)) + s * (ctx.npdf(high) - ctx.npdf(low))
        return area / (N(-low) * (1 + rate))

    other, rho = guarantor["guarantor_deviation"], guarantor["correlation"]
    pooled = sqrt(asset_deviation**2 + other**2 + 2 * rho * asset_deviation * other)
    public = loss(assets, asset_deviation)
    premium = loss(assets + guarantor["guarantor_assets"], pooled)
    return {
        "public_guarantee": public,
        "debt": face / (1 + rate) - public,
        "guarantee": public - premium,
        "credit_premium": premium,
    }


NAMES = [
    "audit_insurance",
    "capped_call",
    "capped_put",
    "collateral_debt",
    "covenant_debt",
    "down_and_out_call",
    "jump_debt",
    "jump_insurance",
    "liquidation_insurance",
    "merton",
    "normal_guarantee",
    "personal_loan",
    "ronn_verma",
    "stochastic_liquidation_insurance",
    "vasicek_debt",
]


def exact(name, arguments):
    return globals()[name](**{key: ctx.mpf(value) for key, value in arguments.items()})


def exact_slopes(name, arguments, by):
    """Derivatives by a forward difference so narrow that it is exact in double precision."""
    step = ctx.mpf(10) ** -25
    moved = exact(name, arguments | {by: ctx.mpf(arguments[by]) + step})
    return {key: (moved[key] - value) / step for key, value in exact(name, arguments).items()}
