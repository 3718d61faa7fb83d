"""The library names options as Python does, and the command line as its flags."""

import pytest

from guaranty.pipeline import sweep
from guaranty.pipeline.cli.calibrate import command
from guaranty.pipeline.cli.wording import in_flags
from guaranty.pricers import InputError


@pytest.mark.parametrize(
    ("python", "typed"),
    [
        ("Use `overwrite=True`.", "Use --overwrite."),
        ("Set `encoding`.", "Set --encoding."),
        ('`date_order="dmy"`', "--date-order dmy"),
        ('`columns={"bank": "RSSD ID"}`', "--column 'bank=RSSD ID'"),
        ("`scale={'price': 0.01, 'deposits': 1e3}`", "--scale price=0.01 --scale deposits=1000"),
        ("`verify('a b.zarr', repair=True)`", "`guaranty verify 'a b.zarr' --repair`"),
        ("`dask scheduler`, `register` and `x=`", "`dask scheduler`, `register` and `x=`"),
    ],
)
def test_options_become_flags(python, typed):
    assert in_flags(python, command) == typed


def test_one_refusal_in_both_languages(cli, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text('model = "ronn_verma"\nfixed.solvency = 1.1\naxes.volatility = [0.1]')
    with pytest.raises(InputError, match=r"^`block_cells` must be"):
        sweep(spec, tmp_path / "cube.zarr", block_cells=0)
    refused = cli("sweep", spec, "--out", tmp_path / "cube.zarr", "--block-cells", 0)
    assert "--block-cells must be" in refused.stderr
