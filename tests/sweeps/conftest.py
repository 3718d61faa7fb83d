import pytest
from sweeping import merton_spec, write_spec

from guaranty.pipeline import sweep


@pytest.fixture
def spec_file(tmp_path):
    return write_spec(tmp_path / "spec.toml", merton_spec())


@pytest.fixture
def cube(tmp_path, spec_file):
    """A finished sweep of about a dozen blocks."""
    sweep(spec_file, tmp_path / "cube.zarr", block_cells=12, progress=False)
    return tmp_path / "cube.zarr"
