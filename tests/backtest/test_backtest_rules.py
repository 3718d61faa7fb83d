"""Which observations a backtest scores, what it says of them, and what it refuses."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from failing_banks import failing_banks, scored_rows

from guaranty.calibrate import backtest
from guaranty.calibrate.result import Status
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RESULT, FAILURES = failing_banks(300)
SURVIVOR = next(bank for bank in RESULT.bank.values if bank not in set(FAILURES["bank"]))


def said(found, kind="notes"):
    return " ".join(found.attrs[kind])


def failing(bank, date):
    return pd.concat([FAILURES, pd.DataFrame({"bank": [bank], "date": [pd.Timestamp(date)]})])


def without(result, bank, start, status=Status.STALE_MARKET_VALUE):
    changed = result.copy(deep=True)
    changed["status"].loc[bank, start:] = status
    return changed


@pytest.mark.parametrize(
    ("date", "observations", "failures"),
    [("2008-12-31", -1, 0), ("2009-01-01", 0, 1), ("2009-12-31", 0, 1), ("2010-01-01", 0, 0)],
)
def test_the_horizon_runs_from_the_day_after_to_its_last_day(date, observations, failures):
    one_date = RESULT.sel(date="2008-12-31")
    before, after = (backtest(one_date, it).iloc[0] for it in (FAILURES, failing(SURVIVOR, date)))
    assert after["observations"] - before["observations"] == observations
    assert after["failures"] - before["failures"] == failures


def test_nothing_after_a_first_failure_counts():
    failed = FAILURES.set_index("bank")["date"].to_xarray().reindex(bank=RESULT.bank)
    changed = RESULT.assign(guarantee=RESULT.guarantee.where(~(RESULT.date >= failed), 0.9))
    twice = pd.concat([FAILURES, FAILURES.assign(date=FAILURES["date"] + pd.Timedelta(days=400))])
    found = backtest(changed, twice, through=2010)
    assert found.equals(backtest(RESULT, FAILURES, through=2010))
    assert "since the bank had failed" in said(found)


def test_a_list_that_ends_early_is_not_read_as_survival():
    listed = failing(SURVIVOR, "2008-07-01")
    stale = listed[listed["date"] <= "2008-07-01"]
    result = RESULT.copy(deep=True)
    for bank, date in listed.values:
        result["status"].loc[bank, date:] = Status.STALE_MARKET_VALUE
    found, last = backtest(result, stale), stale["date"].max()
    assert found.equals(backtest(result, listed, through=last))
    assert found["observations"][0] == len(scored_rows(result, listed, last))
    assert f"complete through {last.date()}, the date of the last one" in said(found)
    assert "the horizon is unfinished: 14 dates from 2007-09-30" in said(found)


def test_a_list_reaches_further_while_every_bank_is_seen_alive():
    early = FAILURES[FAILURES["date"] < "2007"]
    assert "complete through 2010-12-31, since no other" in said(backtest(RESULT, early))
    merged = without(RESULT, SURVIVOR, "2009-06-30")
    assert "complete through 2009-03-31" in said(backtest(merged, early))
    stated = backtest(merged, early, through="2010")
    assert "2010-12-31, as stated" in said(stated) and "as a survivor. There are 1." in said(stated)


def test_a_list_that_starts_late_is_warned_of():
    late, merged = FAILURES[FAILURES["date"] > "2009"], without(RESULT, SURVIVOR, "2007-06-30")
    assert "does not go back so far" in said(backtest(merged, late), "warnings")
    assert "go back" not in said(backtest(merged, late, start=2009), "warnings")


def test_a_horizon_that_is_still_to_come_is_warned_of():
    assert "is to come" in said(backtest(RESULT, FAILURES, "99y", through=2199), "warnings")


def test_hindsight_is_warned_of_only_without_a_filing_lag():
    assert "hindsight" not in said(backtest(RESULT, FAILURES), "warnings")
    with pytest.warns(UserWarning, match="filing lag of 0.*hindsight"):
        backtest(RESULT.assign_attrs(settings={"filing_lag_days": 0}), FAILURES)


def test_failures_that_match_no_bank_are_reported_if_they_fall_in_the_span():
    assert "matched" not in said(backtest(RESULT, failing("Elsewhere", "1990")), "warnings")
    found = backtest(RESULT, failing("Elsewhere", "2008"))
    assert "cannot be matched to a bank: Elsewhere." in said(found, "warnings")


def test_codes_match_as_numbers_and_in_any_case():
    expected = backtest(RESULT, FAILURES)
    assert backtest(RESULT, FAILURES.assign(bank=FAILURES["bank"].str.lower())).equals(expected)
    padded = RESULT.assign_coords(bank=[f"{place + 1:05}" for place in range(300)])
    numbered = FAILURES.assign(bank=FAILURES["bank"].str[1:].astype(int) + 1)
    assert backtest(padded, numbered).equals(expected)


def test_failures_that_no_score_could_see_are_reported():
    failures = failing(SURVIVOR, "2009-06-01")
    gone = backtest(without(RESULT, SURVIVOR, "2007"), failures)
    assert SURVIVOR in next(line for line in gone.attrs["warnings"] if "with no result" in line)
    unsolved = backtest(without(RESULT, SURVIVOR, "2008-12-31", Status.NO_SOLUTION), failures)
    assert "no solution for 2 observations just before a failure" in said(unsolved, "warnings")


def test_a_gap_in_one_score_is_a_gap_in_all():
    holed = RESULT.copy(deep=True)
    holed["market_value"].loc[SURVIVOR, "2008-12-31"] = np.nan
    lost = backtest(RESULT, FAILURES)["observations"] - backtest(holed, FAILURES)["observations"]
    assert (lost == 1).all()


def test_choosing_dates_and_banks_is_like_cutting_the_result():
    out = FAILURES["bank"].iloc[:20].tolist()
    chosen = backtest(RESULT, FAILURES, every="year", start=2006, end="2009", exclude=out)
    cut = RESULT.drop_sel(bank=out).sel(date=[f"{year}-12-31" for year in (2009, 2006, 2007, 2008)])
    assert chosen.equals(backtest(cut.transpose("date", "bank"), FAILURES))
    assert "matched" not in said(chosen, "warnings")


def test_a_sweep_is_scored_one_setting_at_a_time():
    settings = [(lag, maturity) for lag in ("0", "45d") for maturity in (1.0, 5.0)]
    random, read = np.random.default_rng(0), []
    distances = RESULT.distance_to_default.values + random.normal(0, 1, (2, 2, 300, 24))

    def chunk(block, block_id):
        read.append(block_id[:2])
        return block

    lazy = dask.array.from_array(distances, (1, 1, 100, 24)).map_blocks(chunk, meta=distances)
    sweep = RESULT.expand_dims(filing_lag=["0", "45d"], maturity=[1.0, 5.0])
    sweep = sweep.assign(distance_to_default=(sweep.status.dims, lazy)).transpose(
        "bank", "date", ...
    )
    spreads = (RESULT.guarantee / 5).rename("spread").to_dataframe().dropna().reset_index()
    found = backtest(sweep, FAILURES, spreads=spreads)
    assert read == sorted(read) and len(read) == 12
    for lag, maturity in settings:
        alone = backtest(sweep.sel(filing_lag=lag, maturity=maturity), FAILURES, spreads=spreads)
        rows = found[(found["filing_lag"] == lag) & (found["maturity"] == maturity)]
        assert rows.iloc[:, 2:].reset_index(drop=True).equals(alone)
        assert alone["median_ratio"][1] == pytest.approx(5 / maturity, rel=0.001)
    (hindsight,) = (line for line in found.attrs["warnings"] if "hindsight" in line)
    assert hindsight.startswith("With filing_lag 0, maturity 1.0 (and likewise 1 other): ")
    assert len(found.attrs["notes"]) == len(set(found.attrs["notes"])) < 8


def test_settings_on_unlike_observations_are_warned_of():
    late = RESULT.assign(status=RESULT.status.where(RESULT.date.dt.year > 2005, 3))
    empty = RESULT.assign(status=0 * RESULT.status + 3)
    sweep = xr.concat([RESULT, late, empty], pd.Index(["1y", "2y", "9y"], name="window"))
    found = backtest(sweep, FAILURES)
    assert "not judged on the same banks and dates" in said(found, "warnings")
    assert found.groupby("window")["auc"].count().tolist() == [5, 5, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(failures=None), "needs a list of failures"),
        (dict(failures=FAILURES.assign(bank="X" + FAILURES["bank"])), "must use the same codes"),
        (dict(horizon=0), "at least one day"),
        (dict(horizon="soon"), "horizon must be a length"),
        (dict(horizon="20y"), "No bank failed within 7,300 days.*horizon is unfinished"),
        (dict(through="June"), "not a date"),
        (dict(start="June"), "not a date"),
        (dict(start=2030), "No result date is left"),
        (dict(every="decade"), "Unknown period"),
        (dict(scores="solvancy"), "Did you mean 'solvency'"),
        (dict(exclude="Nobody"), "Cannot exclude 'Nobody'"),
        (dict(exclude=RESULT.bank.values), "No bank is left"),
        (dict(table="year"), "Did you mean 'years'"),
        (dict(table="spreads"), "needs the spreads"),
        (dict(table="map", scores="guarantee"), "needs distance_to_default"),
        (dict(result="banks.zarr"), "a cube from open_cube"),
        (dict(result=RESULT.drop_vars("status")), "needs a calibration"),
        (dict(result=RESULT.drop_vars("market_value")), "must keep the outputs"),
        (dict(result=RESULT.isel(date=[0, 0])), "none of them twice"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        backtest(**dict(result=RESULT, failures=FAILURES) | changes)
