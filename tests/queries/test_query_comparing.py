"""Differences and ratios against another place, another output or another cube."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import open_cube, sweep
from guaranty.pipeline.cubes import write_dataset
from guaranty.pipeline.queries import regions
from guaranty.pricers import InputError, price

FIRM = {"assets": 100, "rate": 0.03, "face": 80}
JUMPS = {"jump_intensity": 0.1, "jump_size": -0.2}
AXES = {"volatility": {"start": 0.1, "stop": 0.4, "count": 31}, "maturity": [1, 2, 3, 5]}
MERTON = {"model": "merton"}


def run(place, **spec):
    return sweep(spec, place, progress=False, block_cells=40)


def gap(volatility, maturity):
    given = FIRM | {"volatility": volatility, "maturity": maturity}
    return price("jump_debt", **given, **JUMPS)["spread"] - price("merton", **given)["spread"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("comparing")


@pytest.fixture(scope="module")
def both(folder):
    models = ["merton", "jump_debt"]
    outputs = ["spread", "debt", "guarantee"]
    return run(folder / "both.zarr", model=models, outputs=outputs, fixed=FIRM | JUMPS, axes=AXES)


@pytest.fixture(scope="module")
def plain(folder):
    """Merton's, with its axes in another order, on another grid, and with one more of them."""
    axes = {"maturity": [1, 2, 3], "rate": [0.03, 0.05]}
    axes |= {"volatility": {"start": 0.1, "stop": 0.4, "count": 50}}
    return run(folder / "plain.zarr", model="merton", fixed={"assets": 100, "face": 80}, axes=axes)


@pytest.fixture(scope="module")
def premiums(folder):
    return run(
        folder / "premiums.zarr",
        model=["ronn_verma", "liquidation_insurance"],
        outputs=["fair_premium", "guarantee"],
        fixed={"rate": 0.03, "maturity": 1, "liquidation_cost": 0.1, "volatility": 0.04},
        axes={"solvency": [0.98, 1.03, 1.08, 1.1]},  # neither can pay, one can, both can
    )


def test_against_a_label_leaves_that_label_out(both):
    rows = both.query("spread", against=MERTON)
    assert list(rows)[3:] == ["spread", "spread_base", "spread_difference", "spread_ratio"]
    assert set(rows["model"]) == {"jump_debt"}
    assert_allclose(rows["spread_difference"], gap(rows["volatility"], rows["maturity"]))
    assert_allclose(rows["spread_ratio"], rows["spread"] / rows["spread_base"])
    itself = both.query("spread_ratio", against="model=merton", model="merton")
    assert (itself["spread_ratio"] == 1).all() and "spread" not in itself


def test_against_a_number_between_grid_points_and_a_second_place(both):
    place = {"volatility": 0.255, "model": "merton"}
    rows = both.query("debt", against=place, maturity=2, method="cubic")
    exact = price("merton", volatility=0.255, maturity=2, **FIRM)["debt"]
    assert_allclose(rows["debt_base"], np.full(62, exact), rtol=1e-6)
    assert "The baseline is interpolated along volatility." in rows.attrs["notes"]


def test_against_an_output(both):
    rows = both.query(against="debt", model="merton")
    assert_allclose(rows["guarantee_ratio"], rows["guarantee"] / both.query(**MERTON)["debt"])
    assert "spread" not in rows
    with pytest.warns(UserWarning, match="in per year, and its baseline in money"):
        both.query("spread", against="debt")
    assert len(both.query("spread_ratio", against="debt")) == 248


@pytest.mark.parametrize("cells", [regions.CELLS_AT_ONCE, 16])
def test_against_another_cube(both, plain, cells, monkeypatch):
    monkeypatch.setattr(regions, "CELLS_AT_ONCE", cells)
    with pytest.warns(UserWarning) as caught:
        rows = both.query("spread", model="jump_debt", against=plain, method="cubic")
    said = " ".join(str(warning.message) for warning in caught)
    assert "lacks maturity=5" in said and "where the baseline has no value (31 cases)" in said
    expected = np.where(rows["maturity"] < 5, gap(rows["volatility"], rows["maturity"]), np.nan)
    assert_allclose(rows["spread_difference"], expected, atol=2e-7)
    dearer = both.query("debt", model="merton", maturity=1, against=[plain, {"rate": 0.05}])
    assert (dearer["debt_difference"] > 0).all()


def test_it_composes_with_points_derivatives_filters_extremes_and_contours(both, plain):
    points = {"volatility": [0.155, 0.31], "maturity": [2, 3]}
    for against in (MERTON, plain):
        options = {"against": against, "model": "jump_debt", "method": "cubic"}
        rows = both.query("spread", points=points, **options)
        assert_allclose(rows["spread_difference"], gap(**points), rtol=1e-3)
        options |= {"maturity": 2}
        rows = both.query("spread", derivative="volatility", volatility=0.2, **options)
        slope = (gap(0.2001, 2) - gap(0.1999, 2)) / 0.0002
        assert_allclose(rows["d_spread_d_volatility_difference"], slope, rtol=1e-2)
        rows = both.solve("volatility", {"spread_difference": float(gap(0.333, 2))}, **options)
        assert_allclose(rows["volatility"].iloc[-1], 0.333, rtol=1e-3)

    every = both.query("spread", against=MERTON)
    best = both.max("spread_difference", against=MERTON)
    assert best["spread_difference"].item() == every["spread_difference"].max()
    kept = both.query("debt", against=MERTON, where="spread_ratio > 1.5")
    assert len(kept) == (every["spread_ratio"] > 1.5).sum() > 0


def test_exports_keep_the_comparison(both, tmp_path):
    rows = both.query("spread", against=MERTON)
    for name in ("gap.nc", "gap.csv"):
        both.export(tmp_path / name, outputs="spread", against=MERTON)
    saved = xr.load_dataset(tmp_path / "gap.nc")
    assert saved["spread_difference"].values.ravel().tolist() == rows["spread_difference"].tolist()
    assert saved["spread_difference"].units == "per year" and "model=merton" in saved.comment
    assert list(pd.read_csv(tmp_path / "gap.csv")) == list(rows)


def test_a_baseline_that_the_model_lacks_is_warned_of(both):
    with pytest.warns(UserWarning, match="cannot be compared where the baseline has no value"):
        rows = both.query("guarantee", against={"model": "jump_debt"})
    assert rows["guarantee_difference"].isna().all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("column", ["fair_premium_difference", "fair_premium_ratio"])
def test_a_bank_with_no_premium_is_still_the_worst_case(premiums, column):
    dearer, cheaper = ({"against": {"model": it}} for it in ("ronn_verma", "liquidation_insurance"))
    rows = premiums.query(where=f"{column} > 100", **dearer)
    assert rows["solvency"].tolist() == [0.98, 1.03]
    assert set(rows[f"{column}_status"]) == {"below_border"}
    assert premiums.max(column, solvency=slice(1, 2), **dearer)["solvency"].item() == 1.03
    # The other way round, it is the baseline that can pay none.
    rows = premiums.min(column, **cheaper)
    assert (rows["solvency"].item(), rows[f"{column}_status"].item()) == (1.03, "base_below_border")
    assert any("the baseline can pay no premium" in note for note in rows.attrs["notes"])
    rows = premiums.query(where=f"{column} > -100", **cheaper)
    assert rows["solvency"].tolist() == [0.98, 1.08, 1.1]
    assert any("whose baseline is at the critical border" in it for it in rows.attrs["notes"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_banks_are_matched_by_name_and_those_missing_are_named(tmp_path):
    result = calibrate_panel(sample_panel(banks=4, years=2), every="quarter").isel(date=[-2, -1])
    other = result.isel(bank=[2, 0, 1])
    other = other.assign(guarantee=other["guarantee"] / 2, few_returns=other["few_returns"] * 0 + 1)
    for name, dataset in (("all", result), ("some", other)):
        write_dataset(dataset, tmp_path / f"{name}.zarr", kind="calibration")
    rows = open_cube(tmp_path / "all.zarr").query("guarantee", against=tmp_path / "some.zarr")
    lost = result["bank"].values[3]
    is_known = (rows["bank"] != lost) & (rows["guarantee"] > 0)
    assert is_known.any() and (rows["guarantee_ratio"][is_known] == 2).all()
    assert rows["guarantee_ratio"][rows["bank"] == lost].isna().all()
    said = " ".join(rows.attrs["notes"])
    assert f"The baseline lacks bank={lost}" in said and "few_returns marks as in doubt" in said


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"against": "model=merton,jump_debt"}, "takes one model"),
        ({"against": "model=leland"}, "no model 'leland'"),
        ({"against": "volatility=2"}, "outside the grid"),
        ({"against": "rate=0.05"}, "rate is fixed"),
        ({"against": "dept"}, "Did you mean 'debt'"),
        ({"against": "nothing.zarr"}, "no cube at"),
        ({"against": ["debt", "spread"]}, "one baseline"),
        ({"against": ["maturity=1", {"maturity": 2}]}, "one value of each axis"),
        ({"against": 3}, "takes AXIS=VALUE"),
        ({"against": np.arange(3)}, "takes AXIS=VALUE"),
        ({"against": "x" * 10**6}, "takes AXIS=VALUE"),
        ({"outputs": "spread_ratio"}, "needs a baseline"),
    ],
)
def test_mistakes_are_refused(both, options, words):
    with pytest.raises(InputError, match=words):
        both.query(**options)


def test_another_cube_must_have_what_is_compared(both, plain, premiums):
    with pytest.raises(InputError, match="has an axis model, which this cube lacks"):
        plain.query(against=both)
    with pytest.raises(InputError, match="The baseline has no equity"):
        plain.query("equity", against=[both, MERTON])
    with pytest.raises(InputError, match="none of those places on maturity"):
        both.query("debt", maturity=5, against=plain)
    place = {"model": "ronn_verma", "solvency": 1.1}
    with pytest.warns(UserWarning, match="in money, and its baseline in per unit of liabilities"):
        plain.query("guarantee", against=[premiums, place])
