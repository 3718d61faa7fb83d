"""All that a job may declare: text axes, labels, variables that lack axes, and a sample."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from sweeping import assert_same_bits, flip_byte, interrupt, load

from guaranty.pipeline import open_cube, sweep, verify
from guaranty.pipeline.cubes import Axis, CubeError, Label, Variable, open_stored
from guaranty.pipeline.sweeps.axes import read_axes
from guaranty.pipeline.sweeps.job import Job
from guaranty.pipeline.sweeps.jobs import KINDS

MONTHS = {"6m": 6, "1y": 12, "2y": 24, "3m": 3}


class Design(Job):
    title = "A sample of volatilities, scaled by the window"
    cell_keys = (*Job.cell_keys, "sample")

    def __init__(self, spec, base):
        self.spec, count = spec, spec["sample"]["count"]
        self.unused = float((base / spec["data"]).read_text())
        self.axes = {"sample": Axis(np.arange(count))}
        self.axes |= {name: Axis(at) for name, at in read_axes(spec, text=["window"]).items()}
        self.labels = {"point": Label(("sample",), np.array([f"p{it}" for it in range(count)]))}
        self.variables = {
            "scaled": Variable(("sample", "window")),
            "volatility": Variable(("sample",)),
            "months": Variable(("window",), dtype="int16"),
            "constant": Variable(()),
        }

    def code(self):
        return (Design.compute,)

    def inputs(self):
        return self.unused

    def prepare(self):
        pass

    def compute(self, axes):
        volatility = axes["sample"] * 0.618 % 1
        months = np.array([MONTHS[window] for window in axes["window"]])
        scaled = np.outer(volatility, months)
        return {"scaled": scaled, "volatility": volatility, "months": months, "constant": 2.5}


@pytest.fixture
def spec(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "design", SimpleNamespace(key="data", job_class=lambda: Design))
    (tmp_path / "data").write_text("1")
    return lambda count=5, windows=("6m", "2y", "1y"): {
        "data": str(tmp_path / "data"),
        "sample": {"count": count},
        "axes": {"window": list(windows)},
    }


@pytest.mark.parametrize("block_cells", [2, 100])
def test_it_is_stored_resumed_repaired_and_extended(spec, tmp_path, block_cells):
    sweep(spec(), cube := tmp_path / "cube", block_cells=block_cells)
    whole = load(cube)
    assert whole.window.values.tolist() == ["6m", "2y", "1y"] and whole.constant == 2.5
    assert whole.months.values.tolist() == [6, 24, 12] and whole.coords["point"][4] == "p4"
    xr.testing.assert_equal(whole.scaled, whole.volatility * whole.months)
    xr.testing.assert_equal(open_cube(cube).dataset, whole)

    interrupt(cube, {0, open_stored(cube).layout.blocks - 1})
    sweep(spec(), cube)
    for key in ("volatility/c/0", "constant/c", "window/c/0", "point/c/0"):
        flip_byte(cube / key)
    assert len(verify(cube, repair=True).damage) == 4
    assert_same_bits(load(cube), whole)

    larger = spec(8, ["1y", "3m", "6m"])
    sweep(larger, tmp_path / "larger", reuse=cube, block_cells=6)
    sweep(larger, tmp_path / "fresh")
    assert_same_bits(load(tmp_path / "larger"), load(tmp_path / "fresh"))


def test_another_order_of_a_text_axis_is_another_sweep(spec, tmp_path):
    sweep(spec(), tmp_path / "cube")
    with pytest.raises(CubeError, match="window has other values"):
        sweep(spec(windows=["6m", "1y", "2y"]), tmp_path / "cube")


def test_changed_input_is_refused_though_every_stored_cell_agrees(spec, tmp_path):
    sweep(spec(), cube := tmp_path / "cube", block_cells=2)
    (tmp_path / "data").write_text("2")
    with pytest.raises(CubeError, match="other input data: what 'data' names"):
        sweep(spec(8), tmp_path / "larger", reuse=cube)
    interrupt(cube, [1])
    for attempt in (lambda: sweep(spec(), cube), lambda: verify(cube, repair=True)):
        with pytest.raises(CubeError, match="other input data"):
            attempt()
