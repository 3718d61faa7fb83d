"""`guaranty backtest`, on stored calibrations of simulated banks."""

import io
import json
import re

import pandas as pd
import pytest
from failing_banks import failing_banks, stored, swept

from guaranty.calibrate.backtesting import TABLES, backtest
from guaranty.pipeline import open_cube

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RESULT, FAILURES = failing_banks(200, 16)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("one"), RESULT, FAILURES)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("sweep"), swept(RESULT), FAILURES)


def test_the_summary_has_the_figures_and_the_notes_go_aside(cli, files):
    printed = cli("backtest", *files)
    for row in backtest(RESULT, FAILURES).itertuples():
        figures = rf"{row.score} +{row.auc:.3f} +{row.auc_low:.3f} to {row.auc_high:.3f}"
        assert re.search(figures, printed.stdout)
    assert re.search(r"guarantee +\d+ +1.00 +3 +0.33\n", printed.stdout)
    assert "expected" in printed.stdout and "complete through" not in printed.stdout
    assert "State another date with --through." in " ".join(printed.stderr.split())


def test_brief_is_the_start_of_the_summary(cli, files):
    brief, full = cli("backtest", *files, "--brief"), cli("backtest", *files)
    heading, table, legend = brief.stdout.split("\n\n")
    assert full.stdout.startswith(f"{heading}\n\n{table}") and legend.startswith("AUC is")
    assert not brief.stderr
    assert "too few" in cli("backtest", *files, "--brief", "--end", "2005Q1").stderr


@pytest.mark.parametrize("table", TABLES)
def test_every_table_is_printed_at_full_precision(cli, files, table):
    printed = cli("backtest", *files, "--table", table, "--format", "csv", "--horizon", "6m")
    found = pd.read_csv(io.StringIO(printed.stdout))
    expected = backtest(open_cube(files[0]), files[1], "6m", spreads=files[3], table=table)
    assert list(found) == list(expected) and len(found)
    numbers = expected.select_dtypes("number")
    assert found[list(numbers)].values == pytest.approx(numbers.values, rel=1e-12, nan_ok=True)


def test_options_reach_the_backtest(cli, files):
    options = dict(every="year", start="2006", end="2007", through="2009", exclude="B1,B2")
    words = [word for name, value in options.items() for word in (f"--{name}", value)]
    printed = cli("backtest", *files[:2], *words, "--score", "solvency", "--format", "json")
    expected = backtest(RESULT, FAILURES, scores="solvency", **options | {"exclude": ["B1", "B2"]})
    rows = json.loads(printed.stdout)
    assert [(row["score"], row["auc"]) for row in rows] == list(
        zip(expected.score, expected.auc, strict=True)
    )


def test_spreads_alone_need_their_unit(cli, files, tmp_path):
    bare = tmp_path / "bare.csv"
    bare.write_text(files[3].read_text().replace(" (bp)", ""))
    assert cli("backtest", files[0], "--spreads", bare).exit_code == 2
    printed = cli("backtest", files[0], "--spreads", bare, "--spread-unit", "bp")
    assert "correlation" in printed.stdout and "AUC" not in printed.stdout


def test_a_calibration_that_xarray_saved_is_scored_with_its_lag_in_doubt(cli, files, tmp_path):
    RESULT.drop_attrs().to_netcdf(tmp_path / "banks.nc")
    printed = cli("backtest", tmp_path / "banks.nc", files[1])
    assert printed.stdout == cli("backtest", *files[:2]).stdout
    assert "does not record its filing lag" in printed.stderr


def test_a_sweep_lists_its_best_setting_first(cli, sweep):
    printed = cli("backtest", *sweep[:2])
    assert re.findall(r"^ *0.97 +(\w+)", printed.stdout, re.M) == ["6m", "1y", "2y"]
    assert "picked with hindsight" in printed.stderr
    rows = json.loads(cli("backtest", *sweep, "--at", "window=6m,2y", "--format", "json").stdout)
    assert len(rows) == 2 * 2 * 5 and list(rows[0])[:3] == ["forbearance", "window", "score"]


def test_one_setting_of_a_sweep_is_shown_in_full(cli, files, sweep):
    chosen = cli("backtest", *sweep, "--at", "window=6m", "--at", "forbearance=1")
    assert chosen.stdout == cli("backtest", *files).stdout


def test_a_page_is_replaced_only_on_request_and_never_by_a_failed_run(cli, files, tmp_path):
    page = tmp_path / "page.html"
    page.write_text("mine")
    assert "--overwrite" in cli("backtest", *files, "--report", page).stderr
    assert cli("backtest", *files, "--report", page, "--overwrite", "--start", 2030).exit_code == 2
    assert page.read_text() == "mine" and list(tmp_path.iterdir()) == [page]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give a file of failures"),
        (["missing.csv"], "missing.csv"),
        (["FAILURES", "--at", "forbearance=0.98"], "between grid points"),
        (["FAILURES", "--at", "windo=1y"], "Did you mean 'window'"),
        (["FAILURES", "--at", "date=2008"], "--start"),
        (["FAILURES", "--start", "2030"], "between --start and --end"),
        (["FAILURES", "--table", "auc"], "Unknown table"),
        (["FAILURES", "--report", "page.pdf"], "must end in .html"),
    ],
)
def test_mistakes(cli, sweep, words, message):
    refused = cli("backtest", sweep[0], *(sweep[1] if it == "FAILURES" else it for it in words))
    assert refused.exit_code == 2 and message in refused.stderr and not refused.stdout
