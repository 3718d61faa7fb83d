"""The report of thousands of banks, and what any report says of changes."""

from dataclasses import replace

import pandas as pd
import pytest

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import read_panel, sample_panel
from guaranty.datasets.sample_accounts import sample_accounts

ROWS = "#ranking tbody tr"
HOSTILE = "</template><img src=x> &amp;\t=1"


@pytest.fixture(scope="module")
def large():
    listed = sample_panel(2)
    parts = [sample_accounts(listed, seed)[0] for seed in range(3)]
    table = pd.concat(it.assign(bank=it.bank + f" {at}") for at, it in enumerate(parts))
    codes, names = pd.factorize(table.bank)
    panel = read_panel(table.assign(bank=[f"B{code:04}" for code in codes]))
    named = {f"B{code:04}": name for code, name in enumerate(names)}
    result = calibrate_panel(replace(panel, names=named), method="accounts")
    result["name"].loc[result.distance_to_default.isel(date=-1).idxmax()] = HOSTILE
    return result


def codes(page):
    return page.locator(f"{ROWS} td.text small").all_inner_texts()


def test_it_shows_the_worst_and_says_what_it_leaves_out(open_report, large):
    page = open_report(large)
    today = large.isel(date=-1).to_dataframe().query("status == 0")
    assert codes(page) == today.distance_to_default.nsmallest(200).index.tolist()
    assert f"200 of the {len(today):,} banks" in page.inner_text("#left-out")
    assert "book values" in page.inner_text("h1")
    assert page.locator("*").count() < 10_000
    assert page.locator(".scroll").evaluate("node => node.scrollWidth <= node.clientWidth")


def test_sorting_and_finding_reach_every_bank(open_report, large):
    page = open_report(large)
    today = large.isel(date=-1).to_dataframe()
    page.get_by_role("button", name="Liabilities").click()
    assert codes(page)[:10] == today.liabilities.nlargest(10).index.tolist()
    page.get_by_role("button", name="Distance").click()
    assert codes(page) == today.distance_to_default.nsmallest(200).index.tolist()

    safest = today.distance_to_default.idxmax()
    page.fill("#find", "<IMG")
    assert codes(page) == [safest] and page.locator("img").count() == 0
    cells = page.locator(f"{ROWS} td").all_inner_texts()
    assert len(cells) == page.locator("#ranking th").count()
    assert int(cells[0]) == today.solvency.count()
    assert float(cells[6]) == pytest.approx(today.solvency[safest], abs=5e-5)

    page.fill("#find", today.query("status != 0").index[-1])
    assert "No result: stopped reporting" in page.inner_text(ROWS)
    page.fill("#find", "")
    assert len(codes(page)) == 200


def test_the_changes_add_up_on_the_page(open_report, large):
    page = open_report(large, "2024Q2")
    cells = page.locator("#changes td").all_inner_texts()
    *steps, end = (float(it.replace(",", "").replace("−", "-")) for it in cells)
    assert end == pytest.approx(large.guarantee_value.sel(date="2024-06-30").sum(), abs=0.5)
    assert sum(steps) == pytest.approx(end, abs=3)
    fell = (large.insurable.diff("date").sel(date="2024-06-30") == -1).sum().item()
    assert f"Fell under the border: {fell}\n" in page.inner_text("#changes")
    assert page.locator("#totals svg").count() == 3
    assert page.get_attribute("path.of-coverage", "d")
