"""A spec past all reason gets one short message, at once."""

import pytest

from guaranty.pipeline import sweep
from guaranty.pricers import InputError

HEAD = 'model = "ronn_verma"\n[fixed]\nsolvency = 1.1\n[axes]\n'


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("volatility = " + "[" * 5000 + "]" * 5000, "nests"),
        ("volatility = " + "[" * 100 + "]" * 100, "nests"),
        ("volatility = " + "{a = " * 5000 + "1" + "}" * 5000, "nests"),
        ("a." * 100_000 + "a = 1", "nests"),
        ("[" + "a." * 100_000 + "a]", "nests"),
        ("volatility = [" + "9" * 5000 + "]", "too large"),
        ("volatility = [0x" + "f" * 5000 + "]", "too large"),
        ("volatility = { start = 0, stop = 1, count = " + "9" * 400 + " }", "too large"),
        ("volatility = ['" + "x" * 100_000 + "']", "must be a number"),
    ],
    ids=range(9),
)
def test_in_a_file(cli, tmp_path, line, cause):
    (tmp_path / "spec.toml").write_text(HEAD + line)
    run = cli("sweep", tmp_path / "spec.toml", "--dry-run")
    assert (run.exit_code, cause in run.stderr, len(run.stderr) < 300) == (2, True, True)


def test_a_long_row_of_decimals_is_no_deep_key(cli, tmp_path):
    row = ", ".join(f"0.{place}1" for place in range(1, 40))
    (tmp_path / "spec.toml").write_text(f"# {'a.' * 40}\n{HEAD}volatility = [\n{row}\n]")
    assert cli("sweep", tmp_path / "spec.toml", "--dry-run").exit_code == 0


def test_from_python(tmp_path):
    endless = []
    endless.append(endless)
    for values, cause in [(endless, "nests"), ([10**5000], "large"), (range(10**12), "limit")]:
        with pytest.raises(InputError, match=cause):
            sweep({"model": "ronn_verma", "axes": {"volatility": values}}, tmp_path / "cube")
