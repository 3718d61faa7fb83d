import errno
import hashlib
import io
import json
from pathlib import Path

import calibration_checks as plain
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from guaranty.calibrate import calibrate_panel
from guaranty.calibrate.attributes import restored
from guaranty.datasets import read_panel, sample_panel
from guaranty.pipeline import tables
from guaranty.pipeline.cli.calibrate.ranking import print_ranking
from guaranty.pipeline.cluster import connect
from guaranty.pipeline.panels import files

INPUTS = ("market.csv", "balance.csv")
AWKWARD = {"Lilliput Savings": "=1+1", "Ruritania Trust": "[bold]<script>", "Erewhon Mutual": "NA"}
PANEL = sample_panel(5, years=2)


@pytest.fixture
def calibrate(tmp_path, monkeypatch, cli):
    """Runs the command in a folder that holds a simulated panel with awkward names."""
    monkeypatch.chdir(tmp_path)
    PANEL.market.replace({"bank": AWKWARD}).to_csv("market.csv", index=False)
    PANEL.balance.replace({"bank": AWKWARD}).to_csv("balance.csv", index=False)
    return lambda *options: cli("calibrate", *INPUTS, *options)


def folder_contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_ranks_the_three_that_failed_in_september_2008_first(shared, cli):
    inputs = (shared / "data" / "us-financials" / name for name in INPUTS)
    run = cli("calibrate", *inputs, "--date", "2008-06-30")
    rows = [line.split()[1:3] for line in run.stdout.splitlines() if "BELOW" in line]
    assert rows == [["FMCC", "186.26"], ["LEH", "144.04"], ["FNMA", "134.93"]]


def test_the_table_keeps_names_as_typed_and_says_why_a_bank_has_no_result(calibrate):
    run = calibrate()
    assert run.stdout.startswith("Banks by risk on 2024-12-31")
    assert all(f"  {name}  " in run.stdout for name in AWKWARD.values())
    assert "No result for Bank of Atlantis (stale_market_value). No market value" in run.stdout
    assert "market.csv" in run.stderr
    assert "market.csv" not in run.stdout


@pytest.mark.parametrize("method", ["ronn-verma", "mle"])
def test_the_table_fits_80_columns_and_shows_no_premium_as_zero(method, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    result = calibrate_panel(sample_panel(), method=method, forbearance=1, maturity=0.1)
    print_ranking(result, "2022-06")
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    shown = [line.split("above")[0].split()[-4] for line in lines if "above" in line]
    truth = result["guarantee"].sel(date="2022-06-30").dropna("bank")
    assert truth.min() < 1e-12
    assert_allclose(np.array(shown, dtype=float), 1e4 * np.sort(truth)[::-1], rtol=0.05)


def test_json_and_csv_give_the_ranked_date_at_full_precision(calibrate):
    options = ("--date", "2024-03-17", "--rate", "2%", "--window", "6m", "--method", "mle")
    run = calibrate(*options, "--format", "json")
    assert "is on 2024-03-15" in run.stderr
    records = pd.DataFrame(json.loads(run.stdout))
    result = calibrate_panel(
        read_panel(*INPUTS), every=None, date="2024-03-15", rate=0.02, window=182, method="mle"
    )
    expected = result.to_dataframe().sort_values("guarantee", ascending=False).reset_index()
    assert list(records) == list(expected)
    assert set(records["date"]) == {"2024-03-15"}
    assert_allclose(records["guarantee_high"], expected["guarantee_high"], rtol=0)
    text = io.StringIO(calibrate(*options, "--format", "csv").stdout)
    assert_allclose(pd.read_csv(text)["guarantee"], records["guarantee"], rtol=1e-12)


def test_every_prints_all_its_dates_as_records(calibrate):
    records = pd.DataFrame(json.loads(calibrate("--every=quarter", "--format=json").stdout))
    assert len(records) == 5 * records["date"].nunique() == 5 * 8


def test_a_rate_file_keeps_its_own_decimal_mark(calibrate):
    for name in INPUTS:
        pd.read_csv(name, keep_default_na=False).to_csv(name, sep=";", decimal=",", index=False)
    Path("rates.csv").write_text("DATE,DGS1\n2024-12-27,4.25\n2024-12-30,4.20\n2024-12-31,.\n")
    run = calibrate("--decimal", ",", "--rate", "rates.csv", "--format", "json")
    assert json.loads(run.stdout)[0]["rate"] == pytest.approx(0.042)


def test_every_kind_of_file_holds_the_same_result_and_how_it_was_made(calibrate):
    outs = (f"--out=result.{kind}" for kind in ("zarr", "csv", "parquet", "xlsx"))
    assert calibrate(*outs, "--report", "report.html", "--maturity", "2").exit_code == 0
    result = calibrate_panel(read_panel(*INPUTS), maturity=2)
    expected = result.to_dataframe().reset_index()
    cube = xr.open_zarr("result.zarr", consolidated=False)
    assert_allclose(cube["guarantee"], result["guarantee"], rtol=0)

    as_typed = {"keep_default_na": False, "na_values": [""], "parse_dates": ["date"]}
    parquet = pd.read_parquet("result.parquet")
    csv = pd.read_csv("result.csv", **as_typed)
    excel = pd.read_excel("result.xlsx", engine="openpyxl", **as_typed)
    assert "'=1+1" in set(csv["bank"])
    for table in (csv.replace("'=1+1", "=1+1"), parquet, excel):
        assert list(table) == list(expected)
        assert list(table["bank"]) == list(expected["bank"])
        assert list(table["date"]) == list(expected["date"])
        assert list(table["status"] == "ok") == list(expected["status"] == 0)
        assert_allclose(table.iloc[:, 2:-1], expected.iloc[:, 2:-1], rtol=1e-12)

    digest = hashlib.sha256(Path("market.csv").read_bytes()).hexdigest()
    stored = restored(cube).attrs
    for record in (stored, parquet.attrs, json.loads(Path("result.csv.json").read_text())):
        assert record["settings"]["maturity"] == 2
        assert record["input_hashes"]["market.csv"] == digest
    book = openpyxl.load_workbook("result.xlsx")
    assert {("maturity", 2), ("SHA-256 of market.csv", digest)} <= set(book["Settings"].values)
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert digest in Path("report.html").read_text(encoding="utf-8")


def test_a_cluster_gives_the_same_numbers(calibrate):
    here = calibrate("--format", "json").stdout
    assert calibrate("--format", "json", "--workers", "2").stdout == here
    with connect(workers=1) as client:
        assert calibrate("--format", "json", "--scheduler", client.scheduler.address).stdout == here


def test_a_dividend_column_can_be_named(calibrate):
    balance = pd.read_csv("balance.csv", keep_default_na=False)
    balance.assign(payout=0.003).to_csv("balance.csv", index=False)
    by_column, by_number = (
        [bank["guarantee"] for bank in json.loads(calibrate("--format=json", option).stdout)]
        for option in ("--dividend-yield=payout", "--dividend-yield=0.3%")
    )
    assert by_column == by_number


def test_a_result_is_replaced_only_when_asked(calibrate):
    for name in ("result.csv", "result.zarr"):
        calibrate("--out", name)
        before = folder_contents()
        refused = calibrate("--out", name, "--maturity", "3")
        assert (refused.exit_code, "--overwrite" in refused.stderr) == (2, True)
        assert folder_contents() == before
        assert calibrate("--out", name, "--maturity", "3", "--overwrite").exit_code == 0
        assert folder_contents() != before


def test_a_full_disk_loses_nothing(calibrate, monkeypatch):
    def fill_the_disk(result, path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    options = ("--out", "result.csv", "--out", "result.parquet", "--overwrite")
    calibrate(*options)
    before = folder_contents()
    monkeypatch.setitem(files.WRITERS, ".parquet", fill_the_disk)
    run = calibrate(*options, "--maturity", "3")
    assert (run.exit_code, "result.parquet: No space left" in run.stderr) == (2, True)
    assert folder_contents() == before


def test_too_many_rows_for_excel_are_refused(calibrate, monkeypatch):
    monkeypatch.setattr(tables, "EXCEL_ROWS", 1000)
    run = calibrate("--every", "day", "--out", "result.xlsx")
    assert (run.exit_code, "Excel holds 1,000" in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out market.csv --overwrite", "is an input"),
        ("--out result.txt", "must end in .zarr, .csv"),
        ("--out nowhere/result.csv", "no folder"),
        ("--out a.csv --out ./a.csv", "twice"),
        ("--report report.csv", "must end in .html"),
        ("--date 30/06/2024", "year-month-day"),
        ("--date 2030-01-01", "2022-12-3|2023-01-0"),
        ("--method ml", "Did you mean 'mle'"),
        ("--every year", "day, week, month, quarter"),
        ("--rate 5", "5% is 0.05"),
        ("--rate 0,05", "decimal point: 0.05"),
        ("--rate rates.csv", "rates.csv"),
        ("--forbearance lots", "--forbearance must be a number"),
        ("--dividend-yield payout", "payout"),
        ("--premium-model jump_insurance --jump-size -0.1", "needs jump_intensity"),
        ("--scale liabilities", "NAME=VALUE"),
        ("--workers 0", "--workers"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(calibrate, options, words):
    before = folder_contents()
    run = calibrate("--out", "result.zarr", *options.split())
    assert (run.exit_code, run.stdout) == (2, "")
    assert any(word in run.stderr.partition("Error:")[2] for word in words.split("|"))
    assert folder_contents() == before
    assert not Path("result.zarr").exists()


def test_set_gives_the_model_its_parameters_as_their_own_flags_do(calibrate):
    model = ("--premium-model", "jump-insurance", "--format", "json")
    by_flag = calibrate(*model, "--jump-intensity", "0.2", "--jump-size", "-0.05")
    by_name = calibrate(*model, "--set", "jump_intensity=0.2", "--set", "jump_size=-5%")
    assert json.loads(by_name.stdout) == json.loads(by_flag.stdout)
    twice = calibrate(*model, "--set", "jump_size=-0.05", "--jump-size", "-0.1")
    assert (twice.exit_code, "given twice" in twice.stderr) == (2, True)


def test_the_ranking_marks_doubtful_banks_and_leads_with_those_that_it_cannot_rank(capsys):
    print_ranking(calibrate_panel(plain.troubled_banks(), every=None))
    lines = capsys.readouterr().out.splitlines()
    assert lines[2] == "NOT RANKED, and perhaps the riskiest: Absurd."
    rows = [line for line in lines if "above" in line or "BELOW" in line]
    assert sorted(row.split("  ")[1] for row in rows) == ["Crashed *", "Steady", "Thin †"]
    assert sum(line.startswith(("* A few returns", "† Equity is under")) for line in lines) == 2
