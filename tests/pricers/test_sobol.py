"""The quasi-random points, against SciPy's and by what makes them even."""

import numpy as np
import pytest
from scipy import stats

from guaranty.pricers import Formula
from guaranty.pricers.engine import graph
from guaranty.pricers.engine.native import Routine
from guaranty.pricers.numerics.draws import stream
from guaranty.pricers.numerics.normal import normal_quantile
from guaranty.pricers.numerics.primitives import TILE, Lanes, shifted
from guaranty.pricers.numerics.sobol import DIRECTIONS, scrambled_normals


def fill(dimension: int, bits: int, count: int, normals: Lanes):
    key = stream(0, dimension)
    for first in range(0, count, TILE):
        scrambled_normals(key, dimension, bits, first, TILE, shifted(normals, first))


FILL = Routine(fill, "a test")


def chances(dimension, bits, runs):
    FILL(dimension, bits, runs << bits, normals := np.empty(runs << bits))
    return stats.norm.cdf(normals).reshape(runs, -1)


def test_the_direction_numbers_give_scipys_points():
    points = np.zeros((1, len(DIRECTIONS)), np.int64)
    for bit in range(12):
        points = np.vstack([points, points ^ DIRECTIONS[:, bit]])
    wanted = stats.qmc.Sobol(len(DIRECTIONS), scramble=False).random_base2(12)
    assert set(map(tuple, points / 2**30)) == set(map(tuple, wanted))


@pytest.mark.parametrize("across", range(11))
def test_each_run_has_one_point_in_every_box(across):
    first, second = chances(0, 10, 4), chances(1, 10, 4)
    boxes = np.floor(first * 2**across) * 2 ** (10 - across) + np.floor(second * 2 ** (10 - across))
    assert (np.sort(boxes) == np.arange(1024)).all()


@pytest.mark.parametrize("dimension", [0, 3, 8])
def test_each_point_is_uniform_and_the_runs_are_independent(dimension):
    runs = chances(dimension, 4, 4096)
    assert min(stats.kstest(point, "uniform").pvalue for point in runs.T) > 1e-4
    assert np.abs(np.corrcoef(runs[1:].T, runs[:-1].T)[:16, 16:]).max() < 4.5 / 64


def test_the_quantile_against_scipys():
    tails = np.geomspace(2.0**-46, 0.5, 500)
    given = {"chance": np.r_[tails, 1 - tails]}
    found = graph.evaluate([Formula(normal_quantile, "x")], given, ["x"], "a test")["x"]
    np.testing.assert_allclose(found, stats.norm.ppf(given["chance"]), rtol=0, atol=1e-9)
