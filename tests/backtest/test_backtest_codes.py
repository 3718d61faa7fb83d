"""Failures and a calibration that go by different kinds of code."""

import pandas as pd
import pytest

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.datasets import read_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_certificates_are_not_taken_for_rssds():
    quarters = pd.period_range("2008Q1", periods=12, freq="Q").astype(str)
    books = pd.MultiIndex.from_product([[11, 12, 13], quarters], names=["IDRSSD", "date"])
    books = books.to_frame(index=False).eval("assets = 100 + IDRSSD").assign(liabilities=100)
    result = calibrate_panel(read_panel(books), method="accounts")
    failures = pd.DataFrame({"CERT": [11], "FAILDATE": ["2010-11-05"]})
    with pytest.raises(ValueError, match=r"go by RSSD, and the failures by CERT.*POR file"):
        backtest(result, failures)
    assert backtest(result, failures.rename(columns={"CERT": "RSSD"}))["failures"].min() > 0
