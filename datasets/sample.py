"""A simulated panel of fictional banks, whose true assets are known."""

import numpy as np
import pandas as pd

from .errors import DataError
from .panel import Panel

NAMES = (
    "Bank of Atlantis",
    "Lilliput Savings",
    "Ruritania Trust",
    "Erewhon Mutual",
    "Brobdingnag Bank",
    "Cockaigne Credit",
    "Flatland National",
    "Laputa Commercial",
    "Lyonesse Union",
    "Blefuscu Bancorp",
    "Zenda Merchants",
    "Wonderland Thrift",
)
LAST_YEAR = 2024
FORBEARANCE = 0.97
WEEKDAY = 7 / 5 / 365.25  # years
MARKET_CORRELATION = 0.6
REVERSION = 1.5  # a year: managers steer capital back to plan

# The crisis, with times as shares of the panel's span.
FAILING, NEWLY_LISTED = 0, 1
LISTING_TIME, PEAK_TIME, FAILURE_TIME, CRISIS_WIDTH = 0.55, 0.88, 0.85, 0.13
SOLVENCY_AT_FAILURE = 0.93


def sample_panel(banks: int = 12, *, years: int = 4, crisis: bool = True, seed: int = 0) -> Panel:
    """Simulate weekday market values and quarterly balance sheets, in millions, to the end of 2024.

    Equity is Ronn and Verma's call on the assets, with a maturity of one year and a forbearance of
    0.97. A bank grows by issuing shares and debt in proportion, so its price follows its solvency
    alone. The result's `truth` holds the assets and their volatility.

    With `crisis`, solvency falls and volatility rises late in the span, one bank fails and stops
    trading, and another is listed midway. Without it, each bank's solvency is a geometric Brownian
    motion of constant volatility, independent of the others': just what the estimators assume.
    """
    if banks < 1 or years < 1:
        raise DataError(f"A sample needs at least 1 bank and 1 year, not {banks} and {years}.")
    random = np.random.default_rng(seed)
    start, end = f"{LAST_YEAR - years}-12-31", f"{LAST_YEAR}-12-31"
    days = pd.bdate_range(start, end).to_numpy().astype("datetime64[s]")
    quarters = pd.date_range(start, end, freq="QE").to_numpy().astype("datetime64[s]")

    simulate = _through_a_crisis if crisis else _in_calm
    solvency, volatility = simulate(random, banks, len(days))
    equity = _equity(solvency, volatility)
    growth = random.normal(0.01, 0.01, (banks, len(quarters))).cumsum(axis=1)
    reported = np.round(random.lognormal(np.log(60_000), 1, (banks, 1)) * np.exp(growth))
    deposits = np.round(reported * random.uniform(0.55, 0.85, (banks, 1)))
    liabilities = reported[:, np.searchsorted(quarters, days, side="right") - 1]
    price = random.uniform(20, 80, (banks, 1)) * equity / equity[:, :1]

    traded = np.ones(solvency.shape, dtype=bool)
    filed = np.ones(reported.shape, dtype=bool)
    if crisis:
        failure = int(FAILURE_TIME * len(days))
        traded[FAILING, failure + 1 :] = False
        filed[FAILING] = quarters <= days[failure]
        traded[NEWLY_LISTED : NEWLY_LISTED + 1, : int(LISTING_TIME * len(days))] = False

    numbered = (f"Simulated Bank {number:04}" for number in range(len(NAMES) + 1, banks + 1))
    names = np.array([*NAMES[:banks], *numbered], dtype=object)
    return Panel(
        market=long_table(names, days, traded, market_value=equity * liabilities, price=price),
        balance=long_table(names, quarters, filed, liabilities=reported, deposits=deposits),
        notes=(
            f"Simulated panel of {banks:,} fictional banks (seed {seed}).",
            "Money is in millions.",
        ),
        unit=1e6,
        truth=long_table(
            names, days, traded, asset_value=solvency * liabilities, asset_volatility=volatility
        ),
    )


def _in_calm(random: np.random.Generator, banks: int, days: int) -> tuple[np.ndarray, np.ndarray]:
    """Solvency and its volatility by bank and day."""
    volatility = random.uniform(0.02, 0.05, (banks, 1))
    steps = volatility * random.normal(0.3 * WEEKDAY, np.sqrt(WEEKDAY), (banks, days))
    steps[:, :1] = volatility * random.uniform(1, 3, (banks, 1))
    return np.exp(steps.cumsum(axis=1)), np.broadcast_to(volatility, steps.shape)


def _through_a_crisis(
    random: np.random.Generator, banks: int, days: int
) -> tuple[np.ndarray, np.ndarray]:
    """Solvency and its volatility by bank and day: noise about a plan that the crisis dents."""
    time = np.arange(days) / days
    stress = np.exp(-0.5 * ((time - PEAK_TIME) / CRISIS_WIDTH) ** 2)
    calm_volatility = random.uniform(0.015, 0.035, (banks, 1))
    exposure = random.uniform(0.1, 1, (banks, 1))
    volatility = calm_volatility * (1 + 0.6 * exposure * stress)
    plan = calm_volatility * (random.uniform(2.8, 4.2, (banks, 1)) - 3.2 * exposure * stress)

    shocks = MARKET_CORRELATION * random.standard_normal(days)
    shocks = shocks + np.sqrt(1 - MARKET_CORRELATION**2) * random.standard_normal((banks, days))
    noise = volatility * np.sqrt(WEEKDAY) * shocks
    for day in range(1, days):
        noise[:, day] += (1 - REVERSION * WEEKDAY) * noise[:, day - 1]

    log_solvency = plan + noise
    failure = int(FAILURE_TIME * days)
    slide = np.clip(1 - (FAILURE_TIME - time) / (2 * CRISIS_WIDTH), 0, 1) ** 2
    log_solvency[FAILING] += slide * (np.log(SOLVENCY_AT_FAILURE) - log_solvency[FAILING, failure])
    return np.exp(log_solvency), volatility


def _equity(solvency: np.ndarray, volatility: np.ndarray) -> np.ndarray:
    """Equity for each unit of liabilities. SciPy keeps it independent of the kernels it tests."""
    from scipy.special import ndtr

    d = np.log(solvency / FORBEARANCE) / volatility + volatility / 2
    return solvency * ndtr(d) - FORBEARANCE * ndtr(d - volatility)


def long_table(
    names: np.ndarray, dates: np.ndarray, present: np.ndarray, **figures: np.ndarray
) -> pd.DataFrame:
    """Arrays by bank and date as a long table, sorted by name."""
    order = np.argsort(names)
    rank, day = np.nonzero(present[order])
    bank = order[rank]
    columns = {name: values[bank, day] for name, values in figures.items()}
    return pd.DataFrame({"bank": pd.Index(names).take(bank), "date": dates[day], **columns})
