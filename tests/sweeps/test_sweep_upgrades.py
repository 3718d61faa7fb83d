"""Where a model's code has changed, recomputed cells decide whether its cube is carried on."""

import numpy as np
import pytest
from outside_model import outside_model, outside_spec
from sweeping import files, flip_byte, interrupt, load

from guaranty.pipeline import sweep, verify
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.cubes import CubeError
from guaranty.pricers import ArrayFormula, registry


@pytest.fixture(scope="module")
def client():
    with connect(workers=1) as connected:
        yield connected


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a formula the registered model, and gives a spec of 40 × 40 cells."""

    def install(function):
        model = outside_model(tmp_path, ArrayFormula(function, "total"))
        monkeypatch.setitem(registry._registered, model.name, model)
        return outside_spec(model, x=range(40), y=range(40))

    return install


def test_a_change_of_rounding_alone_resumes_repairs_and_is_reused(install, client, tmp_path):
    sweep(install(lambda x, y: (x + y) / 3), cube := tmp_path / "cube", client, block_cells=200)
    spec = install(lambda x, y: x / 3 + y / 3)
    interrupt(cube, [3])
    sweep(spec, cube, client)
    flip_byte(cube / "total/c/0/0")
    verify(cube, client, repair=True)
    sweep(spec, tmp_path / "again", client, reuse=cube)
    found = load(tmp_path / "again")
    np.testing.assert_allclose(found.total, (found.x + found.y) / 3)


@pytest.mark.parametrize(
    ("old", "new", "block_cells"),
    [
        (lambda x, y: x + y, lambda x, y: x + y + ((x == 17) & (y == 23)), 200),
        (lambda x, y: x + y, lambda x, y: (x + y) * (1 + 1e-6), 200),
        (lambda x, y: 1e-30 * x + 0 * y, lambda x, y: 2e-30 * x + 0 * y, 200),
        (lambda x, y: 1.0 * (x * y == 17 * 23), lambda x, y: 2.0 * (x * y == 17 * 23), 12),
        (lambda x, y: np.where(x * y == 17 * 23, 1, np.nan), lambda x, y: x * y * np.nan, 12),
        (lambda x, y: x + y, lambda x, y: x + y + np.random.default_rng().random(), 200),
    ],
    ids=["one cell", "slight", "tiny values", "mostly zero", "mostly NaN", "random"],
)
def test_other_numbers_are_never_mixed_in(install, client, tmp_path, old, new, block_cells):
    sweep(install(old), cube := tmp_path / "cube", client, block_cells=block_cells)
    spec = install(new)
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        sweep(spec, tmp_path / "again", client, reuse=cube)
    interrupt(cube, [0])
    before = files(cube)
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        sweep(spec, cube, client)
    with pytest.raises(CubeError, match="no longer gives the numbers"):
        verify(cube, client, repair=True)
    assert files(cube) == before


def test_with_no_sound_cell_left_the_stored_checksums_decide(install, client, tmp_path):
    sweep(install(lambda x, y: x + y), cube := tmp_path / "cube", client, block_cells=1600)
    (cube / "total/c/0/0").unlink()
    install(lambda x, y: x - y)
    with pytest.raises(CubeError, match="no longer gives the checksums"):
        verify(cube, client, repair=True)
    install(lambda x, y: y + x)
    verify(cube, client, repair=True)
    assert verify(cube).sound


def test_a_resume_redoes_the_blocks_that_a_power_cut_left_empty(install, client, tmp_path):
    sweep(spec := install(lambda x, y: x + y), cube := tmp_path / "cube", client, block_cells=200)
    interrupt(cube, [0])
    for key in ("total/c/1/1", "_progress/blocks/c/2", "x/c/0", "_progress/blocks/manifest.json"):
        (cube / key).write_bytes(b"")
    sweep(spec, cube, client)
    assert verify(cube).sound
