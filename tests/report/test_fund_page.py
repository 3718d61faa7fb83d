"""A fund's page, as Chromium shows it."""

import json

import pytest

HOSTILE = "<img src=x onerror=alert(1)> $a_b$"
ROWS = "".join(f"B{n},Bank {n},{1000 / (n + 1):.1f},{0.001 * (n + 1)}\n" for n in range(40))


@pytest.fixture
def open_fund(open_page, cli, tmp_path):
    """Gives the page and the summary."""
    path = tmp_path / "fund.html"

    def open_(rows, *options):
        (tmp_path / "banks.csv").write_text("bank,name,insured deposits,pd\n" + rows)
        asked = "--paths", 4000, "--report", path, "--format", "json", *options
        summary = json.loads(cli("fund", tmp_path / "banks.csv", *asked).stdout)[0]
        return open_page(path), summary

    return open_


def test_the_board_sees_the_figures_the_pictures_and_the_assumptions(open_fund):
    page, summary = open_fund(ROWS + "X,Blank,500,\n", "--fund", 60, "--severity", 0.2)
    assert "exposure is insured deposits" in page.inner_text("header")
    assert "probabilities as given" in page.inner_text("header")
    assert page.inner_text("#target_fund dd").startswith(f"{summary['target_fund']:.0f}")
    assert f"{100 * summary['exhaustion_probability']:.3g}%" in page.inner_text("#exhaustion")
    curve, contributors, gains = page.locator("svg.figure").all_text_contents()
    assert "Given fund: 60" in curve and "Target fund at 99.9%" in curve
    assert "Bank 0 [B0]" in contributors and "Pays more" in gains and "Pays less" in gains
    assert page.locator("#contributors tbody tr").count() == 25
    assert "Blank [X]" in page.inner_text("#left-out") and "10.46%" in page.inner_text("#left-out")
    assert "severity\n0.2" in page.inner_text("#assumptions")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize("chance", [0.01, 0])
def test_one_bank_whose_name_stays_text(open_fund, chance):
    page, _ = open_fund(f"A,{HOSTILE},100,{chance}\n", "--fund", 1e9)
    assert HOSTILE in page.inner_text("#contributors") and not page.locator("img").count()
    assert "nan" not in page.inner_text("main").lower()
