import pytest
from outside_model import cells_computed, outside_model, outside_spec
from sweeping import assert_same_bits, files, flip_byte, interrupt, load, merton_spec

from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import CubeError, DamagedCubeError

AXES = merton_spec()["axes"]
FINER = {"start": 0.05, "stop": 0.45, "count": 17}


def test_only_the_new_cells_are_computed(tmp_path, capsys):
    model = outside_model(tmp_path)
    sweep(outside_spec(model, x=[0, 2, 4], y=[1, 2]), tmp_path / "old", block_cells=2)
    cells_computed(tmp_path)
    wider = outside_spec(model, x=range(6), y=range(4))
    sweep(wider, tmp_path / "new", reuse=tmp_path / "old", block_cells=9)
    assert cells_computed(tmp_path) == 6 * 4 - 3 * 2 + 3  # three old cells are checked
    assert "Reusing 6 cells" in capsys.readouterr().err
    found = load(tmp_path / "new")
    assert (found.total == 10 * found.x + found.y).all()


@pytest.mark.parametrize(
    "change",
    [
        {"axes": AXES | {"volatility": FINER, "maturity": [0.5, 1, 3, 5]}},
        {"axes": dict(reversed((AXES | {"volatility": FINER}).items())), "outputs": ["debt"]},
        {"axes": {"rate": [0.01, 0.03]} | AXES, "fixed": {"assets": 100}, "dtype": "float32"},
        {
            "axes": {"leverage": [0.4, 0.6, 0.9], "volatility": FINER},
            "fixed": {"assets": 100, "rate": 0.03, "maturity": 2},
        },
    ],
    ids=["finer and wider", "reordered", "a new axis", "an axis fixed"],
)
def test_a_cube_built_on_another_equals_a_fresh_one(cube, tmp_path, change):
    before = files(cube)
    sweep(merton_spec(**change), tmp_path / "new", reuse=cube, block_cells=50)
    sweep(merton_spec(**change), tmp_path / "fresh")
    assert_same_bits(load(tmp_path / "new"), load(tmp_path / "fresh"))
    assert files(cube) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed": {"assets": 100, "rate": 0.04}}, "share no value of rate"),
        ({"outputs": ["equity"]}, "lacks equity"),
        ({"axes": {"face": [80], "volatility": [0.1], "maturity": [1]}}, "face, leverage"),
    ],
)
def test_a_cube_of_other_numbers_is_not_reused(cube, tmp_path, change, message):
    with pytest.raises(CubeError, match=message):
        sweep(merton_spec(**change), tmp_path / "new", reuse=cube)
    assert not (tmp_path / "new").exists()


def test_float32_is_not_passed_off_as_float64(tmp_path):
    sweep(merton_spec(dtype="float32"), tmp_path / "old")
    with pytest.raises(CubeError, match="only float32"):
        sweep(merton_spec(), tmp_path / "new", reuse=tmp_path / "old")


def test_the_old_cube_must_be_another_sound_and_finished_one(cube, tmp_path):
    with pytest.raises(CubeError, match="another `out`"):
        sweep(merton_spec(), cube, reuse=cube, overwrite=True)
    flip_byte(cube / "debt/c/0/0/0")
    with pytest.raises(DamagedCubeError, match="repair=True"):
        sweep(merton_spec(), tmp_path / "new", reuse=cube)
    interrupt(cube, [0])
    with pytest.raises(CubeError, match="unfinished"):
        sweep(merton_spec(), tmp_path / "newer", reuse=cube)
