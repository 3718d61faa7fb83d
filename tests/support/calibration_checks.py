"""Slow, plain SciPy versions of the estimators, and simulated banks, to test the compiled ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr
from scipy.stats import poisson

from guaranty.datasets import Panel
from guaranty.pricers import price

NO_JUMPS = (0.0, 0.0)
STEP = 365 / 365.25 / 261  # between the business days of 2020


def call_and_delta(assets, strike, deviation, jumps=NO_JUMPS):
    """`jumps` is the number expected before maturity, and their size."""
    mean, size = jumps
    counts = np.arange(int(mean + 12 * np.sqrt(mean) + 15) if mean else 1)
    chances, growth = poisson.pmf(counts, mean), np.exp(-mean * size) * (1 + size) ** counts
    assets, strike, deviation = (np.asarray(x)[..., None] for x in (assets, strike, deviation))
    d = np.log(assets * growth / strike) / deviation + deviation / 2
    call = assets * growth * ndtr(d) - strike * ndtr(d - deviation)
    return call @ chances, (growth * ndtr(d)) @ chances


def invert(equity, strike, deviation, jumps=NO_JUMPS):
    """Assets by bisection."""
    low, high = np.broadcast_arrays(np.log(equity), np.log(equity + strike))
    for _ in range(58):
        middle = (low + high) / 2
        above = call_and_delta(np.exp(middle), strike, deviation, jumps)[0] > equity
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp((low + high) / 2)


def two_equations(equity, equity_volatility, strike, maturity=1, jumps=NO_JUMPS):
    def excess(volatility):
        deviation = volatility * np.sqrt(maturity)
        assets = invert(equity, strike, deviation, jumps)
        delta = call_and_delta(assets, strike, deviation, jumps)[1]
        return volatility * assets * delta / equity - equity_volatility

    volatility = brentq(excess, 1e-7, 1.01 * equity_volatility, xtol=1e-15)
    return invert(equity, strike, volatility * np.sqrt(maturity), jumps), volatility


def _variance(assets, steps):
    changes = np.diff(np.log(assets))
    steps = np.broadcast_to(steps, changes.shape)
    return np.mean((changes - steps * changes.sum() / steps.sum()) ** 2 / steps)


def iterate(equity, strike, steps, maturity=1, jumps=NO_JUMPS):
    """The fixed point, reached by plain repetition."""
    volatility, before = 0.05, 0
    while abs(volatility - before) > 1e-10 * volatility:
        assets = invert(equity, strike, volatility * np.sqrt(maturity), jumps)
        volatility, before = np.sqrt(_variance(assets, steps)), volatility
    return volatility


def log_likelihood(volatility, equity, strike, steps, maturity=1, jumps=NO_JUMPS):
    deviation = volatility * np.sqrt(maturity)
    assets = invert(equity, strike, deviation, jumps)
    jacobian = np.log(assets * call_and_delta(assets, strike, deviation, jumps)[1])[1:].sum()
    misfit = np.log(volatility) + _variance(assets, steps) / (2 * volatility**2)
    return -(len(assets) - 1) * misfit - jacobian


def maximise(*series):
    """The likeliest volatility, and its standard error from a second difference."""
    found = minimize_scalar(
        lambda y: -log_likelihood(np.exp(y), *series), bounds=(-12, 1), options={"xatol": 1e-8}
    )
    volatility = np.exp(found.x)
    gap = 1e-3 * volatility
    below, at, above = (log_likelihood(volatility + k * gap, *series) for k in (-1, 0, 1))
    return volatility, gap / np.sqrt(2 * at - below - above)


def simulate(seed, series, steps, solvency, volatility):
    """Paths of solvency, a row each, that start at `solvency` and have no drift."""
    shocks = np.random.default_rng(seed).standard_normal((series, len(steps)))
    changes = volatility * np.sqrt(steps) * shocks - volatility**2 * steps / 2
    return solvency * np.exp(np.pad(changes, ((0, 0), (1, 0))).cumsum(axis=1))


def one_bank(days, liabilities=None, name="A", **market):
    """A panel of one bank. `liabilities` maps dates to figures, and by default is always 1,000."""
    days = pd.DatetimeIndex(days).astype("datetime64[s]")
    if liabilities is None:
        liabilities = dict.fromkeys(days[::50], 1000.0)
    filed = pd.DatetimeIndex(list(liabilities)).astype("datetime64[s]")
    figures = np.array(list(liabilities.values()), dtype=float)
    return Panel(
        market=pd.DataFrame({"bank": name, "date": days, **market}),
        balance=pd.DataFrame({"bank": name, "date": filed, "liabilities": figures}),
    )


def rate_exposed_banks(elasticities, solvency=1.1, volatility=0.02):
    """A year of banks that owe 1,000 under Vasicek rates: the panel, the rates, the last assets."""
    days, random = pd.bdate_range("2020-01-01", "2020-12-31"), np.random.default_rng(4)
    rates = [0.03]
    for shock in 0.01 * np.sqrt(STEP) * random.standard_normal(len(days) - 1):
        rates.append(rates[-1] + 0.1 * (0.03 - rates[-1]) * STEP + shock)
    moves, elasticities = np.array(rates) - rates[-1], np.array(elasticities, float)[:, None]
    noise = simulate(5, len(elasticities), np.full(len(days) - 1, STEP), solvency, volatility)
    assets = 1000 * np.exp(-rates[-1] + elasticities * moves) * noise
    owed = 1000 * np.exp(-rates[-1] - moves * (1 - np.exp(-0.1)) / 0.1)
    terms = {"volatility": volatility, "mean_reversion": 0.1, "rate_volatility": 0.01}
    equity = price(
        "vasicek_insurance", "equity", solvency=assets / owed, rate_elasticity=elasticities, **terms
    )["equity"]
    banks = (one_bank(days, name=f"{n:02}", market_value=owed * it) for n, it in enumerate(equity))
    return together(*banks), pd.Series(rates, days), assets[:, -1]


def troubled_banks():
    days = pd.bdate_range("2020-01-01", "2020-12-31")
    values = random_walk(len(days))
    crashed = values * np.where(days > "2020-06-01", 0.3, 1)
    paths = {"Steady": values, "Crashed": crashed, "Thin": values / 100, "Absurd": values / 1e12}
    return together(*(one_bank(days, name=name, market_value=it) for name, it in paths.items()))


def together(*panels):
    return Panel(
        market=pd.concat([panel.market for panel in panels], ignore_index=True),
        balance=pd.concat([panel.balance for panel in panels], ignore_index=True),
    )


def with_balance(panel, **columns):
    return replace(panel, balance=panel.balance.assign(**columns))


def random_walk(count, seed=0, start=100.0, daily=0.02):
    return start * np.exp(np.random.default_rng(seed).normal(0, daily, count).cumsum())


def status_of(cell):
    return cell["status"].attrs["flag_meanings"].split()[int(cell["status"].item())]
