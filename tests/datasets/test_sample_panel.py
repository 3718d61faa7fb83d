import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from guaranty.datasets import DataError, read_panel, sample_panel


def with_truth(panel):
    rows = panel.market.merge(panel.truth).sort_values("date")
    return pd.merge_asof(rows, panel.balance.sort_values("date"), on="date", by="bank")


def test_equity_is_a_call_on_the_true_assets():
    rows = with_truth(sample_panel())
    strike, volatility = 0.97 * rows.liabilities, rows.asset_volatility
    d = np.log(rows.asset_value / strike) / volatility + volatility / 2
    call = rows.asset_value * norm.cdf(d) - strike * norm.cdf(d - volatility)
    np.testing.assert_allclose(rows.market_value, call, rtol=1e-10)


def test_prices_rebuild_equity_at_constant_liabilities():
    rows = with_truth(sample_panel())
    shares_per_debt = (rows.market_value / rows.liabilities / rows.price).groupby(rows.bank)
    np.testing.assert_allclose(shares_per_debt.min(), shares_per_debt.max(), rtol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_in_a_crisis_one_bank_fails_and_one_is_listed(seed):
    rows = with_truth(sample_panel(seed=seed))
    dates = rows.groupby("bank").date
    assert (dates.min() > rows.date.min()).sum() == 1
    (failed,) = dates.max().index[dates.max() < rows.date.max()]
    last = rows[rows.bank == failed].iloc[-1]
    assert last.asset_value < 0.97 * last.liabilities


def test_in_calm_solvency_has_its_stated_volatility():
    rows = with_truth(sample_panel(200, crisis=False))
    steps = np.log(rows.asset_value / rows.liabilities).groupby(rows.bank).diff()
    measured = steps.groupby(rows.bank).std() * np.sqrt(365.25 * 5 / 7)
    ratios = measured / rows.groupby("bank").asset_volatility.first()
    assert ratios.mean() == pytest.approx(1, abs=0.005)  # three standard errors


def test_a_seed_gives_one_panel_which_survives_a_round_trip():
    panel = sample_panel(20, years=1)
    assert not panel.market.equals(sample_panel(20, years=1, seed=1).market)
    again = sample_panel(20, years=1)
    again.market.to_csv("market.csv", index=False)
    read = read_panel("market.csv", again.balance)
    pd.testing.assert_frame_equal(read.market, panel.market, check_exact=True)
    pd.testing.assert_frame_equal(read.balance, panel.balance, check_exact=True)
    assert not read.warnings


def test_an_empty_sample_is_refused():
    with pytest.raises(DataError, match="at least 1 bank"):
        sample_panel(0)
