"""Backtests of the real panels, against figures that were computed another way."""

import pytest

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.datasets import read_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def us_banks(shared):
    folder = shared / "data" / "us-banks"
    result = calibrate_panel(read_panel(folder / "financials.parquet"), method="accounts")
    return result, folder / "failures.csv"


@pytest.mark.parametrize(
    ("horizon", "failures", "areas"),
    [(365, 508, [0.978, 0.977, 0.957]), (1096, 1544, [0.875, 0.847, 0.800])],
)
def test_the_areas_of_us_banks_at_year_ends(us_banks, horizon, failures, areas):
    found = backtest(*us_banks, horizon, every="year", start=2005).set_index("score")
    scores = ["distance_to_default", "solvency", "leverage"]
    assert found["auc"][scores].tolist() == pytest.approx(areas, abs=0.005)
    assert (found["failures"] == failures).all()
    assert found["observations"].to_numpy() == pytest.approx(71_931, abs=2)


def test_the_map_lags_the_crisis(us_banks):
    forecasts = backtest(*us_banks, table="forecasts").set_index("date")
    year_ends = forecasts.loc[[f"{year}-12-31" for year in range(2007, 2012)]]
    assert year_ends["expected"].tolist() == pytest.approx([3, 21, 138, 156, 98], abs=1)
    assert year_ends["actual"].tolist() == [25, 139, 157, 92, 51]


def test_listed_firms_against_their_default_swaps(shared):
    folder = shared / "data" / "us-financials"
    panel = read_panel(folder / "market.csv", folder / "balance.csv")
    options = dict(spreads=folder / "cds.csv", exclude=["FNMA", "FMCC"], scores="guarantee")
    found = backtest(calibrate_panel(panel), **options)
    assert found["rank_correlation"].tolist() == pytest.approx([0.62, 0.55], abs=0.005)
    loans = calibrate_panel(panel, premium_model="nagel_purnanandam", every="quarter")
    found = backtest(loans, every="year", **options)
    assert found["typical_factor"][0] == pytest.approx(1.9, abs=0.05)
