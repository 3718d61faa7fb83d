"""Calibration from balance sheets alone."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import norm

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.calibrate.result import Status
from guaranty.datasets import read_failures, read_panel, sample_panel
from guaranty.datasets.sample_accounts import sample_accounts
from guaranty.pipeline import open_cube, sweep
from guaranty.pricers import InputError

QUARTERS = pd.date_range("2019-03-31", "2022-12-31", freq="QE")
ACCOUNTS, _ = sample_accounts(sample_panel(2))
PANEL = read_panel(ACCOUNTS)


def bank(name, dates=QUARTERS, assets=110.0, **columns):
    return pd.DataFrame(
        {"bank": name, "date": pd.to_datetime(dates), "assets": assets, "liabilities": 100.0}
        | columns
    )


def from_accounts(*banks, **settings):
    panel = read_panel(pd.concat(banks), extra=settings.get("write_down", ()))
    return calibrate_panel(panel, method="accounts", **settings)


def statuses(result, name):
    return [Status(it).name.lower() for it in result.status.sel(bank=name).values]


def warned(result):
    return " ".join(result.attrs["warnings"])


@pytest.fixture(scope="module")
def us_banks(shared):
    panel = read_panel(shared / "data" / "us-banks" / "financials.parquet")
    return calibrate_panel(panel, method="accounts")


def test_the_reference_values_of_real_banks(us_banks, shared):
    rows = pd.read_csv(shared / "reference" / "accounts.csv", dtype={"bank": object})
    at = {
        "bank": rows.pop("bank").to_xarray(),
        "date": pd.to_datetime(rows.pop("date")).to_xarray(),
    }
    for name in rows:
        assert_allclose(us_banks[name].sel(at), rows[name], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_order_of_real_banks_foretells_failures_best(us_banks, shared):
    failures = read_failures(shared / "data" / "us-banks" / "failures.csv")
    scores = ["ranking_distance", "distance_to_default", "guarantee"]
    areas = backtest(us_banks, failures, every="year", start=2005, scores=scores)["auc"]
    assert_allclose(areas, [0.980, 0.978, 0.966, 0.957], atol=5e-4)


@pytest.mark.parametrize(("window", "prior"), [(1096, 0.02), (365, 0.05)])
def test_each_cell_follows_the_formulas_written_out_plainly(window, prior):
    random = np.random.default_rng(1)
    few = ACCOUNTS[ACCOUNTS.bank.isin(ACCOUNTS.bank.unique()[:8])].sample(frac=0.8, random_state=1)
    few["securities"] = few["securities"].mask(random.random(len(few)) < 0.2)
    shares = {"noncurrent_loans": 0.5, "securities": 0.1}
    result = from_accounts(few, window=window, prior_volatility=prior, write_down=shares)
    left = few.assets - 0.5 * few.noncurrent_loans - 0.1 * few.securities.fillna(0)
    few = few.assign(x=np.log(left / few.liabilities)).sort_values("date")
    for row in few.itertuples():
        age = (row.date - few.date).dt.days
        seen = few[(few.bank == row.bank) & age.between(0, window)]
        n = len(seen) - 1 if len(seen) > 2 else 0
        own = n and seen.x.diff().var() * n * 365.25 / age[seen.index].max()
        volatility = np.sqrt((n * own + 12 * prior**2) / (n + 12))
        d = row.x / volatility - volatility / 2
        put = norm.cdf(-d) - np.exp(row.x) * norm.cdf(-d - volatility)
        cell = result.sel(bank=row.bank, date=row.date)
        found = [
            cell[it] for it in ("solvency", "asset_volatility", "distance_to_default", "guarantee")
        ]
        assert_allclose(found, [np.exp(row.x), volatility, d, put], rtol=1e-8)
        assert (cell.assets, cell.report_count) == (row.assets, len(seen))
    assert "securities is missing from" in warned(result)


def test_neither_other_banks_nor_later_reports_change_a_result():
    whole = calibrate_panel(PANEL, method="accounts", filing_lag=45)
    kept = PANEL.balance.query("date < '2023-07-01' and bank > 'M'").sample(frac=1, random_state=0)
    part = calibrate_panel(replace(PANEL, balance=kept), method="accounts", filing_lag=45)
    xr.testing.assert_equal(part, whole.sel(bank=part.bank, date=part.date))


def test_a_bank_has_no_result_before_its_first_report_or_once_the_next_is_overdue():
    result = from_accounts(bank("Whole"), bank("Brief", QUARTERS[2:5]), bank("Once", QUARTERS[:1]))
    assert (
        statuses(result, "Brief")
        == ["no_liabilities"] * 2 + ["ok"] * 3 + ["stopped_reporting"] * 11
    )
    assert statuses(result, "Once") == ["ok"] + ["stopped_reporting"] * 15
    assert result.guarantee.sel(bank="Brief").count() == 3


def test_a_missed_report_does_not_make_a_bank_linger():
    result = from_accounts(bank("Whole"), bank("Gap", QUARTERS[[0, 1, 2, 6]]))
    assert np.flatnonzero(result.status.sel(bank="Gap") == 0).tolist() == [0, 1, 2, 6]


def test_an_annual_reporter_keeps_its_result_for_a_year():
    years = ["2017-06-30", "2018-06-30", "2019-06-30", "2020-06-30"]
    result = from_accounts(bank("Quarterly"), bank("Annual", years)).sel(date=QUARTERS)
    assert statuses(result, "Annual") == ["ok"] * 9 + ["stopped_reporting"] * 7
    assert result.report_age.sel(bank="Annual", date="2021-03-31") == 274


def test_reports_dated_on_last_working_days():
    dates = pd.date_range("2005-01-01", "2007-12-31", freq="BQE")
    banks = [bank(f"B{count:02}", dates[:count]) for count in range(2, len(dates) + 1)]
    assert (from_accounts(*banks).status == 0).sum("date").values.tolist() == list(range(2, 13))


@pytest.mark.parametrize("lag", [1, 45, 90, 91, 92, 95, 200])
def test_a_filing_lag_delays_each_report_and_drops_no_living_bank(lag):
    assets = 110.0 + np.arange(len(QUARTERS))
    result = from_accounts(bank("A", assets=assets), bank("Ends", QUARTERS[:6]), filing_lag=lag)
    known = np.searchsorted(QUARTERS + pd.Timedelta(days=lag), QUARTERS, side="right") - 1
    assert_allclose(result.assets.sel(bank="A"), np.where(known < 0, np.nan, assets[known]))
    assert np.array_equal(result.status.sel(bank="Ends") == 0, (known >= 0) & (known < 6))


def test_a_lag_on_annual_reports_says_how_old_they_are():
    result = from_accounts(bank("A", QUARTERS[3::4]), filing_lag=60)
    assert "rests on a report 365 days old" in warned(result)


def test_write_downs_past_the_assets_are_told_and_never_hidden_by_an_older_report(cli, tmp_path):
    loans = np.where(np.arange(16) == 14, 500, 1.0)
    banks = bank("Sound", noncurrent_loans=1.0), bank("Gone", noncurrent_loans=loans)
    result = from_accounts(*banks)
    assert statuses(result, "Gone")[-3:] == ["ok", "no_assets_left", "ok"]
    assert "none is weaker: Gone (2022-09-30)" in warned(result)
    assert_allclose(result.asset_volatility.sel(bank="Gone")[-1], 0.02 * np.sqrt(12 / 23))
    pd.concat(banks).to_csv(tmp_path / "b.csv", index=False)
    run = cli("calibrate", tmp_path / "b.csv", "--method=accounts", "--date=2022Q3")
    assert "NOT RANKED, and perhaps the riskiest: Gone." in run.stdout


def test_a_report_without_assets_has_no_result():
    result = from_accounts(bank("A", assets=[110.0] * 15 + [np.nan]), bank("B"))
    assert statuses(result, "A")[-2:] == ["ok", "no_book_assets"]
    assert "gives no assets, so there is no result for A" in warned(result)


def test_a_new_bank_is_marked_and_ranked_behind_a_weak_one(capsys, tmp_path):
    new = bank("New", QUARTERS[-6:], assets=[3000, 400, 200, 150, 130, 120.0])
    result = from_accounts(new, bank("Weak", assets=101.0), bank("Rich", assets=300.0))
    last = result.isel(date=-1).to_dataframe()
    assert last.idle_capital.to_dict() == {"New": 1, "Rich": 0, "Weak": 0}
    assert (last.guarantee.idxmax(), last.ranking_distance.idxmin()) == ("New", "Weak")
    assert_allclose(last.ranking_distance["New"], np.log(1.2) / 0.1 - 0.05)
    assert "They make 99% of the total guarantee" in warned(result)
    sweep({"calibration": result, "axes": {"asset_shock": [0]}}, tmp_path / "s.zarr")
    assert "New. They make 99% of the total" in capsys.readouterr().err


@pytest.mark.parametrize("rate", [0, 0.03])
def test_a_stress_test_starts_from_the_result_and_says_that_it_is_of_book_values(rate, tmp_path):
    result = calibrate_panel(PANEL, method="accounts", rate=rate, every=None)
    assert ("Discounting at the rate adds 3.0%" in warned(result)) == bool(rate)
    cube = sweep({"calibration": result, "axes": {"asset_shock": [-0.05, 0]}}, tmp_path / "s.zarr")
    assert_allclose(cube["guarantee"].sel(asset_shock=0), result.guarantee[:, 0], rtol=1e-9)
    assert_allclose(cube["solvency"].sel(asset_shock=-0.05), 0.95 * result.solvency[:, 0])
    assert "book values" in cube["total_guarantee_value"].attrs["long_name"]


def test_another_premium_model_and_a_column_of_dividends():
    jumps = {"premium_model": "jump_insurance", "jump_intensity": 0.5, "jump_size": -0.1}
    plain, jumping = from_accounts(bank("A")), from_accounts(bank("A"), **jumps)
    assert_allclose(jumping.solvency, 1.1)
    assert (jumping.guarantee > 100 * plain.guarantee).all()
    by_column = from_accounts(bank("A", dividend_yield=[0.004, np.nan] * 8))
    assert_allclose(by_column.guarantee, from_accounts(bank("A"), dividend_yield=0.004).guarantee)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"write_down": {"securities": 0.1}}, "noncurrent_loans count as sound"),
        ({"write_down": {"noncurrent_loans": 1, "copy": 1}}, "written down twice"),
        ({"window": "3m"}, "every bank has the prior"),
    ],
)
def test_settings_that_may_mislead_are_told(settings, words):
    figures = bank("A", noncurrent_loans=1.0, copy=1.0, securities=20.0)
    assert words in warned(from_accounts(figures, **settings))
    assert not warned(from_accounts(figures))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"write_down": {"goodwill": 1}}, r"extra=\['goodwill'\]"),
        ({"write_down": {"securities": 15}}, "15% is 0.15"),
        ({"write_down": {"securities": np.nan}}, "from 0 to 1"),
        ({"write_down": {"securities": [0.1, 0.2]}}, "one number"),
        ({"write_down": "securities"}, "a share for each column"),
        ({"prior_volatility": 2}, "2% a year is 0.02"),
        ({"prior_volatility": 0}, "above 0"),
        ({"method": "mle", "write_down": {}}, "belongs to"),
        ({"method": "mle"}, 'method="accounts"'),
        ({"last": 0}, "1 or more"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        calibrate_panel(PANEL, **{"method": "accounts"} | settings)


def test_a_panel_with_no_book_assets_is_refused():
    with pytest.raises(InputError, match="no book assets"):
        calibrate_panel(sample_panel(2, years=1), method="accounts")


def test_the_command_writes_down_any_column_and_every_output_says_book_values(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    named = {"Bank name": "=First", "Bond losses": 4.0, "insured_deposits": 50.0}
    bank("7", **named).rename(columns={"bank": "CERT"}).to_csv("b.csv", index=False)
    outs = [f"--out=r.{kind}" for kind in ("zarr", "csv", "xlsx", "parquet")]
    command = ("calibrate", "b.csv", "--method=accounts", "--write-down", "Bond losses=50%")
    run = cli(*command, "--prior-volatility=3%", *outs, "--report=r.html")
    stored = open_cube("r.zarr").dataset
    assert_allclose(stored.solvency, 1.08)
    assert stored.attrs["settings"]["write_down"] == {"Bond losses": 0.5}
    assert stored.attrs["settings"]["prior_volatility"] == 0.03
    assert stored["name"].values.tolist() == ["=First"]
    as_json = cli(*command, "--format=json")
    assert json.loads(as_json.stdout)[0]["name"] == "=First"
    told = [
        run.stdout,
        as_json.stderr,
        stored.guarantee.long_name,
        pd.read_parquet("r.parquet").attrs,
    ]
    told += [Path(it).read_text("utf-8") for it in ("r.html", "r.csv.json")]
    told.append(pd.read_excel("r.xlsx", "Settings", engine="openpyxl").to_csv())
    assert all("book values" in str(it) for it in told)
