"""A fund as a job that is swept."""

import json

import numpy as np
import pandas as pd
import pytest

from guaranty.pipeline import size_fund, sweep, verify
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RANDOM = np.random.default_rng(0)
ROWS = zip(RANDOM.lognormal(3, 1, 80), RANDOM.lognormal(-5, 1, 80), strict=True)
TABLE = "bank,deposits,pd\n" + "".join(f"B{n},{e:.3f},{p:.6f}\n" for n, (e, p) in enumerate(ROWS))


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "banks.csv").write_text(TABLE)
    return {"exposures": tmp_path / "banks.csv", "fixed": {"paths": 2000}}


def test_each_cell_is_the_fund_under_its_assumptions(spec, tmp_path):
    axes = {
        "correlation": [0.1, 0.3],
        "severity": [0.1, 0.25],
        "tail_weight": [0, 0.2],
        "confidence": [0.99],
        "probability_multiplier": [1, 3],
    }
    outputs = [
        "expected_loss",
        "expected_shortfall",
        "target_share_of_deposits",
        "tail_contribution",
    ]
    cube = sweep(spec | {"axes": axes, "outputs": outputs}, tmp_path / "fund.zarr")
    cell = cube.dataset.isel(dict.fromkeys(axes, -1)).compute()
    last = {name: values[-1] for name, values in axes.items() if name != "tail_weight"}
    sized = size_fund(spec["exposures"], **last, degrees_of_freedom=5, paths=2000)
    for name in [*outputs[:3], "expected_shortfall_error"]:
        assert float(cell[name]) == pytest.approx(sized.summary[name], rel=1e-9)
    parts = cell["tail_contribution"].sel(bank=list(sized.banks["bank"]))
    np.testing.assert_allclose(parts, sized.banks["tail_contribution"], rtol=1e-7)
    assert cell["expected_loss"].attrs["exposure_kind"] == "deposits"
    assert verify(tmp_path / "fund.zarr")


def test_the_cube_is_smooth_enough_to_solve(spec, cli, tmp_path):
    axes = {"correlation": {"start": 0.1, "stop": 0.4, "count": 7}, "severity": [0.1, 0.3]}
    path = tmp_path / "fund.zarr"
    cube = sweep(spec | {"axes": axes, "fixed": {"paths": 8000}}, path)
    assert np.all(np.diff(cube["target_fund"].values, axis=0) > 0)
    wanted = size_fund(spec["exposures"], correlation=0.27, severity=0.2).summary["target_fund"]
    asking = "query", path, "severity=0.2", "--format", "json"
    ran = cli(*asking, "--solve", "correlation", "--target", f"target_fund={wanted}")
    assert json.loads(ran.stdout)[0]["correlation"] == pytest.approx(0.27, abs=0.015)
    assert "Probabilities: as given; exposure: deposits; confidence: 0.999" in ran.stderr
    exact = cli(*asking, "correlation=0.27", "--output", "expected_loss", "--exact")
    assert exact.exit_code == 0, exact.stderr


def test_a_severity_that_cannot_have_its_deviation_is_an_empty_cell(spec, tmp_path):
    spec |= {"axes": {"severity": [0.01, 0.3]}}
    spec["fixed"] |= {"severity_deviation": 0.13, "fund": 50}
    cube = sweep(spec, tmp_path / "fund.zarr")
    assert list(np.isnan(cube["exhaustion_probability"].values)) == [True, False]
    assert "Such cells are NaN" in str(cube.dataset.attrs["warnings"])


def test_cells_that_rest_on_few_paths_are_flagged_and_warned_of(spec, cli, tmp_path):
    spec["exposures"].write_text("bank,exposure,pd\nA,10,0.05\n")
    spec["fixed"] |= {"severity": 0.24, "severity_deviation": 0.13}
    spec |= {"axes": {"confidence": [0.99, 0.999, 0.9999]}, "outputs": ["target_fund"]}
    cube = sweep(spec, path := tmp_path / "fund.zarr")
    assert list(cube["few_paths"].values) == [0, 1, 1]
    for confidence, is_doubted in (("0.99", False), ("0.999", True), ("0.9999", True)):
        ran = cli("query", path, f"confidence={confidence}", "--output", "target_fund")
        assert ("Few paths reached the tail" in ran.stderr) == is_doubted


def test_saved_answers_say_that_they_are_risk_neutral(spec, cli, tmp_path):
    spec["exposures"].write_text("bank,deposits,pd (risk-neutral)\nA,10,0.05\n")
    sweep(spec | {"axes": {"severity": [0.1, 0.2]}}, path := tmp_path / "fund.zarr")
    for limit in ((), ("--limit", 1)):
        ran = cli("query", path, "--output", "target_fund", "--format", "json", *limit)
        assert json.loads(ran.stdout)[0]["probability_kind"] == "risk-neutral"
    for name, read in (("rows.csv", pd.read_csv), ("rows.parquet", pd.read_parquet)):
        cli("query", path, "--out", tmp_path / name)
        kinds = read(tmp_path / name)[["probability_kind", "exposure_kind"]]
        assert kinds.to_numpy().tolist() == [["risk-neutral", "deposits"]] * 2


def test_a_cube_is_not_continued_with_other_banks(spec, tmp_path):
    spec |= {"axes": {"correlation": [0.2]}}
    sweep(spec, tmp_path / "fund.zarr")
    spec["exposures"].write_text(TABLE + "New,5,0.1\n")
    with pytest.raises(InputError):
        sweep(spec, tmp_path / "fund.zarr")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "needs \\[axes\\]"),
        ({"axes": {"corelation": [0.1]}}, "Did you mean 'correlation'"),
        ({"axes": {"correlation": [0.5, 1.5]}}, "from 0 to 1"),
        ({"axes": {"confidence": [0.9, 0.9999999]}}, "too high for 2,000 paths"),
        ({"axes": {"tail_weight": [0], "degrees_of_freedom": [4]}}, "1 over the other"),
        ({"axes": {"severity_deviation": [0.4]}}, "too wide"),
        ({"axes": {"severity": [1]}, "outputs": ["distress_premium"]}, "needs a fund"),
        ({"axes": {"severity": [1]}, "exposures": 3}, "calibration"),
    ],
)
def test_a_bad_spec_is_refused_before_any_work(spec, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        sweep(spec | change, tmp_path / "fund.zarr")
    assert not (tmp_path / "fund.zarr").exists()
