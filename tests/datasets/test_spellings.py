"""How cells and files are spelt makes no difference, and what cannot be settled is refused."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bank_files import BALANCE, VALUES, assert_is_the_panel, refusal, warned, write
from hypothesis import given, settings
from hypothesis import strategies as st

from guaranty.datasets import DataError, read_panel


def read_market(content, **options):
    return read_panel(write("market.csv", content), BALANCE, **options)


def with_cell(text, column="market_value"):
    table = VALUES.astype(str)
    table.loc[3, column] = text
    return table


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    names = {"AAA": "Banque Générale", "BBB": "Bürgerbank"}
    panel = read_panel(write("m.csv", VALUES.replace(names), encoding), BALANCE.replace(names))
    assert panel.market.bank.unique().tolist() == list(names.values())
    assert warned(panel, "--encoding") == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "headers"),
    [
        ("gbk", "股票代码 日期 总市值"),
        ("cp932", "銘柄コード 日付 時価総額"),
        ("cp949", "종목코드 날짜 시가총액"),
        ("cp1251", "Банк Дата Капитализация"),
    ],
)
def test_known_headers_settle_the_code_page(encoding, headers):
    panel = read_panel(write("m.csv", VALUES.set_axis(headers.split(), axis=1), encoding), BALANCE)
    assert_is_the_panel(panel)
    assert not panel.warnings


def test_the_encoding_can_be_named():
    names = {"AAA": "Łódź"}
    file = write("m.csv", VALUES.replace(names), "cp1250")
    assert "Łódź" in set(read_panel(file, BALANCE.replace(names), encoding="cp1250").market.bank)
    assert "m.csv, line 2" in refusal(file, BALANCE, encoding="ascii")


@pytest.mark.parametrize("start", [b"\x89PNG\r\n", b"RDX3\nX\n" + bytes(99), b"SQLite format 3\0"])
def test_a_binary_file_gets_no_advice_on_encodings(start):
    Path("m.csv").write_bytes(start + np.random.default_rng(0).bytes(3000))
    for options in ({}, {"encoding": "latin-1"}):
        assert "is not a CSV" in (message := refusal("m.csv", **options))
        assert "encoding" not in message


def test_a_stray_byte_in_utf8_is_refused():
    data = VALUES.replace({"AAA": "Générale"}).to_csv(index=False).encode()
    Path("m.csv").write_bytes(data.replace("é".encode(), b"\xe9", 1))
    assert "line 2: this is not utf-8" in refusal("m.csv", BALANCE)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", "|"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", ", ").replace("AAA", '"AAA"').replace("\n", "\r"),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "Banks, listed, large, all\n# Exported: 2024-01-31\n\n" + text,
        lambda text: "Date,2024-01-31\nRows,60\n" + text,
        lambda text: text + "\nTotal,,123456\nSource: the bank, 2024\n,,\n",
        lambda text: "From,2021-01-04,2021-02-12\nExported,2024-01-31,60\n" + text,
        lambda text: "Date:,January\nRows:,60\n" + "\n" * 2 + text,
        lambda text: text + text,
        lambda text: text.replace("\n", ",\n").rstrip(),
        lambda text: text.replace("market_value", "market_value\n,,USD m"),
    ],
)
def test_separators_titles_and_footers(change):
    assert_is_the_panel(read_market(change(VALUES.to_csv(index=False))))


def test_row_and_column_order():
    assert_is_the_panel(read_market(VALUES.sample(frac=1, random_state=1).iloc[:, ::-1]))


@pytest.mark.parametrize(
    "spell",
    [
        lambda x: f"{x:,.2f}",
        lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
        lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\u202f,")) + " €",
        lambda x: f"CHF {x:,.2f}".replace(",", "'"),
        lambda x: f" ${x:,.1f} ",
        lambda x: f"{x:.6E}".replace(".", ","),
        lambda x: f"{x / 1000}K",
        lambda x: f"US${x / 1e6:.7f} mn",
        lambda x: f"{x / 1e9:.10f}B",
        lambda x: f"{x / 1e4}万",
    ],
)
def test_numbers(spell):
    assert_is_the_panel(read_market(VALUES.assign(market_value=VALUES.market_value.map(spell))))


@pytest.mark.parametrize("negative", ["(550.5)", "−550.5", "550.5-", "-$550.5", "$(550.5)"])
def test_negative_book_equity(negative):
    balance = BALANCE.assign(assets=BALANCE.liabilities - 550.5, book_equity=negative)
    assert_is_the_panel(read_panel(VALUES, write("b.csv", balance.drop(columns="liabilities"))))


@pytest.mark.parametrize(
    "mark", ["", ".", "..", "-", "NA", "n.a.", "N/A", "null", "#N/A N/A", "#DIV/0!", "inf", "0"]
)
def test_missing_marks(mark):
    panel = read_market(with_cell(mark))
    assert panel.market.market_value.tolist() == VALUES.market_value.drop(3).tolist()


def test_a_negative_amount_is_left_out_with_a_warning():
    panel = read_market(with_cell("-999"))
    assert len(panel.market) == len(VALUES) - 1
    assert warned(panel, "market.csv, line 5", "-999")


@pytest.mark.parametrize("cell", ["about 12", "12,5", "1.2.3", "12 apples", "5%", "1-2", "12x"])
def test_a_cell_that_is_no_number_is_refused(cell):
    assert f"line 5, under market_value: '{cell}'" in refusal(write("m.csv", with_cell(cell)))


def test_a_missing_suffix_is_refused():
    table = with_cell("950")
    table.loc[table.index != 3, "market_value"] += "M"
    assert "line 5" in refusal(write("m.csv", table))


def test_thousands_or_decimals():
    file = write("b.csv", "bank;date;liabilities\nAAA;2020-12-31;150.000\nBBB;2020-12-31;12.500\n")
    assert "b.csv, line 2" in (message := refusal(VALUES, file)) and "--decimal" in message
    assert read_panel(VALUES, file, decimal=",").balance.liabilities.tolist() == [150_000, 12_500]


@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d", "%d%b%Y"),
        *("%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%Y年%m月%d日", "%Y-%m-%d 16:00:00"),
        *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00+09:00", "%m/%d/%Y 4:00 PM"),
    ],
)
def test_dates(pattern):
    table = VALUES.assign(date=[day.strftime(pattern) for day in VALUES.date])
    order = "mdy" if pattern == "%m/%d/%y" else None
    assert_is_the_panel(read_market(table, date_order=order))


def test_dates_as_numbers():
    days = (VALUES.date - pd.Timestamp("1970-01-01")).dt.days
    for numbers in (days + 25569, days * 86_400, days * 86_400_000):
        assert_is_the_panel(read_market(VALUES.assign(date=numbers)))


@pytest.mark.parametrize(
    ("market", "hour", "shown"),
    [
        ("Asia/Tokyo", 0, "UTC"),
        ("Europe/Paris", 0, "UTC"),
        ("America/New_York", 0, "UTC"),
        ("America/New_York", 16, "UTC"),
        ("America/New_York", 16, "Asia/Tokyo"),
        ("Asia/Tokyo", 0, "Asia/Tokyo"),
    ],
)
def test_time_zones(market, hour, shown):
    times = (VALUES.date + pd.Timedelta(hours=hour)).dt.tz_localize(market).dt.tz_convert(shown)
    assert_is_the_panel(read_panel(VALUES.assign(date=times), BALANCE))
    assert_is_the_panel(panel := read_market(VALUES.assign(date=times)))
    assert warned(panel, "another zone") == (times[0].date() != VALUES.date[0].date())


@pytest.mark.parametrize("year", [8, 20, 29, 45])
def test_two_digit_years_do_not_depend_on_the_day_of_reading(year):
    text = "bank,date,liabilities\nAAA,31.03.{0:02},5\nAAA,30.06.{0:02},6\n"
    dates = read_panel(write("b.csv", text.format(year))).balance.date
    assert dates.dt.strftime("%F").tolist() == [f"20{year:02}-03-31", f"20{year:02}-06-30"]


def test_two_digit_years_that_may_come_first_are_refused():
    assert "--date-order ymd" in refusal(write("b.csv", "bank,date,liabilities\nA,28.03.08,5"))


@pytest.mark.parametrize(
    "spelling",
    [
        "Q{q} 2020",
        "2020Q{q}",
        "2020-Q{q}",
        "{q}Q20",
        "Q{q}'20",
        "2020-{m:02}",
        "2020M{m}",
        "{n} 2020",
    ],
)
def test_periods_stand_for_their_last_day(spelling):
    dates = [spelling.format(q=d.quarter, m=d.month, n=f"{d:%b}") for d in BALANCE.date]
    assert_is_the_panel(read_panel(VALUES, write("b.csv", BALANCE.assign(date=dates))))


def test_year_and_quarter_in_two_columns():
    table = BALANCE.assign(year=2020, quarter=BALANCE.date.dt.quarter).drop(columns="date")
    assert_is_the_panel(read_panel(VALUES, write("b.csv", table)))


def test_day_month_order_is_never_guessed():
    table = VALUES[VALUES.date.dt.day <= 12]
    file = write("m.csv", table, date_format="%d/%m/%Y")
    message = refusal(file, BALANCE)
    assert "m.csv, line 2" in message and "2021-04-01 (--date-order mdy)" in message
    assert read_panel(file, BALANCE, date_order="dmy").market.date.tolist() == table.date.tolist()


def test_mixed_day_month_orders_are_refused():
    file = write("b.csv", "bank,date,liabilities\nAAA,30/09/2020,1\nAAA,12/31/2020,2\n")
    assert "line 3: '12/31/2020' and '30/09/2020'" in refusal(VALUES, file)


@pytest.mark.parametrize("date", ["2021-02-30", "soon", ""])
def test_figures_without_a_date_are_refused(date):
    assert "m.csv, line 5" in refusal(write("m.csv", with_cell(date, "date")))


def test_a_bad_first_date_is_not_taken_for_a_title():
    text = VALUES.to_csv(index=False).replace("2021-01-04", "2021-31-31", 1)
    assert "line 2: '2021-31-31' is not a date" in refusal(write("m.csv", text))
    assert "line 2: there are figures but no date" in refusal(
        write("m.csv", text.replace("2021-31-31", ""))
    )


def test_stray_separators_and_quotes_are_refused():
    text = VALUES.to_csv(index=False)
    assert "line 2 has 4 cells" in refusal(write("m.csv", text.replace(".", ",")))
    assert "line 3 has 4 cells" in refusal(write("m.csv", text.replace("16100.0", "16,100.0", 1)))
    assert "quote" in refusal(write("m.csv", text.replace("BBB", '"BBB', 1)))


def test_a_file_cut_short_is_warned_of():
    text = VALUES.assign(remark="x").to_csv(index=False)
    assert warned(read_market(text[:-6]), "line 61", "cut short")


def test_compressed_files():
    text = VALUES.to_csv(index=False)
    Path("m.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("m.csv", text)
        archive.writestr("b.csv", BALANCE.to_csv(index=False))
    assert_is_the_panel(read_panel("m.csv.gz", BALANCE))
    assert_is_the_panel(read_panel("both.zip"))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 220), st.sampled_from(list('",;\n\r\t.-0 9eQ/$(é\0')))))
def test_damage_gives_a_sound_panel_or_a_clear_refusal(edits):
    text = list(VALUES.iloc[27:34].to_csv(index=False).ljust(221))
    for place, letter in edits:
        text[place] = letter
    try:
        market = read_market("".join(text)).market
    except DataError:
        return
    assert np.isfinite(market.market_value).all() and (market.market_value > 0).all()
    assert not market.duplicated(["bank", "date"]).any()


@pytest.mark.parametrize(
    "spelling", ["{y}-{q}", "{y}0{q}", "{y}{q}", "{y}.{q}", "{q}/{y}", "{y}-{m:02}", "{y}{m:02}"]
)
def test_numbers_under_a_header_of_quarters_are_quarters_unless_they_must_be_months(spelling):
    quarters = [spelling.format(y=day.year, q=day.quarter, m=day.month) for day in BALANCE.date]
    books = BALANCE.drop(columns="date").assign(Quarter=quarters)
    assert_is_the_panel(read_panel(VALUES, write("books.csv", books)))


def test_year_month_and_day_in_columns_of_their_own():
    days = VALUES.date.dt
    market = VALUES.drop(columns="date").assign(year=days.year, month=days.month, day=days.day)
    assert_is_the_panel(read_market(market))
    assert_is_the_panel(read_panel(market, BALANCE))
