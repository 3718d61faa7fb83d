"""Sobol's indices, on grids and samples."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.queries import regions
from guaranty.pipeline.queries.importance import on_grid, on_sample
from guaranty.pricers import ArrayFormula, InputError, Model, Output, Parameter, price

INDICES, ERRORS = ["first_order", "total"], ["first_order_error", "total_error"]


def y(x1, x2, x3):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


# Never registered, since the indices need only the cube.
ISHIGAMI = Model(
    "ishigami",
    parameters=[Parameter(name, "", name) for name in ("x1", "x2", "x3")],
    outputs=[Output("y", "", "Ishigami and Homma's function")],
    formulas=[ArrayFormula(y)],
)
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
KNOWN = np.array([[V1, V1 + V13], [V2, V2], [0, V13]]) / (V1 + V2 + V13)
BOX = dict.fromkeys(ISHIGAMI.parameters, (-np.pi, np.pi))
RANGES = {"leverage": (0.5, 0.95), "maturity": (0.5, 10), "volatility": (0.05, 0.4)}
MERTON = {"model": "merton", "outputs": ["spread"], "fixed": {"assets": 100, "rate": 0.03}}


def grid(ranges, count):
    ends = {name: {"start": low, "stop": high} for name, (low, high) in ranges.items()}
    return {"axes": {name: it | {"count": count} for name, it in ends.items()}}


def sample(ranges, count, method="sobol"):
    return {"sample": {"method": method, "count": count, "ranges": ranges}}


def run(spec, place):
    return sweep(spec, place / "cube.zarr", progress=False, block_cells=2000)


def by_name(rows, columns=INDICES):
    return rows.sort_values("parameter")[columns].to_numpy()


def scipys(distributions):
    def spread(points):
        return price("merton", **MERTON["fixed"], **dict(zip(RANGES, points, strict=True)))[
            "spread"
        ]

    found = stats.sobol_indices(func=spread, n=2**15, dists=distributions, rng=0)
    return np.transpose([found.first_order, found.total_order])


@pytest.mark.parametrize(
    "design", [grid(BOX, 25), grid(BOX, 30), sample(BOX, 512), sample(BOX, 500, "latin_hypercube")]
)
def test_ishigamis_known_values_lie_within_the_errors(design, tmp_path):
    rows = run({"model": ISHIGAMI} | design, tmp_path).importance("y")
    assert list(rows) == ["parameter", *INDICES, *ERRORS]
    assert rows["parameter"].tolist() == ["x1", "x2", "x3"]
    assert_allclose(by_name(rows), KNOWN, atol=0.002)
    assert (abs(by_name(rows) - KNOWN) <= by_name(rows, ERRORS) + 1e-12).all()


@pytest.mark.parametrize("design", [grid(RANGES, 21), sample(RANGES, 2048)])
def test_they_match_scipys_on_a_model_also_in_narrower_ranges(design, tmp_path):
    cube = run(MERTON | design, tmp_path)
    uniform = [stats.uniform(low, high - low) for low, high in RANGES.values()]
    assert_allclose(by_name(cube.importance("spread")), scipys(uniform), atol=0.005)
    rows = cube.importance("spread", volatility=slice(0.225, None))
    narrower = [*uniform[:2], stats.uniform(0.225, 0.175)]
    assert_allclose(by_name(rows), scipys(narrower), atol=0.005)
    assert "volatility from 0.225 to 0.4" in rows.attrs["notes"][0]


@pytest.mark.parametrize("kind", ["axes", "sample"])
def test_a_log_scale_spreads_a_parameter_evenly_in_logs(kind, tmp_path):
    scaled = {"start": 0.5, "stop": 10, "scale": "log"}
    design = grid(RANGES, 21) if kind == "axes" else sample(RANGES | {"maturity": scaled}, 2048)
    design.get("axes", {}).update(maturity=scaled | {"count": 21})
    spreads = [stats.uniform(0.5, 0.45), stats.loguniform(0.5, 10), stats.uniform(0.05, 0.35)]
    rows = run(MERTON | design, tmp_path).importance("spread")
    assert_allclose(by_name(rows), scipys(spreads), atol=0.005)


def test_a_grid_streams_in_groups_and_labels_count_equally(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=(6, 4, 5)) + 1e6
    labels = {"a": list("abcdef"), "group": list("wxyz"), "b": list("klmno")}
    dataset = xr.Dataset({"y": (list(labels), values)}, labels).chunk(2)
    dataset.to_zarr(tmp_path / "own.zarr", consolidated=False, zarr_format=2)
    with pytest.warns(UserWarning, match="unverified"):
        cube = open_cube(tmp_path / "own.zarr")
    for module in (regions, on_grid):
        monkeypatch.setattr(module, "CELLS_AT_ONCE", 8)
    rows = cube.importance("y", per="group").query("parameter == 'a'")
    variance = values.var(axis=(0, 2))
    assert rows["group"].tolist() == labels["group"]
    assert_allclose(rows["first_order"], values.mean(axis=2).var(axis=0) / variance)
    assert_allclose(rows["total"], values.var(axis=0).mean(axis=1) / variance)


@pytest.mark.parametrize("design", [grid(BOX, 5), sample(BOX, 64)])
def test_too_few_points_give_a_warning_and_wide_errors(design, tmp_path):
    with pytest.warns(UserWarning, match="may be off by|extreme points"):
        rows = run({"model": ISHIGAMI} | design, tmp_path).importance("y")
    assert abs(by_name(rows) - KNOWN).max() < by_name(rows, ERRORS).max()


def test_a_tail_that_few_points_reach_is_warned_of(tmp_path, monkeypatch):
    ranges = {"solvency": (1, 2), "volatility": (0.01, 0.05)}
    cube = run({"model": "ronn_verma", "outputs": ["guarantee"]} | sample(ranges, 512), tmp_path)
    monkeypatch.setattr(on_sample, "MOST_POINTS", 256)
    with pytest.warns(UserWarning, match="extreme points|may be off"):
        notes = " ".join(cube.importance("guarantee").attrs["notes"])
    assert "the first 256 points" in notes and "A few extreme points" in notes


@pytest.mark.parametrize("design", [grid, sample])
def test_cells_with_no_value_are_refused_unless_they_are_given_one(design, tmp_path):
    ranges = {"solvency": (0.95, 1.15), "volatility": (0.04, 0.08)}
    spec = {"model": "ronn_verma", "outputs": ["fair_premium"]}
    cube = run(spec | design(ranges, 21 if design is grid else 512), tmp_path)
    with pytest.raises(InputError, match=r"all with solvency from 0.95.* the worst cases.*`fill`"):
        cube.importance("fair_premium")
    with pytest.warns(UserWarning, match="Each counts as 0.1|may be off"):
        assert cube.importance("fair_premium", fill=0.1)["parameter"][0] == "solvency"
    assert cube.importance("fair_premium", solvency="1.05:")["total"].notna().all()


def test_each_model_of_a_sample_has_its_own_and_a_difference_has_some(tmp_path):
    fixed = MERTON["fixed"] | {"jump_intensity": 0.1, "jump_size": -0.2}
    spec = {"model": ["merton", "jump_debt"], "fixed": fixed} | sample(RANGES, 1024)
    cube = run(spec, tmp_path)
    assert cube.importance("spread")["model"].tolist() == ["merton"] * 3 + ["jump_debt"] * 3
    with pytest.warns(UserWarning, match="1 of 2 sets of indices are NaN|NaN for jump_debt"):
        assert cube.importance("equity")["total"].isna().tolist() == [False] * 3 + [True] * 3
    assert len(cube.importance("debt_difference", against={"model": "merton"})) == 3
    with pytest.raises(InputError, match="does not vary"):
        cube.importance("debt_ratio", against={"model": "merton"}, model="merton")
    cube.export(tmp_path / "copy.nc", outputs="spread")
    with pytest.warns(UserWarning), pytest.raises(InputError, match="copy of a sample"):
        open_cube(tmp_path / "copy.nc").importance("spread")
    for options, words in [
        ({"where": "spread > 0"}, "cannot go with `where`"),
        ({"sample": slice(0, 9)}, "needs 64 points"),
        ({"volatility": 0.2}, "volatility is sampled"),
        ({"fill": "none"}, "fill must be a number"),
    ]:
        with pytest.raises(InputError, match=words):
            cube.importance("spread", **options)
