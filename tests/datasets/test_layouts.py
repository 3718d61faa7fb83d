"""One panel in each shape and format that users bring."""

import hashlib
from pathlib import Path

import pandas as pd
import pytest
from bank_files import (
    BALANCE,
    MARKET,
    PRICES,
    VALUES,
    WITH_SHARES,
    assert_is_the_panel,
    refusal,
    warned,
    wide,
    write,
)

from guaranty.datasets import read_panel


def test_tidy_files_with_their_notes_and_hashes():
    panel = read_panel(write("m.csv", MARKET), Path(write("b.csv", BALANCE)))
    assert_is_the_panel(panel)
    assert panel.market.price.tolist() == MARKET.price.tolist()
    assert panel.notes == (
        "m.csv: bank, date, price, market_value.",
        "b.csv: bank, date, liabilities.",
    )
    assert panel.hashes["m.csv"] == hashlib.sha256(Path("m.csv").read_bytes()).hexdigest()
    assert not panel.warnings


def test_a_dataframe_is_hashed_by_its_contents_and_left_alone():
    frame = VALUES.assign(market_value=VALUES.market_value.where(VALUES.index != 3, 0))
    before = frame.copy()
    hashes = [read_panel(f, BALANCE).hashes["DataFrame 1"] for f in (frame, before, VALUES)]
    assert hashes[0] == hashes[1] != hashes[2]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table.set_index(["bank", "date"]),
        lambda table: table.set_index("date").rename_axis(None),
        lambda table: table.astype({"bank": "category"}).convert_dtypes(),
        lambda table: table.assign(date=table.date.dt.date),
        lambda table: table.astype(object),
        lambda table: table.astype(str),
        lambda table: table.assign(extra=[[1]] * len(table), flag=True),
    ],
)
def test_dataframes_and_parquet(shape):
    assert_is_the_panel(read_panel(shape(VALUES), shape(BALANCE)))
    shape(VALUES).to_parquet("m.parquet")
    assert_is_the_panel(read_panel("m.parquet", BALANCE))


def test_periods():
    assert_is_the_panel(read_panel(VALUES, BALANCE.assign(date=BALANCE.date.dt.to_period("Q"))))


def test_one_file_for_everything_and_several_for_one_quantity():
    assert_is_the_panel(read_panel(write("all.csv", pd.concat([VALUES, BALANCE]))))
    assert_is_the_panel(read_panel(VALUES[:40], BALANCE, VALUES[35:]))


def test_melted():
    melted = pd.concat([table.melt(["bank", "date"]) for table in (MARKET, BALANCE)])
    assert_is_the_panel(read_panel(write("all.csv", melted)))


@pytest.mark.parametrize("turn", [lambda table: table, lambda table: table.T])
def test_wide_either_way(turn):
    values, debts = turn(wide(VALUES, "market_value")), turn(wide(BALANCE, "liabilities"))
    assert_is_the_panel(read_panel(("market_value", values), ("liabilities", debts)))
    write("a.csv", "Large banks\n" + values.to_csv())
    write("total_liabilities.csv", debts.to_csv())
    assert_is_the_panel(read_panel("market_value=a.csv", "total_liabilities.csv"))
    assert "market_value=FILE" in refusal("a.csv", "total_liabilities.csv")


@pytest.mark.parametrize(
    "text", ["Bank,2020Q4\nAAA,150000\nBBB,30000\n", "Bank,2019,2020\nAAA,,150000\nBBB,,30000\n"]
)
def test_years_or_one_quarter_across(text):
    balance = read_panel(VALUES, "liabilities=" + write("b.csv", text)).balance
    assert balance.liabilities.tolist() == [150_000, 30_000] and set(balance.date) == {
        BALANCE.date[1]
    }


def test_a_second_table_with_other_columns_is_refused():
    table = wide(VALUES, "market_value")
    file = write("m.csv", table[:10].to_csv() + table[10:].iloc[:, ::-1].to_csv())
    assert "m.csv, line 12: a second table" in refusal(("market_value", file), BALANCE)


def test_a_column_of_remarks_is_no_bank():
    table = wide(VALUES, "market_value").assign(Remarks="checked")
    assert_is_the_panel(read_panel(("market_value", table), BALANCE))


def test_banks_and_items_down_with_quarters_across():
    file = write(
        "b.csv",
        "Bank,Item,2020Q3,2020Q4\nAAA,Total liabilities,950000.5,1160000\nAAA,Net income,1,2\n"
        "BBB,Total liabilities,12000,12500\nBBB,Net income,3,4\n",
    )
    assert_is_the_panel(read_panel(VALUES, file))


@pytest.mark.parametrize(
    "names",
    [("NA", "TRUE"), ("000651", "651"), ("AT", "T"), ("1E5", "=1+1"), ('A, "B" Inc', "2020")],
)
def test_tickers_stay_as_typed(names):
    renamed = dict(zip(("AAA", "BBB"), names, strict=True))
    values, balance = VALUES.replace(renamed), write("b.csv", BALANCE.replace(renamed))
    long = write("m.csv", values)
    across = "market_value=" + write("w.csv", wide(values, "market_value").reset_index())
    for market in (long, across):
        panel = read_panel(market, balance)
        assert set(panel.market.bank) == set(panel.balance.bank) == set(names)
        assert not panel.warnings


@pytest.mark.parametrize(
    "name", ["{}.csv", "{}_daily_prices.csv", "export {} (1).csv", "{}/prices.csv"]
)
def test_a_file_for_each_bank(name):
    files = []
    for bank, rows in PRICES.groupby("bank"):
        Path(bank).mkdir()
        files.append(write(name.format(bank), rows.drop(columns="bank")))
    assert_is_the_panel(read_panel(*files, WITH_SHARES))


def test_a_folder_of_files():
    Path("banks").mkdir()
    for kind, table in (("market_cap", VALUES), ("balance", BALANCE)):
        for bank, rows in table.groupby("bank"):
            write(f"banks/{bank}_{kind}.csv", rows.drop(columns="bank"))
    panel = read_panel("banks")
    assert_is_the_panel(panel)
    assert len(panel.notes) == 2 and len(panel.hashes) == 4


def test_one_bank_needs_no_name():
    values, balance = (t[t.bank == "AAA"].drop(columns="bank") for t in (VALUES, BALANCE))
    panel = read_panel(write("market.csv", values), write("balance.csv", balance))
    assert len(panel.market) == 30 and len(panel.balance) == 2 and not panel.warnings


def test_a_workbook_of_long_wide_and_other_sheets():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Read me": ["Made on 2024-01-31"]}).to_excel(book, sheet_name="Notes")
        wide(VALUES, "market_value").to_excel(book, sheet_name="Market Cap", startrow=2, startcol=1)
        BALANCE.set_index(["bank", "date"]).to_excel(book, sheet_name="Books")  # merges the names
    panel = read_panel("book.xlsx")
    assert_is_the_panel(panel)
    assert any("Notes" in note for note in panel.notes)


def test_a_sheet_for_each_bank():
    with pd.ExcelWriter("book.xlsx") as book:
        for bank, rows in VALUES.groupby("bank"):
            rows.drop(columns="bank").to_excel(book, sheet_name=bank, index=False)
    assert_is_the_panel(read_panel("book.xlsx", BALANCE))


def test_true_numbers_beside_text_with_decimal_commas():
    cells = [950_000.5, "1.160.000,00", 12_000, "12.500,0"]
    BALANCE.assign(liabilities=cells).to_excel("b.xlsx", index=False)
    assert_is_the_panel(read_panel(VALUES, "b.xlsx"))


def test_columns_override_the_usual_names():
    table = VALUES.set_axis(["who", "when", "worth"], axis=1).assign(market_cap=1.0, name="x")
    columns = {"bank": "who", "date": "when", "market_value": "Worth"}
    assert_is_the_panel(read_panel(table, BALANCE, columns=columns))
    assert_is_the_panel(
        read_panel(VALUES, ("liabilities", BALANCE.rename(columns={"liabilities": "x"})))
    )


def test_banks_are_matched_across_spellings_and_identifiers():
    codes = {"AAA": "000651", "BBB": "600036"}
    for market, balance in (
        (VALUES, BALANCE.replace({"AAA": "aaa ", "BBB": "BBB US Equity"})),
        (VALUES, BALANCE.assign(ticker=BALANCE.bank, bank=BALANCE.bank + " Corp")),
        (VALUES.replace(codes), BALANCE.assign(bank=BALANCE.bank.map(codes).astype(int))),
    ):
        panel = read_panel(market, balance)
        assert panel.balance.bank.unique().tolist() == market.bank.unique().tolist()
        assert not panel.warnings


def test_tickers_on_two_exchanges_are_two_banks():
    names = {"AAA": "SAN.MC", "BBB": "SAN.PA"}
    values = VALUES.replace(names)
    panel = read_panel(values[:30], values[30:], BALANCE.replace(names))
    assert panel.market.bank.nunique() == 2


def test_banks_on_one_side_only_are_warned_of():
    panel = read_panel(VALUES, BALANCE.replace({"BBB": "CCC"}))
    assert warned(panel, "no liabilities", "BBB") and warned(panel, "no market value", "CCC")


@pytest.mark.parametrize(
    "title",
    ["short_term_liabilities", "Total liabilities and equity", "tier1_equity", "Net assets"],
)
def test_a_table_named_for_another_item_is_not_taken_for_the_total(title):
    other = wide(BALANCE, "liabilities") * 0.4
    assert "no column known" in refusal(VALUES, write(f"{title}.csv", other.reset_index()))
    with pd.ExcelWriter("banks.xlsx") as book:
        wide(BALANCE, "liabilities").to_excel(book, sheet_name="Bank liabilities")
        other.to_excel(book, sheet_name=title)
    assert_is_the_panel(read_panel(VALUES, "banks.xlsx"))


def test_a_total_of_the_banks_is_not_one_more_bank():
    caps = wide(VALUES, "market_value")
    totals = BALANCE.groupby("date", as_index=False).liabilities.sum().assign(bank="TOTAL")
    panel = read_panel(
        ("market_value", caps.assign(Total=caps.sum(axis=1))), pd.concat([BALANCE, totals])
    )
    assert_is_the_panel(panel)
    assert "Left out, as not a bank: Total." in panel.notes
    assert not panel.warnings


def test_the_end_of_the_period_dates_a_balance_sheet_before_the_day_of_its_report():
    books = BALANCE.rename(columns={"date": "period_end"})
    books.insert(0, "report_date", BALANCE.date + pd.Timedelta(days=40))
    assert_is_the_panel(read_panel(VALUES, books))


def test_a_ticker_that_passes_for_another_header_is_not_dropped_in_silence():
    caps = wide(VALUES, "market_value").assign(UNIT=50.5)
    panel = read_panel(("market_value", caps), BALANCE)
    assert any("not read as a bank: UNIT" in warning for warning in panel.warnings)
