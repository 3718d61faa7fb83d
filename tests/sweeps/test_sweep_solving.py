import numpy as np
import pytest
from sweeping import load

from guaranty.pipeline import sweep
from guaranty.pricers import price, sensitivities

FIXED = {"assets": 100, "rate": 0.03, "maturity": 2}
STEP = 1e-5


def swept(tmp_path, axes, fixed=FIXED, **spec):
    spec = {"model": "merton", "outputs": ["spread", "debt"], "fixed": fixed, "axes": axes} | spec
    sweep(spec, tmp_path / "cube", block_cells=4)
    return load(tmp_path / "cube")


def test_sensitivities_are_stored_from_the_model(tmp_path):
    axes = {"volatility": [0.1, 0.3]}
    found = swept(tmp_path, axes, FIXED | {"face": 80}, sensitivities=["volatility", "rate"])
    expected = sensitivities(
        "merton", by=["volatility", "rate"], outputs=["spread", "debt"], face=80, **FIXED, **axes
    )
    assert set(found) == {"spread", "debt", *expected} and len(expected) == 4
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values)


def test_a_cube_at_fixed_proceeds_stores_the_face_that_raises_them(tmp_path):
    axes = {"volatility": [0.1, 0.2, 0.4]}
    found = swept(tmp_path, axes, solve={"parameter": "face", "target": {"debt": 80}})
    priced = price("merton", face=found.face.values, **FIXED, **axes)
    np.testing.assert_allclose(priced["debt"], 80, rtol=1e-10)
    np.testing.assert_array_equal(found.spread, priced["spread"])


def test_the_target_can_be_an_axis_and_a_cell_with_no_root_is_nan(tmp_path):
    axes = {"volatility": [0.2], "debt": [60, 80, 101]}
    found = swept(tmp_path, axes, solve={"parameter": "face", "target": "debt"})
    assert set(found) == {"face", "spread"}
    debts = price("merton", face=found.face.values[0], volatility=0.2, **FIXED)["debt"]
    np.testing.assert_allclose(debts, [60, 80, np.nan], rtol=1e-10)
    assert np.isnan(found.spread[0, 2])


def test_a_bracket_limits_the_search(tmp_path):
    solve = {"parameter": "face", "target": "debt", "bracket": [50, 70]}
    found = swept(tmp_path, {"debt": [60, 80]}, FIXED | {"volatility": 0.2}, solve=solve)
    assert 60 < found.face[0] < 70 and np.isnan(found.face[1])


@pytest.mark.parametrize(("by", "centre"), [("volatility", 0.3), ("debt", 80)])
def test_under_solve_a_sensitivity_is_the_slope_of_the_cube_itself(tmp_path, by, centre):
    axes = {"volatility": [0.3], "debt": [80], by: [centre - STEP, centre, centre + STEP]}
    solve = {"parameter": "face", "target": "debt"}
    found = swept(tmp_path, axes, solve=solve, sensitivities=[by]).squeeze()
    for name in ("face", "spread"):
        slope = (found[name][2] - found[name][0]) / (2 * STEP)
        np.testing.assert_allclose(found[f"d_{name}_d_{by}"][1], slope, rtol=1e-6)


def test_the_target_does_not_move_and_the_long_name_says_so(tmp_path):
    solve = {"parameter": "face", "target": {"debt": 80}}
    found = swept(tmp_path, {"volatility": [0.2]}, solve=solve, sensitivities=["volatility"])
    assert found.d_debt_d_volatility == 0
    assert "debt held fixed" in found.d_spread_d_volatility.long_name
