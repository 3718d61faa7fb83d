import csv
import io
import json

import click
import numpy as np
import pytest

from guaranty.pipeline.cli.arguments import parse_assignments
from guaranty.pipeline.cli.records import print_records
from guaranty.pipeline.notation import parse_number
from guaranty.pricers.errors import InputError

RECORDS = {
    "bank": ["=1+1", 'a,"b"\nc', "[bold]NA"],
    "date": np.array(["2008-06-30", "2008-06-30", "NaT"], "datetime64[s]"),
    "spread": [0.1 + 0.2, np.nan, -np.inf],
    "rate": -0.01,
}


def test_csv_is_exact_and_keeps_text_as_text(capsys):
    print_records(RECORDS, "csv")
    assert list(csv.reader(io.StringIO(capsys.readouterr().out))) == [
        ["bank", "date", "spread", "rate"],
        ["'=1+1", "2008-06-30", "0.30000000000000004", "-0.01"],
        ['a,"b"\nc', "2008-06-30", "", "-0.01"],
        ["[bold]NA", "", "-inf", "-0.01"],
    ]


def test_json_is_valid_whatever_the_numbers(capsys):
    print_records(RECORDS, "json")
    records = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert records[0] == {"bank": "=1+1", "date": "2008-06-30", "spread": 0.1 + 0.2, "rate": -0.01}
    assert [record["spread"] for record in records[1:]] == [None, "-Infinity"]
    print_records({"spread": []}, "json")
    assert json.loads(capsys.readouterr().out) == []


def test_a_table_shows_markup_and_control_characters_as_typed(capsys):
    print_records({"bank": ["[bold]NA", "a\x1b[2Jb", ":bank:"]})
    assert capsys.readouterr().out.split() == ["bank", "[bold]NA", r"a\x1b[2Jb", ":bank:"]


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("room", [20, 80])
def test_a_wide_table_never_cuts_a_number(capsys, monkeypatch, rows, room):
    monkeypatch.setenv("COLUMNS", str(room))
    numbers = np.random.default_rng(0).normal(size=(14, rows)) * 1e-13
    print_records({f"long_output_name_{place}": row for place, row in enumerate(numbers)})
    printed = capsys.readouterr().out
    assert {f"{number:.6g}" for number in numbers.flat} <= set(printed.split())
    assert max(map(len, printed.splitlines())) <= max(room, 40)


def test_prose_wraps_to_the_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    print_records({"name": ["a", "b"], "meaning": ["word " * 30, "short"], "value": [1.5, 2.5]})
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 60
    assert printed.count("word") == 30 and printed.count("name") == 1


def test_numbers_may_be_in_percent_or_basis_points():
    assert [parse_number("x", text) for text in ("7%", "10bp", "-1e-3")] == [0.07, 0.001, -0.001]


@pytest.mark.parametrize("text", ["abc", "nan", "inf", "0,2", "%", "1e999999999"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InputError, match="rate must be a number"):
        parse_number("rate", text)


@pytest.mark.parametrize(
    ("words", "message"), [(["a=1", "a=1"], "twice"), (["a"], "NAME=VALUE"), (["=1"], "NAME=VALUE")]
)
def test_malformed_words_are_refused(words, message):
    with pytest.raises(click.ClickException, match=message):
        parse_assignments(words)
