"""The shared numerical layer against mpmath, far into the tails."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from guaranty.pricers.engine import graph
from guaranty.pricers.engine.formula import BatchFormula, Formula
from guaranty.pricers.numerics import bivariate, counting, draws, elementary, normal, roots
from guaranty.pricers.numerics.primitives import TILE, scratch
from guaranty.pricers.numerics.quadrature import NODES, integrate

ULP = 2.0**-52
random = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


def run(function, *columns, kind=Formula):
    formula = kind(function, "result")
    given = {name: np.asarray(it, float) for name, it in zip(formula.takes, columns, strict=True)}
    return graph.evaluate([formula], given, ["result"], "a test")["result"]


def sizes(low, high, count=400):
    return 10 ** np.random.default_rng(1).uniform(low, high, count)


def both_signs(values):
    return np.concatenate([values, -values])


def worst_error(function, exact, *columns):
    found = run(function, *columns)
    wanted = [exact(*map(mp.mpf, row)) for row in zip(*columns, strict=True)]
    return max(float(abs(mp.mpf(ours) / it - 1)) for ours, it in zip(found, wanted, strict=True))


def scaled_tail(x):
    return mp.ncdf(-x) * mp.exp(x * x / 2)


WIDE = np.concatenate([random.uniform(-708, 709, 400), both_signs(sizes(-300, 1))])
BELL = np.concatenate([random.uniform(-37.5, 37.5, 600), both_signs(sizes(-20, 0.7))])


@pytest.mark.parametrize(
    ("function", "exact", "points", "ulps"),
    [
        (elementary.exp, mp.exp, WIDE, 1),
        (elementary.decay, lambda x: mp.exp(-x), -WIDE, 1),
        (elementary.expm1, mp.expm1, WIDE, 2),
        (elementary.log, mp.log, np.r_[sizes(-323, 308), 1 + both_signs(sizes(-15, -0.1))], 1),
        (
            elementary.log1p,
            mp.log1p,
            np.r_[sizes(-300, 300), -sizes(-300, 0), sizes(-15, 0) - 1],
            2,
        ),
        (normal.normal_pdf, mp.npdf, BELL, 2),
        (normal.normal_cdf, mp.ncdf, BELL, 4),
        (normal.scaled_tail, scaled_tail, sizes(-10, 15, 900), 4),
    ],
)
def test_last_digits(function, exact, points, ulps):
    assert worst_error(function, exact, points) <= ulps * ULP


@pytest.mark.parametrize(
    ("function", "reference", "points"),
    [
        (elementary.exp, np.exp, [-np.inf, -1e300, -746, -745, -740, 0, 710, 1e300, np.inf]),
        (elementary.expm1, np.expm1, [-np.inf, -800, 0, 710, np.inf]),
        (elementary.log, np.log, [-np.inf, -1, 0, 1, np.inf]),
        (elementary.log1p, np.log1p, [-2, -1, 0, np.inf]),
        (normal.normal_cdf, stats.norm.cdf, [-np.inf, -1e300, -40, 0, 40, 1e300, np.inf]),
        (normal.normal_pdf, stats.norm.pdf, [-np.inf, -1e100, 1e100, np.inf]),
    ],
)
def test_ends_and_nan(function, reference, points):
    points = np.array([*points, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(run(function, points), reference(points))


def test_log_ratio_keeps_its_digits_near_one_and_past_overflow():
    bottom = sizes(-300, 300, 800)
    top = np.r_[bottom[:400] * (1 + sizes(-15, 0)), bottom[::-1][:400]]
    assert worst_error(elementary.log_ratio, lambda a, b: mp.log(a / b), top, bottom) <= 2 * ULP


def tail_fall(x, gap):
    return normal.scaled_tail_fall(x, gap)[1]


def test_the_tail_falls_accurately_over_any_gap():
    def exact(x, gap):
        return (scaled_tail(x) - scaled_tail(x + gap)) / gap

    assert worst_error(tail_fall, exact, sizes(-6, 4), sizes(-14, 3)[::-1]) <= 2e-14


def test_poisson_and_binomial_chances_for_small_and_huge_counts():
    mean = sizes(-3, 7)
    count = np.floor(np.abs(mean + 6 * np.sqrt(mean + 1) * random.uniform(-1, 1, mean.size)))
    exact = [
        n * mp.log(m) - m - mp.loggamma(n + 1)
        for n, m in zip(count, map(mp.mpf, mean), strict=True)
    ]
    np.testing.assert_allclose(
        run(counting.log_poisson, count, mean), np.array(exact, float), rtol=0, atol=1e-11
    )
    rises = np.arange(1001.0)
    found = run(counting.log_binomial, rises, 1000, 0.25, 0.75)
    np.testing.assert_allclose(found, stats.binom.logpmf(rises, 1000, 0.25), rtol=1e-12)


def test_bivariate_normal_in_the_middle_and_the_tails():
    def exact(a, b, rho):
        a, b = min(a, b), max(a, b)
        width = mp.sqrt(1 - rho * rho)

        def part(t):
            return mp.exp(a * t - t * t / 2) * mp.ncdf((b - rho * (a - t)) / width) / top

        top = mp.ncdf((b - rho * a) / width)
        cuts = {
            0,
            0.01,
            0.1,
            0.3,
            1,
            2,
            4,
            8,
            20,
            *(max(a - b / rho + k * width, 0) for k in (-3, 0, 3)),
        }
        with mp.workdps(25):
            return mp.npdf(a) * top * mp.quad(part, sorted(cut for cut in cuts if cut <= 20))

    cases = [
        (0.3, -0.2, 0.5),
        (-1, 2, -0.8),
        (-8, -9, 0.3),
        (-6, -5, -0.6),
        (-20, -19, 0.9),
        (-3, -3.001, 0.999999),
        (1, -0.99, -0.9999),
        (4, 5, -0.2),
        (-25, 3, 0.1),
    ]
    assert worst_error(bivariate.bivariate_normal_cdf, exact, *np.transpose(cases)) <= 2e-12


def test_bivariate_normal_at_perfect_correlation():
    a, b = random.uniform(-4, 4, (2, 50))
    cdf = stats.norm.cdf
    np.testing.assert_allclose(
        run(bivariate.bivariate_normal_cdf, a, b, 1), cdf(np.minimum(a, b)), rtol=1e-11
    )
    apart = np.maximum(cdf(a) - cdf(-b), 0)
    np.testing.assert_allclose(run(bivariate.bivariate_normal_cdf, a, b, -1), apart, atol=1e-15)


def kinked(x, values, corner):
    for i in range(NODES):
        values[i] = abs(x[i] - corner)


def area_of_kinked(corner):
    return integrate(kinked, corner, 0.0, 1.0, 2.0, 1e-10, 0.0)


def test_quadrature_finds_a_kink_even_beside_an_end():
    corner = np.r_[sizes(-8, 0), 1 - sizes(-8, 0)]
    np.testing.assert_allclose(
        run(area_of_kinked, corner), (corner**2 + (1 - corner) ** 2) / 2, rtol=1e-9
    )


def cube_root_equation(begin, end, x, value, step, tolerance, root):
    """Newton's method diverges on a cube root, so every lane must fall back on its bracket."""
    for i in range(begin, end):
        value[i], step[i], tolerance[i] = x[i] - root[i], 3.0 * (x[i] - root[i]), 1e-14


def awkward_roots(count, root, result):
    low, high = scratch(TILE), scratch(TILE)
    for i in range(count):
        low[i], high[i], result[i] = -100.0, 100.0, 1.0
    roots.find_roots(cube_root_equation, count, result, low, high, root)


def test_roots_fall_back_on_bisection_and_a_nan_lane_spoils_no_other():
    wanted = random.uniform(-100, 100, 1000)
    wanted[::7] = np.nan
    np.testing.assert_allclose(
        run(awkward_roots, wanted, kind=BatchFormula), wanted, rtol=0, atol=1e-13
    )


def draw(seed, number, place):
    return draws.normal_draw(draws.stream(int(seed), int(number)), int(place))


def test_draws_are_normal_and_unrelated_across_seeds_streams_and_places():
    found = run(draw, [[0], [0], [1], [1]], [[0], [1], [0], [1]], np.arange(200_000))
    assert min(stats.kstest(row, "norm").pvalue for row in found) > 0.001
    rows = np.vstack([found[:, 1:], found[:1, :-1]])
    assert np.abs(np.corrcoef(rows) - np.eye(5)).max() < 4 / np.sqrt(200_000)
