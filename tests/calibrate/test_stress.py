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
LIQUIDATION = {"premium_model": "liquidation_insurance", "liquidation_cost": 0.05}
SHOCKS = {"equity_shock": [-0.5, -0.2, 0], "volatility_multiplier": [1, 1.5]}


def store(folder, panel=PANEL, **settings):
    result = calibrate_panel(panel, **settings)
    write_dataset(result, folder / "banks.zarr", kind="calibration", overwrite=True)
    return result


def stressed(source, **spec):
    """The cube's values, computed without a cluster, from a folder's cube or from a result."""
    calibration = source if isinstance(source, xr.Dataset) else source / "banks.zarr"
    job = load_job({"calibration": calibration, **spec})
    axes = {name: axis.values for name, axis in job.axes.items()}
    values = job.compute(axes)
    variables = {name: (it.dims, values[name]) for name, it in job.variables.items()}
    return xr.Dataset(variables, axes, {"warnings": "\n".join(job.warnings)})


@pytest.mark.parametrize("method", ["ronn-verma", "iterative", "mle"])
@pytest.mark.parametrize(
    "settings",
    [
        {"forbearance": 0.98, "maturity": 2, "rate": 0.02, "dividend_yield": 0.001},
        JUMPS | {"rate": 0.02, "deposit_rate": 0.015},
        LIQUIDATION,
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


@pytest.mark.parametrize("hold", ["asset_volatility", "equity_volatility"])
@pytest.mark.parametrize("model", ["ronn_verma", "vasicek_insurance", "nagel_purnanandam"])
def test_every_shock_can_be_none_under_every_model(hold, model):
    panel, rates, _ = plain.rate_exposed_banks([-3, -1])
    method = "ronn-verma" if model == "nagel_purnanandam" else "iterative"
    result = calibrate_panel(panel, rate=rates, premium_model=model, method=method, every=None)
    fixed = {"asset_shock": 0, "asset_volatility_multiplier": 1}
    cube = stressed(result, hold=hold, fixed=fixed, axes={"equity_shock": [0]}).squeeze()
    assert (cube["status"] == 0).all()
    for name in set(cube) & set(result):
        assert_allclose(cube[name], result[name].squeeze(), rtol=1e-6, err_msg=name)


def test_a_fall_in_equity_with_the_assets_as_risky_as_before():
    result = calibrate_panel(PANEL, method="mle", every=None)
    bank = result.isel(date=-1, bank=2)
    cell = stressed(result, hold="asset_volatility", axes={"equity_shock": [-0.6]})
    cell = cell.isel(bank=2).squeeze()
    volatility, strike = bank["asset_volatility"].item(), 0.97 * bank["liabilities"].item()
    assets = plain.invert(0.4 * bank["market_value"].item(), strike, volatility)
    assert_allclose([cell["asset_value"], cell["asset_volatility"]], [assets, volatility], 1e-10)
    assert cell["equity_volatility"] > 1.5 * bank["equity_volatility"]


@pytest.mark.parametrize(
    "settings", [{}, JUMPS, LIQUIDATION, {"premium_model": "nagel_purnanandam"}]
)
def test_shocks_to_the_assets_move_only_what_they_name(settings):
    result = calibrate_panel(PANEL, every=None, **settings).squeeze()
    axes = {"asset_shock": [-0.03, 0], "asset_volatility_multiplier": [1, 1.2]}
    cube = stressed(result, axes=axes).sel(bank=result["bank"][result["status"] == 0])
    for name, factor in {
        "asset_value": 1 + cube["asset_shock"],
        "asset_volatility": cube["asset_volatility_multiplier"],
    }.items():
        assert_allclose(cube[name] / (result[name] * factor), 1, rtol=1e-7)
    assert (cube["guarantee"].diff("asset_shock") < 0).all()
    assert (cube["guarantee"].diff("asset_volatility_multiplier") >= 0).all()
    assert (cube["market_value"].diff("asset_shock") > 0).all()


def test_equity_is_priced_again_after_a_loss_on_the_assets():
    result = calibrate_panel(PANEL, every=None)
    cell = stressed(result, axes={"asset_shock": [-0.04]}).isel(bank=2).squeeze()
    bank = {"solvency": cell["solvency"].item(), "volatility": cell["asset_volatility"].item()}
    priced = price("ronn_verma", **bank)
    assert_allclose(cell["market_value"], priced["equity"] * result["liabilities"][2].item())
    assert_allclose(cell["equity_volatility"], priced["equity_volatility"])


def test_a_rise_in_rates_revalues_both_sides_by_their_durations():
    panel, rates, _ = plain.rate_exposed_banks([-5, -2])
    result = calibrate_panel(panel, rate=rates, premium_model="vasicek_insurance", every=None)
    cube = stressed(result, axes={"rate_shock": [0, 0.02]})
    before, after = cube.isel(rate_shock=0), cube.isel(rate_shock=1)
    loss = np.exp(0.02 * result["rate_elasticity"].squeeze())
    assert_allclose(after["asset_value"] / before["asset_value"], loss, rtol=1e-6)
    bond = np.exp(-0.02 * (1 - np.exp(-0.1)) / 0.1)
    assert_allclose(after["solvency"] / before["solvency"], loss / bond, rtol=1e-6)
    assert (after["guarantee_value"] > before["guarantee_value"]).all()


def test_the_crash_of_2008_is_cheaper_only_if_equity_stays_as_calm(real_panel):
    result = calibrate_panel(real_panel, method="mle", every=None, date="2008-08-29", filing_lag=45)
    axes = {"equity_shock": [0, -0.3]}

    def totals(**hold):
        cube = stressed(result, axes=axes, **hold)
        return cube["total_guarantee_value"].sel(axes).round().values.tolist(), cube.attrs[
            "warnings"
        ]

    released, unchosen = totals()
    assert released == [156_992, 152_179]
    assert 'hold = "asset_volatility"' in unchosen
    same, chosen = totals(hold="equity_volatility")
    assert same == released
    assert "A worse scenario looks cheaper" in chosen
    held, warnings = totals(hold="asset_volatility")
    assert held == [156_992, 231_098]
    assert "cheaper" not in warnings


@pytest.mark.parametrize(
    ("settings", "axes", "words"),
    [
        ({}, {"rate": [0, 0.05]}, "The axis rate is no shock"),
        (LIQUIDATION, {"asset_shock": [-0.3, 0]}, "leaves out most of the hole"),
        (LIQUIDATION, {"forbearance": [0.9, 1]}, "forbearance has no effect"),
        ({"premium_model": "nagel_purnanandam"}, {"volatility_multiplier": [9]}, "no solution for"),
    ],
)
def test_a_scenario_that_would_mislead_is_warned_of(settings, axes, words):
    result = calibrate_panel(PANEL, every=None, **settings)
    assert words in stressed(result, axes=axes).attrs["warnings"]


def test_a_fit_on_the_other_root_of_the_two_equations_is_kept(real_panel):
    settings = {"method": "mle", "every": None, "date": "2008-08-29", "rate": 0.02}
    result = calibrate_panel(real_panel, **settings, **LIQUIDATION).squeeze("date")
    cube = stressed(result, hold="asset_volatility", axes=SHOCKS).sel(volatility_multiplier=1)
    for shock in SHOCKS["equity_shock"]:
        assert_allclose(
            cube["asset_volatility"].sel(equity_shock=shock), result["asset_volatility"]
        )
    assert_allclose(cube["guarantee"].sel(equity_shock=0), result["guarantee"], rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "the total capital shortfall falls"),
        ({"method": "mle"} | JUMPS | {"jump_intensity": 0.2}, "equity_shock looks cheaper for"),
    ],
)
def test_a_crash_that_lowers_less_than_the_total_is_warned_of(real_panel, settings, words):
    result = calibrate_panel(real_panel, every=None, date="2008-08-29", filing_lag=45, **settings)
    cube = stressed(result, hold="equity_volatility", axes={"equity_shock": [-0.3, -0.1, 0]})
    assert cube["total_guarantee_value"].diff("equity_shock").max() < 0
    assert words in cube.attrs["warnings"]


@pytest.mark.parametrize(("elasticities", "warns"), [([-0.2, -0.1], True), ([-5, -3], False)])
def test_a_rise_in_rates_that_looks_cheaper_is_warned_of(elasticities, warns):
    panel, rates, _ = plain.rate_exposed_banks(elasticities)
    result = calibrate_panel(panel, rate=rates, premium_model="vasicek_insurance", every=None)
    cube = stressed(result, axes={"rate_shock": [0, 0.02]})
    assert ("from rate_shock = 0 to 0.02" in cube.attrs["warnings"]) == warns


def test_a_calibration_whose_assets_do_not_give_its_equity_is_refused():
    result = calibrate_panel(PANEL, every=None)
    result.attrs["settings"] |= LIQUIDATION
    with pytest.raises(InputError, match="calibrate again"):
        stressed(result, axes={"asset_shock": [0]})


def test_a_calibration_without_equity_takes_shocks_to_its_assets_alone():
    result = calibrate_panel(PANEL, every=None)
    books, axes = result.drop_vars(["market_value", "equity_volatility"]), {"asset_shock": [-0.02]}
    assert_allclose(
        stressed(books, axes=axes)["guarantee"], stressed(result, axes=axes)["guarantee"]
    )
    with pytest.raises(InputError, match="no market values"):
        stressed(books, axes=SHOCKS)


def test_a_calibration_is_stressed_alike_in_memory_stored_and_read_by_xarray(tmp_path):
    result = store(tmp_path)
    for source in (result, xr.open_zarr(tmp_path / "banks.zarr")):
        xr.testing.assert_identical(stressed(source, axes=SHOCKS), stressed(tmp_path, axes=SHOCKS))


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
        ({"axes": {"asset_shock": [-5]}}, "asset_shock must be above -1"),
        ({"axes": {"asset_volatility_multiplier": [0]}}, "above 0"),
        ({"axes": {"rate_shock": [0.01]}}, "Calibrate under vasicek_insurance"),
        ({"premium_model": "vasicek_insurance"}, "did not estimate"),
        ({"hold": "assets_volatility"}, "Did you mean 'asset_volatility'"),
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
