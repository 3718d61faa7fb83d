"""A calibration's numbers: real banks against a reference, simulated ones against the truth."""

import calibration_checks as plain
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from guaranty.calibrate import calibrate_panel, groups
from guaranty.datasets import sample_panel
from guaranty.pipeline.cluster import connect
from guaranty.pricers import price

METHODS = ("ronn-verma", "iterative", "mle")
# The reference's optimiser stopped at this bound in four rows, and gives them no standard error.
REFERENCE_BOUND = np.exp(-8)


@pytest.fixture(scope="module")
def reference(shared):
    rows = pd.read_csv(shared / "reference" / "panel.csv", parse_dates=["date"])
    return rows.assign(on_bound=np.isclose(rows["asset_volatility"], REFERENCE_BOUND, 1e-6, 0))


@pytest.mark.parametrize("method", METHODS)
def test_matches_the_reference_on_real_banks(real_panel, reference, method):
    rows = reference[(reference["method"] == method) & ~reference["on_bound"]]
    result = calibrate_panel(real_panel, method=method, every="quarter").to_dataframe()
    ours = result.loc[list(zip(rows["bank"], rows["date"], strict=True))]
    for name in rows.loc[:, "market_value":"critical_solvency"]:
        assert_allclose(ours[name], rows[name], 1e-4 if method == "mle" else 1e-6, err_msg=name)
    if method == "mle":
        assert_allclose(ours["asset_volatility_error"], rows["asset_volatility_error"], 1e-2)


def test_where_the_reference_stops_on_a_bound_ours_is_the_true_maximum(real_panel, reference):
    for row in reference[reference["on_bound"]].itertuples():
        market = real_panel.market[real_panel.market["bank"] == row.bank].set_index("date")
        prices = market.loc[row.date - pd.Timedelta(days=365) : row.date, "price"]
        step = (prices.index[-1] - prices.index[0]).days / 365.25 / (len(prices) - 1)
        equity = prices.to_numpy() / prices.iloc[-1] * row.market_value
        series = (equity, 0.97 * row.liabilities, step)
        result = calibrate_panel(real_panel, method="mle", every=None, date=row.date)
        ours = result["asset_volatility"].sel(bank=row.bank).item()
        assert_allclose(ours, plain.maximise(*series)[0], rtol=1e-4)
        theirs = plain.log_likelihood(row.asset_volatility, *series)
        assert plain.log_likelihood(ours, *series) > theirs + 50


def test_maximum_likelihood_fits_every_full_window_of_real_banks(real_panel):
    result = calibrate_panel(real_panel, method="mle", every="day").to_dataframe()
    market = real_panel.market.dropna(subset="market_value")
    listed = market.groupby("bank")["date"].transform("min")
    full = market[market["date"] >= listed + pd.Timedelta(days=365)]
    cells = result.loc[pd.MultiIndex.from_frame(full[["bank", "date"]])]
    assert len(cells) > 85_000
    assert (cells["status"] == 0).all()
    assert (cells["asset_volatility_error"] > 0).all()
    assert (cells["guarantee_low"] <= cells["guarantee"]).all()
    assert (cells["guarantee"] <= cells["guarantee_high"]).all()


def with_truth(panel, **settings):
    result = calibrate_panel(panel, **settings).to_dataframe()
    truth = panel.truth.set_index(["bank", "date"]).add_prefix("true_")
    return result[result["status"] == 0].join(truth, how="inner")


@pytest.mark.parametrize("method", METHODS)
def test_recovers_the_truth_of_simulated_banks(method):
    panel = sample_panel(1000, years=1, crisis=False)
    cells = with_truth(panel, method=method, every=None)
    if method == "ronn-verma":
        # It pairs the window's equity volatility with today's leverage, so those must be alike.
        leverage = panel.truth["asset_value"] / panel.market["market_value"]
        squared = (leverage**2).groupby(panel.market["bank"])
        cells = cells[(np.log(squared.last() / squared.mean()).abs() < 0.1).to_numpy()]
    volatility = np.log(cells["asset_volatility"] / cells["true_asset_volatility"])
    assert len(cells) > 150
    assert abs(volatility.median()) < 0.015
    assert volatility.std() < 0.06  # sampling alone gives 1/√(2·261) = 0.044
    assert np.log(cells["asset_value"] / cells["true_asset_value"]).abs().median() < 1e-4


def test_follows_simulated_banks_through_a_crisis():
    cells = with_truth(sample_panel(), method="mle")
    assert np.log(cells["asset_value"] / cells["true_asset_value"]).abs().quantile(0.95) < 0.002
    assert np.log(cells["asset_volatility"] / cells["true_asset_volatility"]).abs().median() < 0.08
    assert cells["insurable"].min() == 0 < cells["insurable"].mean()


def test_the_interval_covers_the_true_premium_of_simulated_panels():
    cells = with_truth(sample_panel(2000, years=1, crisis=False), method="mle", every=None)
    solvency, volatility = (
        cells["true_asset_value"] / cells["liabilities"],
        cells["true_asset_volatility"],
    )
    truth = price("ronn_verma", solvency=solvency.to_numpy(), volatility=volatility.to_numpy())
    premium = truth["fair_premium"]
    covered = (cells["fair_premium_low"] <= premium) & ~(cells["fair_premium_high"] < premium)
    assert 0.93 <= covered[np.isfinite(premium)].mean() <= 0.97


@pytest.mark.parametrize("method", ["ronn-verma", "mle"])
def test_dask_and_the_size_of_its_tasks_change_no_bit(method, monkeypatch):
    panel = sample_panel(7, years=2)
    whole = calibrate_panel(panel, method=method)
    monkeypatch.setattr(groups, "OBSERVATIONS_A_GROUP", 700)
    shares = []
    with connect(workers=2) as client:
        spread = calibrate_panel(panel, method=method, client=client, progress=shares.append)
    xr.testing.assert_identical(spread, whole)
    assert len(shares) > 3
    assert_array_equal(sum(shares), whole["status"].size)


@pytest.mark.parametrize("bank", ["BAC", "PNC", "STT"])
def test_the_crash_of_january_2009_is_kept_whole(real_panel, bank):
    """Their market values stood still on the 19th, a holiday, and caught up the next day."""
    prices = real_panel.market.query("bank == @bank").set_index("date")["price"]
    prices = prices["2009-01-02":"2009-01-30"].to_numpy()
    expected = np.std(np.diff(np.log(prices)), ddof=1) / np.sqrt(28 / 365.25 / 20)
    result = calibrate_panel(real_panel, every=None, date="2009-01-30", window=28)
    assert_allclose(result["equity_volatility"].sel(bank=bank), expected, rtol=1e-10)


def test_fannie_maes_results_are_marked_and_most_others_are_not(real_panel):
    result = calibrate_panel(real_panel, method="mle")
    fannie = result.sel(bank="FNMA", date=["2008-06-30", "2009-08-31", "2009-09-30"])
    assert fannie["few_returns"].values.tolist() == [0, 1, 0]
    assert fannie["thin_equity"].values.tolist() == [0, 1, 1]
    others = result.drop_sel(bank=["FNMA", "FMCC"])
    assert others["few_returns"].mean() + others["thin_equity"].mean() < 0.01
