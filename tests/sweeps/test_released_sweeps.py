"""Cubes of version 0.1, whose models have since gained outputs, a parameter or a new method."""

import numpy as np
import pytest
import xarray as xr
from stored_cubes import copy_of
from sweeping import files, flip_byte, interrupt, load

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.cubes import CubeError, open_stored
from guaranty.pipeline.sweeps import verify
from guaranty.pricers import MODELS, price

FIXED = dict(face=1, volatility=0.2, maturity=1, rate=0.1, expected_return=0.15)
FIXED |= dict(time_preference=0.15, risk_aversion=2)
AXES = {"assets": [1.2, 1.6], "repayment_weight": [1, 2]}
SPEC = {"model": "personal_loan", "fixed": FIXED, "axes": AXES}
OUTPUTS = list(MODELS["personal_loan"].outputs)


@pytest.fixture(scope="module")
def client():
    with connect(workers=1) as connected:
        yield connected


@pytest.fixture
def old(tmp_path):
    return copy_of("format1/all_outputs", tmp_path)


@pytest.mark.parametrize("undone", [[], [1]])
def test_the_spec_that_began_it_finishes_it_and_says_what_it_lacks(old, undone, client, capsys):
    right = load(old)
    if undone:
        interrupt(old, undone)
    sweep(SPEC, old, client)
    xr.testing.assert_allclose(load(old), right, rtol=1e-12)
    assert "consumption_propensity, expected_consumption" in capsys.readouterr().err


def test_it_is_reused_and_the_new_cube_resumes_without_it(old, tmp_path, client):
    spec = SPEC | {"axes": AXES | {"assets": [1.2, 1.4, 1.6], "consumption_time": [0, 0.5]}}
    sweep(spec, new := tmp_path / "new", client, reuse=old, block_cells=4)
    interrupt(new, [0])
    sweep(spec, new, client)
    found = load(new)
    wanted = price("personal_loan", list(load(old)), **FIXED, **found.coords)
    xr.testing.assert_allclose(found, wanted.transpose(*spec["axes"]), rtol=1e-12)


def test_overwriting_it_stores_every_output(old, client):
    assert set(sweep(SPEC, old, client, overwrite=True).dataset) == set(OUTPUTS)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"outputs": OUTPUTS}, "outputs|consumption_propensity"),
        ({"fixed": FIXED | {"consumption_time": 0.5}}, "consumption_time"),
    ],
)
def test_what_a_spec_asks_for_is_never_dropped(old, tmp_path, client, change, reason):
    with pytest.raises(CubeError, match=reason):
        sweep(SPEC | change, old, client)
    with pytest.raises(CubeError, match=reason):
        sweep(SPEC | change, tmp_path / "new", client, reuse=old)


def test_a_cube_of_chosen_outputs_is_another_sweep(tmp_path, client):
    sweep(SPEC | {"outputs": OUTPUTS[:2]}, tmp_path / "chosen", client)
    with pytest.raises(CubeError, match="different sweep"):
        sweep(SPEC, tmp_path / "chosen", client)


def test_an_old_simulation_is_within_its_errors_of_the_new_one(tmp_path):
    cube = open_cube(copy_of("format1/simulated", tmp_path))
    old = cube.dataset.compute()
    new = price("cir_vulnerable_guarantee", **old.attrs["spec"]["fixed"], **old.coords)
    gap = abs(new["guarantee"] - old["guarantee"])
    assert (gap > 0).all() and (gap < 3 * np.hypot(new.guarantee_error, old.guarantee_error)).all()
    assert (new["guarantee_error"] < old["guarantee_error"] / 2).all()


@pytest.mark.parametrize("action", ["reuse", "resume", "repair"])
def test_an_old_simulation_says_why_it_cannot_be_carried_on(action, tmp_path, client):
    old = copy_of("format1/simulated", tmp_path)
    spec = open_stored(old).attrs["spec"]
    wider = spec | {"axes": spec["axes"] | {"volatility": [0.2, 0.3, 0.4]}}
    if action == "resume":
        interrupt(old, [1])
    if action == "repair":
        flip_byte(old / "guarantee/c/1/0")
    before = files(old)
    with pytest.raises(CubeError, match=r"on other paths, .* values stand, within their own"):
        if action == "repair":
            verify(old, repair=True)
        elif action == "resume":
            sweep(spec, old, client)
        else:
            sweep(wider, tmp_path / "new", client, reuse=old)
    assert files(old) == before
