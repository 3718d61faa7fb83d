"""A backtest's page, as Chromium shows it."""

import pytest
from failing_banks import failing_banks, stored, swept

from guaranty.calibrate import backtest

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RESULT, FAILURES = failing_banks(200, 16)
HOSTILE = "<img src=x onerror=alert(1)> $a_b$"


@pytest.fixture
def open_backtest(open_page, cli, tmp_path):
    """The test fails if the page shows a NaN, or is too wide for a phone."""

    def open_(result, failures, *options, spreads=True):
        files, path = stored(tmp_path, result, failures)[: 4 if spreads else 2], tmp_path / "a.html"
        assert cli("backtest", *files, *options, "--report", path).exit_code == 0
        page = open_page(path, width=380)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert "nan" not in page.inner_text("body").lower().split()
        return page

    return open_


def column(page, table, place):
    return page.locator(f"#{table} td:nth-child({place})").all_inner_texts()


def test_the_page_has_the_figures_the_pictures_and_the_warnings(open_backtest):
    unlagged = RESULT.assign_attrs(settings={"maturity": 1, "filing_lag_days": 0})
    page, expected = (
        open_backtest(unlagged, FAILURES.assign(name=HOSTILE)),
        backtest(RESULT, FAILURES),
    )
    assert column(page, "scores", 1) == expected["score"].tolist()
    assert column(page, "scores", 2) == [f"{auc:.3f}" for auc in expected["auc"]]
    assert column(page, "by-year", 1) == ["2005", "2006", "2007"]
    pictures = page.get_by_role("img").all()
    assert len(pictures) == 8 and all(it.bounding_box()["height"] > 200 for it in pictures)
    assert "Leverage" in pictures[0].text_content()
    assert "hindsight" in page.inner_text(".warnings") and "--through" in page.inner_text("#notes")
    assert column(page, "missed", 1)[0].startswith(HOSTILE)


def test_the_page_of_a_sweep_ranks_its_settings(open_backtest):
    page = open_backtest(swept(RESULT).assign_coords(window=["1y", HOSTILE, "2y"]), FAILURES)
    assert column(page, "by-setting", 2)[::2] == [HOSTILE, "1y", "2y"]
    assert page.get_by_role("img").count() == 2
    assert HOSTILE in page.get_by_role("img").first.text_content()


def test_the_page_of_one_date_and_one_failure(open_backtest):
    last = FAILURES[FAILURES["date"].between("2007", "2007-12-30")][:1]
    page = open_backtest(RESULT.sel(date=["2006-12-31"]), last, "--through", 2008, spreads=False)
    assert "only 1 failed bank" in page.inner_text(".warnings")
    assert not page.locator("#frequency").count()


def test_the_page_of_spreads_when_no_horizon_is_finished(open_backtest):
    page = open_backtest(RESULT, FAILURES, "--horizon", "20y")
    assert page.inner_text("h1") == "Does the ranking agree with the market?"
    assert column(page, "agreement", 3)[1] == "1.00"
