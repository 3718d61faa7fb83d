import json
import shutil

import pytest
from sweeping import (
    assert_same_bits,
    contents,
    files,
    flip_byte,
    interrupt,
    load,
    merton_spec,
    recompute,
    set_attrs,
)

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import open_stored, write_dataset
from guaranty.pipeline.sweeps import verify

CORNER = ("volatility=0.1", "leverage=0.5", "maturity=1")
FAR_CORNER = ("volatility=0.4", "leverage=0.9", "maturity=5")


@pytest.mark.parametrize(
    ("harm", "fault"), [(flip_byte, "wrong checksum"), (lambda p: p.unlink(), "missing chunk")]
)
def test_a_harmed_chunk_is_caught_by_verify_and_queries_and_repaired(cli, cube, harm, fault):
    before = files(cube)
    assert cli("verify", cube).exit_code == 0
    harm(cube / "spread/c/0/0/0")

    found = cli("verify", cube)
    assert found.exit_code == 1
    assert found.stdout.startswith("spread at volatility=0.1") and fault in found.stdout
    touching = cli("query", cube, *CORNER)
    assert touching.exit_code == 2 and "--repair" in touching.stderr
    assert cli("query", cube, *FAR_CORNER).exit_code == 0

    assert cli("verify", cube, "--repair").exit_code == 0
    after = files(cube)
    assert contents(cube) == {name: content for name, (content, _) in before.items()}
    rewritten = {name for name in after if after[name] != before[name] and name.count("/") > 2}
    assert rewritten == {"spread/c/0/0/0", "debt/c/0/0/0", "_progress/blocks/c/0"}


@pytest.mark.parametrize(
    "harm",
    [
        lambda cube: (cube / "_progress/blocks/c/3").unlink(),
        lambda cube: flip_byte(cube / "_progress/blocks/c/3", 0),
        lambda cube: shutil.copy(cube / "debt/c/0/1/0", cube / "debt/c/0/0/0"),
        lambda cube: shutil.rmtree(cube / "debt"),
        lambda cube: shutil.rmtree(cube / "_progress"),
        lambda cube: flip_byte(cube / "spread/zarr.json"),
        lambda cube: flip_byte(cube / "_progress/blocks/zarr.json"),
        lambda cube: [flip_byte(cube / name) for name in ("leverage/c/0", "debt/c/0/0/0")],
        lambda cube: interrupt(cube, [0, 5]),
    ],
)
def test_any_other_harm_is_caught_and_repaired(cube, harm):
    before = contents(cube)
    harm(cube)
    assert not verify(cube).sound
    assert not verify(cube, repair=True).sound
    assert verify(cube).sound
    assert contents(cube) == before


def test_a_spec_altered_in_the_cube_is_never_used_to_repair_it(cli, cube):
    before = contents(cube)
    set_attrs(cube, spec=json.dumps(merton_spec(fixed={"assets": 100, "rate": 0.07})))
    flip_byte(cube / "spread/c/0/0/0")
    result = cli("query", cube, *FAR_CORNER)
    assert result.exit_code == 2 and "zarr.json is corrupt" in result.stderr
    assert cli("verify", cube).exit_code == 1
    assert cli("verify", cube, "--repair").exit_code == 0
    assert contents(cube) == before


@pytest.fixture
def calibration(tmp_path):
    result = calibrate_panel(sample_panel(banks=4), every="quarter")
    write_dataset(result, tmp_path / "banks.zarr", kind="calibration")
    return tmp_path / "banks.zarr"


def test_a_calibration_is_verified_but_has_no_spec_to_repair_from(cli, calibration):
    assert cli("verify", calibration).exit_code == 0
    flip_byte(calibration / "solvency/c/0/0")
    assert cli("verify", calibration).exit_code == 1
    result = cli("verify", calibration, "--repair")
    assert result.exit_code == 2 and "Make it again" in result.stderr


def test_a_stress_cube_is_resumed_repaired_reused_and_recomputed(calibration, tmp_path):
    def spec(shocks):
        axes = {"equity_shock": shocks, "forbearance": [0.95, 1]}
        return {"calibration": calibration, "axes": axes}

    shocks, cube = [-0.4, -0.2, 0], tmp_path / "stress"
    sweep(spec(shocks), tmp_path / "whole")
    whole = load(tmp_path / "whole")
    sweep(spec(shocks[1:]), tmp_path / "narrow")
    sweep(spec(shocks), cube, block_cells=1, reuse=tmp_path / "narrow")
    stored = open_stored(cube)
    assert stored.layout.chunk_shape == (4, 1, 1)
    assert_same_bits(load(cube), whole)

    interrupt(cube, [2])
    sweep(spec(shocks), cube)
    total = next(name for name, variable in stored.variables.items() if "bank" not in variable.dims)
    flip_byte(cube / total / "c/1/1")
    assert len(verify(cube, repair=True).damage) == 1
    assert_same_bits(load(cube), whole)

    point = {"bank": stored.coords["bank"][2], "equity_shock": -0.2, "forbearance": 1.0}
    found = recompute(stored, point, ["guarantee", total])
    assert found == {name: whole.sel(point)[name].item() for name in found}
