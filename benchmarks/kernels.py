"""The kernels on one core, beside plain NumPy and SciPy code that gives the same outputs."""

import math

import numpy as np
from harness import Row, best_times
from scipy.integrate import quad
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr, ndtr
from scipy.stats import poisson

from guaranty.calibrate import implied_assets
from guaranty.pricers import price

MILLION = 1_000_000
Array = np.ndarray


def put(assets: Array, strike: Array | float, deviation: Array) -> Array:
    d = np.log(assets / strike) / deviation + deviation / 2
    return strike * ndtr(deviation - d) - assets * ndtr(-d)


def per_cell(work: str, baseline: str, ours: float, theirs: float, target: float) -> Row:
    return Row(
        work, baseline, f"{ours * 1e9:,.1f} ns", f"{theirs * 1e9:,.0f} ns", theirs / ours, target
    )


def merton_row() -> Row:
    random = np.random.default_rng(0)
    ranges = {
        "assets": (80, 200),
        "face": (50, 100),
        "volatility": (0.05, 0.5),
        "maturity": (0.25, 10),
        "rate": (0, 0.08),
    }
    rows = {name: random.uniform(*ends, MILLION) for name, ends in ranges.items()}

    def ours() -> Array:
        return price("merton", outputs=["guarantee"], **rows)["guarantee"]

    def theirs() -> Array:
        strike = rows["face"] * np.exp(-rows["rate"] * rows["maturity"])
        return put(rows["assets"], strike, rows["volatility"] * np.sqrt(rows["maturity"]))

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-8, atol=1e-200)
    fast, slow = best_times(ours, theirs, rounds=40)
    work = "`merton` guarantee, 1 million random rows"
    return per_cell(work, "NumPy with `scipy.special.ndtr`", fast / MILLION, slow / MILLION, 6)


def implied_assets_row() -> Row:
    random = np.random.default_rng(1)
    liabilities = 10 ** random.uniform(3, 6, MILLION)
    equity = liabilities * random.uniform(0.01, 0.25, MILLION)
    volatility = random.uniform(0.15, 1.0, MILLION)

    def ours() -> tuple[Array, ...]:
        return tuple(implied_assets(equity, volatility, liabilities).values())

    def equation(x: Array, share: Array, volatility: Array) -> Array:
        exposed = share + ndtr(x)
        s = volatility * share / exposed
        return s * x + s * s / 2 + log_ndtr(x + s) - np.log(exposed)

    def theirs() -> tuple[Array, ...]:
        strike = 0.97 * liabilities
        share = equity / strike
        s = volatility * share / (1 + share)
        riskless = np.log1p(share) / s - s / 2  # the root is below this, and for banks close to it
        bracket, tolerances = (riskless - 1, riskless + 0.01), {"xrtol": 1e-12}
        x = find_root(equation, bracket, args=(share, volatility), tolerances=tolerances).x
        s = volatility * share / (share + ndtr(x))
        return strike * np.exp(s * x + s * s / 2), s

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-9)
    fast, slow = best_times(ours, theirs, rounds=4)
    work = "`implied_assets`, 1 million bank-like rows"
    return per_cell(work, "SciPy's `elementwise.find_root`", fast / MILLION, slow / MILLION, 30)


def jump_premium_row() -> Row:
    solvency, volatility, intensity = np.ix_(
        np.linspace(1.05, 1.5, 50), np.linspace(0.05, 0.3, 50), np.linspace(0, 3, 40)
    )
    fixed = {"maturity": 1, "rate": 0.1, "deposit_rate": 0.08, "jump_size": -0.1}
    strike, terms = math.exp(-0.02), int(poisson.isf(1e-13, 3)) + 1

    def ours() -> Array:
        grid = {"solvency": solvency, "volatility": volatility, "jump_intensity": intensity}
        return price("jump_insurance", ["fair_premium"], **grid, **fixed)["fair_premium"]

    def equation(premium: Array, solvency: Array, volatility: Array, mean: Array) -> Array:
        weight, assets, cost = np.exp(-mean), (solvency - premium) * np.exp(0.1 * mean), 0
        for jumps in range(1, terms + 1):
            cost = cost + weight * put(assets, strike, volatility)
            weight, assets = weight * mean / jumps, assets * 0.9
        return premium - cost

    def theirs() -> Array:
        cells, tolerances = (solvency, volatility, intensity), {"xrtol": 1e-12}
        return find_root(equation, (0, 0.5), args=cells, tolerances=tolerances).x

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-9, atol=1e-12)
    fast, slow = (time / ours().size for time in best_times(ours, theirs, rounds=5))
    work = "`jump_insurance` fair premium, 100,000-cell grid"
    return per_cell(work, "the same solver on a NumPy Poisson sum", fast, slow, 20)


def vulnerable_row() -> Row:
    random, count, sampled = np.random.default_rng(2), 20_000, 400
    ranges = {
        "assets": (90, 180),
        "volatility": (0.1, 0.5),
        "maturity": (0.5, 10),
        "guarantor_assets": (10, 300),
        "guarantor_volatility": (0.1, 0.5),
        "correlation": (-0.5, 0.8),
    }
    rows = {name: random.uniform(*ends, count) for name, ends in ranges.items()}

    def ours() -> Array:
        return price("vulnerable_guarantee", ["guarantee"], face=100, rate=0.04, **rows)[
            "guarantee"
        ]

    def one(
        assets: float, sigma: float, time: float, backing: float, omega: float, rho: float
    ) -> float:
        strike, s, t = 100 * math.exp(-0.04 * time), sigma * time**0.5, omega * time**0.5
        rest = t * math.sqrt(1 - rho * rho)

        def paid(z: float) -> float:
            loss = strike - assets * math.exp(s * z - s * s / 2)
            means = backing * math.exp(rho * t * z - (rho * t) ** 2 / 2)
            d = math.log(means / loss) / rest + rest / 2
            return (means * ndtr(-d) + loss * ndtr(d - rest)) * math.exp(-z * z / 2)

        default = math.log(strike / assets) / s + s / 2
        return quad(paid, min(default, 0) - 9, default, epsabs=0, epsrel=1e-8)[0] / math.sqrt(
            2 * math.pi
        )

    def theirs() -> list[float]:
        return [one(*(float(values[row]) for values in rows.values())) for row in range(sampled)]

    np.testing.assert_allclose(ours()[:sampled], theirs(), rtol=1e-6)
    fast, slow = best_times(ours, theirs)
    work = "`vulnerable_guarantee`, random rows"
    return per_cell(work, "`scipy.integrate.quad` for each cell", fast / count, slow / sampled, 100)


def rows() -> list[Row]:
    return [merton_row(), implied_assets_row(), jump_premium_row(), vulnerable_row()]
