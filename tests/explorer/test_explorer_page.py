"""The page in Chromium, driven by pointer and by keyboard, against `guaranty query`."""

import re
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from exploring import NAMES, SCRIPT, rows_of, serving, views_of
from matplotlib.image import imread


@pytest.fixture
def visit(browser):
    """Opens a cube or a saved page. The test fails if the page errs or asks for anything else."""
    faults = []
    with ExitStack() as stack:

        def open_(path, **view):
            is_saved = path.suffix == ".html"
            server = None if is_saved else stack.enter_context(serving(views_of(path, **view)))
            address = path.as_uri() if is_saved else server.address
            own = (address.partition("?")[0], "data:", "blob:")
            size = {"width": 1200, "height": 760}
            page = stack.enter_context(browser.new_page(viewport=size, timezone_id="America/Lima"))
            page.on("request", lambda it: it.url.startswith(own) or faults.append(it.url))
            page.on("console", lambda it: "422" in it.text or faults.append(it.text))
            for event in ("pageerror", "dialog"):
                page.on(event, faults.append)
            page.goto(address)
            return settled(page)

        yield open_
    assert not faults


def settled(page):
    page.wait_for_selector("#view[aria-busy=false]", state="attached")
    return page


def press(page, selector, *keys):
    page.focus(selector)
    for key in keys:
        page.keyboard.press(key)
    settled(page)


def enter(page, selector, text):
    page.fill(selector, text)
    press(page, selector, "Enter")


def readout(page):
    """Each line's label, and its text without the unit."""
    lines = (line.partition(": ") for line in page.locator("#readout div").all_inner_texts())
    return {label: re.sub(r" \([a-z ]+\)$", "", text) for label, _, text in lines}


def number(text):
    return pytest.approx(float(text.replace(",", "")), rel=1e-5)


def queried(cli, page, **places):
    """The row at these places, of the query that the page shows."""
    rows = rows_of(cli, page.inner_text("#query-values"))
    for name, text in places.items():
        rows = rows[rows[name] == (text if name in ("bank", "date") else float(text))]
    assert len(rows) == 1
    return rows.iloc[0]


def spot(page, right, up):
    frame = page.locator(".nsewdrag").bounding_box()
    return frame["x"] + right * frame["width"], frame["y"] + (1 - up) * frame["height"]


def downloaded(page, format):
    with page.expect_download() as download:
        page.click(f"[data-format={format}]")
    return download.value.path()


def test_a_sweep(cli, visit, premiums, banks):
    page = visit(premiums, banks=banks, at={"date": "2024-03"})
    assert page.inner_text("h1") == "Fair premium by volatility and solvency"
    assert "Critical border" in page.text_content(".legend2")
    press(page, "#held [type=range]", "ArrowRight")
    page.mouse.move(*spot(page, 15 / 18, 2 / 3))
    read = readout(page)
    assert (read["Volatility"], read["Solvency"]) == ("0.085", "1.13")
    assert "basis points of liabilities" in page.inner_text("#readout")
    row = queried(cli, page, volatility=0.085, solvency=1.13)
    assert row["maturity"] == 2 and 1e4 * row["fair_premium"] == number(read["Fair premium"])

    press(page, "#chart", "Home")
    assert "Below the border, with no premium that it can pay" in readout(page)
    press(page, "#chart", "PageDown")
    assert readout(page)["Bank"] in NAMES

    enter(page, "#held input >> nth=0", "1.5")
    enter(page, "#target", "10")
    assert "Interpolated (linear) along maturity" in page.inner_text("#notes")
    press(page, "#chart", "PageDown")
    rows = rows_of(cli, page.inner_text("#query-target"))
    assert rows["fair_premium"][0] == 0.001
    assert rows["solvency"][0] == number(readout(page)["Solvency"])

    page.mouse.move(*spot(page, 0.3, 0.3))
    page.mouse.down()
    page.mouse.move(*spot(page, 0.7, 0.7), steps=3)
    page.mouse.up()
    page.wait_for_selector("#whole:visible")
    zoomed = settled(page).inner_text("#query-values")
    assert "volatility=0.035:0.075" in zoomed
    assert len(pd.read_csv(downloaded(page, "csv"))) == len(rows_of(cli, zoomed))
    page.reload()
    assert settled(page).inner_text("#query-values") == zoomed


def test_a_calibration_by_keyboard_whose_names_stay_text(cli, visit, banks):
    page = visit(banks)
    press(page, "#held [type=range]", *["ArrowLeft"] * 4)
    assert set(page.locator(".ytick text").all_text_contents()) == set(NAMES)
    seen = []
    press(page, "#chart")
    for _ in NAMES:
        seen.append(readout(page))
        page.keyboard.press("ArrowDown")
    rows = rows_of(cli, page.inner_text("#query-values"))
    rows = rows.sort_values("fair_premium", ascending=False)
    assert set(rows["date"]) == {"2023-12-29"}
    assert [read["Bank"] for read in seen] == rows["bank"].tolist()
    assert list(1e4 * rows["fair_premium"]) == [number(read["Fair premium"]) for read in seen]

    press(page, "#chart", "Enter")
    assert page.inner_text("h1") == "Fair premium by date"
    enter(page, "#held input >> nth=0", SCRIPT)
    assert SCRIPT in page.inner_text("#subtitles")
    press(page, "#chart", "Home")
    assert readout(page)["No result"] == "short history"
    press(page, "#chart", "Shift+ArrowRight")
    read = readout(page)
    row = queried(cli, page, bank=SCRIPT, date=read["Date"])
    assert 1e4 * row["fair_premium"] == number(read["Fair premium"])

    press(page, "#second", "End")
    assert set(NAMES) <= set(settled(page).locator(".legendtext").all_text_contents())
    assert page.locator("script").count() == 3 and not page.locator("main b:text-is('A')").count()


def test_a_stress_cube_and_its_totals(cli, visit, stress):
    page = visit(stress)
    page.select_option("#output", "guarantee")
    page.mouse.click(*spot(settled(page), 0.5, 0.9))
    assert settled(page).inner_text("h1") == "Guarantee by equity shock"
    press(page, "#chart", "Home", "ArrowRight")
    row = queried(cli, page, equity_shock=-0.4)
    assert 1e4 * row["guarantee"] == number(readout(page)["Guarantee"])

    page.select_option("#output", "total_capital_shortfall")
    press(settled(page), "#held [type=range]", "End")
    press(page, "#chart", "Home")
    row = queried(cli, page, equity_shock=-0.8, volatility_multiplier=2)
    assert row["total_capital_shortfall"] == number(readout(page)["Total capital shortfall"])


def test_a_fund_with_its_sampling_error_and_its_caveats(cli, visit, fund):
    page = visit(fund)
    assert "risk-neutral" in page.inner_text("#warnings")
    page.select_option("#output", "expected_shortfall")
    press(settled(page), "#chart", "ArrowUp", "ArrowRight")
    read, row = readout(page), queried(cli, page, correlation=0.3, severity=0.2)
    assert row["expected_shortfall"] == number(read["Expected shortfall"])
    high = row["expected_shortfall"] + 1.96 * row["expected_shortfall_error"]
    assert high == number(read["95% interval to"])


def test_among_ten_thousand_banks_the_worst_can_be_named_and_any_found(cli, visit, crowd):
    page = visit(crowd)
    page.click("#highest")
    rows = rows_of(cli, page.inner_text("#query-values"))
    top = rows.sort_values("fair_premium", na_position="last").tail(40)
    names = page.locator(".ytick text").all_text_contents()
    assert set(names) == set(top["bank_name"] + " (" + top["bank"] + ")")
    assert top["fair_premium"].isna().any() and "drawn in red" in page.inner_text("#warnings")
    enter(page, "#drawn input", "No. 4321")
    assert readout(page)["Bank"] == "Bank No. 4321 (4321)"
    enter(page, "#drawn input", "No. 8765")
    assert "bank=4321,8765" in page.inner_text("#query-values")


def test_a_damaged_chunk_shows_a_message_and_no_chart(visit, damaged):
    page = visit(damaged)
    assert page.is_visible("#plot") and page.is_hidden("#fault")
    press(page, "#held [type=range]", "End")
    assert re.search("is damaged: the chunk of fair_premium at .*", page.inner_text("#fault"))
    assert page.is_hidden("#plot") and page.is_hidden("#query-values")
    press(page, "#held [type=range]", "Home")
    assert page.is_visible("#plot") and page.is_hidden("#fault")


def test_a_saved_page_needs_no_server(cli, visit, stress, tmp_path):
    words = ["equity_shock=-0.8,0", "--output", "fair_premium,solvency", "--target", "10bp"]
    assert cli("explore", stress, *words, "--out", tmp_path / "a.html").exit_code == 0
    page = visit(tmp_path / "a.html")
    assert "Target: 10" in page.text_content(".legend2") and page.is_hidden("#target")
    press(page, "#held [type=range] >> nth=0", "End")
    table = pd.read_csv(downloaded(page, "csv"), dtype={"Bank": str}).set_index("Bank")
    rows = rows_of(cli, page.inner_text("#query-values"))
    assert set(rows["equity_shock"]) == set(table["Equity shock (share)"]) == {0}
    drawn = table["Fair premium (basis points of liabilities)"]
    banks = rows["bank"].replace("=1+1", "'=1+1")
    np.testing.assert_allclose(drawn[banks], 1e4 * rows["fair_premium"].astype(float), rtol=1e-12)
    with downloaded(page, "png").open("rb") as picture:
        assert imread(picture).std() > 0.01

    page.select_option("#output", "solvency")
    page.select_option("#x", "volatility_multiplier")
    press(settled(page), "#chart", "End")
    row = queried(cli, page, volatility_multiplier=2)
    assert row["solvency"] == number(readout(page)["Solvency"])
