"""Parameters that follow others by arithmetic."""

import numpy as np
import pytest
from sweeping import assert_same_bits, load

from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import CubeError
from guaranty.pipeline.sweeps.jobs.model.arithmetic import Arithmetic
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError, price, sensitivities

TERMS = {"rate": 0.03, "maturity": 2}
SPEC = {
    "model": "merton",
    "outputs": ["debt", "spread"],
    "fixed": TERMS,
    "tied": {"face": "0.8 * assets"},
    "axes": {"assets": [50, 100, 150], "volatility": [0.1, 0.2, 0.3]},
}
ASSETS, VOLATILITY = np.ix_([50.0, 100, 150], [0.1, 0.2, 0.3])


def run(spec, place, **options):
    return sweep(spec, place, **{"progress": False, "block_cells": 4} | options)


def test_kims_table_5(tmp_path):
    firm = {"assets": 5000, "face": 1000, "asset_deviation": 2000, "rate": 0.1, "correlation": 0.9}
    spec = {
        "model": "normal_guarantee",
        "fixed": firm,
        "tied": {"guarantor_deviation": "0.3 * guarantor_assets"},
        "axes": {"guarantor_assets": {"start": 5000, "stop": 50000, "step": 5000}},
    }
    rows = run(spec, tmp_path / "kim.zarr").query()
    printed = [2.955, 3.2112, 3.2798, 3.3084, 3.3235, 3.3326, 3.3387, 3.3429, 3.3461, 3.3485]
    np.testing.assert_allclose(rows["guarantee"], printed, rtol=5e-4)
    assert rows["guarantor_deviation"].tolist() == list(range(1500, 15001, 1500))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3 * x ^ 2", 50),
        ("-x**2 / (1 + 1)", -8),
        ("2^3^2 − x", 508),
        ("max(sqrt(x), min(1e1, abs(-3))) + log(exp(.5))", 3.5),
        ("round(x / 3)", 1),
        ("9^9^9^9 * x", np.inf),
        ("x / 0", np.inf),
    ],
)
def test_arithmetic(text, value):
    rule = Arithmetic.parse(text, "It")
    assert rule(np.float64(4)) == value
    assert Arithmetic.parse(rule.text, "It") == rule


@pytest.mark.parametrize(
    "text",
    [
        *(
            "",
            "80% * assets",
            "0,8 * assets",
            "0.8 assets",
            "assets +",
            "assets // 2",
            "True",
            "1j",
        ),
        *("assets.real", "open('x')", "print(1)", "min(assets)", "exp(*assets)", "1if 1else 2"),
        *("assets # 2", "1" * 400, "assets\0"),
        *("(" * 400 + "1" + ")" * 400, "-" * 999 + "1", "1+" * 400 + "1", "1+" * 10**5 + "1"),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_anything_else_is_refused_briefly(text):
    with pytest.raises(InputError, match=r"'face' in \[tied\]") as refusal:
        load_job(SPEC | {"tied": {"face": text}})
    assert len(str(refusal.value)) < 400


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tied": {"face": 80}}, r"belongs in \[fixed\]"),
        ({"tied": {"face": "face"}}, "circle: face follows face"),
        ({"tied": {"face": "a", "a": "b", "b": "face"}}, "face follows a follows b follows face"),
        ({"tied": {"face": "0.8 * asets"}}, "tie of face. Did you mean 'assets'"),
        ({"tied": {"face": "debt"}}, "Unknown parameter 'debt'"),
        ({"tied": {"face": "80", "fcae": "assets"}}, "Unknown parameter 'fcae' for merton"),
        ({"tied": {"face": "80", "rate": "0.1"}}, r"both \[fixed\] and \[tied\]"),
        ({"tied": {"face": "equity", "equity": "assets"}}, "merton works out 'equity' itself"),
        ({"tied": {"face": "-assets"}}, "gives -50 at assets=50, and nothing usable"),
        ({"tied": {"face": "log(0)"}}, "gives -inf, and nothing usable"),
        ({"tied": {f"a{n}": "1" for n in range(101)}}, "limit of 100"),
        ({"sensitivities": ["face"]}, "'face' is tied"),
        ({"solve": {"parameter": "face", "target": {"debt": 1}}}, r"cannot be in \[tied\]"),
    ],
)
def test_mistakes_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_job(SPEC | changes)


@pytest.mark.parametrize(
    ("tied", "fixed"),
    [
        ({"face": "share * assets", "share": "2 * half", "half": "0.4"}, {}),
        ({"face": "share * assets"}, {"share": 0.8}),
        ({"face": "leverage * assets"}, {"leverage": 0.8}),
        ({"leverage": "0.4 * maturity"}, {}),
    ],
)
def test_ties_may_chain_and_use_names_of_their_own(tied, fixed, tmp_path):
    cube = run(SPEC | {"tied": tied, "fixed": TERMS | fixed}, tmp_path / "cube.zarr")
    expected = price("merton", assets=ASSETS, volatility=VOLATILITY, leverage=0.8, **TERMS)
    np.testing.assert_array_equal(cube["debt"], expected["debt"])
    assert len(cube.query()) == 9


def test_cells_where_a_tie_leaves_the_domain_have_no_value_and_are_warned_of(tmp_path):
    cube = run(SPEC | {"tied": {"face": "assets - 60"}}, tmp_path / "cube.zarr")
    with pytest.warns(UserWarning, match="gives -10 at assets=50. Such cells, about 33%"):
        rows = cube.query(volatility=0.2)
    assert rows["face"].tolist() == [-10, 40, 90]
    assert rows["debt"].isna().tolist() == [True, False, False]


def test_sensitivities_move_the_ties_and_say_so(tmp_path):
    cube = run(SPEC | {"sensitivities": ["assets", "volatility"]}, tmp_path / "cube.zarr")
    # The debt is then in proportion to the assets.
    np.testing.assert_allclose(cube["d_debt_d_assets"], cube["debt"] / ASSETS, rtol=1e-7)
    assert cube["d_debt_d_assets"].long_name.endswith("moving the tied face too")
    assert "tied" not in cube["d_debt_d_volatility"].long_name
    given = dict(assets=ASSETS, volatility=VOLATILITY, face=0.8 * ASSETS, **TERMS)
    vega = sensitivities("merton", "volatility", "debt", **given)["d_debt_d_volatility"]
    np.testing.assert_array_equal(cube["d_debt_d_volatility"], vega)
    notes = cube.query("debt", elasticity="assets").attrs["notes"]
    assert "Derivatives by assets move face too, which is tied to 0.8 * assets." in notes


def test_a_tie_follows_the_parameter_that_is_solved_for(tmp_path):
    spec = SPEC | {
        "solve": {"parameter": "assets", "target": {"debt": 70}},
        "axes": {"volatility": [0.1, 0.2, 0.3]},
    }
    rows = run(spec, tmp_path / "cube.zarr").query(volatility=[0.1, 0.25], exact=True)
    unit = price("merton", assets=1, face=0.8, volatility=[0.1, 0.25], **TERMS)["debt"]
    np.testing.assert_allclose(rows["assets_exact"], 70 / unit, rtol=1e-12)
    np.testing.assert_allclose(rows["face_exact"], 0.8 * 70 / unit, rtol=1e-12)


def test_the_border_is_worked_out_through_a_tie(tmp_path):
    spec = {
        "model": "ronn_verma",
        "outputs": ["fair_premium"],
        "tied": {"solvency": "1 + capital"},
        "fixed": {"volatility": 0.05},
        "axes": {"capital": [-2, -0.1, 0.1]},
    }
    with pytest.warns(UserWarning, match="Such cells"):
        rows = run(spec, tmp_path / "cube.zarr").query("fair_premium_status")
    assert rows["fair_premium_status"].tolist() == ["no_data", "below_border", "priced"]


def test_reuse_needs_the_same_ties_however_they_are_spaced(tmp_path, capsys):
    run(SPEC, old := tmp_path / "old.zarr")
    wider = SPEC | {"tied": {"face": "(0.80)*assets"}}
    wider |= {"axes": {"volatility": [0.2, 0.4], "assets": [100, 150, 200]}}
    run(wider, tmp_path / "new.zarr", reuse=old, progress=True)
    assert "Reusing 2 cells" in capsys.readouterr().err
    run(wider, tmp_path / "fresh.zarr")
    assert_same_bits(load(tmp_path / "new.zarr"), load(tmp_path / "fresh.zarr"))
    with pytest.raises(CubeError, match=r"face is 0.8 \* assets there and 0.9 \* assets here"):
        run(SPEC | {"tied": {"face": "0.9 * assets"}}, tmp_path / "other.zarr", reuse=old)
