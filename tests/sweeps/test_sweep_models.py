"""Several models in one sweep."""

import warnings

import numpy as np
import pytest
from sweeping import assert_same_bits, interrupt, load

from guaranty.pipeline import open_cube, sweep, verify
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError, price, sensitivities, solve

FIRM = {"assets": 100, "rate": 0.03, "maturity": 5}
JUMPS = {"jump_intensity": [0, 0.1, 0.5]}
SPEC = {
    "model": ["merton", "jump_debt"],
    "outputs": ["spread", "equity"],
    "fixed": FIRM | {"face": 80, "jump_size": -0.2},
    "axes": {"volatility": [0.1, 0.2, 0.3]} | JUMPS,
}
BANKS = {
    "model": ["ronn_verma", "liquidation_insurance", "audit_insurance"],
    "outputs": ["fair_premium"],
    "fixed": {"volatility": 0.05, "rate": 0.03, "maturity": 1},
    "axes": {"solvency": [0.9, 1.1, 1.2]},
}


def run(spec, place, **options):
    return sweep(spec, place, **{"progress": False, "block_cells": 6} | options)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    spec = SPEC | {"sensitivities": ["jump_intensity"]}
    return run(spec, tmp_path_factory.mktemp("models") / "cube.zarr")


def test_each_model_takes_the_parameters_that_it_has(cube):
    assert cube["spread"].dims == ("model", "volatility", "jump_intensity")
    volatility = np.array([0.1, 0.2, 0.3])[:, None]
    plain = price("merton", volatility=volatility, face=80, **FIRM)
    given = SPEC["fixed"] | JUMPS | {"volatility": volatility}
    assert (cube["spread"].sel(model="merton").values == plain["spread"]).all()
    assert (cube["spread"].sel(model="jump_debt") == price("jump_debt", **given)["spread"]).all()
    slopes = cube["d_spread_d_jump_intensity"].values
    assert (slopes[0] == 0).all()
    expected = sensitivities("jump_debt", "jump_intensity", "spread", **given)
    np.testing.assert_array_equal(slopes[1], expected["d_spread_d_jump_intensity"])


def test_an_output_that_a_model_lacks_is_nan_and_only_its_queries_say_so(cube):
    with pytest.warns(UserWarning, match="equity is NaN for jump_debt"):
        rows = cube.query("equity", volatility=0.2, jump_intensity=0)
    assert rows["equity"].isna().tolist() == [False, True]
    assert np.isnan(cube["d_equity_d_jump_intensity"].values[1]).all()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube.query("spread")
        cube.query("equity", model="merton")


def test_exact_recomputes_each_row_with_its_own_model(cube):
    rows = cube.query("spread", volatility=0.25, jump_intensity=0.5, exact=True)
    assert rows["spread_exact"][0] == price("merton", volatility=0.25, face=80, **FIRM)["spread"]
    assert rows["spread_exact"][1] > rows["spread_exact"][0]


@pytest.mark.parametrize(
    ("other", "fixed", "words"),
    [
        ("ronn_verma", {}, r"different units.*money \(merton\); per unit of liabilities"),
        (
            "vulnerable_guarantee",
            {"guarantor_assets": 50, "guarantor_volatility": 0.2, "correlation": 0},
            "not defined alike.*riskless guarantee.*this guarantor's",
        ),
    ],
)
def test_unlike_outputs_are_never_compared_in_silence(other, fixed, words, tmp_path, capsys):
    spec = {
        "model": ["merton", other],
        "outputs": ["guarantee"],
        "fixed": FIRM | fixed | {"volatility": 0.2, "leverage": 0.8},
    }
    cube = run(spec, tmp_path / "cube.zarr", progress=True)
    assert "guarantee is " in capsys.readouterr().err
    with pytest.warns(UserWarning, match=words):
        cube.query("guarantee")


def test_a_model_with_no_premium_is_no_worst_case_and_each_has_its_own_border(tmp_path):
    costs = {"liquidation_cost": 0.1, "audit_intensity": 1, "audit_cost": 0.001}
    cube = run(BANKS | {"fixed": BANKS["fixed"] | costs}, tmp_path / "cube.zarr")
    with pytest.warns(UserWarning, match="NaN for audit_insurance|critical border"):
        rows = cube.query(["fair_premium", "fair_premium_status"], solvency=[0.9, 1.15])
    assert rows["fair_premium_status"].tolist() == ["below_border", "priced"] * 2 + ["no_data"] * 2


def test_it_solves_in_each_model(tmp_path):
    fixed = {name: it for name, it in SPEC["fixed"].items() if name != "face"}
    spec = SPEC | {"fixed": fixed, "solve": {"parameter": "face", "target": {"debt": 70}}}
    faces = run(spec, tmp_path / "cube.zarr")["face"].sel(volatility=0.2, jump_intensity=0.5).values
    assert faces[0] == solve("merton", "face", {"debt": 70}, volatility=0.2, **FIRM)
    found = price("jump_debt", face=faces[1], volatility=0.2, jump_intensity=0.5, **fixed)
    assert found["debt"] == pytest.approx(70, rel=1e-12)


def test_it_resumes_repairs_and_is_reused_in_another_order(tmp_path, capsys):
    place = tmp_path / "cube.zarr"
    run(SPEC, place)
    whole = load(place)
    interrupt(place, [1])
    run(SPEC, place)
    next(place.glob("spread/c/*/*/*")).unlink()
    verify(place, repair=True, progress=False)
    assert_same_bits(load(place), whole)
    turned = SPEC | {"model": SPEC["model"][::-1]}
    run(turned, tmp_path / "turned.zarr", reuse=place, progress=True)
    assert "computing 0" in capsys.readouterr().err
    assert_same_bits(load(tmp_path / "turned.zarr").isel(model=[1, 0]), whole)
    assert "of merton and jump_debt" in repr(open_cube(place))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": []}, "or a list of models"),
        ({"model": ["merton", 3]}, "or a list of models"),
        ({"model": ["merton", "jump_debt", "merton"]}, "lists merton twice"),
        ({"model": ["merton", "jumpdebt"]}, "Did you mean 'jump_debt'"),
        ({"model": ["merton"]}, "Unknown parameter 'jump_size' for merton"),
        ({"axes": JUMPS | {"volatilty": [0.1]}}, "for merton or jump_debt. Did you mean"),
        ({"axes": {"volatility": [0.1]}}, "jump_debt needs a value for jump_intensity"),
        ({"axes": {"volatility": [0.1], "jump_intensity": [-1]}}, "In jump_debt, jump_intensity"),
        ({"outputs": ["fair_premium"]}, "Unknown output 'fair_premium' for merton or jump_debt"),
        ({"sensitivities": ["barrier"]}, "Unknown parameter 'barrier'"),
        (
            {
                "axes": {"volatility": [0.1]},
                "solve": {"parameter": "jump_intensity", "target": {"debt": 60}},
            },
            "merton has no jump_intensity",
        ),
    ],
)
def test_mistakes_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_job(SPEC | changes)


def test_defaults_that_differ_must_be_given():
    spec = {"model": ["ronn_verma", "nagel_purnanandam"], "axes": {"leverage": [0.9]}}
    with pytest.raises(InputError, match="maturity is 1 by default in ronn_verma, and 5"):
        load_job(spec | {"fixed": {"volatility": 0.1, "rate": 0.01, "loans": 1, "shock": 0}})
