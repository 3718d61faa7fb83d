"""Which bank a file, a sheet or a row is of."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bank_files import BALANCE, MARKET, SHARES, VALUES, assert_is_the_panel, refusal, warned, write

from guaranty.datasets import read_panel


def each_bank(table, name, sheet="Sheet1"):
    files = []
    for bank, rows in table.groupby("bank"):
        path = Path(name.format(bank))
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".xlsx":
            rows.drop(columns="bank").to_excel(path, sheet_name=sheet, index=False)
        else:
            write(path, rows.drop(columns="bank"))
        files.append(path)
    return files


@pytest.mark.parametrize("sheet", ["Sheet1", "Hoja1", "Лист1", "Sheet 1", "Condition of the bank"])
def test_a_sheet_name_that_workbooks_share_is_no_bank(sheet):
    later = BALANCE[:1].assign(bank="CCC", date=pd.Timestamp("2021-01-31"), liabilities=7e5)
    files = each_bank(pd.concat([BALANCE, later]), "{}.xlsx", sheet)
    panel = read_panel(VALUES, *files)
    assert panel.balance.bank.tolist() == [*BALANCE.bank, "CCC"]
    assert read_panel(*files).balance.bank.tolist() == [*BALANCE.bank, "CCC"]


@pytest.mark.parametrize(
    ("market", "books"),
    [
        ("{}/Book1.xlsx", "{}/export (1).csv"),
        ("{}/Vendor Query.csv", "{}/statements/data.csv"),
        ("px/{}.csv", "bs/{} 2021-03-31 Quarterly Balance Sheet.csv"),
        ("{}_2021_prices.csv", "10-K extract {} final.xlsx"),
        ("{}.csv", "20210331_{}_fs.csv"),
    ],
)
def test_a_bank_named_in_its_file_or_folder(market, books):
    panel = read_panel(*each_bank(BALANCE, books), *each_bank(VALUES, market))
    assert_is_the_panel(panel)
    assert not panel.warnings


def test_a_folder_of_folders():
    each_bank(VALUES, "banks/{}/cap.csv"), each_bank(BALANCE, "banks/{}/books.csv")
    assert_is_the_panel(read_panel("banks"))


def test_a_full_name_inside_a_longer_one_is_joined_with_a_warning():
    names = {"AAA": "Alder", "BBB": "Alder Trust"}
    panel = read_panel(VALUES.replace(names), *each_bank(BALANCE.replace(names), "{} accounts.csv"))
    assert panel.balance.bank.tolist() == BALANCE.replace(names).bank.tolist()
    assert warned(panel, "likeness", "Alder Trust accounts.csv is of Alder Trust")


@pytest.mark.parametrize("name", ["AAA/{}.csv", "{}/balance.csv"])
def test_a_peer_is_not_taken_for_the_only_listed_bank(name):
    panel = read_panel(VALUES[:30], *each_bank(BALANCE, name))
    assert panel.balance.bank.tolist() == BALANCE.bank.tolist()


def test_files_with_default_names_are_refused():
    files = [
        write(f"Book{n}.csv", rows.drop(columns="bank"))
        for n, (_, rows) in enumerate(BALANCE.groupby("bank"))
    ]
    assert "give each a bank column or its bank's name" in refusal(*files)


@pytest.mark.parametrize("mark", ["'{}", '="{}"', "\t{}", "'{}'", '=T("{}")'])
def test_codes_marked_as_text(mark):
    codes = {"AAA": "000651", "BBB": "600036"}
    books = BALANCE.assign(bank=BALANCE.bank.map(codes).map(mark.format))
    panel = read_panel(VALUES.replace(codes), write("b.csv", books))
    assert panel.balance.bank.unique().tolist() == list(codes.values()) and not panel.warnings


@pytest.mark.parametrize("key", ["code", "CIK", "LEI"])
def test_a_row_id_hides_no_key(key):
    values = VALUES.rename(columns={"bank": key}).assign(id=range(len(VALUES)))
    assert_is_the_panel(read_panel(values, BALANCE))


def test_a_row_id_is_no_bank_in_a_file_of_one():
    assert_is_the_panel(read_panel(*each_bank(VALUES.assign(id=range(60)), "{}.csv"), BALANCE))


def test_two_charters_under_one_ticker_are_refused():
    books = pd.concat(
        [BALANCE.assign(cert=[1, 1, 2, 2]), BALANCE[:2].assign(cert=3, liabilities=9e4)]
    )
    assert "different codes" in refusal(VALUES, books.rename(columns={"bank": "ticker"}))


def test_a_name_that_several_banks_have_joins_none_of_them():
    books = BALANCE.assign(cert=[1, 1, 2, 3], name=["AAA", "AAA", "BBB", "BBB"]).drop(
        columns="bank"
    )
    assert warned(read_panel(VALUES, books), "no liabilities for: BBB")


@pytest.mark.parametrize("joint", [" - ", ": ", "_"])
def test_one_bank_in_its_headers(joint):
    files = []
    for n, (bank, rows) in enumerate(pd.concat([VALUES, BALANCE]).groupby("bank")):
        table = rows.drop(columns="bank").set_index("date").add_prefix(bank + joint)
        files.append(write(f"request{n}.csv", table.reset_index()))
    assert_is_the_panel(read_panel(*files))


def test_parts_of_a_total_are_no_banks():
    table = pd.DataFrame({"date": ["2020-12-31"], "other_liabilities": 5, "net_assets": 7})
    assert "no column known" in refusal(table)


def two_classes(share_of_b=0.25):
    """AAA's equity in two classes, the second with a tenth of the price."""
    a = MARKET.assign(
        shares=MARKET.bank.map(SHARES) * np.where(MARKET.bank == "AAA", 1 - share_of_b, 1), n=1
    )
    b = MARKET[:30].assign(price=MARKET.price / 10, shares=4000 * share_of_b, n=2)
    both = pd.concat([a, b], ignore_index=True)
    firm = both.bank.map({"AAA": 500, "BBB": 600})
    return both.assign(firm=firm, ticker=both.bank + np.where(both.n == 2, "B", ""))


def crsp(rows):
    columns = {"PERMNO": rows.firm + rows.n, "PERMCO": rows.firm, "TICKER": rows.ticker}
    return pd.DataFrame(
        columns | {"DlyCalDt": rows.date, "DlyPrc": rows.price, "ShrOut": rows.shares * 1000}
    )


def test_classes_of_one_permco_are_one_bank():
    table = crsp(two_classes())
    for sources in ([table], [table.replace("AAAB", "AAA")], [table[:60], table[60:]]):
        for books in (BALANCE, BALANCE.replace("AAA", sources[-1].TICKER.iloc[-1])):
            panel = read_panel(*sources, books)
            assert_is_the_panel(panel)
            np.testing.assert_allclose(
                panel.market.price[:30].pct_change(), MARKET.price[:30].pct_change(), atol=1e-12
            )
            assert not panel.warnings and any("added up" in note for note in panel.notes)


def test_a_link_table_shows_the_classes_and_its_figures_count_once():
    rows = two_classes()
    links = rows[["bank", "firm", "n"]].drop_duplicates().merge(BALANCE)
    ccm = {"gvkey": links.firm, "LPERMNO": links.firm + links.n, "datadate": links.date}
    ccm = pd.DataFrame(ccm | {"ltq": links.liabilities, "cshoq": links.bank.map(SHARES)})
    assert_is_the_panel(read_panel(crsp(rows).drop(columns="PERMCO"), ccm))


def test_compustat_issues_are_added_up_without_preferred_stock():
    rows = two_classes()
    secd = {"gvkey": rows.firm, "iid": rows.n.map("0{}".format), "tic": rows.ticker, "tpci": "0"}
    secd = pd.DataFrame(
        secd | {"datadate": rows.date, "prccd": rows.price, "cshoc": rows.shares * 1e6}
    )
    panel = read_panel(pd.concat([secd, secd[:30].assign(iid="07", tpci="1")]), BALANCE)
    assert_is_the_panel(panel)
    assert warned(panel, "AAA + AAAB", "second listing")


def test_a_class_that_is_listed_late_or_misses_a_day_is_no_return():
    rows = two_classes().drop([60, 61, 62, 70])
    returns = rows.groupby("ticker").price.pct_change()
    market = read_panel(crsp(rows).assign(DlyRet=returns), BALANCE).market[:30]
    expected = MARKET.price[:30].pct_change()
    np.testing.assert_allclose(market.price.pct_change()[1:10], expected[1:10], atol=1e-12)
    np.testing.assert_allclose(market["return"][1:10], expected[1:10], atol=1e-12)
    assert market.market_value[10] == 0.75 * VALUES.market_value[10] + 0.25 * VALUES.market_value[9]


def test_classes_that_nothing_links_are_warned_of_with_a_mend_that_works():
    rows = two_classes()
    values = pd.DataFrame(
        {"ticker": rows.ticker, "date": rows.date, "cap": rows.price * rows.shares}
    )
    books = pd.concat([BALANCE, BALANCE[:2].assign(bank="AAAB")])
    assert warned(read_panel(values, books), "same liabilities: AAA and AAAB", "PERMCO")
    assert_is_the_panel(read_panel(values.assign(PERMCO=rows.firm), books))


@pytest.mark.parametrize(
    "names",
    [
        ("Untitled spreadsheet", "Copy of Untitled spreadsheet"),
        ("HistoricalData_1700000001", "HistoricalData_1700000002"),
        ("Mappe1 - Kopie", "Mappe1 - Kopie (2)"),
    ],
)
def test_copies_and_downloads_are_not_joined_by_their_names(names):
    for table, order, folder in ((VALUES, names, "px"), (BALANCE, names[::-1], "bs")):
        for (bank, rows), name in zip(table.groupby("bank"), order, strict=True):
            each_bank(rows, f"{folder}/{name}.csv")
            each_bank(rows, f"banks/{bank}/{name}.csv")
    assert "its bank's name" in refusal("px", "bs")
    assert_is_the_panel(read_panel("banks"))


@pytest.mark.parametrize("names", [{}, {"AAA": "Alder Bank", "BBB": "Bramble Trust"}])
def test_sheets_that_differ_between_workbooks_name_their_banks(names):
    values, books = VALUES.replace(names), BALANCE.replace(names)
    for table, order, folder in ((values, "xy", "px"), (books, "yx", "bs")):
        for (bank, rows), letter in zip(table.groupby("bank"), order, strict=True):
            each_bank(rows, f"{folder}/request {letter}.xlsx", bank)
    balance = read_panel("px", "bs").balance
    assert balance[["bank", "liabilities"]].equals(books[["bank", "liabilities"]])


def test_a_known_name_is_not_cut_short():
    names = {"AAA": "Bank (1)", "BBB": "Bank (2)"}
    market = read_panel(*each_bank(VALUES.replace(names), "{}.csv"), BALANCE.replace(names)).market
    assert market.bank.tolist() == VALUES.replace(names).bank.tolist()


def test_a_letter_in_a_file_name_is_no_sure_ticker():
    files = each_bank(BALANCE[:2], "{}.csv") + each_bank(BALANCE[2:], "CEDR Schedule C.csv")
    assert warned(read_panel(VALUES.replace("BBB", "C"), *files), "likeness", "is of C")


NUMBERS, SWAPPED = {"AAA": "101", "BBB": "102"}, {"AAA": "102", "BBB": "101"}


@pytest.mark.parametrize(("ours", "theirs"), [("cert", "IDRSSD"), ("PERMNO", "PERMCO")])
def test_codes_of_two_kinds_never_match(ours, theirs):
    values = VALUES.replace(NUMBERS).rename(columns={"bank": ours})
    books = BALANCE.replace(SWAPPED).rename(columns={"bank": theirs})
    assert "No bank name matches" in refusal(values, books)


def test_two_ways_to_join_that_disagree_are_warned_of_with_a_mend_that_works():
    values = VALUES.replace(NUMBERS).rename(columns={"bank": "entity"})
    books = BALANCE.assign(cert=BALANCE.bank.map(SWAPPED), rssd=BALANCE.bank.map(NUMBERS))
    books = books.drop(columns="bank")
    assert warned(read_panel(values, books), "joined otherwise", "--column bank=")
    panel = read_panel(values, books, columns={"bank": "entity,rssd"})
    assert panel.balance.liabilities.tolist() == BALANCE.liabilities.tolist()
    assert not panel.warnings


def test_classes_with_nothing_but_codes():
    rows = two_classes()
    books = BALANCE.assign(bank=[500, 500, 600, 600])
    secm = {"gvkey": rows.firm, "iid": rows.n, "datadate": rows.date, "prccm": rows.price}
    secm = pd.DataFrame(secm | {"cshom": rows.shares * 1e6})
    for table, key in ((crsp(rows).drop(columns="TICKER"), "PERMCO"), (secm, "gvkey")):
        market = read_panel(table, books.rename(columns={"bank": key})).market
        np.testing.assert_allclose(market.market_value, VALUES.market_value)


def test_the_whole_firms_value_beside_each_class_counts_once():
    rows = two_classes()[["firm", "ticker", "date", "market_value"]]
    assert_is_the_panel(read_panel(rows.rename(columns={"firm": "gvkey"}), BALANCE))


def test_the_advice_for_classes_under_one_name_adds_them_up():
    rows = two_classes().eval("cap = price * shares")
    values = rows[["bank", "date", "cap"]].assign(kind=rows.n.map({1: "A", 2: "B"}))
    assert "--column permco=bank and --column issue=kind" in refusal(values, BALANCE)
    books = BALANCE.rename(columns={"bank": "ticker"})
    for table in (BALANCE, books):
        assert_is_the_panel(read_panel(values, table, columns={"permco": "bank", "issue": "kind"}))
    coded = rows[["ticker", "firm", "date", "cap"]].set_axis(
        ["bank", "PERMCO", "date", "cap"], axis=1
    )
    assert_is_the_panel(read_panel(coded, BALANCE))
