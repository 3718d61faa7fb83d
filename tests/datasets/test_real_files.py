"""Real exports, and the cases made from them, against pandas told exactly how to read each."""

import json

import numpy as np
import pandas as pd
import pytest
from bank_files import warned

from guaranty.datasets import read_panel, read_rates

CASES = [
    *("clean", "one-file", "wide-semicolon", "wrds", "yfinance", "file-per-bank", "gbk"),
    *("workbook", "weekly", "mixed-units", "conflicting-rows"),
]


@pytest.mark.parametrize("folder", CASES)
def test_each_case_through_the_command(folder, shared, cli, monkeypatch):
    cases = {
        case["folder"]: case for case in json.loads((shared / "inputs/cases.json").read_text())
    }
    assert sorted(cases) == sorted(CASES)
    case = cases[folder]
    monkeypatch.chdir(shared / "inputs" / folder)
    run = cli("calibrate", *case["arguments"], "--format", "json")
    if "refusal_names" in case:
        assert run.exit_code == 2 and case["refusal_names"] in run.stderr and not run.stdout
        return
    rows = {row["bank"]: row for row in json.loads(run.stdout)}
    assert rows.keys() == case["expected"].keys()
    for bank, expected in case["expected"].items():
        assert {name: rows[bank][name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_the_systemic_risk_workbook_needs_no_option(shared):
    file = shared / "data/us-financials/workbook-2006-2010.xlsx"
    panel = read_panel(file)
    sheets = pd.read_excel(file, sheet_name=None, index_col=0, engine="calamine")
    sheets["Debt"] = sheets["Assets"] - sheets["Equity"]
    for table, quantity, sheet in (
        (panel.market, "market_value", "Capitalizations"),
        (panel.market, "price", "Shares"),
        (panel.balance, "liabilities", "Debt"),
    ):
        read = table.pivot(index="date", columns="bank", values=quantity)
        np.testing.assert_allclose(read.fillna(0), sheets[sheet][read.columns], rtol=1e-12)
    assert panel.market.bank.nunique() == 20 and not panel.warnings
    assert str(panel.balance.date.min().date()) == "2005-12-31"


def test_the_real_panel_gives_no_false_alarm(shared):
    folder = shared / "data/us-financials"
    assert not read_panel(folder / "market.csv", folder / "balance.csv").warnings


def balance_sheet(bank, date):
    return pd.DataFrame({"bank": [bank], "date": date, "liabilities": 2e5, "shares": 100.0})


def test_yahoo_with_a_halt(shared):
    file = shared / "data/exports/yahoo_SIVB_halted.csv"
    panel = read_panel(file, balance_sheet("SIVB", "2022-09-30"))
    np.testing.assert_allclose(panel.market.market_value, 100 * pd.read_csv(file).Close)
    assert warned(panel, "halted", "SIVB on 2023-03-10")


def test_yfinance(shared):
    file = shared / "data/exports/yfinance_multirow_JPM.csv"
    panel = read_panel(file, balance_sheet("JPM", "2018-12-31"))
    np.testing.assert_allclose(panel.market.price, pd.read_csv(file, skiprows=[1, 2]).Close)
    assert set(panel.market.bank) == {"JPM"} and warned(panel, "auto_adjust=False")


def test_semicolons_with_two_digit_years(shared):
    file = shared / "data/exports/semicolon_market_cap_wide.csv"
    market = read_panel(file, balance_sheet("JPM", "1999-09-30")).market
    read = market.pivot(index="date", columns="bank", values="market_value")
    expected = pd.read_csv(file, sep=";", decimal=",", thousands=".", dtype={"Date": str})
    np.testing.assert_allclose(read, expected[read.columns])
    assert read.index.tolist() == pd.to_datetime(expected.Date, format="%d.%m.%y").tolist()


def test_fred(shared):
    file = shared / "data/exports/fred_DGS1.csv"
    expected = pd.read_csv(file, na_values=".", parse_dates=["DATE"]).dropna()
    rates = read_rates(file)
    np.testing.assert_allclose(rates, expected.DGS1 / 100)
    assert rates.index.tolist() == expected.DATE.tolist()
