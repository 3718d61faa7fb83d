"""`fund_losses` against exact values, published tables, limits and plain simulation."""

import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exact_fund import exact_fund
from scipy import integrate, special, stats

from guaranty.pricers import InputError, fund_losses, price
from guaranty.pricers.fund.losses import simulate
from guaranty.pricers.fund.portfolio import default_portfolio, shortfall_portfolio

CASES = json.loads((Path(__file__).parents[1] / "reference" / "fund.json").read_text())
SIMULATED = ["target_fund", "expected_shortfall", "exhaustion_probability", "distress_premium"]
RANDOM = np.random.default_rng(1)
SIZES, CHANCES = np.ceil(RANDOM.lognormal(1.3, 1, 60)), RANDOM.lognormal(-5.5, 1.5, 60)


def assert_near(found, name, exact, errors=4.0, rounding=1e-6):
    miss = np.abs(found[name] - np.asarray(exact))
    assert np.all(miss <= errors * found[f"{name}_error"] + rounding * np.abs(exact)), name


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["source"])
def test_exact_values_by_convolution(case):
    found, exact = fund_losses(**case["inputs"]), case["outputs"]
    assert found["expected_loss"] == pytest.approx(exact["expected_loss"], rel=1e-12)
    for name in [*SIMULATED, "tail_contribution"]:
        assert_near(found, name, exact[name])
        assert np.all(found[f"{name}_error"] < 0.02 * found[name])
    assert found["tail_contribution"].sum() == pytest.approx(found["expected_shortfall"], rel=1e-12)


@pytest.mark.parametrize("fund", [10, 40])
def test_glasserman_and_lis_21_factors(fund):
    printed = {10: 0.0114, 14: 0.0065, 18: 0.0037, 22: 0.0021, 30: 0.0006, 40: 0.0001}
    k, loadings = np.arange(1000), np.zeros((1000, 21))
    loadings[:, 0], loadings[k, 1 + k // 100], loadings[k, 11 + k % 100 // 10] = 0.8, 0.4, 0.4
    chances = 0.01 * (1 + np.sin(16 * np.pi * (k + 1) / 1000))
    portfolio = default_portfolio(np.linspace(1, 100, 1000), chances, loadings=loadings)
    found = simulate(portfolio, 0.999, 1000 * fund, None, 0, by_bank=False)
    assert found["exhaustion_probability"] == pytest.approx(printed[fund], rel=0.05, abs=5e-5)
    curve = np.interp(list(printed), found["curve_loss"] / 1000, found["curve_probability"])
    assert curve == pytest.approx(list(printed.values()), rel=0.05, abs=5e-5)
    assert found["exhaustion_probability_error"] < 0.02 * found["exhaustion_probability"]


@pytest.mark.parametrize(("freedom", "exact"), [(4, 8.125e-3), (8, 2.425e-4), (12, 1.07e-5)])
def test_student_tails_by_quadrature(freedom, exact):
    chance = stats.t.sf(0.5 * np.sqrt(250 / 8.5), freedom)
    terms = dict(correlation=0.25**2 / 8.5, degrees_of_freedom=freedom, fund=62.5)
    found = fund_losses(np.ones(250), chance, **terms)
    assert_near(found, "exhaustion_probability", exact, rounding=0.005)
    assert found["exhaustion_probability_error"] < 0.02 * exact


LABELLED = pd.Series({"A": 1, "B": 2})
GIANTS = np.r_[900, 400, 250, 120, SIZES], np.r_[1e-7, 2e-5, 3e-4, 5e-4, CHANCES]
HARD = {
    "ordinary": (SIZES, CHANCES, 0.3, 0.999, 150.5),
    "giants that hardly ever fail": (*GIANTS, 0.2, 0.999, 420.5),
    "independent": (SIZES, CHANCES, 0.0, 0.9999, 70.5),
    "nearly one bank": (SIZES, CHANCES, 0.9, 0.999, 200.5),
}


def test_the_errors_cover_the_exact_values_95_times_in_100():
    covered, scores = {name: [] for name in [*SIMULATED, "tail_contribution"]}, []
    for exposure, chances, correlation, confidence, fund in HARD.values():
        exact = exact_fund(exposure, chances, correlation, confidence, fund)
        terms = dict(correlation=correlation, confidence=confidence, fund=fund, paths=6000)
        for seed in range(20):
            found = fund_losses(exposure, chances, seed=seed, **terms)
            for name, hits in covered.items():
                hits.append(
                    np.mean(abs(found[name] - exact[name]) <= 1.96 * found[f"{name}_error"])
                )
            miss = found["expected_shortfall"] - exact["expected_shortfall"]
            scores.append(miss / found["expected_shortfall_error"])
    shares = {name: np.mean(hits) for name, hits in covered.items()}
    assert min(shares.values()) >= 0.89, shares
    assert 0.92 < shares["tail_contribution"] < 0.98
    assert abs(np.mean(scores)) < 0.3 and 0.8 < np.std(scores) < 1.2


def test_a_quantile_that_may_jump_a_gap_has_an_error_as_wide():
    found = fund_losses(np.r_[500, SIZES], np.r_[0.001, CHANCES / 100], correlation=0.1)
    assert found["target_fund_error"] > 200


def test_independent_regions_each_keep_their_part_of_the_tail():
    exact = exact_fund(np.ones(30), 0.002, 0.5, 0.9999, 15.5, regions=6)
    loadings = np.kron(np.eye(6), np.full((30, 1), 0.5**0.5))
    found = fund_losses(1, np.full(180, 0.002), loadings=loadings, confidence=0.9999, fund=15.5)
    for name in exact:
        assert_near(found, name, exact[name])
    assert found["expected_shortfall_error"] < 0.005 * found["expected_shortfall"]


def test_banks_that_load_with_opposite_signs_share_the_tail_alike():
    found = fund_losses(np.ones(100), 0.002, loadings=np.repeat([0.6, -0.6], 50), paths=20_000)
    assert_near(found, "tail_contribution", found["expected_shortfall"] / 100)
    assert found["tail_contribution_error"].max() < 0.03 * found["expected_shortfall"] / 100


def test_100000_small_banks_give_vasiceks_formula_in_little_memory():
    tracemalloc.start()
    found = fund_losses(np.full(100_000, 1e-5), 0.0005, correlation=0.1, paths=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    def vasicek(level):
        return special.ndtr((special.ndtri(0.0005) + 0.1**0.5 * special.ndtri(level)) / 0.9**0.5)

    assert_near(found, "target_fund", vasicek(0.999), rounding=0.005)
    assert_near(found, "expected_shortfall", integrate.quad(vasicek, 0.999, 1)[0] / 0.001, 4, 0.005)
    assert peak < 50e6  # a byte for each bank on each path would be twice that


def test_one_bank():
    risky = fund_losses(100, 0.01, 0.4, fund=30)
    assert (risky["target_fund"], risky["expected_shortfall"]) == (40, 40)
    assert_near(risky, "exhaustion_probability", 0.01)
    safe = fund_losses([100], [1e-12], correlation=0.5, fund=50)
    assert safe["target_fund"] == 0
    assert safe["tail_contribution"] == pytest.approx([1e-7], rel=1e-9)
    assert_near(safe, "exhaustion_probability", 1e-12)
    assert safe["exhaustion_probability_error"] < 2e-14


@pytest.mark.parametrize(("mean", "deviation"), [(0.24, 0.13), (0.1, 0.13), (0.5, 0.4)])
def test_one_banks_severity_is_beta(mean, deviation):
    size = mean * (1 - mean) / deviation**2 - 1
    beta = stats.beta(mean * size, (1 - mean) * size)
    terms = dict(severity_deviation=deviation, confidence=0.99, fund=3, paths=40_000)
    found = fund_losses(10, 0.02, mean, **terms)
    assert_near(found, "target_fund", 10 * beta.median())
    assert_near(found, "exhaustion_probability", 0.02 * beta.sf(0.3))
    assert_near(found, "distress_premium", 0.2 * beta.expect(lambda x: x, lb=0.3), rounding=1e-4)


def assert_agrees_with_plain_paths(found, losses, confidence):
    worst = losses[np.argsort(losses.sum(axis=1))[round(confidence * len(losses)) :]]
    error = np.hypot(worst.std(axis=0) / np.sqrt(len(worst)), found["tail_contribution_error"])
    assert np.all(abs(found["tail_contribution"] - worst.mean(axis=0)) < 5 * error)
    assert found["expected_shortfall"] == pytest.approx(worst.sum(axis=1).mean(), rel=0.02)


def test_random_severities_of_some_banks_against_plain_simulation():
    random, paths = np.random.default_rng(2), 300_000
    exposure, chances = np.array([50.0, 20, 20, 5, 5]), np.array([0.01, 0.03, 0.03, 0.1, 0.1])
    mean, deviation = np.array([0.2, 0.5, 0.5, 0.3, 1]), np.array([0.2, 0.1, 0, 0.3, 0])
    loadings = np.array([[0.5, 0.3], [0.6, 0], [0.2, -0.5], [0, 0], [0.6, 0.8]])
    own = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=1), 0))
    assets = random.normal(size=(paths, 2)) @ loadings.T + own * random.normal(size=(paths, 5))
    failed = assets / np.sqrt(random.chisquare(5, (paths, 1)) / 5) < stats.t.ppf(chances, 5)
    severity = np.tile(mean, (paths, 1))
    for bank in np.flatnonzero(deviation):
        size = mean[bank] * (1 - mean[bank]) / deviation[bank] ** 2 - 1
        severity[:, bank] = random.beta(mean[bank] * size, (1 - mean[bank]) * size, paths)
    found = fund_losses(exposure, chances, mean, None, loadings, 5, deviation, confidence=0.97)
    assert_agrees_with_plain_paths(found, failed * severity * exposure, 0.97)


def test_the_shortfall_as_the_loss_against_puts_and_plain_simulation():
    random, paths = np.random.default_rng(3), 300_000
    debts, solvency = np.array([100.0, 300, 50, 20]), np.array([1.05, 1.1, 0.99, 0.7])
    deviation, correlation = np.array([0.04, 0.05, 0.03, 0.02]), np.array([0.5, 0.6, 0.1, 1])
    found = simulate(
        shortfall_portfolio(debts, solvency, deviation, correlation), 0.97, None, None, 0
    )
    puts = price("ronn_verma", "guarantee", solvency=solvency, volatility=deviation)["guarantee"]
    np.testing.assert_allclose(found["bank_expected_loss"], debts * puts, rtol=1e-10)
    common, own = random.normal(size=(paths, 1)), random.normal(size=(paths, 4))
    shocks = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    assets = solvency * np.exp(deviation * shocks - deviation**2 / 2)
    assert_agrees_with_plain_paths(found, debts * np.maximum(1 - assets, 0), 0.97)


def test_banks_that_nearly_always_fail_in_the_tail_lose_at_most_their_exposure():
    exposure, chances = np.arange(1, 13), np.linspace(0.9, 0.1, 12)
    exact = exact_fund(exposure, chances, 0.25, 0.999, 70.5)
    found = fund_losses(exposure, chances, correlation=0.25, paths=10_000)
    assert np.all(found["tail_contribution"] <= exposure)
    np.testing.assert_allclose(found["tail_contribution"], exact["tail_contribution"], rtol=0.005)


def test_a_tail_that_is_mostly_one_giants_failure():
    exposure, chances = np.r_[300, np.ones(20, int)], np.r_[5e-5, np.full(20, 1e-6)]
    exact = exact_fund(exposure, chances, 0.1, 0.99999, 100.5)
    found = fund_losses(exposure, chances, correlation=0.1, confidence=0.99999, paths=10_000)
    assert found["target_fund"] == 300
    assert_near(found, "tail_contribution", exact["tail_contribution"])


@pytest.mark.parametrize(("correlation", "freedom"), [(0, None), (0.95, None), (0.3, 3), (0, 2)])
def test_a_giant_that_no_trial_run_sees_fail_keeps_its_part(correlation, freedom):
    exposure, chances = np.r_[1e8, 1e6, SIZES], np.r_[1e-9, 1e-7, CHANCES]
    found = fund_losses(exposure, chances, 1, correlation, None, freedom, paths=20_000)
    # Either failure alone is past the target fund, so all of its expected loss is in the tail.
    parts, errors = found["tail_contribution"][:2], found["tail_contribution_error"][:2]
    assert np.all(abs(parts - 100) < 4 * errors) and np.all(errors < 10)


def test_perfect_correlation_fails_the_banks_in_order_of_risk():
    found = fund_losses([1, 2, 4], [0.05, 0.002, 0.0005], correlation=1, fund=5)
    assert found["target_fund"] == 3
    assert_near(found, "tail_contribution", [1, 2, 2])
    assert_near(found, "exhaustion_probability", 0.0005)


@pytest.mark.parametrize("freedom", [None, 1, 4])
def test_certain_impossible_and_costless_failures(freedom):
    terms = dict(correlation=0.3, degrees_of_freedom=freedom, paths=2000)
    found = fund_losses([5, 7, 0, 9], [1, 0, 0.5, 0.5], [1, 1, 1, 0], fund=5, **terms)
    assert found["target_fund"] == found["expected_shortfall"] == found["expected_loss"] == 5
    assert found["tail_contribution"] == pytest.approx([5, 0, 0, 0])
    assert found["exhaustion_probability"] == found["exhaustion_probability_error"] == 0
    assert fund_losses([1, 2], 0, fund=0, **terms)["expected_shortfall"] == 0


@pytest.mark.parametrize("unit", [0.1, 1e-7, 3e12])
def test_the_unit_of_money_changes_nothing_even_at_an_atom(unit):
    terms = dict(correlation=0.3, paths=5000)
    whole = fund_losses(SIZES, CHANCES, fund=60, **terms)
    scaled = fund_losses(unit * SIZES, CHANCES, fund=60 * unit, **terms)
    assert scaled["exhaustion_probability"] == pytest.approx(whole["exhaustion_probability"])
    np.testing.assert_allclose(scaled["tail_contribution"] / unit, whole["tail_contribution"], 1e-6)


def test_the_same_seed_keeps_the_noise_out_of_a_difference():
    portfolios = (default_portfolio(*GIANTS, correlation=c) for c in np.linspace(0.2, 0.21, 6))
    found = [simulate(it, 0.999, None, 10_000, 0, by_bank=False) for it in portfolios]
    wiggles = np.diff([it["expected_shortfall"] for it in found], 2)
    assert np.std(wiggles) < 0.5 * np.sqrt(6) * found[0]["expected_shortfall_error"]


def test_threads_give_the_same_bits():
    portfolio = default_portfolio(*GIANTS, 0.3, 0.2, None, 6, 0.1)
    with ThreadPoolExecutor(3) as pool:
        shared = simulate(portfolio, 0.999, 90, 5000, 7, run=pool.map)
    np.testing.assert_equal(shared, simulate(portfolio, 0.999, 90, 5000, 7))


def test_a_fund_that_no_path_exhausts_has_an_error_all_the_same():
    found = fund_losses(np.ones(5), 0.01, 0.1, severity_deviation=0.02, fund=4, paths=20_000)
    assert found["exhaustion_probability"] == 0 < found["exhaustion_probability_error"] < 1e-6


def test_scalars_serve_as_many_banks_as_have_loadings():
    listed = fund_losses([2, 2, 2], 0.1, loadings=[0.5, 0.5, 0.5], paths=1000)
    for given in ({"loadings": [[0.5]] * 3}, {"correlation": [0.25] * 3}):
        np.testing.assert_equal(fund_losses(2, 0.1, **given, paths=1000), listed)


def test_the_distress_premium_is_never_more_than_the_expected_loss():
    for seed in range(4):
        found = fund_losses(LABELLED, LABELLED / 10, fund=0, paths=1000, seed=seed)
        assert 0.4 < found["distress_premium"] <= found["expected_loss"] == 0.5


def test_errors_that_rest_on_few_paths_are_doubted():
    with pytest.warns(UserWarning, match="may be too small"):
        fund_losses(np.ones(5), 0.01, 0.1, severity_deviation=0.05, paths=3000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(default_probability=[0.1, 1.5]), "default_probability must be from 0 to 1, not 1.5"),
        (dict(default_probability=[0.1, np.nan]), "default_probability is missing"),
        (dict(default_probability=[0.1] * 3), "exposure has 2, default_probability has 3"),
        (dict(exposure=np.ma.array([1, 2], mask=[0, 1])), "exposure is missing"),
        (
            dict(exposure=LABELLED, default_probability=LABELLED[::-1] / 10),
            "same banks in the same",
        ),
        (dict(exposure=LABELLED, loadings=LABELLED[::-1].to_frame() / 10), "exposure and loadings"),
        (dict(exposure=[1, -2]), "exposure must be"),
        (dict(exposure=[1, np.inf]), "exposure must be"),
        (dict(exposure=["a", "b"]), "exposure must be numbers"),
        (dict(exposure=[], default_probability=[]), "from 1 to"),
        (dict(loadings=[[0.5, 0.5], [0.8, 0.7]]), "row 1 have length 1.063.*longer than 1"),
        (dict(loadings=[[0.5, 0.5]]), "a row for each of the 2 banks"),
        (dict(loadings=[0.5, 0.5], correlation=0.2), "not both"),
        (dict(correlation=np.eye(2)), "several factors as `loadings`"),
        (dict(correlation=-0.1), "correlation must be from 0 to 1"),
        (dict(severity_deviation=0.1), "too wide for a severity of 1"),
        (dict(degrees_of_freedom=0), "degrees_of_freedom must be"),
        (dict(confidence=99.9), "confidence must be"),
        (dict(confidence=1), "below 1"),
        (dict(confidence=[0.9, 0.99]), "one number"),
        (dict(confidence=0.999999, paths=1000), "too high for 1,000 paths.*10,000"),
        (dict(paths=1e12), "paths must be"),
        (dict(fund=-1), "fund must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        fund_losses(**dict(exposure=[1, 2], default_probability=0.01) | change)
