"""The rules that turn a panel into windows, each on a panel small enough to work out by hand."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calibration_checks import one_bank, random_walk, status_of, together, with_balance
from numpy.testing import assert_allclose

from guaranty.calibrate import calibrate_panel, fit_series
from guaranty.pricers import InputError

DAYS = pd.bdate_range("2019-01-01", "2020-12-31")
VALUES = random_walk(len(DAYS))
STEADY = one_bank(DAYS, market_value=VALUES)
METHODS = ("ronn-verma", "iterative", "mle")


def on(panel, date="2020-12-31", bank="A", **settings):
    return calibrate_panel(panel, every=None, date=date, **settings).sel(bank=bank).squeeze()


def volatility_of(values, days):
    step = (days[-1] - days[0]).days / 365.25 / (len(days) - 1)
    return np.std(np.diff(np.log(values)), ddof=1) / np.sqrt(step)


def dates_of(result):
    return [str(day)[:10] for day in result["date"].to_numpy()]


@pytest.mark.parametrize(
    ("every", "first_dates"),
    [
        ("day", ["2019-01-01", "2019-01-02", "2019-01-03"]),
        ("week", ["2019-01-04", "2019-01-11", "2019-01-18"]),
        ("month", ["2019-01-31", "2019-02-28", "2019-03-29"]),
        ("quarter", ["2019-03-29", "2019-06-28", "2019-09-30"]),
    ],
)
def test_results_are_for_the_last_observation_in_each_period(every, first_dates):
    assert dates_of(calibrate_panel(STEADY, every=every))[:3] == first_dates


def test_a_date_is_added_to_the_period_ends():
    result = calibrate_panel(STEADY, every="quarter", date="2020-11-15")  # a Sunday
    assert dates_of(result)[-3:] == ["2020-09-30", "2020-11-13", "2020-12-31"]
    assert result.attrs["settings"]["date"] == "2020-11-13"


@pytest.mark.parametrize("date", ["2020Q2", "2020-06", pd.Timestamp("2020-06-30 17:00")])
def test_a_date_can_be_a_period_or_a_timestamp(date):
    assert dates_of(calibrate_panel(STEADY, every=None, date=date)) == ["2020-06-30"]


@pytest.mark.parametrize("date", ["2018-12-31", "2021-01-08", "06/07/2020", "2020-02-30"])
def test_a_date_off_the_panel_or_unclear_is_refused(date):
    with pytest.raises(InputError, match=date):
        on(STEADY, date)


def test_an_observation_lasts_seven_days():
    halted = one_bank(
        DAYS[DAYS <= "2020-06-02"], name="B", market_value=VALUES[DAYS <= "2020-06-02"]
    )
    panel = together(STEADY, halted)
    assert on(panel, "2020-06-09", "B")["guarantee"] == on(halted, "2020-06-02", "B")["guarantee"]
    assert status_of(on(panel, "2020-06-10", "B")) == "stale_market_value"


def test_zero_and_missing_values_are_no_observation():
    values = VALUES.copy()
    values[[-1, -40]], values[[-2, -90]] = 0, np.nan
    kept = values > 0
    with_gaps = calibrate_panel(one_bank(DAYS, market_value=values))
    without = calibrate_panel(replace(STEADY, market=STEADY.market[kept]))
    xr.testing.assert_identical(with_gaps, without)


@pytest.mark.parametrize(("window", "days"), [("1y", 365), ("6m", 182), ("13w", 91), (100, 100)])
def test_the_window_includes_both_its_ends(window, days):
    inside = DAYS >= DAYS[-1] - pd.Timedelta(days=days)  # noqa: SIM300
    cell = on(STEADY, window=window)
    assert cell["return_count"] == inside.sum() - 1
    assert_allclose(cell["equity_volatility"], volatility_of(VALUES[inside], DAYS[inside]), 1e-12)


def test_a_window_needs_half_its_span_and_twenty_returns():
    assert status_of(on(STEADY, "2019-07-02")) == "short_history"  # 182 days
    assert status_of(on(STEADY, "2019-07-03")) == "ok"
    sparse = one_bank(DAYS[:210:10], market_value=VALUES[:210:10])
    assert status_of(on(sparse, DAYS[190])) == "short_history"
    assert status_of(on(sparse, DAYS[200])) == "ok"


@pytest.mark.parametrize("method", METHODS)
def test_monthly_data_is_told_what_window_it_needs(method):
    monthly = one_bank(DAYS[::21], {"2019-12-31": 1000}, market_value=VALUES[::21])
    result = calibrate_panel(monthly, method=method)
    assert result["guarantee"].isnull().all()
    assert "window of 2y" in result.attrs["warnings"][0]
    assert status_of(on(monthly, DAYS[::21][-1], method=method, window="2y")) == "ok"


def test_weekly_data_needs_no_setting():
    cell = on(one_bank(DAYS[2::5], market_value=VALUES[2::5]))
    expected = volatility_of(VALUES[2::5][-53:], DAYS[2::5][-53:])
    assert_allclose(cell["equity_volatility"], expected, rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_split_and_a_share_issue_are_not_returns(method):
    place = np.arange(len(DAYS))
    price = VALUES * np.where(place < 400, 2, 1)
    market_value = VALUES * np.where(place < 450, 1 / 3, 1)
    cell = on(one_bank(DAYS, market_value=market_value, price=price), method=method)
    assert cell["replaced_returns"] == 2
    assert_allclose(cell["guarantee"], on(STEADY, method=method)["guarantee"], rtol=1e-9)


@pytest.mark.parametrize("lag", [1, 2, 5])
@pytest.mark.parametrize("moves", [(-0.35, -0.5), (-0.35, 0.2), (-0.1, -0.1, 0.12)])
def test_a_market_value_that_lags_the_price_erases_no_crash(lag, moves):
    crash = np.zeros(len(DAYS))
    crash[400 : 400 + len(moves)] = moves
    price = VALUES * np.exp(crash.cumsum())
    stale = price.copy()
    stale[400 : 400 + lag] = price[399]
    cell = on(one_bank(DAYS, market_value=stale, price=price))
    assert cell["equity_volatility"] == on(one_bank(DAYS, market_value=price))["equity_volatility"]
    assert cell["replaced_returns"] == 0


def test_a_split_beside_a_lag_is_still_no_return():
    place = np.arange(len(DAYS))
    true = VALUES * np.where(place < 400, 1.5, 1)
    stale = np.where(place == 400, true[399], true)
    cell = on(one_bank(DAYS, market_value=stale, price=true * np.where(place < 403, 2, 1)))
    expected = on(one_bank(DAYS, market_value=true))
    assert_allclose(cell["equity_volatility"], expected["equity_volatility"], rtol=1e-12)
    assert cell["replaced_returns"] == 1
    assert "lags" in cell.attrs["notes"][-1]


def test_a_result_that_rests_on_a_few_returns_is_marked_until_they_leave_the_window():
    crashed = VALUES * np.where(DAYS >= "2019-09-10", 0.4, 1)
    result = calibrate_panel(together(STEADY, one_bank(DAYS, name="B", market_value=crashed)))
    marked = result.where(result["few_returns"] == 1, drop=True)
    assert marked["bank"].values.tolist() == ["B"]
    (warning,) = result.attrs["warnings"]
    assert "few returns" in warning
    assert "B (12 dates from 2019-09-30 to 2020-08-31)" in warning


@pytest.mark.parametrize("window", ["1m", "3m", "1y"])
def test_normal_returns_are_hardly_ever_too_few(window):
    assert calibrate_panel(STEADY, window=window, every="day")["few_returns"].mean() < 0.002


def test_equity_too_thin_to_tell_the_assets_by_is_marked():
    result = calibrate_panel(together(STEADY, one_bank(DAYS, name="B", market_value=VALUES / 100)))
    assert result["thin_equity"].mean("date").values.tolist() == [0, 1]
    assert "Equity is under 0.5% of the liabilities" in result.attrs["warnings"][0]


def test_the_price_gives_the_returns_and_the_market_value_fills_its_gaps():
    price = random_walk(len(DAYS), seed=1)
    by_price = on(one_bank(DAYS, market_value=price))["equity_volatility"]
    assert on(one_bank(DAYS, market_value=VALUES, price=price))["equity_volatility"] == by_price
    gappy = np.where(np.arange(len(DAYS)) % 9, VALUES / 7, np.nan)
    cell = on(one_bank(DAYS, market_value=VALUES, price=gappy))
    assert_allclose(cell["equity_volatility"], on(STEADY)["equity_volatility"], rtol=1e-12)


def test_a_return_column_comes_first_and_compounds_over_rows_with_no_market_value():
    index = random_walk(len(DAYS), seed=2, daily=0.1)
    values = np.where(np.arange(len(DAYS)) % 10 == 5, np.nan, VALUES)
    returns = {"return": pd.Series(index).pct_change().to_numpy()}
    cell = on(one_bank(DAYS, market_value=values, price=VALUES, **returns))
    expected = on(one_bank(DAYS, market_value=index * values / values))
    assert_allclose(cell["equity_volatility"], expected["equity_volatility"], rtol=1e-12)


def test_liabilities_are_the_latest_known_and_never_interpolated():
    panel = one_bank(DAYS, {"2019-12-31": 900, "2020-03-31": 1200}, market_value=VALUES)
    assert status_of(on(panel, "2019-12-30")) == "no_liabilities"
    assert [on(panel, day)["liabilities"] for day in ("2020-03-30", "2020-03-31")] == [900, 1200]
    lagged = [on(panel, day, filing_lag=45)["liabilities"] for day in ("2020-05-14", "2020-05-15")]
    assert lagged == [900, 1200]


def test_liabilities_are_stale_after_eighteen_months():
    panel = one_bank(DAYS, {"2019-03-29": 900, "2019-06-28": np.nan}, market_value=VALUES)
    assert status_of(on(panel, "2020-09-29")) == "ok"
    assert status_of(on(panel, "2020-09-30")) == "stale_liabilities"


@pytest.mark.parametrize("method", ["iterative", "mle"])
def test_the_series_methods_hold_the_liabilities_at_the_latest_figure(method):
    panel = one_bank(DAYS, {"2019-01-01": 300, "2020-06-30": 4000}, market_value=VALUES)
    cell = on(panel, method=method, maturity=2, rate=0.02)
    fit = fit_series(VALUES[-262:], 4000, 365 / 365.25 / 261, method, maturity=2, rate=0.02)
    assert_allclose(cell["asset_value"], fit["asset_value"][-1], rtol=1e-11)
    for name in fit.keys() - {"asset_value", "asset_drift"}:
        assert_allclose(cell[name], fit[name], rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_troubled_banks_say_why_and_leave_the_others_alone(method):
    troubled = {
        "ok": STEADY,
        "not_yet_listed": one_bank(DAYS, market_value=np.nan),
        "stale_market_value": one_bank(DAYS[:300], market_value=VALUES[:300]),
        "short_history": one_bank(DAYS[-1:], market_value=VALUES[-1:]),
        "no_liabilities": one_bank(DAYS, {}, market_value=VALUES),
        "stale_liabilities": one_bank(DAYS, {"2019-01-01": 1000}, market_value=VALUES),
        "no_price_moves": one_bank(DAYS, market_value=50.0),
        "bad_dividend_yield": with_balance(STEADY, dividend_yield=3.5),
        "no_solution": one_bank(DAYS, market_value=1e60 * VALUES),
    }
    renamed = [
        replace(one, market=one.market.assign(bank=name), balance=one.balance.assign(bank=name))
        for name, one in troubled.items()
    ]
    result = calibrate_panel(together(*renamed), method=method)
    for name in troubled:
        assert status_of(result.sel(bank=name).isel(date=-1)) == name
    failed = result.drop_vars("status").where(result["status"] != 0)
    assert failed.to_dataarray().isnull().all()
    alone = calibrate_panel(STEADY, method=method).sel(bank="A", drop=True)
    xr.testing.assert_equal(result[list(alone)].sel(bank="ok", drop=True), alone)


def test_the_order_of_rows_does_not_matter():
    panel = together(STEADY, one_bank(DAYS, name="B", market_value=VALUES[::-1]))
    shuffled = replace(
        panel,
        market=panel.market.sample(frac=1, random_state=0),
        balance=panel.balance.sample(frac=1, random_state=0),
    )
    xr.testing.assert_equal(calibrate_panel(shuffled).sortby("bank"), calibrate_panel(panel))


@pytest.mark.parametrize(
    ("market_value", "words"),
    [
        (np.where(DAYS > "2020-10-01", 80, VALUES), "stands still.*A \\(from 2020-10-02\\)"),
        (VALUES * np.where(DAYS > "2020-10-01", 10, 1), "leap.*A \\(×.* on 2020-10-02\\)"),
    ],
)
def test_data_that_would_mislead_is_warned_of(market_value, words):
    assert calibrate_panel(STEADY).attrs["warnings"] == []
    warnings = calibrate_panel(one_bank(DAYS, market_value=market_value)).attrs["warnings"]
    assert re.search(words, warnings[0])


def test_returns_that_are_not_those_of_the_market_values_are_warned_of():
    values = pd.Series(VALUES)
    daily = {"market_value": VALUES, "return": values.pct_change().to_numpy()}
    assert calibrate_panel(one_bank(DAYS, **daily)).attrs["warnings"] == []
    thinned = one_bank(DAYS[::5], **{name: column[::5] for name, column in daily.items()})
    cumulative = one_bank(DAYS, **daily | {"return": VALUES / VALUES[0] - 1})
    stale = one_bank(DAYS, price=VALUES, market_value=VALUES[np.arange(len(DAYS)) // 63 * 63])
    for panel in (thinned, cumulative, stale):
        assert "do not move with the market value" in calibrate_panel(panel).attrs["warnings"][0]


@pytest.mark.parametrize(("share", "count"), [(0.0006, 1), (0.6, 0), (600, 1)])
def test_deposits_in_another_unit_are_warned_of(share, count):
    balance = STEADY.balance.assign(deposits=STEADY.balance["liabilities"] * share)
    warnings = calibrate_panel(replace(STEADY, balance=balance)).attrs["warnings"]
    assert sum("check their units" in warning for warning in warnings) == count
