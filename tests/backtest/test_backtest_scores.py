"""The measures of a backtest, against scikit-learn, SciPy, simulation and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from failing_banks import failing_banks, scored_rows
from scipy.special import ndtr
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score

from guaranty.calibrate import backtest
from guaranty.calibrate.backtesting.roc import area_under_curve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RESULT, FAILURES = failing_banks()
THROUGH = "2010-12-31"
SCORES = ["distance_to_default", "guarantee", "fair_premium", "solvency", "leverage"]


@pytest.mark.parametrize("horizon", [90, 365, 1096])
def test_areas_agree_with_scikit_learn(horizon):
    rows = scored_rows(RESULT, FAILURES, THROUGH, horizon)
    found = backtest(RESULT, FAILURES, horizon=horizon, through=THROUGH).set_index("score")
    assert list(found.index) == SCORES
    assert (rows["fair_premium"] == 1e9).sum() > 50  # banks with none, which rank as the worst
    for score, row in found.iterrows():
        assert row["auc"] == pytest.approx(roc_auc_score(rows["fails"], rows[score]), abs=1e-12)
        assert (row["observations"], row["failures"]) == (len(rows), rows["fails"].sum())
        assert row["auc_low"] < row["auc"] < row["auc_high"]
    assert found["gain"][:-1].tolist() == pytest.approx((found.auc - found.auc.iloc[-1])[:-1])


def test_years_and_dates_agree_with_scikit_learn():
    rows = scored_rows(RESULT, FAILURES, THROUGH)
    years = backtest(RESULT, FAILURES, through=THROUGH, table="years").query("score == 'solvency'")
    by_year = rows.groupby(rows["date"].dt.year)
    assert years["year"].tolist() == list(by_year.groups)
    assert years["auc"].tolist() == pytest.approx(
        [roc_auc_score(year["fails"], year["solvency"]) for _, year in by_year]
    )
    dates = [date for _, date in rows.groupby("date")]
    within = np.average(
        [roc_auc_score(date["fails"], date["solvency"]) for date in dates],
        weights=[date["fails"].sum() * (~date["fails"]).sum() for date in dates],
    )
    found = backtest(RESULT, FAILURES, through=THROUGH, scores="solvency")
    assert found["auc_within_dates"][0] == pytest.approx(within)


def test_the_roc_curve_encloses_the_area():
    areas = backtest(RESULT, FAILURES).set_index("score")["auc"]
    for score, curve in backtest(RESULT, FAILURES, table="roc").groupby("score"):
        enclosed = np.trapezoid(curve["failures_flagged"], curve["survivors_flagged"])
        assert enclosed == pytest.approx(areas[score])


@pytest.mark.parametrize(
    ("failed", "separation", "frauds", "most"),
    [(5, 1.5, 0, 1), (20, 3.5, 0.04, 1), (40, 1.5, 0, 0.99), (200, 1.5, 0.04, 0.98)],
)
def test_the_intervals_cover_the_truth_though_banks_repeat(failed, separation, frauds, most):
    """Each bank's eight results are nearly alike, and a fraud fails while it looks sound."""
    random = np.random.default_rng(failed)
    bank = np.repeat(np.arange(5 * failed), 8)
    fails = bank < failed
    truths = [(1 - frauds) * ndtr(separation / np.sqrt(2 * it)) + frauds / 2 for it in (1, 2)]
    covered = []
    for _ in range(500):
        shift = separation * (random.random(5 * failed) > frauds)[bank] * fails
        own, blur = random.standard_normal((2, 5 * failed))[:, bank]
        risk = shift + 0.96 * own + 0.28 * random.standard_normal(len(bank))
        area, baseline = (area_under_curve(it, fails, bank) for it in (risk, risk + blur))
        (low, high), (_, least, greatest) = area.interval(), area.gain_over(baseline)
        covered.append([low <= truths[0] <= high, least <= truths[0] - truths[1] <= greatest])
    coverage = np.mean(covered, axis=0)
    assert (coverage >= 0.935).all() and coverage[0] <= most


def test_repeating_a_date_does_not_narrow_the_interval():
    once = RESULT.sel(date=["2008-12-31"])
    failures = FAILURES[~FAILURES["date"].between("2008-12-21", "2008-12-31")]
    failures = failures[~failures["date"].between("2009-12-21", "2009-12-31")]
    often = once.reindex(date=pd.date_range(end="2008-12-31", periods=10), method="backfill")
    one, ten = (backtest(result, failures) for result in (once, often))
    assert (ten["observations"] == 10 * one["observations"]).all()
    assert ten[["auc_low", "auc_high"]].values == pytest.approx(one[["auc_low", "auc_high"]].values)


def twenty_banks(places):
    """Bank "0" stands at these places from the worst, one for each year end from 2001."""
    distance = np.tile(np.arange(20.0)[:, None], len(places))
    distance[0] = np.array(places) - 0.5
    columns = dict(distance_to_default=distance, liabilities=1 + 0 * distance, status=0 * distance)
    columns["market_value"] = columns["liabilities"]
    return xr.Dataset(
        {name: (("bank", "date"), values) for name, values in columns.items()},
        dict(
            bank=list(map(str, range(20))),
            date=pd.date_range("2001", periods=len(places), freq="YE"),
        ),
    )


@pytest.mark.parametrize(
    ("places", "worst_tenth", "lead_days"),
    [([9, 9, 9, 2], 1, 181), ([9, 1, 2, 1], 1, 912), ([1, 3, 1, 1], 1, 547), ([1, 1, 1, 3], 0, 0)],
)
def test_the_lead_runs_from_entering_the_worst_tenth_for_good(places, worst_tenth, lead_days):
    failures = pd.DataFrame({"bank": ["0"], "date": ["2005-06-30"]})
    ours, tied = backtest(twenty_banks(places), failures, through=2005).to_dict("records")
    assert (ours["worst_tenth"], ours["lead_days"]) == (worst_tenth, lead_days)
    assert ours["flagged"] == (lead_days > 0)
    assert (tied["auc"], tied["worst_tenth"], tied["flagged"]) == pytest.approx((0.5, 0.1, 0))
    missed = backtest(twenty_banks(places), failures, through=2005, table="failures").iloc[0]
    assert missed["safer_share"] == (20.5 - places[-1]) / 20


def test_a_perfect_ranking_of_one_failure_claims_little():
    failures = pd.DataFrame({"bank": ["0"], "date": ["2002-06-30"]})
    found = backtest(twenty_banks([1]), failures, through=2002).iloc[0]
    assert found["auc"] == found["auc_high"] == 1 and found["auc_low"] < 0.5


def test_the_approach_to_failure():
    rows = scored_rows(RESULT, FAILURES, "2011-12-31")
    rows["share"] = rows.groupby("date")["guarantee"].rank(pct=True)
    last = rows[rows["left"] <= 91]
    found = backtest(RESULT, FAILURES, through="2011", scores="guarantee", table="approach").iloc[0]
    assert (found["quarters"], found["observations"]) == (1, len(last))
    assert found["worst_tenth"] == pytest.approx((last["share"] > 0.9).mean(), abs=0.01)


@pytest.fixture(scope="module")
def spreads():
    rows = RESULT["guarantee"].isel(bank=slice(40)).to_dataframe().dropna().reset_index()
    noise = np.random.default_rng(0).lognormal(1, 1, len(rows))
    return rows.assign(spread=rows.pop("guarantee") * noise)


@pytest.mark.parametrize("maturity", [1, 5])
def test_spreads_agree_with_scipy(spreads, maturity):
    result = RESULT.assign_attrs(settings={"maturity": maturity})
    found = backtest(result, FAILURES, spreads=spreads).set_index("score")
    rows = scored_rows(RESULT, FAILURES, "2020").merge(spreads)
    assert (found["quotes"] == len(rows)).all() and len(rows) < len(spreads)
    for score in SCORES:
        each = [spearmanr(date[score], date["spread"])[0] for _, date in rows.groupby("date")]
        assert found["rank_correlation"][score] == pytest.approx(np.mean(each))
    ratios = -np.log(1 - rows["guarantee"]) / maturity / rows["spread"]
    assert found["median_ratio"]["guarantee"] == pytest.approx(ratios.median())
    factor = found["typical_factor"]["guarantee"]
    assert ratios.between(1 / factor, factor).mean() == pytest.approx(0.5, abs=0.002)
    assert found["typical_factor"].notna().sum() == 1


def test_a_quote_counts_once_and_only_near_a_result_date(spreads):
    def moved(days, factor):
        return spreads.assign(
            date=spreads.date + pd.Timedelta(days=days), spread=spreads.spread * factor
        )

    expected = backtest(RESULT, spreads=spreads)
    assert backtest(RESULT, spreads=pd.concat([moved(2, 3), moved(-2, 1), moved(-5, 3)])).equals(
        expected
    )
    assert backtest(RESULT, spreads=moved(7, 1)).equals(expected)
    with pytest.raises(ValueError, match="No spread is within 7 days of a result date"):
        backtest(RESULT, spreads=moved(8, 1))


def test_two_banks_give_a_factor_but_no_ranking(spreads):
    found = backtest(RESULT, spreads=spreads[spreads["bank"].isin(["B1", "B2"])])
    assert found["rank_correlation"].isna().all() and found["typical_factor"][1] > 1
    assert "none can be ranked" in found.attrs["warnings"][-1]


def test_a_perpetual_guarantee_has_no_spread_a_year(spreads):
    result = RESULT.assign_attrs(settings={"maturity": 1, "premium_model": "audit_insurance"})
    found = backtest(result, spreads=spreads)
    assert found["typical_factor"].isna().all() and found["rank_correlation"].notna().all()
    assert "no known maturity" in found.attrs["notes"][-1]


def test_in_a_sweep_of_models_each_has_its_own_maturity(spreads):
    models = ["ronn_verma", "nagel_purnanandam"]
    sweep = RESULT.expand_dims(premium_model=models).assign_attrs(settings={})
    one_year, five_years = backtest(sweep, spreads=spreads)["median_ratio"].dropna()
    assert one_year == pytest.approx(5 * five_years)


def test_a_guarantee_of_zero_is_a_miss_and_not_a_gap(spreads):
    found = backtest(RESULT.assign(guarantee=0 * RESULT.guarantee), spreads=spreads).iloc[1]
    assert (found["rank_correlation"], found["typical_factor"]) == (0, np.inf)
    assert found["quotes"] == len(spreads)
