"""Balance sheets with dates across, melted, or under two rows of headers."""

import numpy as np
import pandas as pd
import pytest
from bank_files import BALANCE, VALUES, assert_is_the_panel, mended, refusal, warned, wide, write

from guaranty.datasets import read_panel

A, B = "950000.5,1160000", "12000,12500"


@pytest.mark.parametrize(
    "text",
    [
        f"Bank,Country,2020Q3,2020Q4,Change\nAAA,US,{A},22%\nBBB,US,{B},4%",
        f"Bank,Q3 2020 (USD m),Q4 2020 (USD m)\nAAA,{A}\nBBB,{B}",
        f"Bank,As of 2020-09-30,As of 2020-12-31 (audited)\nAAA,{A}\nBBB,{B}",
        f"No.,Code,Name,30.09.2020,31.12.2020\n1,AAA,Alder,{A}\n2,BBB,Bramble,{B}",
        f",FQ3,Q3 2020,Q4 2020\n,,2020-09-30,2020-12-31\nAAA,x,{A}\nBBB,y,{B}",
        f"Filer,Line,2020Q3,2020Q4\nAAA,Liabilities,{A}\nBBB,Loans,3,4\n,Liabilities,{B}",
        f"Company name,Liabilities 2020Q3,Liabilities 2020Q4,Loans 2020Q4\nAAA,{A},1\nBBB,{B},2",
        f"ticker,liabilities_20200930,liabilities_20201231\nAAA,{A}\nBBB,{B}",
        f",Total liabilities,,Loans,\nBank,2020Q3,2020Q4,2020Q3,2020Q4\nAAA,{A},1,2\nBBB,{B},3,4",
        f",2020Q3,2020Q4\n,USD m,USD m\nAAA,{A}\nBBB,{B}",
        f",2020Q3,2020Q4\nAAA - Liabilities,{A}\nAAA - Loans,1,2\nBBB - Liabilities,{B}",
        "Bank,2020Q3,2020Q4\nAAA (USD bn),950.0005,1160\nBBB (USD m),12000,12500",
    ],
)
def test_banks_down_and_dates_across(text):
    assert_is_the_panel(read_panel(VALUES, write("liabilities.csv", text)))


@pytest.mark.parametrize(
    "text",
    [
        "Breakdown,TTM,9/30/2020,12/31/2020\nLiabilities,,,\nTotal liabilities,7,{}",
        "Code,Item,2020Q3,2020Q4\n1600,Loans,1,2\n1700,Total liabilities,{}",
        "name,Note,Sep 2020,Dec 2020\nTotal liabilities,14,{}\nOther liabilities,15,1,2",
        "Fiscal quarter,Q1 2021,Q2 2021\nPeriod ending,2020-09-30,2020-12-31\nTotal liabilities,{}",
        "date,2020-09-30,2020-12-31\nfilingDate,2020-11-02,2021-02-20\ntotalLiabilities,{}",
        "Consolidated balance sheet\n\nIn USD millions,2020Q3,2020Q4\nTotal liabilities,{}",
    ],
)
def test_a_statement_for_each_bank(text):
    files = [write(f"{bank}.csv", text.format(owed)) for bank, owed in (("AAA", A), ("BBB", B))]
    panel = read_panel(VALUES, *files)
    assert_is_the_panel(panel)
    assert not panel.warnings


@pytest.mark.parametrize("title", [",Total liabilities 2020", "Name,As of 2020", "Banks,2019,2020"])
def test_a_year_in_a_title_heads_no_column(title):
    assert_is_the_panel(
        read_panel(VALUES, write("b.csv", f"{title}\n{BALANCE.to_csv(index=False)}"))
    )


def test_a_faulty_column_that_nobody_asked_for_is_only_warned_of():
    books = BALANCE.assign(securities="see note 5")
    assert warned(read_panel(VALUES, books), "under securities", "not read")
    assert "securities" in refusal(VALUES, books, extra=["securities"])


def test_a_state_after_a_name_is_no_unit():
    names = {"AAA": "Citizens (TN)", "BBB": "Citizens (MN)"}
    table = wide(BALANCE.replace(names), "liabilities")
    for books in (table, table.T):
        balance = read_panel(("liabilities", books)).balance
        assert sorted(balance.liabilities) == sorted(BALANCE.liabilities)
        assert set(balance.bank) == set(names.values())


def test_a_row_may_name_the_bank_and_the_unit():
    text = "date,2020-09-30,2020-12-31\nsymbol,{0},{0}\nunit,USD m,USD m\ntotalLiabilities,{1}"
    files = [write("x.csv", text.format("AAA", A)), write("y.csv", text.format("BBB", B))]
    panel = read_panel(VALUES, *files)
    assert_is_the_panel(panel)
    assert panel.unit == 1e6


def test_a_statement_of_unknown_items_is_refused_with_a_mend_that_works():
    file = write("AAA.csv", f"Line,2020Q3,2020Q4\nLoans,1,2\nObligations,{A}")
    assert "among: Loans, Obligations" in refusal(file)
    assert mended(file, header="Obligations").balance.bank.tolist() == ["AAA", "AAA"]


def test_the_row_of_dates_can_be_named():
    text = f"Filed,2020-11-02,2021-02-20\nClosed,2020-09-30,2020-12-31\nLiabilities,{A}"
    balance = read_panel(write("AAA.csv", text), columns={"date": "Closed"}).balance
    assert balance.date.tolist() == BALANCE.date[:2].tolist()


def test_doubtful_headers_are_warned_of():
    fiscal = write("AAA.csv", f"Fiscal quarter,Q3 2020,Q4 2020\nLiabilities,{A}")
    assert warned(read_panel(fiscal), "fiscal periods")
    odd = write("BBB.csv", f",H1 2020,2020Q3,2020Q4\nLiabilities,11000,{B}")
    assert warned(read_panel(odd), "is no date: H1 2020")


def test_a_stray_comma_in_a_statement_is_refused():
    assert "line 2 has 4 cells" in refusal(write("AAA.csv", ",2019,2020\nLiabilities,12,000,12500"))


def test_orbis_counts_years_back_from_each_banks_last():
    table = {"Company name Latin alphabet": ["Alder", "Bramble"], "Last avail. year": [2020, 2018]}
    for item, values in {"Total assets": [110, 220], "Shareholders funds": [10, 20]}.items():
        table[f"{item}\nth EUR Last avail. yr"] = values
        table[f"{item}\nth EUR Year - 1"] = [values[0] / 2, "n.a."]
    pd.DataFrame(table).to_excel("orbis.xlsx")
    panel = read_panel("orbis.xlsx")
    assert panel.balance.date.dt.year.tolist() == [2019, 2020, 2018]
    assert panel.balance.liabilities.tolist() == [50, 100, 200] and panel.unit == 1e3


@pytest.mark.parametrize(
    "head",
    [
        "Stkcd,Accper,A002000000\n证券代码,会计期间,负债合计\n没有单位,没有单位,百万元",
        "F01,F02,F03\nBank,Date,Total liabilities",
        "Bank,Date,Total liabilities\nF01,F02,F03",
        "ticker,date,L2948\n,,Total liabilities",
    ],
)
def test_codes_over_names(head):
    text = head + "\n" + BALANCE.to_csv(index=False, header=False)
    assert_is_the_panel(read_panel(VALUES, write("b.csv", text)))


@pytest.mark.parametrize("head", ["Code,1398,3988\nName,AAA,BBB", "Date,ALD.N,BRA.N\n,AAA,BBB"])
def test_either_of_two_rows_may_name_the_banks(head):
    text = head + "\n" + wide(BALANCE, "liabilities").to_csv(header=False)
    assert_is_the_panel(read_panel(VALUES, write("liabilities.csv", text)))


MELTED = BALANCE.assign(loans=1.0).melt(["bank", "date"], var_name="Concept", value_name="Reported")


@pytest.mark.parametrize(
    "header", ["Reported", "value_usd_millions", "Amount (USD m)", "OBS_VALUE"]
)
def test_melted_under_other_names(header):
    assert_is_the_panel(
        read_panel(VALUES, write("f.csv", MELTED.rename(columns={"Reported": header})))
    )


def test_the_columns_and_items_of_a_melted_table_can_be_named():
    assert_is_the_panel(mended(VALUES, MELTED.assign(Decimals=6), header="Reported"))
    owed = MELTED.replace({"liabilities": "Owed"})
    named = {"item": "Concept", "value": "Reported", "liabilities": "Owed"}
    assert_is_the_panel(read_panel(VALUES, owed, columns=named))
    usual = owed.rename(columns={"Concept": "item", "Reported": "value"})
    assert "among: Owed, loans" in refusal(VALUES, usual)
    assert_is_the_panel(mended(VALUES, usual, header="Owed"))


@pytest.mark.parametrize("choice", ["Group, Solo", ["Group", "Solo"], "Home + Abroad, Home"])
def test_fallbacks_and_sums(choice):
    owed, is_group = BALANCE.liabilities, BALANCE.bank == "AAA"
    books = BALANCE.assign(liabilities=1.0, Group=owed.where(is_group), Solo=owed.mask(is_group, 7))
    books = books.assign(Abroad=np.where(is_group, 1000, np.nan), Home=owed - 1000 * is_group)
    assert_is_the_panel(read_panel(VALUES, write("b.csv", books), columns={"liabilities": choice}))


def test_banks_and_dates_fall_back_too():
    halves = {
        f"{name} {n}": BALANCE[name].where(BALANCE.index % 2 == n)
        for name in ("bank", "date")
        for n in (0, 1)
    }
    books = write("b.csv", BALANCE[["liabilities"]].assign(**halves))
    named = {"bank": "bank 0, bank 1", "date": "date 1, date 0"}
    assert_is_the_panel(read_panel(VALUES, books, columns=named))


def test_a_misspelt_fallback_is_refused():
    message = refusal(VALUES, BALANCE, columns={"liabilities": "Gruop, liabilities"})
    assert "--column liabilities=Gruop: there is no such column" in message


def test_a_conflict_names_the_column_in_which_the_rows_differ():
    solo = BALANCE.assign(liabilities=BALANCE.liabilities * 0.7, Basis="solo")
    message = refusal(VALUES, pd.concat([BALANCE.assign(Basis="group"), solo]))
    assert "They differ in Basis (group, solo)" in message
    assert_is_the_panel(mended(VALUES.rename(columns={"bank": "Who"}), BALANCE))


@pytest.mark.parametrize(
    "header",
    [
        "Total liabilities as at {:%d %B %Y}",
        "Total Liabilities [CQ{0.quarter}{0.year}] ($USDmm, Historical rate)",
        "{:%b %d, %Y} (restated)",
        "{:%b %d, %Y} (1)",
    ],
)
def test_remarks_beside_a_date(header):
    table = wide(BALANCE, "liabilities").T.rename(columns=header.format).rename_axis("bank")
    assert_is_the_panel(read_panel(VALUES, write("liabilities.csv", table.reset_index())))


@pytest.mark.parametrize(
    ("header", "cells"),
    [("UNIT_MULT", [9, 6]), ("multiplier", [10**9, 10**6]), ("Scale", ["Billions", "Millions"])],
)
def test_a_column_of_multipliers(header, cells):
    rows = BALANCE.assign(liabilities=BALANCE.liabilities / [1000, 1000, 1, 1])
    melted = rows.melt(["bank", "date"]).assign(**{header: sorted(cells * 2, key=cells.index)})
    assert_is_the_panel(read_panel(VALUES, melted))


def test_the_unit_of_shares_in_a_title_is_not_that_of_money():
    title = '"Balance Sheets - USD ($) shares in Millions, $ in Thousands"'
    file = write("AAA.csv", f"{title},2020-09-30,2020-12-31\nTotal liabilities,5000,6000\n")
    assert read_panel(file).unit == 1e3


def test_liabilities_that_include_equity_are_warned_of():
    books = BALANCE.assign(assets=BALANCE.liabilities + 900, equity=900)
    whole = books.assign(liabilities=books.assets)
    assert warned(read_panel(VALUES, whole), "Liabilities equal assets for: AAA, BBB")
    assert_is_the_panel(read_panel(VALUES, whole.drop(columns="liabilities")))
    assert not read_panel(VALUES, books).warnings
