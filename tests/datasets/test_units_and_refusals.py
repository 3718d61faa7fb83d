"""Units, and the mistakes that must each get one clear message."""

import gzip
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from bank_files import (
    BALANCE,
    PRICES,
    VALUES,
    WITH_SHARES,
    assert_is_the_panel,
    mended,
    refusal,
    warned,
    write,
)

from guaranty.datasets import limits, read_panel


def restated(table, quantity, header, factor):
    return table.assign(**{header: table[quantity] * factor}).drop(columns=quantity)


def test_stated_units_are_brought_to_millions():
    values = restated(VALUES, "market_value", "Market Cap (USD bn)", 1e-3)
    balance = restated(BALANCE, "liabilities", "Total liabilities ($000)", 1e3)
    panel = read_panel(values, balance)
    assert_is_the_panel(panel)
    assert "Money is in millions." in panel.notes
    titled = (
        "Balance sheets, in thousands of dollars\n"
        + balance.set_axis(BALANCE.columns, axis=1).to_csv()
    )
    assert_is_the_panel(read_panel(values, write("b.csv", titled)))


def test_one_stated_unit_is_kept():
    panel = read_panel(VALUES, restated(BALANCE, "liabilities", "Liabilities (EUR bn)", 1))
    assert_is_the_panel(panel)
    assert "Money is in billions." in panel.notes


def test_suffixes_meet_a_stated_unit():
    values = VALUES.assign(market_value=[f"{value / 1000}B" for value in VALUES.market_value])
    assert_is_the_panel(read_panel(values, restated(BALANCE, "liabilities", "liabilities_mn", 1)))


def test_a_size_in_a_title_is_no_unit():
    titled = write("b.csv", "Banks over $10 billion\n" + BALANCE.to_csv(index=False))
    assert_is_the_panel(read_panel(restated(VALUES, "market_value", "mcap (m)", 1), titled))


@pytest.mark.parametrize("header", ["Liabilities (short term)", "Liabilities (%)", "Total debt"])
def test_lookalikes_are_not_liabilities(header):
    message = refusal(VALUES, write("b.csv", BALANCE.rename(columns={"liabilities": header})))
    assert header in message and "--column liabilities=" in message


@pytest.mark.parametrize("factor", [1e-3, 1e3, 1e6])
@pytest.mark.parametrize("derived", [False, True])
def test_mixed_units_are_refused_with_a_mend_that_works(factor, derived):
    amounts = BALANCE.liabilities * factor
    columns = {"atq": amounts * 2, "seqq": amounts} if derived else {"liabilities": amounts}
    balance = write("b.csv", BALANCE.drop(columns="liabilities").assign(**columns))
    message = refusal(write("m.csv", VALUES), balance)
    assert all(word in message for word in ("units", "m.csv", "b.csv"))
    assert f"--scale liabilities={1 / factor:g} would" in message
    assert_is_the_panel(read_panel("m.csv", balance, scale={"liabilities": 1 / factor}))
    assert warned(read_panel("m.csv", balance, scale={"liabilities": 1}), "--scale")


@pytest.mark.parametrize("quantity", ["shares", "market_value"])
def test_a_scale_replaces_a_vendors_unit(quantity):
    balance = restated(WITH_SHARES, "shares", "SHROUT", 1e6)
    assert_is_the_panel(read_panel(PRICES, balance, scale={quantity: 1e-6}))


def test_a_unit_that_changes_by_bank_or_date_is_warned_of():
    three = [pd.concat([t, t[t.bank == "AAA"].assign(bank="CCC")]) for t in (VALUES, BALANCE)]
    three[1]["liabilities"] *= np.where(three[1].bank == "CCC", 1e6, 1)
    assert warned(read_panel(*three), "check the units of: CCC")
    leaping = BALANCE.assign(liabilities=BALANCE.liabilities * [1, 1, 1e-3, 1])
    assert warned(read_panel(VALUES, leaping), "BBB on 2020-12-31", "unit")


def test_two_currencies_are_warned_of():
    values = restated(VALUES, "market_value", "Market cap (EUR)", 1)
    assert warned(read_panel(values, BALANCE.assign(currency="USD")), "EUR", "USD")


@pytest.mark.parametrize(
    ("column", "scale"),
    [
        ({"dividend_yield": 0.025}, {}),
        ({"dividend_yield": "2.5%"}, {}),
        ({"dividend_yield": "2.5%"}, {"dividend_yield": 0.01}),
        ({"Dividend Yield (%)": 2.5}, {}),
        ({"Dividend Yield (%)": "2.5%"}, {}),
        ({"dividend_yield": 2.5}, {"dividend_yield": 0.01}),
    ],
)
def test_dividend_yields(column, scale):
    assert (
        read_panel(VALUES, BALANCE.assign(**column), scale=scale).balance.dividend_yield[0] == 0.025
    )
    assert (
        read_panel(VALUES.assign(**column), BALANCE, scale=scale).market.dividend_yield[0] == 0.025
    )


def test_unmarked_percentages_are_refused():
    assert "--scale dividend_yield=0.01" in refusal(VALUES, BALANCE.assign(dividend_yield=2.5))
    assert "--scale return=0.01" in refusal(
        VALUES.assign(returns=np.tile([1.2, -1.4], 30)), BALANCE
    )


def test_log_returns_become_simple():
    assert read_panel(VALUES.assign(log_return=0.1), BALANCE).market["return"][0] == np.expm1(0.1)


def test_deposits_hold_until_the_next_figure():
    balance = BALANCE.assign(Deposits=[90_000, None, None, 8_000])
    np.testing.assert_equal(
        read_panel(VALUES, balance).balance.deposits.to_numpy(), [9e4, 9e4, np.nan, 8e3]
    )


def test_conflicting_rows_name_both_places():
    other = write("more.csv", VALUES[5:6].assign(market_value=1.0))
    message = refusal(write("m.csv", VALUES), other, BALANCE)
    assert all(
        part in message for part in ("AAA on 2021-01-11", "m.csv, line 7", "more.csv, line 2")
    )


def test_a_missing_bank_column_is_suggested():
    assert "--column bank=" in refusal(VALUES.rename(columns={"bank": "who"}), BALANCE)


def test_names_that_match_nowhere():
    message = refusal(
        write("m.csv", VALUES), write("b.csv", BALANCE.assign(bank=BALANCE.bank + " plc"))
    )
    assert all(
        part in message for part in ("m.csv has AAA, BBB", "b.csv has AAA plc", "--column bank")
    )


@pytest.mark.parametrize(
    ("sources", "options", "words"),
    [
        ((), {}, "nothing to read"),
        (("markte.csv",), {}, "markte.csv: no such file. Did you mean market.csv?"),
        (("market.csv",), {}, "no liabilities column in market.csv"),
        ((PRICES, BALANCE), {}, "nor both price and shares"),
        ((VALUES.drop(columns="date"), BALANCE), {}, "no date column among: bank, market_value"),
        ((VALUES[:0], BALANCE), {}, "no rows"),
        ((VALUES.assign(market_value=0), BALANCE), {}, "every market_value is empty"),
        (
            (VALUES.assign(bank=VALUES.bank.shift()), BALANCE),
            {},
            "row 1: there are figures but no bank",
        ),
        ((VALUES.rename(columns={"market_value": "equity"}), BALANCE), {}, "taken as book equity"),
        (("liabilites=market.csv",), {}, "Did you mean 'liabilities'?"),
        (("liabilities=market.csv",), {}, "market.csv has no liabilities column"),
        (([1, 2],), {}, "not a list"),
        ((VALUES, BALANCE), {"columns": {"deposits": "dep_total"}}, "no such column"),
        ((VALUES, BALANCE), {"columns": {"depsits": "x"}}, "Did you mean 'deposits'?"),
        ((VALUES, BALANCE), {"scale": {"liabilities": 0}}, "above 0"),
        ((VALUES, BALANCE), {"scale": {"shares": 2}}, "there is no shares"),
        ((VALUES, BALANCE), {"date_order": "dym"}, "dmy, mdy, ymd"),
        ((VALUES, BALANCE), {"decimal": ";"}, "decimal mark"),
        ((VALUES, BALANCE), {"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_mistakes(sources, options, words):
    write("market.csv", VALUES)
    assert words in refusal(*sources, **options)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"AAA,2021-01-04,5\n", "no header"),
        (b"bank,date,market_value\n", "no rows"),
        (b"<!DOCTYPE html><p>Too many requests", "HTML"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (gzip.compress(b"bank,date\n" * 99)[:-12] + bytes(4), "damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_hold_no_table(data, words):
    Path("x.csv").write_bytes(data)
    assert words in (message := refusal("x.csv")) and "x.csv" in message


def test_a_huge_file_is_refused_unread():
    os.truncate(write("huge.csv", "bank\n"), limits.MAX_BYTES + 1)
    assert "the limit is 2 GB" in refusal("huge.csv")


def test_a_workbook_with_a_cell_in_its_far_corner_is_refused_unread():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    assert "too large" in refusal("far.xlsx")


def test_the_limits_hold_for_every_format(monkeypatch):
    VALUES.to_parquet("m.parquet")
    Path("m.gz").write_bytes(gzip.compress(b"0" * 10**5))
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    monkeypatch.setattr(limits, "MAX_BYTES", 10**4)
    for source in (VALUES, write("m.csv", VALUES), "m.parquet", "m.gz"):
        assert "too large" in refusal(source)


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_book_equity_in_another_unit_than_the_assets_is_refused(factor):
    owed = BALANCE.liabilities / factor
    books = BALANCE.drop(columns="liabilities").assign(assets=owed * 1.1, equity=owed * 0.1)
    message = refusal(VALUES, books, scale={"assets": factor})
    assert f"use --scale book_equity={factor:g}." in message
    assert_is_the_panel(read_panel(VALUES, books, scale={"assets": factor, "book_equity": factor}))


def test_each_bank_may_state_its_own_unit():
    caps = VALUES.pivot(index="date", columns="bank", values="market_value")
    caps = pd.DataFrame({"AAA (USD bn)": caps.AAA / 1000, "BBB (USD m)": caps.BBB})
    is_large = BALANCE.bank == "AAA"
    books = BALANCE.assign(
        liabilities=BALANCE.liabilities / np.where(is_large, 1000, 1),
        Unit=np.where(is_large, "USD bn", "USD millions"),
    )
    assert_is_the_panel(read_panel(("market_value", caps), books))
    melted = books.melt(["bank", "date", "Unit"], var_name="item")
    assert_is_the_panel(read_panel(VALUES, write("melted.csv", melted)))


def test_liabilities_that_lose_a_digit_are_warned_of():
    steady = BALANCE.assign(liabilities=[150_000, 160_000, 12_000, 12_500])
    assert not read_panel(VALUES, steady).warnings
    slipped = steady.replace({12_500: 1_250})
    assert warned(read_panel(VALUES, slipped), "liabilities", "BBB on 2020-12-31", "mistyped")


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Liabilities (Rs crore)", 1e7), ("tot_liab, INR lakh", 1e5), ("total_liabs (x1000)", 1e3)],
)
def test_more_ways_to_state_a_unit(header, unit):
    books = BALANCE[["bank", "date"]].assign(**{header: BALANCE.liabilities * 1e6 / unit})
    market = VALUES.rename(columns={"market_value": "mkt_value (m)"})
    assert_is_the_panel(read_panel(market, books))
    assert_is_the_panel(read_panel(market, books, columns={"liabilities": header}))


def test_a_conflict_names_the_mend_for_a_repeated_header_or_an_unknown_date():
    twice = pd.concat([BALANCE, BALANCE.liabilities / 3], axis=1)
    assert "Two columns have the same name" in refusal(VALUES, write("twice.csv", twice))
    by_year = BALANCE.rename(columns={"date": "Statement"}).assign(year=2020)
    assert "--column date=Statement" in refusal(VALUES, by_year)
    assert_is_the_panel(mended(VALUES, by_year))
