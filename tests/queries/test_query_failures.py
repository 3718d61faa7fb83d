"""A full disk, Ctrl-C and absurd input: one message, and nothing lost."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from guaranty.pipeline import open_cube
from guaranty.pipeline.queries import regions
from guaranty.pipeline.queries.shielded_file import ShieldedFile
from guaranty.pricers import InputError

# In a process of its own, since the fault to catch is a crash. Each command line meets a limit on
# the size of files at its first byte, and near its end.
LIMITED = """
import json, resource, sys
from pathlib import Path
from click.testing import CliRunner
from guaranty.pipeline.cli import main

hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for words in json.loads(sys.argv[1]):
    path = Path(words[-1])
    assert CliRunner().invoke(main, words).exit_code == 0, words
    size = path.stat().st_size
    path.write_text("old")
    for limit in (0, size * 9 // 10):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, hard))
        result = CliRunner().invoke(main, [*words, "--overwrite"], catch_exceptions=False)
        resource.setrlimit(resource.RLIMIT_FSIZE, (hard, hard))
        print(json.dumps([path.name, result.exit_code, result.stderr, path.read_text("latin1")]))
"""


def test_a_full_disk_keeps_the_old_file_of_every_kind(banks, tmp_path):
    from guaranty.datasets import sample_panel

    panel, inputs = sample_panel(2), [tmp_path / "market.csv", tmp_path / "balance.csv"]
    panel.market.to_csv(inputs[0], index=False)
    panel.balance.to_csv(inputs[1], index=False)
    (out := tmp_path / "out").mkdir()
    lines = [
        *(
            ["query", banks, "--out", f"a.{end}"]
            for end in ("csv", "json", "parquet", "xlsx", "nc")
        ),
        ["query", banks, "--where", "solvency > 1", "--out", "rows.nc"],
        *(
            ["plot", banks, "solvency", "bank=NA", "--out", f"a.{end}"]
            for end in ("png", "svg", "pdf")
        ),
        *(["calibrate", *inputs, "--out", f"b.{end}"] for end in ("xlsx", "parquet")),
        ["calibrate", *inputs, "--report", "b.html"],
    ]
    command = [sys.executable, "-c", LIMITED, json.dumps(lines, default=str)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=out)
    assert (done.returncode, done.stderr) == (0, "")
    results = list(map(json.loads, done.stdout.splitlines()))
    assert len(results) == 2 * len(lines)
    for name, code, message, content in results:
        assert (code, content) == (2, "old") and f"{name}: File too large" in message
    assert {path.name for path in out.iterdir()} == {words[-1] for words in lines}


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_that_is_cut_short_is_an_error(spreads, tmp_path, unbuffered):
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
        "from guaranty.pipeline.cli import main; main()"
    )
    for words in (["query", str(spreads), "--format", "csv"], ["--help"]):
        with (tmp_path / "out").open("w") as out:
            done = subprocess.run(
                [sys.executable, "-B", "-c", script, *words],
                stdout=out,
                stderr=subprocess.PIPE,
                env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
                text=True,
            )
        [message] = done.stderr.splitlines()
        assert done.returncode == 2 and "File too large" in message


def test_a_workbook_needs_no_temporary_folder(banks, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
    open_cube(banks).export(tmp_path / "a.xlsx", outputs="solvency")
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]


@pytest.mark.parametrize("nth", [1, 3, 6])
def test_ctrl_c_within_hdf5_leaves_nothing(cube, tmp_path, monkeypatch, nth):
    write, calls = ShieldedFile.write, []

    def interrupted(self, content):
        calls.append(len(content))
        if len(calls) == nth:
            signal.raise_signal(signal.SIGINT)
        return write(self, content)

    monkeypatch.setattr(ShieldedFile, "write", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            cube.export(tmp_path / "a.nc")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not list(tmp_path.iterdir())


DIGITS, BRACKETS = "9" * 5000, "(" * 5000


@pytest.mark.parametrize(
    "words",
    [
        ["--where", f"solvency > {DIGITS}"],
        ["--where", "solvency > 1e" + DIGITS],
        ["--where", f"{BRACKETS}solvency > 1{')' * 5000}"],
        ["--where", "`" + "-" * 990 + "1`"],
        ["--where", "x" * 5000 + " > 1"],
        ["--where", f"date > {DIGITS}"],
        ["--where", f"status == {DIGITS}"],
        ["--where", f"bank == {DIGITS}"],
        ["--output", DIGITS],
        ["--max", BRACKETS],
        [f"date={DIGITS}"],
        [f"date=2024:{DIGITS}"],
        [f"bank={BRACKETS}"],
        [f"{DIGITS}=1"],
        ["date=" + ":" * 5000],
    ],
    ids=lambda words: " ".join(words)[:24],
)
def test_absurd_words_get_one_short_message(cli, banks, words):
    result = cli("query", banks, *words)
    assert result.exit_code == 2 and len(result.stderr) < 1000


def nested(depth):
    value = [1.0]
    for _ in range(depth):
        value = [value]
    return value


@pytest.mark.parametrize("value", [10**5000, nested(5000), [1, [2, 3]]], ids=type)
def test_absurd_values_from_python_are_input_errors(cube, banks, value):
    for options in (
        {"x": value},
        {"x": slice(value, None)},
        {"where": value},
        {"outputs": value},
        {"points": {"x": value, "y": 1, "z": 0}},
        {"solve": "x", "target": {"wave": value}},
    ):
        with pytest.raises(InputError):
            cube.query(**options)
    for name in ("bank", "date"):
        with pytest.raises(InputError):
            open_cube(banks).query(**{name: value})


def test_a_long_condition_is_no_deep_one(cube):
    rows = cube.query(where=" or ".join(["x == 0.3"] * 5000))
    assert set(rows["x"]) == {0.3}


def test_very_many_places_within_a_chunk_are_taken_in_pieces(cli, folder, cube, monkeypatch):
    sizes, read = [], regions.Grid.read

    def recording(self, *arguments):
        sizes.append(np.prod(self.shape))
        assert sizes[-1] <= regions.CELLS_AT_ONCE
        return read(self, *arguments)

    monkeypatch.setattr(regions.Grid, "read", recording)
    places = [f"{name}={','.join(map(str, np.linspace(0.61, 0.69, 3000)))}" for name in "xyz"]
    result = cli("query", folder / "known.zarr", *places)
    assert sizes and "100 of 27,000,000,000 rows" in result.stderr
