"""Sobol and Latin hypercube samples in place of a grid."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import qmc
from sweeping import assert_same_bits, flip_byte, interrupt, load

from guaranty.pipeline import sweep, verify
from guaranty.pipeline.cubes import CubeError
from guaranty.pipeline.sweeps.jobs.model.sample import Sample
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError, price

RANGES = {"volatility": [0.05, 0.4], "maturity": {"start": 0.1, "stop": 10, "scale": "log"}}
METHODS = ["sobol", "latin_hypercube"]


def spec(**sample):
    return {
        "model": "merton",
        "outputs": ["spread"],
        "fixed": {"assets": 100, "rate": 0.03},
        "tied": {"face": "90 - 100 * volatility"},
        "sample": {"count": 64, "ranges": RANGES} | sample,
    }


def run(spec, place, **options):
    return sweep(spec, place, **{"progress": False, "block_cells": 10} | options)


@pytest.mark.parametrize("method", METHODS)
def test_each_parameter_has_one_point_in_each_slice_of_its_range(method, tmp_path):
    rows = run(spec(method=method), tmp_path / "cube.zarr").query("spread")
    assert list(rows) == ["sample", "volatility", "maturity", "spread"]
    for shares in (
        (rows["volatility"] - 0.05) / 0.35,
        np.log(rows["maturity"] / 0.1) / np.log(100),
    ):
        assert sorted((shares * 64).astype(int)) == list(range(64))
    given = {name: rows[name].to_numpy() for name in RANGES}
    expected = price("merton", assets=100, rate=0.03, face=90 - 100 * given["volatility"], **given)
    np.testing.assert_array_equal(rows["spread"], expected["spread"])


@pytest.mark.parametrize("method", METHODS)
def test_it_resumes_and_repairs_whatever_its_blocks(method, tmp_path):
    given = spec(method=method) | {"fixed": {"assets": 100}, "axes": {"rate": [0, 0.03]}}
    run(given, tmp_path / "whole.zarr", block_cells=1000)
    run(given, place := tmp_path / "cube.zarr")
    interrupt(place, [0, 3])
    run(given, place)
    flip_byte(place / "volatility/c/2")
    assert not verify(place, repair=True, progress=False).sound
    assert_same_bits(load(place), load(tmp_path / "whole.zarr"))
    assert load(place)["spread"].dims == ("rate", "sample")


def test_a_larger_count_reuses_sobol_points_but_not_a_latin_hypercube(tmp_path, capsys):
    run(spec(), old := tmp_path / "old.zarr")
    turned = dict(reversed(RANGES.items()))
    run(spec(count=100, ranges=turned), tmp_path / "new.zarr", reuse=old, progress=True)
    said = capsys.readouterr().err
    assert "Reusing 64 cells" in said and "computing 36" in said and "power of 2" in said
    run(spec(count=100), tmp_path / "fresh.zarr")
    assert_same_bits(load(tmp_path / "new.zarr"), load(tmp_path / "fresh.zarr"))
    for other in (spec(seed=1), spec(ranges=RANGES | {"volatility": [0.05, 0.5]})):
        with pytest.raises(CubeError, match="there and"):
            run(other, tmp_path / "other.zarr", reuse=old)
    run(spec(method=METHODS[1]), old, overwrite=True)
    with pytest.raises(CubeError, match="A Latin hypercube cannot be extended"):
        run(spec(method=METHODS[1], count=128), tmp_path / "other.zarr", reuse=old)


def test_a_scipy_that_draws_another_hypercube_is_refused_clearly(tmp_path, monkeypatch):
    cube = run(spec(method=METHODS[1]), place := tmp_path / "cube.zarr")
    interrupt(place, [1])
    original = qmc.LatinHypercube
    monkeypatch.setattr(qmc, "LatinHypercube", lambda d, rng: original(d, rng=rng + 1))
    with pytest.raises(CubeError, match="SciPy or NumPy draws another Latin hypercube"):
        run(spec(method=METHODS[1]), place)
    assert len(cube.query(sample=0)) == 1


def test_sobol_points_are_scipys_shifted_and_are_found_without_those_before():
    sample = Sample.read(spec(count=2**20))
    numbers = np.array([2**20 - 1, 0, 1, 16384, 16383, 70000, 1])
    tracemalloc.start()
    shares = np.transpose(list(sample.shares(numbers).values()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**23
    digits = (shares * 2**30).astype(int)
    bare = qmc.Sobol(2, scramble=False).random_base2(20)[numbers]
    np.testing.assert_array_equal(digits ^ digits[1], bare * 2**30)


def test_only_cubes_of_the_same_points_are_compared(tmp_path):
    cube = run(spec(), tmp_path / "cube.zarr")
    longer = run(spec(count=128) | {"tied": {"face": "40"}}, tmp_path / "longer.zarr")
    assert (cube.query(against=longer)["spread_difference"] >= 0).all()
    with pytest.raises(InputError, match="a sample of other points"):
        cube.query(against=run(spec(seed=1), tmp_path / "other.zarr"))


def test_a_sampled_target_is_solved_for(tmp_path):
    given = spec(count=8, ranges={"debt": [50, 80], "volatility": [0.1, 0.3]})
    given |= {"tied": {"maturity": "2"}, "solve": {"parameter": "face", "target": "debt"}}
    rows = run(given, tmp_path / "cube.zarr").query()
    found = price("merton", assets=100, rate=0.03, **rows[["face", "volatility", "maturity"]])
    np.testing.assert_allclose(found["debt"], rows["debt"], rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"method": "halton"}, "Choose from: sobol, latin_hypercube"),
        ({"count": 0}, "from 1 to 1,048,576"),
        ({"count": 1e300}, "from 1 to 1,048,576"),
        ({"count": 2**17, "method": "latin_hypercube"}, "from 1 to 65,536"),
        ({"seed": 0.5}, "'seed' in .* whole number"),
        ({"volatility": [0, 1]}, "Unknown key 'volatility'"),
        ({"ranges": {}}, "needs a count and ranges"),
        ({"ranges": RANGES | {"volatility": 0.2}}, r"must be \[low, high\]"),
        ({"ranges": RANGES | {"volatility": [0.4, 0.1]}}, "must rise"),
        ({"ranges": RANGES | {"volatility": [-1, 0.1]}}, "volatility must be"),
        ({"ranges": RANGES | {"rate": [0, 0.1]}}, r"both \[fixed\] and \[sample\]"),
        ({"ranges": RANGES | {"barrier": [0, 1]}}, "Unknown parameter 'barrier'"),
        ({"ranges": RANGES | {"maturity": {"start": 0, "stop": 1, "scale": "log"}}}, "above 0"),
    ],
)
def test_mistakes_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_job(spec(**changes))
