import re
import socket
import subprocess
import sys
import warnings
from collections import namedtuple

import numpy as np
import pytest
from scipy.stats import norm
from sweeping import (
    assert_is_priced_grid,
    assert_same_bits,
    files,
    load,
    merton_spec,
    recompute,
    write_spec,
)

from guaranty.pipeline import progress, sweep
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.cubes import layout, open_stored
from guaranty.pipeline.sweeps import execution
from guaranty.pipeline.sweeps.sizing import best_block_cells
from guaranty.pricers import InputError, price


def test_a_cube_holds_the_textbook_values_and_says_what_made_it(cube):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = load(cube)
    strike = 100 * found.leverage * np.exp(-0.03 * found.maturity)
    deviation = found.volatility * np.sqrt(found.maturity)
    d = (np.log(100 / strike) / deviation + deviation / 2).transpose(*found.debt.dims)
    debt = 100 * d.copy(data=norm.cdf(-d)) + strike * d.copy(data=norm.cdf(d - deviation))
    np.testing.assert_allclose(found.debt, debt, rtol=1e-12)
    assert found.debt.dims == ("volatility", "leverage", "maturity")
    assert found.sel(volatility=0.3, leverage=0.7, maturity=2).spread > 0
    assert found.attrs["spec"].items() >= merton_spec().items()
    assert all(array.attrs.keys() == {"units", "long_name"} for array in found.variables.values())


@pytest.mark.parametrize(("block_cells", "workers"), [(None, None), (3, 3), (40, 1)])
def test_chunking_and_workers_change_no_bit(cube, tmp_path, monkeypatch, block_cells, workers):
    monkeypatch.setattr(layout, "CHUNK_CELLS", 8)  # several chunks in a block
    sweep(merton_spec(), tmp_path / "other", block_cells=block_cells, workers=workers)
    assert_same_bits(load(tmp_path / "other"), load(cube))
    assert_is_priced_grid(load(cube))


def test_float32_is_the_rounded_float64_at_half_the_size(cube, tmp_path):
    sweep(merton_spec(dtype="float32"), tmp_path / "small", block_cells=12)
    assert_same_bits(load(tmp_path / "small"), load(cube).astype("float32"))
    sizes = [(folder / "debt/c/0/0/0").stat().st_size - 4 for folder in (cube, tmp_path / "small")]
    assert sizes[0] == 2 * sizes[1]


def test_recompute_prices_points_off_the_grid(cube):
    points = {"volatility": [0.123, 0.3], "leverage": [0.55, 0.7], "maturity": [1.5, 2]}
    found = recompute(open_stored(cube), points, ["spread"])
    expected = price("merton", "spread", assets=100, rate=0.03, **points)
    np.testing.assert_equal(found, expected)


def test_a_dry_run_gives_the_true_size_and_writes_nothing(cli, cube, spec_file, tmp_path):
    result = cli("sweep", spec_file, "--out", tmp_path / "new", "--dry-run", "--block-cells", 12)
    said = dict(line.split(maxsplit=1) for line in result.stdout.splitlines())
    chunks = [path for name in ("spread", "debt") for path in cube.glob(f"{name}/c/*/*/*")]
    assert (said["cells"], said["blocks"]) == ("105", str(open_stored(cube).layout.blocks))
    assert said["bytes"].startswith(f"{sum(path.stat().st_size for path in chunks):,} ")
    assert said["time"].startswith("about")
    assert not (tmp_path / "new").exists()


def test_a_sweep_past_the_limit_or_the_disk_is_refused_at_once(cli, tmp_path, monkeypatch):
    def attempt(count):
        axes = dict.fromkeys(merton_spec()["axes"], {"start": 0.1, "stop": 1, "count": count})  # noqa: RUF024
        spec = write_spec(tmp_path / "spec.toml", merton_spec(axes=axes))
        result = cli("sweep", spec, "--out", tmp_path / "cube")
        assert result.exit_code == 2 and not (tmp_path / "cube").exists()
        return result.stderr

    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(5e6))
    assert "limit of 1,000,000,000,000" in attempt(10_001)
    assert re.search(r"needs 16(\.\d)? MB.* has 5 MB free", attempt(100))


@pytest.mark.parametrize(
    "options", [["--workers", 0], ["--workers", 2, "--scheduler", "x"], ["--block-cells", 0]]
)
def test_senseless_options_are_refused(cli, spec_file, tmp_path, options):
    result = cli("sweep", spec_file, "--out", tmp_path / "cube", *options)
    assert result.exit_code == 2 and options[0] in result.stderr
    assert not (tmp_path / "cube").exists()


def test_an_unreachable_scheduler_costs_no_existing_cube(cube, spec_file, monkeypatch):
    monkeypatch.setattr("guaranty.pipeline.cluster.CONNECT_SECONDS", 0.2)
    before = files(cube)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            sweep(spec_file, cube, scheduler=address, overwrite=True)
    assert files(cube) == before


def test_only_a_window_of_tasks_exists_at_a_time(tmp_path, monkeypatch):
    held, submit = [], execution.Execution._submit

    def counting(self, blocks):
        futures = submit(self, blocks)
        held.append(len(self._running))
        return futures

    monkeypatch.setattr(execution.Execution, "_submit", counting)
    monkeypatch.setattr(execution, "_LEAST_WINDOW", 1)
    with connect(workers=2) as client:
        sweep(merton_spec(), tmp_path / "cube", client, block_cells=3)
        assert client.status == "running"
    assert max(held) == 6 < open_stored(tmp_path / "cube").layout.blocks


@pytest.mark.parametrize(("cells", "cost"), [(10**9, 3e-9), (10**7, 1e-6), (10**4, 5e-3)])
def test_blocks_suit_the_models_cost(cells, cost):
    block = best_block_cells(cells, cost)
    assert 0.05 <= block * cost <= 5 and cells / block >= 10


def test_progress_shows_the_rate_and_the_time_left_of_this_run(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    with progress.Progress("Sweeping", 10_000_000, done=2_000_000) as shown:
        clock[0] = 20.0
        shown.advance(2_000_000)
    assert capsys.readouterr().err == "Sweeping: 40% of 10M cells, 100k cells/s, 60 s left\n"


def test_importing_sweeps_loads_nothing_heavy():
    heavy = "{'dask', 'numba', 'pandas', 'xarray', 'zarr'}"
    code = (
        f"import sys, guaranty.pipeline.sweeps; sys.exit(sorted({heavy} & {{*sys.modules}}) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
