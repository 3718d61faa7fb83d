"""The report, as Chromium shows it."""

import dataclasses
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from calibration_checks import troubled_banks

from guaranty.calibrate import calibrate_panel
from guaranty.calibrate.border_curve import border_curve
from guaranty.datasets import read_panel, sample_panel
from guaranty.pricers import price

CRISIS = "2024-04-30"
BOXES = "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())"
FITS = "node => node.scrollWidth <= node.clientWidth"


@pytest.fixture(scope="module")
def five():
    return calibrate_panel(sample_panel(5), method="mle")


@pytest.fixture(scope="module")
def many():
    return calibrate_panel(sample_panel(500), every="quarter")


def names(page):
    return page.locator("#ranking tbody tr:visible td.text").all_inner_texts()


def in_order_of(result, column, date=None):
    values = result[column].sel(date=date or result.date[-1]).to_series().dropna()
    return values.sort_values().index.tolist()


def test_the_ranking_shows_the_results_figures(open_report, five):
    page = open_report(five, CRISIS)
    assert CRISIS in page.title()
    assert names(page) == in_order_of(five, "guarantee", CRISIS)[::-1]
    for row in page.locator("#ranking tbody tr").all():
        cells = row.locator("td").all_inner_texts()
        bank = five.sel(bank=cells[1], date=CRISIS)
        assert float(cells[2]) == pytest.approx(1e4 * bank.guarantee.item(), abs=0.005)
        assert (cells[3] == "none") == np.isnan(bank.fair_premium.item())
        assert float(cells[6]) == pytest.approx(bank.solvency.item(), abs=5e-5)
        assert ("below" in cells[8]) == (bank.insurable.item() == 0)


def test_sorting_by_click_and_keyboard(open_report, many):
    page = open_report(many)
    by_risk = names(page)
    page.get_by_role("button", name="Liabilities").click()
    by_size = [name for name in in_order_of(many, "liabilities") if name in by_risk]
    sizes = many.liabilities.isel(date=-1)
    assert (
        sizes.sel(bank=names(page)).values.tolist() == sizes.sel(bank=by_size[::-1]).values.tolist()
    )
    page.get_by_role("button", name="Solvency").press("Enter")
    assert names(page) == in_order_of(many, "solvency")
    page.get_by_role("button", name="Solvency").press("Enter")
    assert names(page) == in_order_of(many, "solvency")[::-1]
    assert page.locator("[aria-sort=descending]").inner_text() == "Solvency"
    page.get_by_role("button", name="Bank").click()
    assert names(page) == sorted(by_risk)


def test_banks_lie_on_their_side_of_the_border(open_report, many):
    page = open_report(many)
    inside = page.locator("#border a").evaluate_all(
        """links => Object.fromEntries(links.map(link => {
            const {cx, cy} = link.querySelector("circle");
            const point = new DOMPoint(cx.baseVal.value, cy.baseVal.value);
            const zone = document.querySelector("#border .zone");
            return [link.dataset.bank, zone.isPointInFill(point)];
        }))"""
    )
    margin = (many.solvency - many.critical_solvency).isel(date=-1).to_series().dropna()
    assert len(inside) == 499 and 0 < sum(inside.values()) < 499
    assert all(inside[bank] == (gap < 0) for bank, gap in margin.items() if abs(gap) > 1e-4)


def test_the_border_is_priced_though_one_bank_gives_no_curve():
    result = calibrate_panel(sample_panel(2, crisis=False), maturity=2, last=1)
    bank = {name: values.to_numpy()[:1, -1] for name, values in result.items()}
    volatility, border = border_curve(bank, result.attrs["settings"], (0.005, 0.5))
    priced = price("ronn_verma", solvency=1.1, volatility=volatility, maturity=2)
    np.testing.assert_allclose(border, priced["critical_solvency"], rtol=1e-9)
    assert volatility[[0, -1]].tolist() == [0.005, 0.5]
    assert (
        border_curve(bank, result.attrs["settings"] | {"premium_model": "gone"}, (0.1, 1)) is None
    )


def test_a_bank_with_no_result_says_why_and_keeps_its_history(open_report, five):
    page = open_report(five)
    assert "Bank of Atlantis" not in names(page)
    assert re.search("failed.*\nBank of Atlantis", page.inner_text("#no-result"))
    assert page.locator("[data-bank='Bank of Atlantis'] path.guarantee").count() == 1


def test_histories_draw_each_premium_on_the_log_axis(open_report, five):
    page = open_report(five)
    ticks = page.locator("#history-axes text[style*='anchor: end']").evaluate_all(
        """texts => texts.map(text => {
            const tick = text.parentNode.parentNode.querySelector("use");
            return [text.textContent, tick.y.baseVal.value];
        })"""
    )
    powers = [np.log10(float(text.replace(",", ""))) for text, _ in ticks]
    heights = [height for _, height in ticks]
    path = page.get_attribute(".card[data-bank='Ruritania Trust'] path.premium", "d")
    drawn = [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", path)]
    premium = 1e4 * five.fair_premium.sel(bank="Ruritania Trust").dropna("date")
    expected = np.polyval(np.polyfit(powers, heights, 1), np.log10(premium.clip(0.01)))
    np.testing.assert_allclose(drawn, expected, atol=0.15)
    assert page.locator("path.band").count() == 5


def test_warnings_settings_and_hashes(open_report):
    sample = sample_panel(3, years=1, crisis=False)
    panel = read_panel(sample.market, sample.balance[sample.balance.bank != "Ruritania Trust"])
    page = open_report(calibrate_panel(panel, forbearance=0.95))
    assert "no liabilities for: Ruritania Trust" in page.inner_text("#warnings")
    settings = page.inner_text("#settings")
    assert "forbearance\n0.95" in settings
    assert all(digest in settings for digest in panel.hashes.values())
    assert page.locator("path.band").count() == 0


def test_names_stay_text(open_report):
    hostile = ["<script>alert(1)</script>", "=1+1", '"><img src=x>', "{{ 7*7 }} &amp;", "</svg><b>"]
    sample = sample_panel(5)
    renamed = dict(zip(sample.market.bank.unique(), hostile, strict=True))
    panel = dataclasses.replace(
        sample,
        market=sample.market.replace(renamed),
        balance=sample.balance.replace(renamed),
        notes=tuple(hostile),
        warnings=tuple(hostile),
        hashes=dict.fromkeys(hostile, "0"),
    )
    page = open_report(calibrate_panel(panel), CRISIS)
    assert sorted(names(page)) == sorted(hostile)
    assert sorted(page.locator(".card figcaption b").all_inner_texts()) == sorted(hostile)
    assert page.locator("#warnings li").all_inner_texts()[:5] == hostile
    assert page.locator("script").count() == 1 and page.locator("img, svg b").count() == 0
    page.fill("#find", "<script>")
    assert names(page) == hostile[:1]


@pytest.mark.parametrize("size", ["five", "many"])
def test_nothing_overlaps_or_overflows(open_report, size, request):
    page = open_report(request.getfixturevalue(size))
    labels = page.locator("#border text").evaluate_all(BOXES)
    assert page.locator("#border .name").count() >= 4
    for a, b in combinations(labels, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across <= 0 or min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) < 1
    assert page.locator("html").evaluate(FITS) and page.locator(".scroll").evaluate(FITS)
    assert page.locator("html").bounding_box()["height"] < 5000
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator("html").evaluate(FITS)


def test_any_of_500_banks_can_be_reached(open_report, many):
    page = open_report(many)
    assert page.locator(".card").count() == 500
    safest = names(page)[-1]
    card = page.locator(f".card[data-bank='{safest}']")
    assert not card.is_visible()
    page.locator("#ranking").get_by_text(safest).click()
    assert card.is_visible()
    page.fill("#find", "bank 049")
    assert len(names(page)) == page.locator(".card:visible").count() == 10


def test_print_holds_the_whole_ranking(open_report, five, many):
    for result in (five, many):
        page = open_report(result, CRISIS if result is five else None, width=700)  # A4's width
        page.emulate_media(media="print")
        assert page.locator("html").evaluate(FITS)
        assert page.locator(".scroll").evaluate("node => node.scrollHeight <= node.clientHeight")


def test_it_reads_without_scripts(open_report, five):
    page = open_report(five, java_script_enabled=False)
    assert len(names(page)) == 4 and not page.is_visible("#find")


@pytest.mark.parametrize(
    ("part", "rated"),
    [({"bank": [1]}, 1), ({"date": [-1]}, 4), ({"date": [0]}, 0), ({"bank": [2], "date": [-1]}, 1)],
)
def test_one_bank_one_date_or_no_result_at_all(open_report, five, part, rated):
    page = open_report(five.isel(part))
    assert page.locator("#border circle").count() == len(names(page)) == rated
    assert not re.search(r"\b(nan|inf)\b", page.content())


def test_banks_with_their_own_dividends_have_their_own_borders(open_report):
    sample = sample_panel(4, crisis=False)
    yields = np.linspace(0, 0.01, len(sample.balance))
    panel = dataclasses.replace(sample, balance=sample.balance.assign(dividend_yield=yields))
    page = open_report(calibrate_panel(panel, every="day"))
    assert page.locator("#border use.edge").count() == 4
    assert len(page.content()) < 100_000


def test_doubtful_banks_are_marked_and_those_that_do_not_fit_come_first(open_report):
    page = open_report(calibrate_panel(troubled_banks()))
    assert "perhaps the riskiest: Absurd." in page.inner_text("#unfitted")
    assert sorted(page.locator("td.text").all_inner_texts()) == ["Crashed *", "Steady", "Thin †"]
    assert "† Equity is under 0.5%" in page.inner_text("#doubts")
    assert "2 banks marked *† make 100% of that value" in page.inner_text("#marked")
    assert page.locator(".card b").all_inner_texts()[-1] == "Steady"
    assert page.locator(".card[data-bank=Absurd] path.unfitted").count() == 1


def test_the_unit_and_the_simulation_are_told_whatever_the_notes_say(open_report):
    panel = replace(sample_panel(2, years=2), notes=("Simulated Bank was read.",), unit=1e3)
    assert "in thousands. Simulated data" in open_report(calibrate_panel(panel)).inner_text(".lead")
    real = open_report(calibrate_panel(replace(panel, truth=None, unit=None))).inner_text(".lead")
    assert real.endswith("Money is in the unit of the inputs.")
