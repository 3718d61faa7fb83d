"""The one call path: broadcasting, labels, validation, and models of the user's own."""

import doctest
import inspect
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import cloudpickle
import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from model_samples import typical
from numpy.testing import assert_allclose, assert_array_equal

from guaranty import pricers
from guaranty.calibrate import two_equation
from guaranty.pricers import (
    MODELS,
    ArrayFormula,
    Formula,
    InputError,
    Model,
    Output,
    Parameter,
    price,
)

FIRM = dict(assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)


@pytest.mark.parametrize("name", MODELS)
def test_a_cell_has_the_same_bits_however_it_is_batched(name):
    given = typical(MODELS[name], 300)
    whole = price(name, **given)
    for part in (slice(0, 1), slice(3, 40), slice(None, None, -7)):
        found = price(name, **{key: values[part] for key, values in given.items()})
        for output in whole:
            assert_array_equal(found[output], whole[output][part], output)


@pytest.mark.parametrize("name", MODELS)
def test_nan_in_any_argument_gives_nan_in_every_output_of_that_cell_alone(name):
    size = len(MODELS[name].parameters)
    given = typical(MODELS[name], size + 1)
    clean = price(name, **given)
    for place, values in enumerate(given.values()):
        values[place] = np.nan
    for output, values in price(name, **given).items():
        assert_array_equal(values, [*[np.nan] * size, clean[output][-1]], output)


def test_any_shapes_and_strides_broadcast_as_if_expanded():
    random = np.random.default_rng(0)
    for _ in range(60):
        shape = random.choice([1, 2, 3, 7, 37], random.integers(1, 5))
        given = {}
        for name, parameter in MODELS["vasicek_debt"].parameters.items():
            own = np.where(random.random(len(shape)) < 0.5, shape, 1)[
                random.integers(len(shape) + 1) :
            ]
            values = random.uniform(*parameter.typical, (*own, 2))[..., 0]
            given[name] = [values, np.flip(values), np.array(values, order="F"), values.copy()][
                random.integers(4)
            ]
        flat = dict(zip(given, np.broadcast_arrays(*given.values()), strict=True))
        wanted = price("vasicek_debt", **{name: values.flatten() for name, values in flat.items()})
        for output, values in price("vasicek_debt", **given).items():
            assert values.shape == flat["rate"].shape
            assert values.flags.c_contiguous
            assert_array_equal(values.ravel(), wanted[output])


def test_other_kinds_of_number():
    wanted = price("merton", **FIRM | {"face": [80.0, np.nan]})["debt"]
    masked = np.ma.array([80, 1], mask=[False, True])
    for face in (masked, np.array([80, np.nan], ">f4"), pd.Series([80, None], dtype="Int64")):
        assert_array_equal(price("merton", **FIRM | {"face": face})["debt"], wanted)
    assert price("merton", **FIRM | {"face": np.empty((0, 2))})["debt"].shape == (0, 2)


def test_threads_do_not_disturb_each_other():
    samples = [typical(MODELS["jump_insurance"], 3000, seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda given: price("jump_insurance", **given), samples))
    for given, found in zip(samples, together, strict=True):
        assert_array_equal(found["fair_premium"], price("jump_insurance", **given)["fair_premium"])


@pytest.mark.parametrize("name", MODELS)
def test_leverage_stands_in_for_one_parameter(name):
    given = typical(MODELS[name], 5)
    if "solvency" in given:
        replaced, value = "solvency", 1 / 0.8
    elif "borrower_equity" in given:
        replaced, value = "borrower_equity", given["loans"] * 0.25
    elif "loans" in given:
        replaced, value = "face", 0.8 * given["loans"]
    elif "liabilities" in given:
        replaced, value = "liabilities", 4 * given["equity"]
    elif name == "leland":
        replaced, value = "coupon", 0.8 * given["assets"] * given["rate"]
    else:
        replaced, value = "face" if "face" in given else "strike", 0.8 * given["assets"]
    wanted = price(name, **given | {replaced: value})
    del given[replaced]
    for output, values in price(name, leverage=0.8, **given).items():
        assert_allclose(values, wanted[output], rtol=1e-9)


def test_dataarrays_give_a_dataset_that_is_lazy_if_they_are():
    face = xr.DataArray([70.0, 80], coords={"loan": ["a", "b"]})
    maturity = xr.DataArray([1.0, 2, 3], dims="term")
    eager = price("merton", **FIRM | {"face": face, "maturity": maturity})
    lazy = price("merton", ["spread"], **FIRM | {"face": face.chunk(1), "maturity": maturity})
    assert lazy["spread"].chunks is not None
    assert lazy["spread"].attrs["units"] == "per year"
    xr.testing.assert_identical(lazy["spread"].compute(), eager["spread"])
    assert eager["spread"].sel(loan="b").isel(term=0) == price("merton", **FIRM)["spread"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"volatilty": 0.2}, "Did you mean 'volatility'"),
        ({"outputs": ["sprad"]}, "Did you mean 'spread'"),
        ({"outputs": []}, "No output"),
        ({"volatility": [0.1, -0.2, np.nan]}, "volatility must be from 0 to 10, not -0.2"),
        ({"volatility": 20}, "20% is 0.2"),
        ({"assets": 0}, "assets must be positive"),
        ({"maturity": np.inf}, "maturity must be"),
        ({"rate": "0.03"}, "rate must be a number"),
        ({"rate": None}, "rate must be a number"),
        ({"rate": 1j}, "rate must be a number"),
        ({"leverage": 0.8}, "face or leverage, not both"),
        ({"face": [1, 2], "rate": [0, 0, 0]}, r"face \(2,\), rate \(3,\)"),
        ({"face": xr.DataArray([1, 2]), "rate": [0, 0]}, "without dimension names"),
        ({name: xr.DataArray([1], coords={"x": [name]}) for name in ("face", "rate")}, "differ"),
        ({name: pd.Series([1], index=[name]) for name in ("face", "rate")}, "different indexes"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        price("merton", **FIRM | changes)


@pytest.mark.parametrize("place", [0, 255, 256, 70_000, 99_999])
@pytest.mark.parametrize("wrong", [-0.1, 11, np.inf])
def test_one_bad_value_among_many_is_refused(place, wrong):
    volatility = np.full(100_000, 0.2)
    volatility[[place - 1, place]] = np.nan, wrong
    for outputs in ("guarantee", "discount_factor"):  # the second does not use the volatility
        with pytest.raises(InputError, match="volatility must be"):
            price(
                "vasicek_debt",
                outputs,
                **typical(MODELS["vasicek_debt"], 1) | {"volatility": volatility},
            )


def test_unknown_models_and_missing_parameters():
    with pytest.raises(InputError, match="Did you mean 'merton'"):
        price("mertn")
    with pytest.raises(InputError, match=r"needs a value for face \(or leverage\), rate"):
        price("merton", assets=1, volatility=0.2, maturity=1)


def test_each_model_is_a_documented_function():
    assert pricers.merton(**FIRM, outputs=["debt"]) == price("merton", ["debt"], **FIRM)
    assert inspect.signature(pricers.ronn_verma).parameters["forbearance"].default == 0.97
    for name, model in MODELS.items():
        text = getattr(pricers, name).__doc__
        assert all(word in text for word in (*model.parameters, *model.outputs, model.source))


@pytest.mark.parametrize(
    "module", [pricers.pricing, pricers.solving, pricers.differentiation, two_equation]
)
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted > 0
    assert result.failed == 0


def own_model(*formulas):
    outputs = [Output(name, "ratio", name) for formula in formulas for name in formula.gives]
    return Model(
        "own", parameters=[Parameter("x", "ratio", "x")], outputs=outputs, formulas=formulas
    )


def test_a_users_model_mixes_compiled_and_array_formulas_and_computes_only_what_is_asked():
    def never(x):
        raise AssertionError("not asked for")

    model = own_model(
        Formula(lambda x: math.erf(x), "erf"),
        ArrayFormula(lambda erf: np.cbrt(erf), "root_of_erf"),
        ArrayFormula(never),
    )
    found = price(model, "root_of_erf", x=[0.5, 2])["root_of_erf"]
    assert_allclose(found**3, [math.erf(0.5), math.erf(2)])
    assert pricers.solve(model, "x", {"erf": math.erf(-3)}) == pytest.approx(-3)


def test_a_formula_that_could_raise_is_refused_rather_than_left_unwritten():
    def fussy(x):
        if x < 0:
            raise ValueError("negative")
        return x

    with pytest.raises(InputError, match="Cannot compile fussy"):
        price(own_model(Formula(fussy)), x=-1)


def test_faulty_declarations_are_refused():
    with pytest.raises(InputError, match="Unknown input 'y'"):
        own_model(Formula(lambda y: y, "z"))
    with pytest.raises(InputError, match="built-in"):
        pricers.register(MODELS["merton"])


def test_the_fingerprint_follows_code_and_constants():
    def scaled(factor):
        return own_model(ArrayFormula(lambda x: factor * x, "y")).fingerprint()

    assert scaled(2) == scaled(2) != scaled(3)
    assert len({model.fingerprint() for model in MODELS.values()}) == len(MODELS)


def test_a_model_built_on_price_keeps_its_fingerprint_as_kernels_are_loaded():
    model = own_model(ArrayFormula(lambda x: price("merton", **FIRM | {"face": x})["debt"], "y"))
    before = model.fingerprint()
    price(own_model(Formula(lambda x: 17.25 * x, "y")), x=1)
    assert model.fingerprint() == before


def test_redefining_a_numba_function_or_a_partial_is_noticed():
    def times(factor):
        return own_model(Formula(numba.njit(lambda x: factor * x), "y"))

    assert [price(times(factor), x=1)["y"] for factor in (2, 3)] == [2, 3]
    assert times(2).fingerprint() != times(3).fingerprint()
    doubled, tripled = (ArrayFormula(partial(np.multiply, by), "y", "x") for by in (2, 3))
    assert own_model(doubled).fingerprint() != own_model(tripled).fingerprint()


def test_an_installed_package_can_offer_a_model_to_the_command_line(tmp_path):
    (tmp_path / "offered.py").write_text(
        "from guaranty.pricers import *\n"
        "MODEL = Model('doubled', parameters=[Parameter('x', '', '')],\n"
        "    outputs=[Output('y', '', '')], formulas=[ArrayFormula(lambda x: 2 * x, 'y')])\n"
    )
    (about := tmp_path / "offered-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: offered\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[guaranty.models]\ndoubled = offered:MODEL\n")
    command = [sys.executable, "-m", "guaranty.pipeline.cli", "price", "doubled", "x=21"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert subprocess.check_output(command, env=environment, text=True).split() == ["y", "42"]


def test_a_notebooks_settings_count_in_the_fingerprint_and_its_other_globals_do_not():
    notebook = {"__name__": "__main__", "settings": SimpleNamespace(rate=0.1), "rate": 5}
    exec("def y(x): return x * settings.rate", notebook)
    model = own_model(ArrayFormula(notebook["y"]))
    before = model.fingerprint()
    assert cloudpickle.loads(cloudpickle.dumps(model)).fingerprint() == before
    notebook["settings"].rate = 0.2
    assert model.fingerprint() != before
