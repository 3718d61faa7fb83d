"""Ronn and Verma's two equations: from equity and its volatility to assets and theirs."""

from math import nan, sqrt
from typing import Any

from ..pricers import Domain, Formula, Model, Output, Parameter, price
from ..pricers.toolkit import (
    FORBEARANCE,
    HORIZON,
    RATE,
    TILE,
    BatchFormula,
    Lanes,
    at_least,
    bell,
    clip,
    decay,
    find_roots,
    halley_step,
    log1p,
    log_ratio,
    money,
    normal_cdf,
    normal_cdf_and_pdf,
    scratch,
)

_LEAST_EQUITY = 1e-9


def implied_assets(
    equity: Any,
    equity_volatility: Any,
    liabilities: Any,
    maturity: Any = 1,
    forbearance: Any = 0.97,
    rate: Any = 0,
) -> Any:
    """The `asset_value` V and `asset_volatility` σ that explain a bank's equity and its volatility.

    With K = forbearance·liabilities·e^(−rT), they solve

        equity = call(V, K, σ√T)        equity_volatility·equity = σ·V·N(d)

    to rounding error, in units of K, so the unit of money does not matter. Arguments broadcast as
    in `price`. A cell is NaN if an argument is, or if its equity is below 1e-9 of K: V cannot hold
    enough digits to tell such equities apart.

    >>> found = implied_assets(3, 0.8, 10, forbearance=1, rate=0.05)
    >>> round(float(found["asset_value"]), 6), round(float(found["asset_volatility"]), 6)
    (12.395387, 0.212305)
    """
    return price(
        TWO_EQUATIONS,
        equity=equity,
        equity_volatility=equity_volatility,
        liabilities=liabilities,
        maturity=maturity,
        forbearance=forbearance,
        rate=rate,
    )


def _strike(liabilities: float, forbearance: float, rate: float, maturity: float) -> float:
    return forbearance * liabilities * decay(rate * maturity)


def _equation(
    begin: int, end: int, distance: Lanes, value: Lanes, step: Lanes, tolerance: Lanes, given: Any
) -> None:
    """The one equation in x = d − s, divided by s, which leaves it close to a straight line."""
    share, equity_deviation = given
    for i in range(begin, end):
        x = distance[i]
        repaid, density = normal_cdf_and_pdf(x)
        exposed = share[i] + repaid
        inverse = 1.0 / exposed
        s = equity_deviation[i] * share[i] * inverse
        delta, delta_density = normal_cdf_and_pdf(x + s)
        delta = at_least(delta, 1e-300)
        gap, hazard, shrink = log_ratio(delta, exposed), delta_density / delta, density * inverse
        # Each term is s times that of the divided equation; s falls by the share `shrink` per unit.
        d_slope, shrink_slope = 1.0 - s * shrink, -shrink * (x + shrink)
        d_curvature = s * (shrink * shrink - shrink_slope)
        gap_slope = hazard * d_slope - shrink
        gap_curvature = hazard * (d_curvature - (x + s + hazard) * d_slope * d_slope) - shrink_slope
        value[i] = s * (x + 0.5 * s) + gap
        slope = s * (1.0 - 0.5 * s * shrink) + gap_slope + gap * shrink
        curvature = 0.5 * s * d_curvature + gap_curvature + 2.0 * gap_slope * shrink
        curvature += gap * (shrink_slope + shrink * shrink)
        step[i] = halley_step(value[i], slope, curvature) if slope > 0.0 else nan
        tolerance[i] = 5e-6 + 1e-14 * abs(x)


def _solve(
    count: int,
    equity: Lanes,
    equity_volatility: Lanes,
    strike: Lanes,
    maturity: Lanes,
    asset_value: Lanes,
    asset_volatility: Lanes,
) -> None:
    share, equity_deviation = scratch(TILE), scratch(TILE)
    distance, low, high = scratch(TILE), scratch(TILE), scratch(TILE)
    for i in range(count):
        e = clip(equity[i] / strike[i], 0.0, 1e100)
        total = at_least(equity_volatility[i] * sqrt(maturity[i]), 1e-30)
        share[i], equity_deviation[i] = e, total
        # Riskless debt gives the highest V and the lowest σ. Below, N(d) ≥ e/(1 + e) bounds d.
        s = total * e / (1.0 + e)
        riskless = log1p(e) / s - 0.5 * s
        low[i], high[i] = -7.0 - total, riskless + 1e-3 * (1.0 + abs(riskless))
        # A fitted correction, within 0.003 for ordinary banks, which then need just two sweeps.
        risk = bell(at_least(riskless, 0.0))
        guess = riskless - total * risk * (1.003 - risk * (0.613 - 0.605 * risk)) / (1.0 + 1.46 * e)
        distance[i] = clip(guess, low[i], high[i]) if e >= _LEAST_EQUITY else nan
    find_roots(_equation, count, distance, low, high, (share, equity_deviation))
    for i in range(count):
        exposed = share[i] + normal_cdf(distance[i])
        geared = share[i] / exposed
        asset_volatility[i] = equity_volatility[i] * geared
        asset_value[i] = (
            strike[i] * exposed / normal_cdf(distance[i] + equity_deviation[i] * geared)
        )


TWO_EQUATIONS = Model(
    "implied_assets",
    parameters=[
        money("equity", "market value of the equity", 1, 30),
        Parameter("equity_volatility", "per year", "volatility of the equity", Domain(0, 1000)),
        money("liabilities", "total liabilities", 100, 100),
        HORIZON,
        FORBEARANCE,
        RATE,
    ],
    outputs=[
        Output("asset_value", "money", "market value of the assets"),
        Output("asset_volatility", "per year", "volatility of the assets"),
    ],
    formulas=[Formula(_strike, "strike"), BatchFormula(_solve, "asset_value asset_volatility")],
)
