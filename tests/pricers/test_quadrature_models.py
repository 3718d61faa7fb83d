"""The models without a closed form, against direct integration and simulation of their payoffs."""

import numpy as np
import pytest
from brute_force import put, recompute
from model_samples import CIR, FIRM, GAUSSIAN, GUARANTOR, cell, typical
from scipy.integrate import quad
from scipy.stats import norm, poisson

from guaranty.pricers import MODELS, price
from guaranty.pricers.pricing import evaluate


def normal_mean(function, low=-12, high=12, points=2_000_001):
    """The trapezoid rule on a grid so fine that kinks do not matter."""
    z = np.linspace(low, high, points)
    return np.trapezoid(function(z) * np.exp(-z * z / 2), z) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("correlation", [-1, -0.999, 0, 0.9999, 1])
@pytest.mark.parametrize("backing", [0.01, 100, 1500])
def test_a_vulnerable_guarantee_given_the_guarantor_instead_of_the_firm(correlation, backing):
    strike, s = 1000 * np.exp(-0.067 * 3), 0.3 * np.sqrt(3)

    def paid(z):
        firm = 1100 * np.exp(correlation * s * z - (correlation * s) ** 2 / 2)
        rest = s * np.sqrt(1 - correlation**2)
        return put(firm, strike, rest) - put(
            firm, strike - backing * np.exp(s * z - s * s / 2), rest
        )

    terms = FIRM | GUARANTOR | dict(correlation=correlation, guarantor_assets=backing)
    found = price("vulnerable_guarantee", **terms)["guarantee"]
    # The reference's own grid is what limits the smallest guarantor at perfect correlation.
    assert found == pytest.approx(normal_mean(paid), rel=1e-7, abs=2e-8)


def test_lai_and_gendrons_baseline():
    found = price("vulnerable_guarantee", **GAUSSIAN | {"rate_volatility": [0, 0.02, 0.12]})
    np.testing.assert_allclose(found["public_guarantee"], [78.303, 84.457, 161.182], atol=5e-4)


def test_cir_matches_a_plain_simulation_of_twelve_million_paths():
    found = price("cir_vulnerable_guarantee", **CIR, paths=100_000)
    for output, wanted in {"guarantee": 86.71, "public_guarantee": 87.52}.items():
        assert abs(found[output] - wanted) < 4 * np.hypot(found[f"{output}_error"], 0.04)
    assert (found["debt"] + found["public_guarantee"]) / 1000 == pytest.approx(0.80952, abs=5e-5)


@pytest.mark.parametrize("risk_price", [0, -0.15])
def test_cir_matches_a_plain_simulation_with_wild_rates_and_a_weak_guarantor(risk_price):
    terms = CIR | dict(rate_volatility=0.19, guarantor_assets=200, asset_rate_correlation=-0.6)
    random, paths, steps = np.random.default_rng(7), 200_000, 72
    rate, integral, shock = np.full(paths, 0.067), 0, 0
    for _ in range(steps):
        move = random.normal(0, np.sqrt(3 / steps), paths)
        level = np.maximum(rate, 0)
        drift = 0.0189 - (0.2339 + risk_price) * level
        rate = rate + drift * 3 / steps + 0.19 * np.sqrt(level) * move
        integral, shock = integral + (level + np.maximum(rate, 0)) / 2 * 3 / steps, shock + move
    loadings = np.linalg.cholesky([[1, -0.6, 0.3], [-0.6, 1, 0.3], [0.3, 0.3, 1]])
    _, firm, backer = loadings @ [shock, *random.normal(0, np.sqrt(3), (2, paths))]
    loss = np.maximum(1000 * np.exp(-integral) - 1100 * np.exp(0.3 * firm - 0.135), 0)
    paid = np.minimum(loss, 200 * np.exp(0.3 * backer - 0.135))
    found = price("cir_vulnerable_guarantee", **terms, risk_price=risk_price, paths=100_000)
    payments = {"public_guarantee": loss, "guarantee": paid, "credit_premium": loss - paid}
    for output, draws in payments.items():
        error = np.hypot(draws.std() / np.sqrt(paths), found[f"{output}_error"])
        assert abs(found[output] - draws.mean()) < 4 * error


def test_cir_errors_are_the_scatter_between_seeds():
    found = price(
        "cir_vulnerable_guarantee", **CIR, paths=2000, steps_per_year=4, seed=np.arange(400)
    )
    for output in ("debt", "public_guarantee", "guarantee", "guaranteed_debt", "credit_premium"):
        stated = np.sqrt(np.mean(found[f"{output}_error"] ** 2))
        assert found[output].std() == pytest.approx(stated, rel=0.15)


@pytest.mark.parametrize(
    "change",
    [{}, dict(face=500, volatility=0.15), dict(rate_volatility=0.3, guarantor_assets=200)],
    ids=["baseline", "a rare default", "rates that touch zero"],
)
def test_cir_intervals_cover_as_the_limits_say(change):
    terms = CIR | change | dict(paths=4096, steps_per_year=4)
    found = price("cir_vulnerable_guarantee", **terms, seed=np.arange(1000))
    misses = np.abs(found["guarantee"] - found["guarantee"].mean()) / found["guarantee_error"]
    assert 0.92 < np.mean(misses < 1.96) < 0.975


def test_cir_cells_that_share_paths_have_the_bits_that_they_have_alone():
    axes = dict(face=[800, 1000], paths=[6, 100, 20_000], maturity=[0, 0.1, 3], seed=[0, 1])
    grid = dict(zip(axes, np.broadcast_arrays(*np.ix_(*axes.values())), strict=True))
    together = price("cir_vulnerable_guarantee", **CIR | grid)
    for place in np.ndindex(grid["face"].shape):
        alone = price("cir_vulnerable_guarantee", **CIR | cell(grid, place))
        assert {name: values[place] for name, values in together.items()} == alone


def test_cir_paths_price_the_riskless_bond():
    """A worthless firm's guarantee is the bond, so the paths must add nothing to the control."""
    terms = cell(typical(MODELS["cir_vulnerable_guarantee"], 1), 0) | CIR
    terms |= dict(assets=1e-9, maturity=10, paths=200_000, steps_per_year=24, risk_price=0)
    arrays = {name: np.array(float(value)) for name, value in terms.items()}
    names = ["public_gap", "public_guarantee_error"]
    gap, error = evaluate(MODELS["cir_vulnerable_guarantee"], arrays, names).values()
    assert abs(gap) < 4 * error < 0.05


def test_cir_is_smooth_along_an_axis():
    found = price("cir_vulnerable_guarantee", **CIR | {"volatility": np.linspace(0.3, 0.31, 9)})
    assert np.abs(np.diff(found["guarantee"], 4)).max() < 1e-4 * found["guarantee_error"][0]


def test_hjm_against_the_double_integral_of_its_payoff():
    given = typical(MODELS["hjm_loan_book_insurance"], 5, seed=8)
    given["volatility"] = np.linspace(0.1, 0.3, 5)
    wanted = [
        recompute("hjm_loan_book_insurance", cell(given, index))["guarantee"] for index in range(5)
    ]
    np.testing.assert_allclose(price("hjm_loan_book_insurance", **given)["guarantee"], wanted, 1e-8)


@pytest.mark.parametrize("capital", [0, 0.03, 0.9])
def test_a_bank_with_no_loans_holds_a_put_on_its_bonds(capital):
    terms = dict(
        capital=capital, loans=0, borrower_equity=0.1, volatility=0.2, maturity=5, audit_time=1
    )
    rates = dict(
        rate=0.05, bond_maturity=6, mean_reversion=0, rate_volatility=0.02, correlation=0.4
    )
    found = price("hjm_loan_book_insurance", **terms, **rates)["guarantee"]
    assert found == pytest.approx(put(1, 1 - capital, 0.02 * 5), rel=1e-9, abs=0)


@pytest.mark.parametrize(("rate", "barrier"), [(0.1, 70), (0.1, 88), (0.1, 99), (-0.03, 88)])
@pytest.mark.parametrize("volatility", [0.02, 0.3])
def test_a_covenant_capped_at_the_faces_present_value(rate, barrier, volatility):
    """With no collateral the barrier is below that value always, late on, or never: three cases."""
    terms = dict(assets=100, barrier=barrier, volatility=volatility, maturity=2, rate=rate)
    strike, depth = 95 * np.exp(-2 * rate), np.log(100 / barrier)

    def lost_at(time):
        miss = (depth + (rate - volatility**2 / 2) * time) / (volatility * np.sqrt(time))
        density = depth / (volatility * np.sqrt(2 * np.pi * time**3)) * np.exp(-miss * miss / 2)
        return density * max(strike - barrier * np.exp(-rate * time), 0)

    kink = np.clip(np.log(barrier / strike) / rate, 0, 2)
    loss = quad(lost_at, 0, 2, points=[kink], epsabs=0, epsrel=1e-10)[0]
    loss += price("capped_put", strike=max(95, barrier), **terms)["terminal_value"]
    found = price(
        "collateral_covenant_debt", face=95, collateral=0, jump_intensity=0, jump_size=0, **terms
    )
    assert found["spread"] == pytest.approx(-np.log1p(-loss / strike) / 2, rel=1e-7, abs=1e-280)


@pytest.mark.parametrize(("rate", "barrier"), [(0.1, 75), (0.02, 40), (-0.02, 70)])
def test_a_covenant_whose_collateral_jumps_many_times(rate, barrier):
    """Each number of jumps has a kink, as the hit comes later and, at a high rate, earlier too."""
    terms = dict(assets=100, face=95, volatility=0.25, maturity=6, rate=rate, barrier=barrier)
    terms |= dict(collateral=40, jump_intensity=3, jump_size=-0.15)
    strike, depth, drift = 95 * np.exp(-6 * rate), np.log(100 / barrier), rate - 0.25**2 / 2

    def short(firm, time):
        def pledged(jumps):
            return 40 * np.exp(3 * 0.15 * time) * 0.85**jumps

        gap, chance, total = strike - firm * np.exp(-rate * time), poisson.pmf(0, 3 * time), 0
        for jumps in range(70):
            total += chance * np.maximum(gap - pledged(jumps), 0)
            chance = chance * 3 * time / (jumps + 1)
        return total

    # On grids so fine that the kinks do not matter.
    time, above = np.linspace(1e-9, 6, 400_001), np.linspace(0, 2, 400_001)
    hits = depth / time * norm.pdf(depth + drift * time, scale=0.25 * np.sqrt(time))
    ends = norm.pdf(above, depth + 6 * drift, 0.25 * np.sqrt(6))
    ends *= -np.expm1(-2 * depth * above / (6 * 0.25**2))
    loss = np.trapezoid(hits * short(barrier, time), time)
    loss += np.trapezoid(ends * short(barrier * np.exp(above), 6), above)
    found = price("collateral_covenant_debt", **terms)["spread"]
    assert found == pytest.approx(-np.log1p(-loss / strike) / 6, rel=1e-9, abs=0)
