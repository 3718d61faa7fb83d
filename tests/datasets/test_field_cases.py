"""Simulated banks in the layouts of real exports, each against the same banks in tidy files."""

import json
from pathlib import Path

import pytest

FIELD = Path(__file__).parent / "field"
CASES = {case["folder"]: case for case in json.loads((FIELD / "cases.json").read_text())}


def by_bank(run):
    assert run.exit_code == 0, run.stderr
    return {row["bank"]: row for row in json.loads(run.stdout) if row["solvency"] is not None}


@pytest.mark.parametrize("folder", CASES)
def test_each_case_through_the_command(folder, cli, monkeypatch):
    case = CASES[folder]
    monkeypatch.chdir(FIELD / folder)
    run = cli("calibrate", *case["arguments"], "--format", "json")
    expectation, _, words = case["expect"].partition(": ")
    warnings = " ".join(run.stderr.partition("Warning:")[2].split())
    if expectation == "refusal_or_warning_naming":
        assert words in (run.stderr if run.exit_code == 2 else warnings)
        return
    assert not words or words not in warnings
    tidy = ("clean/market.csv", "clean/balance.csv", *case.get("clean_arguments", ()))
    rows, clean = by_bank(run), by_bank(cli("calibrate", *tidy, "--format", "json"))
    rows = {bank.removesuffix(" US Equity"): row for bank, row in rows.items()}
    assert clean and rows.keys() == clean.keys()
    is_near = expectation == "guarantee_near_clean"
    for bank, row in rows.items():
        for name in ["guarantee"] if is_near else ["solvency", "asset_volatility"]:
            assert row[name] == pytest.approx(clean[bank][name], rel=0.15 if is_near else 1e-6)
