"""The two bank models against the models that they nest, and against plain simulation."""

import numpy as np
import pytest
from model_samples import typical
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.stats import norm, qmc

from guaranty.pricers import MODELS, price, sensitivities, solve

BANK = dict(shock=0.1, loans=0.95, face=1.05, rate=0.01)


def test_without_rate_risk_the_bank_is_ronn_and_vermas():
    given = typical(MODELS["vasicek_insurance"], 200) | {"rate_volatility": 0}
    found = price("vasicek_insurance", **given)
    shared = {name: it for name, it in given.items() if name in MODELS["ronn_verma"].parameters}
    for output, wanted in price("ronn_verma", **shared).items():
        assert_allclose(found[output], wanted, rtol=1e-9, atol=1e-300, err_msg=output)


def test_the_bank_is_the_firm_of_vasicek_debt():
    given = typical(MODELS["vasicek_insurance"], 200)
    bank = price("vasicek_insurance", **given)
    firm = {name: given[name] for name in ("maturity", "mean_reversion", "rate_volatility")}
    firm |= dict(assets=given["solvency"], volatility=bank["asset_volatility"])
    through_rates = given["rate_elasticity"] * given["rate_volatility"]
    firm |= dict(correlation=through_rates / firm["volatility"], rate=0.03, long_rate=0.05)
    par = 1 / price("vasicek_debt", face=1, **firm)["discount_factor"]
    assert_allclose(bank["guarantee"], price("vasicek_debt", face=par, **firm)["guarantee"], 1e-9)
    closed = price("vasicek_debt", face=par * given["forbearance"], **firm)
    for output in ("equity", "default_probability"):
        assert_allclose(bank[output], closed[output], rtol=1e-9)
    exposure = bank["equity_rate_elasticity"] * given["rate_volatility"] * bank["equity"]
    assert_allclose(exposure, closed["equity_rate_exposure"], rtol=1e-9)


def simulated_bank(shock, loans, face, rate, volatility, correlation, term, horizon, cohorts):
    """The declared formulas over Sobol paths, with no conditioning."""

    def pool(surprise, left, log_face):
        forward = np.exp((rate - 0.005) * term + surprise) / 0.66
        deviation = volatility * np.sqrt((1 - correlation) * term + correlation * left)
        d = (np.log(forward) - log_face) / deviation + deviation / 2
        repaid = forward * norm.cdf(-d) + np.exp(log_face) * norm.cdf(d - deviation)
        return np.exp(-rate * left) * repaid

    due = brentq(lambda log_face: pool(0, term, log_face) - 1, -5, 20, xtol=1e-14)
    left = np.arange(cohorts) * term / cohorts
    dates = np.append(left[left < horizon], horizon)
    variances, shapes = np.linalg.eigh(np.minimum.outer(dates, dates))
    draws = norm.ppf(qmc.Sobol(len(dates), seed=0).random_base2(15) + 2.0**-31)
    common = volatility * np.sqrt(correlation)
    moves = common * (shapes * np.sqrt(np.abs(variances)))[:, ::-1] @ draws.T
    moves -= common**2 * dates[:, None] / 2

    def values(shift):
        surprises = shock * (1 - left / term) + shift
        at_horizon = [
            pool(surprises[j] + moves[-1], u - horizon, due)
            if u >= horizon
            else pool(surprises[j] + moves[j], 0, due)
            * pool(moves[-1] - moves[j], term + u - horizon, due)
            for j, u in enumerate(left)
        ]
        kept = loans * np.mean(at_horizon, axis=0) * np.exp(-0.002 * horizon)
        guarantee = np.exp(-rate * horizon) * np.maximum(face - kept, 0).mean()
        assets = loans * pool(surprises, left, due).mean()
        return assets - face * np.exp(-rate * horizon) + guarantee, guarantee, np.mean(kept < face)

    equity, guarantee, chance = values(0)
    return equity, guarantee, chance, common * np.log(values(1e-5)[0] / equity) / 1e-5


@pytest.mark.parametrize(
    "terms",
    [
        (0.5, 0.95, 1.1, 0.02, 0.2, 0.5, 10, 5, 10),
        (-0.1, 0.9, 1.0, 0.0, 0.2, 0.5, 10, 5, 10),
        (0.0, 1.0, 1.1, 0.01, 0.3, 0.8, 8, 0.7, 4),
        (-0.3, 1.0, 1.3, 0.03, 0.15, 0.3, 6, 6, 12),
        (0.2, 1.0, 0.9, -0.01, 0.25, 0.6, 10, 5.5, 40),
        (0.2, 1.0, 1.1, 0.01, 0.2, 0.5, 10, 3, 1),
    ],
)
def test_a_book_of_loans_against_plain_simulation(terms):
    names = list(MODELS["nagel_purnanandam"].parameters)
    found = price("nagel_purnanandam", **dict(zip(names, terms, strict=False)))
    equity, guarantee, chance, equity_volatility = simulated_bank(*terms)
    assert 0.02 < chance < 0.9
    assert found["equity"] - found["guarantee"] == pytest.approx(equity - guarantee, rel=1e-10)
    assert found["guarantee"] == pytest.approx(guarantee, rel=0.003)
    assert found["default_probability"] == pytest.approx(chance, abs=0.002)
    assert found["equity_volatility"] == pytest.approx(equity_volatility, rel=0.006)


def test_a_book_of_loans_is_smooth_from_safety_to_ruin():
    found = price("nagel_purnanandam", **BANK | {"shock": np.linspace(-1.5, 1, 5001)})
    assert found["default_probability"][0] > 0.99
    for output, values in found.items():
        assert np.abs(np.diff(values, 4)).max() < 1e-8, output
    assert (np.diff(found["equity"]) > 0).all()
    assert (np.diff(found["asset_volatility"]) < 0).all()


def test_the_guarantee_rises_with_the_face_by_the_chance_of_default():
    faces = {"face": np.linspace(0.4, 1.3, 19)}
    slopes = sensitivities("nagel_purnanandam", "face", "guarantee", **BANK | faces)
    chance = price("nagel_purnanandam", **BANK | faces)["default_probability"]
    assert chance[0] < 1e-4
    assert_allclose(slopes["d_guarantee_d_face"], np.exp(-0.05) * chance, rtol=1e-3)


def test_with_no_common_risk_a_solvent_bank_is_safe():
    found = price("nagel_purnanandam", **BANK | {"face": [0.9, 1.5]}, correlation=0)
    assert list(found["default_probability"]) == [0, 1]
    kept = found["assets"][1] * np.exp(-0.002 * 5)
    assert_allclose(found["debt"], [0.9 * np.exp(-0.05), kept], rtol=1e-14)


def test_merton_fitted_in_good_times_understates_the_guarantee():
    bank = price("nagel_purnanandam", **BANK | {"shock": 0.6})
    firm = dict(assets=bank["assets"], face=BANK["face"], maturity=5, rate=BANK["rate"])
    fitted = solve("merton", "volatility", {"equity_volatility": bank["equity_volatility"]}, **firm)
    assert price("merton", volatility=fitted, **firm)["guarantee"] < bank["guarantee"] / 3
