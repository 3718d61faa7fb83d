import calibration_checks as plain
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import sample_panel
from guaranty.pipeline import sweep
from guaranty.pipeline.cubes import write_dataset
from guaranty.pipeline.sweeps.loading import load_job
from guaranty.pricers import InputError, price

PANEL = sample_panel(5)
FAILED = "Bank of Atlantis"
JUMPS = {"premium_model": "jump_insurance", "jump_intensity": 0.4, "jump_size": -0.05}
SHOCKS = {"equity_shock": [-0.5, -0.2, 0], "volatility_multiplier": [1, 1.5]}


def store(folder, panel=PANEL, **settings):
    result = calibrate_panel(panel, **settings)
    write_dataset(result, folder / "banks.zarr", kind="calibration", overwrite=True)
    return result


def stressed(folder, **spec):
    """The cube's values, computed without a cluster."""
    job = load_job({"calibration": folder / "banks.zarr", **spec})
    axes = {name: axis.values for name, axis in job.axes.items()}
    values = job.compute(axes)
    return xr.Dataset({name: (it.dims, values[name]) for name, it in job.variables.items()}, axes)


@pytest.mark.parametrize("method", ["ronn-verma", "iterative", "mle"])
@pytest.mark.parametrize(
    "settings",
    [
        {"forbearance": 0.98, "maturity": 2, "rate": 0.02, "dividend_yield": 0.001},
        JUMPS | {"rate": 0.02, "deposit_rate": 0.015},
        {"premium_model": "liquidation_insurance", "liquidation_cost": 0.05},
    ],
)
def test_with_no_shock_it_is_the_calibration(tmp_path, method, settings):
    result = store(tmp_path, method=method, **settings).sel(date="2024-06-28")
    cube = stressed(tmp_path, date="2024Q2", axes=SHOCKS).sel(
        equity_shock=0, volatility_multiplier=1
    )
    shared_names = [name for name in cube if name in result]
    assert len(shared_names) == 15
    for name in shared_names:
        assert_allclose(cube[name], result[name], rtol=1e-8, err_msg=name)


def test_dated_rates_and_dividends_carry_over(tmp_path):
    rates = PANEL.market.groupby("date")["price"].mean() / 2000
    result = store(tmp_path, plain.with_balance(PANEL, dividend_yield=0.002), rate=rates)
    cube = stressed(tmp_path, axes={"equity_shock": [0]})
    assert_allclose(cube["guarantee"].squeeze(), result["guarantee"].isel(date=-1), rtol=1e-10)


def test_each_cell_is_recalibrated(tmp_path):
    bank = store(tmp_path).isel(date=-1, bank=2)
    cube = stressed(
        tmp_path,
        premium_model="jump_insurance",
        fixed={"jump_size": -0.1, "maturity": 2},
        axes=SHOCKS | {"forbearance": [0.95, 1], "jump_intensity": [0, 0.3]},
    )
    cell = cube.isel(bank=2).sel(
        equity_shock=-0.5, volatility_multiplier=1.5, forbearance=0.95, jump_intensity=0.3
    )
    owed = bank["liabilities"].item()
    assets, volatility = plain.two_equations(
        bank["market_value"].item() / 2,
        1.5 * bank["equity_volatility"].item(),
        0.95 * owed,
        2,
        (0.6, -0.1),
    )
    terms = {"maturity": 2, "rate": 0, "deposit_rate": 0, "jump_intensity": 0.3, "jump_size": -0.1}
    priced = price("jump_insurance", solvency=assets / owed, volatility=volatility, **terms)
    assert_allclose(cell["asset_value"], assets, rtol=1e-11)
    assert_allclose(cell["guarantee_value"], priced["guarantee"] * owed, rtol=1e-9)


def test_the_totals_add_up_and_say_which_banks_they_leave_out(tmp_path, cli):
    store(tmp_path)
    spec = tmp_path / "stress.toml"
    spec.write_text(
        'calibration = "banks.zarr"\ndate = 2024-12-31\n[axes]\nequity_shock = [-0.8, 0]'
    )
    run = cli("sweep", spec, "--out", tmp_path / "stress.zarr")
    assert run.exit_code == 0
    assert f"leave out 1 of 5 banks, for want of a result on 2024-12-31: {FAILED}" in run.stderr

    cube = xr.open_zarr(tmp_path / "stress.zarr", consolidated=False).load()
    assert_allclose(cube["total_guarantee_value"], cube["guarantee_value"].sum("bank"))
    assert_allclose(cube["total_capital_shortfall"], cube["capital_shortfall"].sum("bank"))
    assert_array_equal(cube["uninsurable_banks"], (cube["insurable"] == 0).sum("bank"))
    assert cube["total_capital_shortfall"][0] > cube["total_capital_shortfall"][1]
    assert (cube["banks_left_out"] == 1).all()
    assert "over 4 of the 5 banks" in cube["total_guarantee_value"].attrs["long_name"]
    assert plain.status_of(cube.sel(bank=FAILED, equity_shock=0)) == "stale_market_value"


def test_a_bank_that_a_scenario_cannot_solve_blanks_that_total(tmp_path):
    result = store(tmp_path).isel(date=-1)
    ratios = np.sort((result["market_value"] / result["liabilities"]).dropna("bank"))
    wipe_out = 0.97e-9 / ratios[:2].mean() - 1  # leaves one bank too little equity to invert
    cube = stressed(tmp_path, axes={"equity_shock": [wipe_out, 0]})
    assert cube["guarantee"].notnull().sum("bank").values.tolist() == [3, 4]
    for name in ("total_guarantee_value", "total_capital_shortfall", "uninsurable_banks"):
        assert cube[name].isnull().values.tolist() == [True, False]


def test_the_size_of_blocks_changes_no_bit(tmp_path):
    store(tmp_path, sample_panel(20, years=2), **JUMPS)
    axes = SHOCKS | {"jump_intensity": [0, 0.5, 20]}
    spec = {"calibration": tmp_path / "banks.zarr", "axes": axes}
    sweep(spec, tmp_path / "stress.zarr", block_cells=20, progress=False)
    cube = xr.open_zarr(tmp_path / "stress.zarr", consolidated=False)
    for name, values in stressed(tmp_path, axes=axes).items():
        assert_array_equal(cube[name], values, err_msg=name)


def test_the_same_sweep_of_a_changed_calibration_is_refused(tmp_path):
    spec = {"calibration": tmp_path / "banks.zarr", "axes": SHOCKS}
    store(tmp_path)
    sweep(spec, tmp_path / "stress.zarr", progress=False)
    store(tmp_path)
    sweep(spec, tmp_path / "stress.zarr", progress=False)  # made again, but not changed
    store(tmp_path, window="6m")
    with pytest.raises(InputError, match="calibration"):
        sweep(spec, tmp_path / "stress.zarr", progress=False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"axes": {"equity_shok": [0]}}, "Did you mean 'equity_shock'"),
        ({"axes": {"equity_shock": [-30]}}, "A fall of 30% is -0.3"),
        ({"axes": {"volatility_multiplier": [0, 1]}}, "above 0"),
        ({"axes": {"maturity": [0, 1]}}, "maturity must be above 0"),
        ({"axes": {"jump_size": [-0.1]}}, "premium model jump_insurance"),
        ({"axes": {}}, r"needs \[axes\]"),
        ({"premium_model": "jump_insurance"}, "needs jump_intensity and jump_size"),
        ({"outputs": ["premium"]}, "Did you mean 'fair_premium'"),
        ({"date": "2024-06-18"}, "nearest is 2024-06-28"),
        ({"date": "2021-01-29"}, "No bank"),
        ({"calibration": "banks.csv"}, "path of a cube"),
        ({"model": "merton"}, "has 'model' and 'calibration'"),
    ],
)
def test_a_bad_spec_is_refused_by_name(tmp_path, changes, words):
    store(tmp_path)
    with pytest.raises(InputError, match=words):
        load_job({"calibration": tmp_path / "banks.zarr", "axes": SHOCKS} | changes)
