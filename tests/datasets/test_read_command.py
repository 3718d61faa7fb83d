"""guaranty read"""

import json
from pathlib import Path

import pandas as pd
import pytest
from bank_files import BALANCE, PRICES, SHARES, write

from guaranty.datasets import read_panel


@pytest.fixture
def files():
    crsp = {"TICKER": PRICES.bank.replace("BBB", "=B"), "date": PRICES.date, "PRC": PRICES.price}
    crsp = pd.DataFrame(crsp | {"SHROUT": PRICES.bank.map(SHARES) * 1000, "RET": 0.01})
    books = BALANCE.replace("BBB", "=B").assign(name=BALANCE.bank + " Corp", dptcq=9000)
    return write("crsp.csv", crsp), write("books.csv", books)


def test_it_shows_the_panel_and_its_sources(cli, files):
    run = cli("read", *files)
    assert run.exit_code == 0 and "SHROUT as shares (thousands)" in run.stderr
    lines = [line.split() for line in run.stdout.splitlines()]
    assert "Market data: 60 rows" in run.stdout and "Balance sheets: 4 rows" in run.stdout
    assert ["shares", "crsp.csv", "SHROUT", "0.001", "60"] in lines


@pytest.mark.parametrize("options", [[], ["--trace"], ["--format", "csv"]])
def test_part_of_a_panel_can_be_looked_at(cli, files, options):
    run = cli("read", files[0], *options)
    assert run.exit_code == 0 and "Warning: There is no liabilities" in run.stderr
    assert "AAA" in run.stdout
    for name, text in {
        "p.csv": "date,close\n2021-01-04,5",
        "z.csv": "date,close\n2021-01-04,0",
    }.items():
        assert cli("read", write(name, text), *options).exit_code == 0
    assert cli("read", files[0], "--out", "half.csv").exit_code == 2


def test_the_trace_gives_each_figure_its_place(cli, files):
    run = cli(
        "read", *files, "--trace", "--bank", "AAA", "--date", "2021-01-05", "--format", "json"
    )
    shares = next(row for row in json.loads(run.stdout) if row["quantity"] == "shares")
    assert shares == {
        **{"bank": "AAA", "date": "2021-01-05", "quantity": "shares", "value": 400},
        **{"source": "crsp.csv", "row": 3, "column": "SHROUT", "typed": 400_000},
    }


def test_the_trace_shows_which_fallback_was_taken(cli):
    write("b.csv", "bank,date,A,B,C\nX,2020Q4,5,1,1\nY,2020Q4,,3,4\n")
    run = cli("read", "b.csv", "--column", "liabilities=A,B+C", "--trace", "--format", "json")
    assert [(row["column"], row["value"]) for row in json.loads(run.stdout)] == [
        ("A", 5),
        ("B + C", 7),
    ]


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx", ".json"])
def test_what_it_writes_reads_back_as_the_same_panel(cli, files, suffix):
    assert cli("read", *files, "--out", f"panel{suffix}").exit_code == 0
    first, again = read_panel(*files), read_panel(f"panel{suffix}")
    pd.testing.assert_frame_equal(again.market, first.market)
    pd.testing.assert_frame_equal(again.balance, first.balance)
    assert (again.names, again.unit) == (first.names, first.unit)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--out", "books.csv"], "--overwrite"),
        (["--out", "books.csv", "--overwrite"], "is an input"),
        (["--out", "panel.pdf"], "must end in"),
        (["--bank", "AAB"], "AAA"),
        (["--date", "1999"], "No figure is dated 1999"),
        (["--column", "liabilities=Owed"], "--column liabilities=Owed: there is no such column"),
    ],
)
def test_mistakes_lose_nothing(cli, files, options, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    run = cli("read", *files, *options)
    assert run.exit_code == 2 and words in run.stderr and not run.stdout
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
