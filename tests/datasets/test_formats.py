"""The files of statistical packages, JSON, and Parquet's decimals."""

import json
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest
from bank_files import BALANCE, VALUES, assert_is_the_panel, refusal, write

from guaranty.datasets import read_panel


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("period", ["td", "tc", "tm", "tq"])
def test_stata_periods_stand_for_their_last_day(period, version):
    books = BALANCE.astype({"bank": "category"})
    books.to_stata("b.dta", write_index=False, convert_dates={"date": period}, version=version)
    assert_is_the_panel(read_panel(VALUES, "b.dta"))


@pytest.mark.parametrize("name", ["balance.xpt", "balance.sas7bdat.gz"])
def test_sas(name):
    """The files hold BALANCE under the FDIC's headers, as pyreadstat writes it."""
    panel = read_panel(VALUES, Path(__file__).parent / "sas" / name)
    assert_is_the_panel(panel)
    assert panel.balance.noncurrent_loans.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "options",
    [
        {"orient": "records"},
        {"orient": "records", "lines": True},
        {"orient": "split"},
        {"orient": "table"},
        {"orient": "columns"},
    ],
)
def test_json(options):
    text = BALANCE.to_json(date_format="iso", **options)
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert_is_the_panel(read_panel(VALUES, write("b.json", text, encoding)))


def test_json_with_its_bank_above_its_lists():
    files = []
    for number, (bank, rows) in enumerate(BALANCE.astype(str).groupby("bank")):
        reports = rows.drop(columns="bank").to_dict("records")
        answer = {"symbol": bank, "annualReports": reports[1:], "quarterlyReports": reports}
        files.append(write(f"{number}.json", json.dumps(answer)))
    assert_is_the_panel(read_panel(VALUES, *files))


def test_decimals_are_true_numbers():
    books = BALANCE.assign(liabilities=[Decimal(f"{x / 1000:.4f}") for x in BALANCE.liabilities])
    books.to_parquet("b.parquet")
    for source in (books, "b.parquet"):
        assert_is_the_panel(read_panel(VALUES, source, scale={"liabilities": 1000}))


def test_an_archive_of_several_formats():
    BALANCE.to_stata("b.dta")
    VALUES.to_parquet("m.parquet")
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.write("b.dta"), archive.write("m.parquet")
    assert_is_the_panel(read_panel("both.zip"))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<stata_dta><header><release>118", "damaged"),
        (b"HEADER RECORD*******LIBRARY", "damaged"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(99), "damaged"),
        (b'[{"bank": "AAA", ', "not readable as JSON"),
        (b'{"Error": "Too many requests"}', "not readable as JSON"),
        (b"[]", "no header"),
    ],
    ids=range(6),
)
def test_files_cut_short(data, words):
    Path("x").write_bytes(data)
    assert words in refusal("x")
