import numpy as np
import pytest
from sweeping import merton_spec, write_spec

from guaranty.pipeline.sweeps.axes import read_axes
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({"start": 0, "stop": 0.5, "count": 6}, [0, 0.1, 0.2, 0.3, 0.4, 0.5]),
        ({"start": -0.3, "stop": 0.3, "step": 0.1}, [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ({"start": 0, "stop": 1, "step": 0.4}, [0, 0.4, 0.8]),
        ({"start": 0, "stop": 1, "step": 1 / 12}, [month / 12 for month in range(13)]),
        ({"start": 3, "stop": 1, "step": -1}, [1, 2, 3]),
        ({"start": 0.01, "stop": 100, "count": 5, "scale": "log"}, [0.01, 0.1, 1, 10, 100]),
        ({"start": 2, "stop": 2, "count": 1}, [2]),
        ([5, 1, 2], [1, 2, 5]),
    ],
)
def test_an_axis_holds_the_numbers_that_a_user_would_type(given, values):
    assert read_axes({"axes": {"x": given}})["x"].tolist() == values


def axis(**given):
    return {"axes": merton_spec()["axes"] | given}


def fixed(**given):
    return {"fixed": merton_spec()["fixed"] | given}


def solving(**given):
    axes = {"volatility": [0.1, 0.2], "maturity": [1]}
    return {"axes": axes, "solve": {"parameter": "face", "target": {"debt": 80}} | given}


MISTAKES = [
    ({"model": "mertn"}, "Did you mean 'merton'"),
    ({"model": 3}, 'model = "merton"'),
    ({"output": ["spread"]}, "Did you mean 'outputs'"),
    ({"outputs": ["sprad"]}, "Did you mean 'spread'"),
    ({"outputs": []}, "'outputs' is empty"),
    ({"outputs": [1]}, "list of names"),
    ({"sensitivities": ["volatilty"]}, "Did you mean 'volatility'"),
    ({"sensitivities": ["face"]}, "To differentiate by face"),
    ({"dtype": "float16"}, "float32"),
    ({"rate": 0.1}, "put it under [fixed]"),
    ({"fixed": 3}, "must be a table"),
    ({"fixed": {"assets": 100}}, "needs a value for rate"),
    ({"axes": {}}, "no [axes]"),
    (fixed(rates=0.1), "Did you mean 'rate'"),
    (fixed(rate="3%"), "must be a number, not '3%'"),
    (fixed(rate=True), "must be a number"),
    (fixed(rate=[0.1, 0.2]), "use [axes]"),
    (fixed(assets=-1), "assets"),
    (fixed(face=80), "face or leverage"),
    (fixed(maturity=1), "both [fixed] and [axes]"),
    (axis(outputs=["spread"]), "Move it above"),
    (axis(volatility=[-0.1, 0.2]), "volatility"),
    (axis(maturity=[]), "'maturity' is empty"),
    (axis(maturity=[1, 2, 1.0]), "repeats the value 1"),
    (axis(maturity=1), "belongs in [fixed]"),
    (axis(maturity=[[1, 2]]), "must be a number"),
    (axis(maturity={"start": 1, "stop": 2}), "either count or step"),
    (axis(maturity={"start": 1, "stop": 2, "count": 2, "step": 1}), "either count or step"),
    (axis(maturity={"start": 1, "stop": 2, "steps": 1}), "Did you mean 'step'"),
    (axis(maturity={"start": 1, "stop": 2, "count": 0}), "is empty"),
    (axis(maturity={"start": 1, "stop": 2, "count": 1}), "at least 2"),
    (axis(maturity={"start": 1, "stop": 2, "count": 2.5}), "whole number"),
    (axis(maturity={"start": 1, "stop": 1, "count": 3}), "repeats"),
    (axis(maturity={"start": 1, "stop": 2, "step": 0}), "cannot be 0"),
    (axis(maturity={"start": 2, "stop": 1, "step": 1}), "is empty"),
    (axis(maturity={"start": 1, "stop": 2, "step": 1e-300}), "limit of 1,000,000"),
    (axis(maturity={"start": 0, "stop": 2, "count": 3, "scale": "log"}), "above 0"),
    (axis(maturity={"start": 1, "stop": 2, "step": 1, "scale": "log"}), "a count, not a step"),
    (axis(maturity={"start": 1, "stop": 2, "count": 3, "scale": "logs"}), "Did you mean 'log'"),
    (solving(parameter="fac"), "Did you mean 'face'"),
    (solving(parameter="assets"), "solved for"),
    (solving(target={"dept": 1}), "Did you mean 'debt'"),
    (solving(target={"debt": 1, "spread": 1}), "one target"),
    (solving(target="debt"), "an axis named debt"),
    (solving(bracket=[1]), "two numbers"),
    (solving(bracket=[9, 1]), "bracket"),
    (solving(root="middle"), "root"),
    (solving(roots="lowest"), "Did you mean 'root'"),
    (solving() | {"sensitivities": ["face"]}, "solved for"),
]


@pytest.mark.parametrize(("change", "message"), MISTAKES)
def test_a_mistake_gets_one_message_and_writes_nothing(cli, tmp_path, change, message):
    spec = write_spec(tmp_path / "spec.toml", merton_spec(**change))
    result = cli("sweep", spec, "--out", tmp_path / "out" / "cube.zarr", "--block-cells", 50)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("Error") == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[axes]\nmaturity = [1]\nmaturity = [2]\n", "repeated (at line 3"),
        (b"model = merton\n", "'model = merton'"),
        (b'model = "merton"\n[axes]\nrate = [nan]', "finite"),
        (b'calibration = "caf\xe9.zarr"', "not UTF-8"),
        (b"", "needs a line such as"),
        (None, "Cannot read the spec"),
    ],
)
def test_a_file_that_cannot_be_read_says_where(cli, tmp_path, content, message):
    if content is not None:
        (tmp_path / "spec.toml").write_bytes(content)
    result = cli("sweep", tmp_path / "spec.toml", "--dry-run")
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_spec_saved_on_windows_reads_alike(spec_file, encoding):
    spec_file.write_text("# Prämie\n" + spec_file.read_text(), encoding, newline="\r\n")
    assert load_job(spec_file).spec == load_job(merton_spec()).spec


def test_a_dict_may_hold_numpy_values():
    spec = merton_spec(**fixed(assets=np.int64(100)), **axis(maturity=np.array([1, 2, 5])))
    assert load_job(spec | {"outputs": ("spread", "debt")}).spec == load_job(merton_spec()).spec


def test_a_text_axis_is_for_the_job_to_ask_for_and_keeps_its_order():
    spec = {"axes": {"window": ["6m", "1y"], "forbearance": [1, 0.97]}}
    axes = read_axes(spec, text=["window"])
    assert [values.tolist() for values in axes.values()] == [["6m", "1y"], [0.97, 1]]
    with pytest.raises(InputError, match="must be a number"):
        read_axes(spec)


@pytest.mark.parametrize("given", ["6m", [], ["6m", 1], [""], {"start": 1}, ["6m", "1y", "6m"]])
def test_a_faulty_text_axis_is_refused(given):
    with pytest.raises(InputError, match=r"'window' (must be a list of text|repeats .* '6m')"):
        read_axes({"axes": {"window": given}}, text=["window"])
