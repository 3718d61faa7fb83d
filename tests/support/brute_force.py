"""What has no closed form, by plain searches, trees and integrals that share no package code."""

import itertools

import exact_models
import numpy as np
import structural_models
from exact_models import exact
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr
from scipy.stats import norm, poisson

TO_THE_LAST_DIGIT = dict(xtol=1e-300, rtol=1e-14, maxiter=2000)


def recompute(name, terms):
    """Every output of the model that has a route here, or in the two modules of formulas."""
    if name in structural_models.ROUTES:
        return {key: float(it) for key, it in structural_models.ROUTES[name](**terms).items()}
    found = exact(name, terms) if hasattr(exact_models, name) else {}
    if name in ROUTES:
        found |= ROUTES[name](name, **terms)
    return {output: float(value) for output, value in found.items()}


def put(assets, strike, s):
    with np.errstate(all="ignore"):
        d = np.log(assets / strike) / s + s / 2
    return np.where(strike > 0, strike * ndtr(s - d) - assets * ndtr(-d), 0)


def least(function, grid):
    """The lowest point, and its value: the best of a grid, refined between its neighbours."""
    values = [function(x) for x in grid]
    best = int(np.argmin(values))
    ends = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(function, bounds=ends, options={"xatol": 1e-13})
    return (found.x, found.fun) if found.fun < values[best] else (grid[best], values[best])


def premium_and_border(name, solvency, **terms):
    def cost(left):
        return float(exact(name, terms | {"solvency": left})["guarantee"])

    def root(most):
        return brentq(lambda paid: paid - cost(solvency - paid), 0, most, **TO_THE_LAST_DIGIT)

    if "liquidation_cost" not in terms:
        # A put falls more slowly than the assets rise, so there is one root or none.
        most = solvency * (1 - 1e-9)
        premium = root(most) if cost(solvency - most) < most else np.nan
        return {"fair_premium": premium, "critical_solvency": 1 + cost(1)}
    grid = 1 + terms["liquidation_cost"] * np.linspace(0, 1, 60)
    trough, border = least(lambda left: left + cost(left), grid)
    premium = root(solvency - trough) if solvency >= border else np.nan
    return {"fair_premium": premium, "critical_solvency": border}


def best_audits(name, **terms):
    def cost(intensity):
        return exact(name, terms | {"audit_intensity": intensity})["guarantee"]

    def slope(intensity):
        return float((cost(exact_models.ctx.mpf(intensity) + 1e-30) - cost(intensity)) * 1e30)

    best = brentq(slope, 0, 1e9, **TO_THE_LAST_DIGIT) if slope(0) < 0 else 0
    return {"optimal_audit_intensity": best, "optimal_guarantee": cost(best)}


def whole_tree(name, assets, strike, barrier, volatility, maturity, rate, steps):
    """Carries the chance of each living node forward."""
    move, capped = volatility * np.sqrt(maturity / steps), name == "binomial_capped_call"
    up = (np.exp(rate * maturity / steps) - np.exp(-move)) / (2 * np.sinh(move))
    chances, hit, early = np.ones(1), 0, 0
    for done in range(int(steps) + 1):
        chances = np.convolve(chances, [1 - up, up]) if done else chances
        levels = assets * np.exp(move * np.arange(-done, done + 1, 2))
        passed = levels > barrier if capped else levels < barrier
        hit += chances[passed].sum()
        early += (
            chances[passed].sum() * (barrier - strike) * np.exp(-rate * maturity * done / steps)
        )
        chances[passed] = 0
    late = np.exp(-rate * maturity) * (chances @ np.maximum(levels - strike, 0))
    parts = {"value": early + late, "early_value": early, "terminal_value": late}
    return (parts if capped else {"value": late}) | {"hit_probability": hit}


def integral(function, *cuts):
    # Each number of jumps makes a kink, at which `quad` would warn that it falls short of 1e-9.
    quietly = dict(epsabs=1e-15, epsrel=1e-9, limit=500, full_output=True)
    return sum(quad(function, *piece, **quietly)[0] for piece in itertools.pairwise(cuts))


def given_the_guarantor(_, assets, face, volatility, maturity, rate, **more):
    """The package conditions on the firm's shock instead."""
    sigma_r, cube = more["rate_volatility"], maturity**3 / 3
    sigma = np.array([volatility, more["guarantor_volatility"]])
    with_rate = sigma * [more["asset_rate_correlation"], more["guarantor_rate_correlation"]]
    own = np.outer(sigma, sigma) * np.where(np.eye(2), 1, more["correlation"]) * maturity
    shared = np.add.outer(with_rate, with_rate) * sigma_r * maturity**2 / 2 + sigma_r**2 * cube
    (firm, both), (_, guarantor) = own + shared
    drift = rate * maturity + more["rate_drift"] * maturity**2 / 2
    strike, loading = face * np.exp(sigma_r**2 * cube / 2 - drift), both / np.sqrt(guarantor)

    def paid(z):
        value, rest = assets * np.exp(loading * z - loading**2 / 2), np.sqrt(firm - loading**2)
        backing = more["guarantor_assets"] * np.exp(np.sqrt(guarantor) * z - guarantor / 2)
        return (put(value, strike, rest) - put(value, strike - backing, rest)) * norm.pdf(z)

    public, private = put(assets, strike, np.sqrt(firm)), integral(paid, -12, -3, 0, 3, 12)
    return {
        "debt": strike - public,
        "public_guarantee": public,
        "guarantee": private,
        "guaranteed_debt": strike - public + private,
    }


def collateral_and_covenant(_, assets, face, volatility, maturity, rate, barrier, **jumping):
    counts, intensity, size = np.arange(200), jumping["jump_intensity"], jumping["jump_size"]
    distance, drift = np.log(assets / barrier), rate - volatility**2 / 2
    strike = face * np.exp(-rate * maturity)

    def paid(firm, time):
        """The present value of the lender's claim on the firm and the collateral, at that time."""
        pledged = jumping["collateral"] * np.exp(-intensity * size * time) * (1 + size) ** counts
        chances = np.exp(poisson.logpmf(counts, intensity * time))
        return chances @ np.minimum(firm * np.exp(-rate * time) + pledged, strike)

    def at_hit(time):
        s = volatility * np.sqrt(time)
        return distance / time * norm.pdf(distance + drift * time, scale=s) * paid(barrier, time)

    def at_maturity(above):
        s = volatility * np.sqrt(maturity)
        alive = -np.expm1(-2 * distance * above / s**2)
        density = norm.pdf(above, distance + drift * maturity, s) * alive
        return density * paid(barrier * np.exp(above), maturity)

    far = distance + abs(drift) * maturity + 10 * volatility * np.sqrt(maturity)
    debt = integral(at_hit, 0, maturity / 100, maturity) + integral(at_maturity, 0, distance, far)
    return {"debt": debt, "spread": -np.log(debt / strike) / maturity}


def loan_book_by_double_integral(
    _, capital, loans, borrower_equity, volatility, maturity, audit_time, **more
):
    # Without rate risk, as in `loan_book_insurance`, the other terms of rates are idle.
    more = dict(rate_volatility=1e-30, correlation=0, mean_reversion=1, bond_maturity=1) | more
    sigma_r, rho, k = more["rate_volatility"], more["correlation"], more["mean_reversion"]

    def span(t, k=k):
        return -np.expm1(-k * t) / k

    def deviation(t):
        return np.sqrt(
            quad(
                lambda u: (
                    volatility**2
                    + 2 * rho * volatility * sigma_r * span(u)
                    + (sigma_r * span(u)) ** 2
                ),
                0,
                t,
            )[0]
        )

    firm, shock = loans + borrower_equity, sigma_r * np.sqrt(span(audit_time, 2 * k))
    early, late = deviation(audit_time), deviation(maturity - audit_time)
    face = brentq(
        lambda face: face - put(firm, face, deviation(maturity)) - loans, loans, 1e4, xtol=1e-14
    )
    link = (
        (rho * volatility + sigma_r * span(audit_time) / 2)
        * sigma_r
        * span(audit_time)
        / (shock * early)
    )

    nodes, weights = np.polynomial.legendre.leggauss(96)

    def given_rate(x):
        bond, loan = (
            np.exp(-m * x - m * m / 2)
            for m in shock * span(np.array([more["bond_maturity"], maturity]) - audit_time)
        )

        def shortfall(y):
            value = firm * np.exp(early * (link * x + np.sqrt(1 - link**2) * y) - early**2 / 2)
            return 1 - capital - (1 - loans) * bond - face * loan + put(value, face * loan, late)

        if shortfall(-12) <= 0:
            return 0
        edge = brentq(shortfall, -12, 12) if shortfall(12) < 0 else 12
        # The put bends where the firm is worth the face, sharply if little time is left.
        money = (np.log(face * loan / firm) / early + early / 2 - link * x) / np.sqrt(1 - link**2)
        cuts = np.array([-12, np.clip(money, -12, edge), edge])
        half = np.diff(cuts) / 2
        y = cuts[:-1, None] + np.outer(half, 1 + nodes)
        return half @ (shortfall(y) * norm.pdf(y)) @ weights

    guarantee = quad(lambda x: given_rate(x) * norm.pdf(x), -10, 10, epsabs=0, epsrel=1e-9)[0]
    loan_face = face * np.exp(more["rate"] * maturity)
    return {"guarantee": guarantee, "equity": capital + guarantee, "loan_face": loan_face}


ROUTES = {
    "audit_insurance": best_audits,
    "binomial_capped_call": whole_tree,
    "binomial_down_and_out_call": whole_tree,
    "collateral_covenant_debt": collateral_and_covenant,
    "hjm_loan_book_insurance": loan_book_by_double_integral,
    "jump_insurance": premium_and_border,
    "liquidation_insurance": premium_and_border,
    "loan_book_insurance": loan_book_by_double_integral,
    "ronn_verma": premium_and_border,
    "stochastic_liquidation_insurance": premium_and_border,
    "vulnerable_guarantee": given_the_guarantor,
}
