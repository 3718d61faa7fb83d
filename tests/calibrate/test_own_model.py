"""A user's model in a few lines of NumPy, calibrated with no declaration."""

import calibration_checks as plain
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask_processes import Processes, registered
from distributed import Client
from numpy.testing import assert_allclose
from scipy import special

from guaranty.calibrate import calibrate_panel, groups
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep, write_report
from guaranty.pipeline.cli.calibrate.ranking import print_ranking
from guaranty.pricers import (
    MODELS,
    ArrayFormula,
    Bank,
    Domain,
    InputError,
    Model,
    Output,
    Parameter,
    price,
)

METHODS = ("ronn-verma", "iterative", "mle")
DAYS = pd.bdate_range("2020-01-01", "2020-12-31")
PANEL = sample_panel(6, years=2)
SHARED = MODELS["ronn_verma"].parameters


def model_of(name, claims, *parameters, **declared):
    outputs = [Output(it, "per unit of liabilities", it) for it in ("equity", "guarantee")]
    return Model(
        name,
        parameters=[SHARED["solvency"], SHARED["volatility"], SHARED["maturity"], *parameters],
        outputs=outputs,
        formulas=[ArrayFormula(claims, "equity guarantee")],
        **declared,
    )


def taxed_model():
    """Made inside a function, so that it is sent to workers whole, as a script's model is."""

    def claims(solvency, volatility, maturity, forbearance, tax):
        s, ndtr = volatility * np.sqrt(maturity), special.ndtr
        d, insured = np.log(solvency / forbearance) / s + s / 2, np.log(solvency) / s + s / 2
        call = solvency * ndtr(d) - forbearance * ndtr(d - s)
        return (1 - tax) * call, ndtr(s - insured) - solvency * ndtr(-insured)

    tax = Parameter("tax", "ratio", "share of the equity that the state takes", Domain(0, 0.9))
    return model_of("taxed", claims, SHARED["forbearance"], tax)


TAXED = taxed_model()


def taxed_banks(count):
    assets = plain.simulate(1, count, np.full(261, 365 / 365.25 / 261), 1.1, 0.02)
    terms = {"volatility": 0.02, "maturity": 1, "tax": 0.3}
    equity = 1000 * price(TAXED, solvency=assets, **terms)["equity"]
    banks = (plain.one_bank(DAYS, name=f"{n:03}", market_value=it) for n, it in enumerate(equity))
    return plain.together(*banks), 1000 * assets[:, -1]


@pytest.mark.parametrize("method", METHODS)
def test_recovers_the_true_assets_and_volatility(method):
    panel, assets = taxed_banks(80)
    settings = {"method": method, "every": None}
    cells = calibrate_panel(panel, premium_model=TAXED, parameters={"tax": 0.3}, **settings)
    assert_allclose(cells["asset_value"].squeeze(), assets, rtol=1e-4)
    assert_allclose(cells["asset_volatility"].median(), 0.02, rtol=0.03)
    assert calibrate_panel(panel, **settings)["asset_volatility"].median() < 0.016


@pytest.mark.parametrize("method", METHODS)
def test_without_its_tax_it_gives_what_the_compiled_model_does(method):
    """That includes the fair premium and the border, which are derived from the guarantee."""
    settings = {"method": method, "every": "quarter", "rate": 0.02, "maturity": 2}
    ours = calibrate_panel(PANEL, premium_model=TAXED, tax=0, **settings)
    compiled = calibrate_panel(PANEL, **settings)
    assert list(ours) == list(compiled)
    assert 0 < compiled["fair_premium"].count() < compiled["guarantee"].count()
    for name in compiled:
        loose = method == "mle" or name == "capital_shortfall"
        assert_allclose(ours[name], compiled[name], 1e-3 if loose else 1e-6, err_msg=name)
    assert "taxed gives no default_probability" in ours.attrs["notes"][-1]


def test_the_border_of_a_guarantee_that_falls_steeply_is_at_its_trough():
    def claims(solvency, volatility, maturity):
        terms = {"maturity": maturity, "rate": 0, "liquidation_cost": 0.1}
        known = price("liquidation_insurance", solvency=solvency, volatility=volatility, **terms)
        return np.maximum(solvency - 1, 0), known["guarantee"]

    ours = calibrate_panel(PANEL, premium_model=model_of("barrier", claims))
    compiled = calibrate_panel(PANEL, premium_model="liquidation_insurance", liquidation_cost=0.1)
    assert (compiled["critical_solvency"] < 1.09).any()
    assert_allclose(ours["critical_solvency"], compiled["critical_solvency"], rtol=1e-10)
    payable = ours["fair_premium"].where(ours["insurable"] == 1)
    assert_allclose(payable, compiled["fair_premium"], rtol=1e-8)


def test_worker_processes_give_the_same_bits(tmp_path, monkeypatch):
    panel, _ = taxed_banks(6)
    monkeypatch.setattr(groups, "OBSERVATIONS_A_GROUP", 600)
    with Processes(tmp_path) as processes:
        address = processes.scheduler().address
        registered(processes.worker(address))
        with Client(address) as client:
            for method in METHODS:
                settings = {"method": method, "every": None, "premium_model": TAXED, "tax": 0.3}
                spread = calibrate_panel(panel, client=client, **settings)
                xr.testing.assert_identical(spread, calibrate_panel(panel, **settings))
                assert (spread["status"] == 0).all()


def test_it_can_be_stressed_along_its_own_parameter(tmp_path):
    result = calibrate_panel(PANEL, premium_model=TAXED, tax=0.2, method="mle", every=None)
    spec = {"calibration": result, "premium_model": TAXED, "hold": "asset_volatility"}
    axes = {"tax": [0.2, 0.5], "equity_shock": [-0.5, 0]}
    cube = sweep(spec | {"axes": axes}, tmp_path / "stress.zarr", progress=False)
    assets = cube["asset_value"].compute()
    assert_allclose(assets.sel(tax=0.2, equity_shock=0), result["asset_value"].squeeze(), 1e-8)
    assert assets.diff("tax").min() > 0
    assert cube["total_guarantee_value"].diff("equity_shock").max() < 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("equity", "status"),
    [
        (lambda solvency: 0.001 * solvency / (1 + solvency), "no_solution"),
        (lambda solvency: np.floor(50 * solvency) / 50 - 0.9, "not_converged"),
        (lambda solvency: np.nan * solvency, "not_converged"),
    ],
)
def test_a_search_that_fails_is_not_said_to_have_no_root(method, equity, status):
    model = model_of("odd", lambda solvency: (equity(solvency), 0 * solvency))
    bank = plain.one_bank(DAYS, market_value=plain.random_walk(len(DAYS)))
    result = calibrate_panel(bank, premium_model=model, method=method, every=None, window="2m")
    assert plain.status_of(result) == status
    assert "may be among the riskiest: A." in result.attrs["warnings"][-1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "taxed needs tax"),
        ({"parameters": {"tux": 0.1}}, "Did you mean 'tax'"),
        ({"parameters": {"tax": 1}}, "tax must be"),
        ({"parameters": {"tax": 0.1}, "tax": 0.1}, "given twice"),
        ({"parameters": {"tax": 0, "volatility": 0.1}}, "solves for it"),
        ({"parameters": {"tax": 0, "rate": 0.1}}, "give it as `rate`"),
        ({"parameters": [0.1]}, "a mapping"),
        ({"premium_model": "merton"}, "cannot be calibrated under merton.*ronn_verma"),
    ],
)
def test_a_bad_term_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        calibrate_panel(PANEL, **{"premium_model": TAXED} | settings)


def plain_model(*parameters):
    def claims(solvency, volatility):
        d = np.log(solvency) / volatility + volatility / 2
        call = solvency * special.ndtr(d) - special.ndtr(d - volatility)
        return call, special.ndtr(volatility - d) - solvency * special.ndtr(-d)

    return Model(
        "plain",
        parameters=[SHARED["solvency"], SHARED["volatility"], *parameters],
        outputs=TAXED.outputs.values(),
        formulas=[ArrayFormula(claims, "equity guarantee")],
    )


def test_a_maturity_that_the_model_does_not_use_is_said_to_be_so(tmp_path, capsys):
    ignored = calibrate_panel(PANEL, premium_model=plain_model(), every=None, maturity=5)
    assert any("plain has no maturity" in text for text in ignored.attrs["warnings"])
    print_ranking(ignored)
    assert "(ronn-verma, plain premium)" in capsys.readouterr().out
    write_report(ignored, tmp_path / "report.html")
    assert "is priced under the <code>plain" in (tmp_path / "report.html").read_text("utf-8")
    model = plain_model(Parameter("maturity", "years", "term", Domain(0, 30), default=3))
    overruled = calibrate_panel(PANEL, premium_model=model, every=None)
    assert any("maturity, not its default of 3" in text for text in overruled.attrs["notes"])


def test_a_parameter_is_not_taken_for_the_column_or_the_setting_of_its_name(tmp_path):
    model = plain_model(Parameter("deposits", "ratio", "share of debt", Domain(0, 1), default=0.5))
    result = calibrate_panel(PANEL, premium_model=model, every=None)
    without = calibrate_panel(PANEL, premium_model=plain_model(), every=None)
    assert result["deposits"].min() > 1
    xr.testing.assert_equal(result, without)
    spec = {"calibration": result, "premium_model": model, "axes": {"asset_shock": [0]}}
    cube = sweep(spec, tmp_path / "stress.zarr")
    assert_allclose(cube["guarantee"], result["guarantee"], rtol=1e-9)

    model = plain_model(Parameter("method", "ratio", "a choice", Domain(0, 1), default=0))
    with pytest.raises(InputError, match="rename that parameter of plain"):
        calibrate_panel(PANEL, premium_model=model)


def test_a_declaration_must_name_what_the_model_has():
    with pytest.raises(InputError, match="lacks shares"):
        model_of("odd", lambda solvency: (solvency, solvency), bank=Bank(equity="shares"))
