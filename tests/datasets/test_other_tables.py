"""Failures, spreads, and plain tables."""

import numpy as np
import pandas as pd
import pytest
from bank_files import write

from guaranty.datasets import DataError, read_failures, read_panel, read_spreads
from guaranty.datasets.plain import read_plain


def test_the_fdics_failures_without_its_assistance():
    lines = [
        "CERT,COST,FAILDATE,ID,NAME,QBFASSET,QBFDEP,RESTYPE",
        "9,,4/26/2009,1,ALDER BANK,500,400,FAILURE",
        "14,20,11/3/2008,2,BRAMBLE,90,80,FAILURE",
        "15,0,11/23/2008,3,CEDAR,9000,7000,ASSISTANCE",
    ]
    failures = read_failures(write("f.csv", "\n".join(lines)))
    assert list(failures) == ["bank", "date", "name", "cost", "assets", "deposits"]
    assert failures.bank.tolist() == ["14", "9"] and failures.attrs["unit"] == 1e3
    assert failures.date.dt.strftime("%F").tolist() == ["2008-11-03", "2009-04-26"]
    np.testing.assert_equal(failures.cost.to_numpy(), [20, np.nan])
    assert "assistance and not failure: 1 " in failures.attrs["notes"][1]


def test_the_failed_bank_list():
    text = "Bank Name\xa0,City\xa0,Cert\xa0,Closing Date\xa0,Fund\nAlder,Elm,9,26-May-17,10528\n"
    failures = read_failures(write("banklist.csv", text, "cp1252"))
    assert failures.to_numpy().tolist() == [["9", pd.Timestamp("2017-05-26"), "Alder"]]


def test_a_plain_list_with_survivors_and_two_units():
    table = {"bank": ["A", "B"], "date": ["2008-09-15", None], "Cost (m)": 2, "Assets (bn)": 3}
    failures = read_failures(pd.DataFrame(table))
    assert failures[["bank", "cost", "assets"]].to_numpy().tolist() == [["A", 2, 3000]]
    assert failures.attrs["unit"] == 1e6 and "row 2 has no date" in failures.attrs["warnings"][0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("who,date\nA,2008-09-15", "no bank column"),
        ("bank,when\nA,2008-09-15", "no date column"),
        ("bank,date\nA,soon", "line 2: 'soon' is not a date"),
        ("bank,date\nA,01/02/2009", "date_order"),
        ("bank,date\n", "lists no failure"),
    ],
)
def test_unclear_failures_are_refused(text, words):
    with pytest.raises(DataError, match=words):
        read_failures(write("f.csv", text))


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("x", "bank,date,spread (bp)\nA,2008-06-30,150\nB,2008-06-30,25\nC,2008-06-30,0", {}),
        ("x", "ticker;date;CDS spread %\nB;30.06.2008;0,25\nA;30.06.2008;1,5", {}),
        ("x", "bank,date,5y,unit\nA,2008Q2,150,bps\nB,2008Q2,25,bps", {}),
        ("x", "date,A,B\n2008-06-30,1.5%,0.25%", {}),
        ("x", "date,A (bp),B (%)\n2008-06-30,150,0.25", {}),
        ("x", "Spreads in basis points\nbank,2008Q2\nA,150\nB,25", {}),
        ("cds_bp", "date,A,B\n2008-06-30,150,25", {}),
        ("x", "date,A,B\n2008-06-30,0.015,0.0025", {"unit": "decimal"}),
    ],
)
def test_spreads_become_decimals(name, text, options):
    spreads = read_spreads(write(f"{name}.csv", text), **options)
    assert spreads.bank.tolist() == ["A", "B"] and (spreads.date == "2008-06-30").all()
    assert spreads.spread.tolist() == pytest.approx([0.015, 0.0025], rel=1e-12)
    assert not spreads.attrs["warnings"]


@pytest.mark.parametrize("text", ["date,A,B\n2008-06-30,150,25", "date,BP\n2008-06-30,1.5"])
def test_the_unit_of_spreads_is_never_guessed(text):
    with pytest.raises(DataError, match="does not say what unit"):
        read_spreads(write("cds.csv", text))
    assert "unit right" in read_spreads("cds.csv", unit="decimal").attrs["warnings"][0]


def test_a_plain_table_under_a_title():
    text = "Exposures\n\nBank;Exposure (m);PD\n007;1.234,5;2%\n;;\n007;;0,01\n"
    table = read_plain(write("t.csv", text), ["bank", "exposure"])
    assert table.find("loss") is None and table.texts("Bank").tolist() == ["007", "007"]
    np.testing.assert_equal(table.numbers(table.find("exposure")), [1234.5, np.nan])
    assert table.numbers("PD").tolist() == [0.02, 0.01] and table.place(1) == "t.csv, line 6"
    with pytest.raises(DataError, match="line 2: column 3 has a value but no heading"):
        read_plain(write("t.csv", "bank,exposure\nA,1,5\nB,2\nC,3\n"), ["bank"])


@pytest.mark.parametrize("code", ["10716.0", '"10,716"', "1.0716E+04", "１０７１６"])
def test_a_certificate_saved_as_a_number_still_joins(code):
    file = write("f.csv", f"cert,date,liabilities\n{code},2008-09-15,5\n")
    assert read_failures(file).bank.tolist() == read_panel(file).balance.bank.tolist() == ["10716"]


def test_the_real_failures_and_spreads(shared):
    failures = read_failures(shared / "data/us-banks/failures.csv")
    plain = pd.read_csv(shared / "data/us-banks/failures.csv").query("RESTYPE == 'FAILURE'")
    pairs = zip(plain.CERT.astype(str), pd.to_datetime(plain.FAILDATE), strict=True)
    assert list(zip(failures.bank, failures.date, strict=True)) == sorted(pairs)
    assert failures.cost.sum() == plain.COST.sum()
    folder = shared / "data/us-financials"
    plain = pd.read_csv(folder / "cds.csv").sort_values(["bank", "date"])
    np.testing.assert_allclose(read_spreads(folder / "cds.csv").spread, plain["spread (bp)"] / 1e4)
    assert "JPM" in set(read_spreads(folder / "workbook-2006-2010.xlsx", unit="bp").bank)
