"""The map from distance to default to the frequency of failure."""

import numpy as np
import pandas as pd
import pytest
from failing_banks import failing_banks, quarterly_hazard, scored_rows
from sklearn.isotonic import IsotonicRegression

from guaranty.calibrate import backtest
from guaranty.pricers import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAY = "2008-12-31"
RESULT, FAILURES = failing_banks()


@pytest.mark.parametrize("table", ["map", "probabilities", "forecasts"])
def test_changing_the_future_leaves_an_earlier_date_unchanged(table):
    other, other_failures = failing_banks(seed=1)
    changed = RESULT.where(RESULT.date <= np.datetime64(DAY), other)
    past = FAILURES[FAILURES["date"] <= DAY]
    future = other_failures[other_failures["date"] > DAY]
    failures = pd.concat([past, future])
    if table == "forecasts":
        before, after = (
            backtest(*world, table=table).set_index("date")["expected"]
            for world in ((RESULT, FAILURES), (changed, failures))
        )
        assert before[:DAY].equals(after[:DAY]) and before[:DAY].notna().sum() > 8
        assert (before[DAY:] != after[DAY:])[1:].all()
    else:
        before = backtest(RESULT, FAILURES, end=DAY, table=table)
        assert before.equals(backtest(changed, failures, end=DAY, table=table))
        cut = backtest(RESULT.sel(date=slice(DAY)), past, through=DAY, table=table)
        assert before.equals(cut)


def test_a_map_that_lacks_its_newest_outcomes_says_so():
    for through, is_lacking in (("2008-12-18", True), (DAY, False)):
        found = backtest(RESULT, FAILURES, end=DAY, through=through, table="probabilities")
        assert ("lacks the outcomes of its newest 1 date" in str(found.attrs)) == is_lacking


def test_the_map_is_the_isotonic_fit_with_a_bank_added_at_each_end():
    rows = scored_rows(RESULT, FAILURES, through=DAY)
    one_bank = rows["fails"].sum() / rows["bank"][rows["fails"]].nunique()
    fit = IsotonicRegression(increasing=False).fit(
        [-99, *-rows["distance_to_default"], 99],
        [0, *rows["fails"], 1],
        [one_bank, *np.ones(len(rows)), one_bank],
    )
    steps = backtest(RESULT, FAILURES, end=DAY, table="map")
    # The survivor that is added pools with the first step, so both fits have the same levels.
    distances = np.sort(-rows["distance_to_default"].to_numpy())
    ours = steps["probability"].to_numpy()[np.searchsorted(steps["distance_to"], distances)]
    assert ours == pytest.approx(fit.predict(distances), rel=1e-9)
    assert (steps["observations"].sum(), steps["failures"].sum()) == (len(rows), rows.fails.sum())


def test_no_bank_is_certain_to_survive_or_to_fail():
    doomed = RESULT.copy(deep=True)
    days_left = (FAILURES.set_index("bank")["date"].to_xarray() - RESULT.date).dt.days
    fails = (days_left <= 365).reindex(bank=RESULT.bank, fill_value=False)
    doomed["distance_to_default"] += 100 - 200 * fails
    steps = backtest(doomed, FAILURES, table="map")
    assert steps["failures"].tolist() == [steps["observations"][0], 0]
    assert 0.9 < steps["probability"][0] < 1
    assert 1 < steps["probability"][1] * steps["observations"][1] < 4


def test_the_map_finds_the_true_hazard_and_expects_the_failures_that_come():
    result, failures = failing_banks(8000, 16)
    found = backtest(result, failures, horizon="89d", table="probabilities")
    truth = quarterly_hazard(found["distance_to_default"])
    assert found["probability"].sum() == pytest.approx(truth.sum(), rel=0.1)
    assert np.median(np.abs(np.log(found["probability"] / truth))) < 0.2
    forecasts = backtest(result, failures, horizon="89d", table="forecasts").dropna()
    assert forecasts["expected"].sum() == pytest.approx(forecasts["actual"].sum(), rel=0.1)


def test_banks_that_have_failed_get_no_probability():
    found = backtest(RESULT, FAILURES, end=DAY, table="probabilities")
    assert set(RESULT.bank.values) - set(found["bank"]) == set(FAILURES.query("date <= @DAY").bank)


def test_probabilities_come_without_the_remarks_that_bear_only_on_scores():
    scores, chances = (backtest(RESULT, FAILURES, table=it) for it in ("scores", "probabilities"))
    for words in ("Not scored", "against any score"):
        assert words in str(scores.attrs) and words not in str(chances.attrs)
    assert "complete through" in str(chances.attrs)


def test_an_unfinished_horizon_has_a_forecast_and_no_outcome():
    forecasts = backtest(RESULT, FAILURES, through="2009", table="forecasts").set_index("date")
    assert forecasts["actual"].last_valid_index() == pd.Timestamp("2008-12-31")
    assert forecasts["expected"]["2009":].notna().all()
    assert forecasts["failed_banks_known"]["2009-12-31":].nunique() == 1


def test_no_probability_before_any_outcome_is_known():
    with pytest.raises(InputError, match="No bank has a real-world probability on 2005-12-31"):
        backtest(RESULT, FAILURES, end="2005", table="probabilities")
