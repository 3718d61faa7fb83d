"""Each cell of a sweep of calibrations is what calibrate_panel gives, wherever it is computed."""

import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from calibration_checks import rate_exposed_banks
from dask_processes import Processes, registered
from sweeping import assert_same_bits, files, flip_byte, interrupt, load
from swept_banks import LISTED, accounts, assert_is_calibrated, spec_of, taxed_model, write_files

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import read_panel, sample_panel
from guaranty.pipeline import open_cube, sweep, verify
from guaranty.pipeline.cubes import CubeError, open_stored
from guaranty.pipeline.cubes.layout import Layout
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pipeline.sweeps.plan import Plan
from guaranty.pipeline.sweeps.run import carry_out
from guaranty.pipeline.sweeps.task import block_chunks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def swept(spec, folder, name="cube", **options):
    sweep(spec, folder / name, progress=False, **options)
    return load(folder / name)


def test_every_estimator_whatever_the_block(tmp_path):
    axes = {
        "forbearance": [0.95, 1],
        "estimator": ["mle", "ronn-verma", "iterative"],
        "window": ["1y", "6m"],
    }
    whole = swept(spec_of(axes=axes), tmp_path, block_cells=10**6)
    assert whole["guarantee"].dims == ("bank", "date", *axes)
    assert_is_calibrated(whole, LISTED, lambda estimator, **at: at | {"method": estimator})
    with pytest.warns(UserWarning, match="guarantee_low is NaN for ronn-verma and iterative"):
        open_cube(tmp_path / "cube").query("guarantee_low")
    for cells in (15, 100):  # some of the dates, and some of the settings
        assert_same_bits(whole, swept(spec_of(axes=axes), tmp_path, f"{cells}", block_cells=cells))


def test_lengths_in_days_the_rate_and_the_maturity(tmp_path):
    axes = {"window": [200], "filing_lag": [0, 100], "maturity": [0.5, 2], "rate": [0, 0.03]}
    assert_is_calibrated(swept(spec_of(axes=axes), tmp_path), LISTED)


def test_each_of_several_models_takes_the_parameters_that_it_has(tmp_path):
    models = {
        "ronn_verma": "ronn_verma",
        "taxed": taxed_model(),
        "jump_insurance": "jump_insurance",
    }
    axes = {"premium_model": [*models.values()], "tax": [0, 0.3], "jump_intensity": [0.1, 3]}
    cube = swept(spec_of(axes=axes, fixed={"jump_size": -0.02}), tmp_path, block_cells=15)

    def keywords(premium_model, tax, jump_intensity):
        jumps = {"jump_intensity": jump_intensity, "jump_size": -0.02}
        own = {"taxed": {"tax": tax}, "jump_insurance": jumps}.get(premium_model, {})
        return {"premium_model": models[premium_model], **own}

    assert_is_calibrated(cube, LISTED, keywords)
    assert cube["tax"].attrs["long_name"] == "Share of equity that is taxed"


def test_write_downs_and_the_prior(tmp_path):
    accounts().to_csv(tmp_path / "accounts.csv", index=False)
    axes = {
        "write_down": {"Swaps": [0, 1]},
        "prior_volatility": [0.01, 0.03],
        "filing_lag": [0, 45],
    }
    fixed = {"estimator": "accounts", "write_down_noncurrent_loans": 0.5}
    cube = swept(spec_of(tmp_path / "accounts.csv", axes, fixed=fixed), tmp_path, block_cells=90)

    def keywords(write_down_Swaps, **at):
        shares = {"noncurrent_loans": 0.5, "Swaps": write_down_Swaps}
        return at | {"method": "accounts", "write_down": shares}

    assert_is_calibrated(cube, read_panel(tmp_path / "accounts.csv", extra=["Swaps"]), keywords)


def test_the_stored_spec_gives_the_same_bits_though_it_spells_out_the_defaults(tmp_path):
    accounts().to_csv(tmp_path / "accounts.csv", index=False)
    axes = {"write_down": {"securities": [0, 0.1], "Swaps": [0.3]}}
    for name, own in {"default": {"forbearance": [0.9, 1]}, "several": axes}.items():
        fixed = {"estimator": "accounts"} | (
            {"write_down_noncurrent_loans": 0.7} if own is axes else {}
        )
        first = swept(spec_of(tmp_path / "accounts.csv", own, fixed=fixed), tmp_path, name)
        again = swept(first.attrs["spec"], tmp_path, f"{name} again")
        assert_same_bits(first, again)
        assert all(again.attrs[key] == first.attrs[key] for key in ("spec", "input_hash"))


@pytest.mark.parametrize("given", ["file", "series"])
def test_dated_rates(given, tmp_path):
    panel, rates, _ = rate_exposed_banks([-1, 2])
    rates.rename("rate (decimal)").to_csv(tmp_path / "rates.csv", index_label="date")
    rate = str(tmp_path / "rates.csv") if given == "file" else rates
    fixed = {"premium_model": "vasicek_insurance", "rate": rate}
    cube = swept(spec_of(panel, {"mean_reversion": [0.1, 0.5]}, fixed=fixed), tmp_path)
    assert_is_calibrated(cube, panel, lambda **at: at | fixed)
    other = spec_of(panel, {"mean_reversion": [0.1, 0.5]}, fixed=fixed | {"rate": rates + 1e-6})
    assert load_job(other).input_hash() != cube.attrs["input_hash"]


def test_files_named_by_quantity_with_the_reading_options(tmp_path):
    caps = LISTED.market.pivot(index="date", columns="bank", values="market_value")
    (caps / 1000).to_csv(tmp_path / "a.csv")
    debts = LISTED.balance[["bank", "date", "liabilities"]].rename(columns={"liabilities": "Q7"})
    debts.to_csv(tmp_path / "b.csv", sep=";", decimal=",", date_format="%d/%m/%Y", index=False)
    (tmp_path / "spec.toml").write_text(
        'files = ["market_value=a.csv", "b.csv"]\ndate_order = "dmy"\n'
        'columns = { liabilities = "Q7" }\nscale = { market_value = 1000 }\n'
        '[fixed]\nevery = "quarter"\n[axes]\nforbearance = [0.95, 1]\n'
    )
    options = {"columns": {"liabilities": "Q7"}, "scale": {"market_value": 1000}}
    panel = read_panel(f"market_value={tmp_path}/a.csv", tmp_path / "b.csv", **options)
    assert_is_calibrated(swept(tmp_path / "spec.toml", tmp_path), panel)
    frames = [("market_value", caps / 1000), debts]
    cube = swept(spec_of(frames, {"forbearance": [0.95, 1]}, **options), tmp_path, "frames")
    assert_is_calibrated(cube, read_panel(*frames, **options))


def test_worker_processes_need_neither_the_files_nor_the_users_module(tmp_path):
    (tmp_path / "in").mkdir()
    paths, model = write_files(tmp_path / "in"), taxed_model()
    panel = read_panel(*paths)
    spec = spec_of(paths, {"tax": [0, 0.1, 0.2]}, premium_model=model)
    plan = Plan(load_job(spec), tmp_path / "cube", block_cells=20)
    shutil.rmtree(tmp_path / "in")
    with Processes(tmp_path) as processes:
        address = processes.scheduler().address
        registered(processes.worker(address))
        carry_out(plan, scheduler=address, shown=False)
    assert_is_calibrated(load(tmp_path / "cube"), panel, lambda **at: at | {"premium_model": model})


@pytest.fixture
def stored(tmp_path):
    spec = spec_of(write_files(tmp_path))
    return spec, tmp_path / "cube", swept(spec, tmp_path, block_cells=40)


def test_it_is_resumed_and_repaired_with_the_rest_untouched(stored):
    spec, cube, right = stored
    before = files(cube / "solvency")
    interrupt(cube, [2])
    sweep(spec, cube)
    flip_byte(cube / "average_guarantee/c/0/1/0")
    assert not verify(cube, repair=True).sound
    assert verify(cube).sound
    assert_same_bits(load(cube), right)
    assert sum(before[key] != it for key, it in files(cube / "solvency").items()) == 2


def test_changed_figures_are_refused_but_not_a_file_that_was_only_saved_again(stored, tmp_path):
    spec, cube, right = stored
    table = pd.read_csv(spec["files"][1], dtype=str)
    table[::-1].to_csv(spec["files"][1], index=False)
    interrupt(cube, [0])
    sweep(spec, cube)
    assert_same_bits(load(cube), right)

    table.loc[7, "liabilities"] = str(float(table.loc[7, "liabilities"]) + 1)
    table.to_csv(spec["files"][1], index=False)
    with pytest.warns(UserWarning, match="other input data"):
        open_cube(cube).query("average_guarantee", date="latest", exact=True)
    with pytest.raises(CubeError, match="other input data"):
        sweep(spec, tmp_path / "wider", reuse=cube)
    interrupt(cube, [0])
    for mend in (lambda: sweep(spec, cube), lambda: verify(cube, repair=True)):
        with pytest.raises(CubeError, match="what 'files' names has changed"):
            mend()


def test_reuse_computes_only_new_settings_and_dates(stored, tmp_path):
    spec, cube, old = stored
    axes = {"estimator": ["mle", "ronn-verma"], "forbearance": [0.97, 0.99], "window": ["6m"]}
    wider = spec | {"every": "month", "axes": axes, "outputs": ["guarantee"]}
    plan = Plan(load_job(wider), None, reuse=cube)
    size = plan.estimate(1)
    assert size.cells - size.cells_to_compute == old.sizes["bank"] * old.sizes["date"]
    assert_same_bits(swept(wider, tmp_path, "reused", reuse=cube), swept(wider, tmp_path, "fresh"))


def test_exact_calibrates_between_grid_points(stored):
    spec, cube, _ = stored
    outputs = ["guarantee", "total_guarantee_value"]
    rows = open_cube(cube).query(outputs, window="6m", forbearance=0.955, date="2024", exact=True)
    right = calibrate_panel(
        read_panel(*spec["files"]), every="quarter", window="6m", forbearance=0.955
    ).sel(date="2024")
    np.testing.assert_array_equal(rows["guarantee_exact"], right["guarantee"].values.ravel())
    totals = np.tile(right["guarantee_value"].sum("bank"), 5)
    np.testing.assert_allclose(rows["total_guarantee_value_exact"], totals, rtol=1e-14)


def test_a_dry_run_writes_nothing(stored, cli, tmp_path):
    (tmp_path / "spec.toml").write_text(
        'files = ["market.csv", "balance.csv"]\ndate = 2024-06-30\n[axes]\nwindow = ["6m", "1y"]'
    )
    result = cli("sweep", tmp_path / "spec.toml", "--dry-run", "--out", tmp_path / "dry")
    assert "bank 5 × date 1 × window 2" in result.stdout and not (tmp_path / "dry").exists()


def test_an_input_folder_is_never_overwritten(tmp_path):
    write_files(tmp_path)
    before = files(tmp_path)
    with pytest.raises(CubeError):
        sweep(spec_of(tmp_path), tmp_path, overwrite=True)
    assert files(tmp_path) == before


def test_settings_are_cut_before_dates_and_banks_never(stored):
    sizes = {"bank": 10_360, "date": 44, "window": 3, "forbearance": 20}
    for cells, shape in {1: (1, 1, 1), 10**7: (22, 1, 1)}.items():
        assert Layout.choose(sizes, cells, ["bank"], ["date"]).chunk_shape == (10_360, *shape)
    assert open_stored(stored[1]).layout.chunk_shape == (5, 8, 1, 1)


def test_memory_does_not_grow_with_the_settings_in_a_block():
    panel = sample_panel(40, years=3)

    def peak(count):
        axes = {"forbearance": np.linspace(0.9, 1, count)}
        job = load_job(spec_of(panel, axes) | {"every": "day"})
        layout = Layout(
            tuple(job.axes),
            (40, days := job.axes["date"].values.size, count),
            (40, days, 1),
            (1, 1, count),
        )
        tracemalloc.start()
        cells = sum(values.size for *_, values in block_chunks(job, layout, ["guarantee"], 0))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert cells == layout.cells
        return found

    assert peak(16) < 1.2 * peak(2)
