"""Made-up figures in the files of the FFIEC, the Federal Reserve and the FDIC."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bank_files import BALANCE, VALUES, assert_is_the_panel, mended, refusal, warned, write

from guaranty.datasets import read_panel

SCHEDULES = {
    "Bulk POR": [
        '"IDRSSD"|FDIC Certificate Number|Financial Institution Name|Last Date/Time',
        "101|7|FIRST NATIONAL BANK|2021-01-29T10:05:00",
        "202|8|FIRST NATIONAL BANK|2021-01-30T10:05:00",
        '303|0|"OLD TRUST|2021-01-30T11:05:00',
    ],
    "Schedule RC": [
        '"IDRSSD"|RCFD2170|RCFD2948|RCFN2200|RCON2170|RCON2200|RCON2948|RCON3000|',
        "|TOTAL ASSETS|TOTAL LIABILITIES|DEPOSITS|TOTAL ASSETS|DEPOSITS|TOTAL LIABILITIES|OTHER|",
        "101|2008|1900|300|1500|1000|1400|5|",
        "202||||550|400|500|CONF|",
        "303||||90|0|20|0|",
    ],
    "Schedule RCN": [
        '"IDRSSD"|RCFD1403|RCFD1407|RCON1403|RCON1407|RCON9876|',
        "|NONACCRUAL|PAST DUE|NONACCRUAL|PAST DUE|SOMETHING|",
        "101|30|4|||11|",
        "202|||0|0|22|",
    ],
    "Schedule RCK": ['"IDRSSD"|RCFD3368|', "|TOTAL ASSETS|", "101|1777|"],
}


def quarter(day="12312020"):
    return {
        f"FFIEC CDR Call {name} {day}.txt": "\r\n".join(lines).replace("|", "\t") + "\r\n"
        for name, lines in SCHEDULES.items()
    } | {"Readme.txt": "The bulk data, as filed.\n"}


@pytest.mark.parametrize("packed", [True, False])
def test_the_schedules_of_call_reports(packed):
    for day in ("09302020", "12312020"):
        Path(f"call/{day}").mkdir(parents=True)
        with zipfile.ZipFile(f"{day}.zip", "w") as archive:
            for name, text in quarter(day).items():
                archive.writestr(name, text)
                write(f"call/{day}/{name}", text)
    panel = read_panel(*(["09302020.zip", "12312020.zip"] if packed else ["call"]))
    last = panel.balance[panel.balance.date == "2020-12-31"].set_index("bank").drop(columns="date")
    assert list(last) == ["liabilities", "assets", "deposits", "noncurrent_loans"]
    np.testing.assert_equal(
        last.loc[["7", "8", "RSSD 303"]].to_numpy(),
        [[1900, 2008, 1300, 34], [500, 550, 400, 0], [20, 90, np.nan, np.nan]],
    )
    assert len(panel.balance) == 6 and panel.unit == 1e3 and not panel.warnings
    assert panel.names["7"] == panel.names["8"] == "FIRST NATIONAL BANK"


def test_any_item_of_a_call_report_is_in_thousands():
    files = [write(name, text) for name, text in quarter().items() if "Call" in name]
    caps = pd.DataFrame({"cert": [7, 8], "date": "2021-01-04", "Market cap (m)": [0.2, 0.05]})
    balance = read_panel(caps, *files, extra=["RCON9876"]).balance.set_index("bank")
    assert balance.loc[["7", "8"], "liabilities"].tolist() == [1.9, 0.5]
    assert balance.loc[["7", "8"], "RCON9876"].tolist() == [0.011, 0.022]


def test_consolidated_and_domestic_items_in_tables_of_their_own():
    keys = {"rssd9001": [101, 202], "rssd9999": "2020-12-31"}
    whole = pd.DataFrame(keys | {"rcfd2948": [1900, None]})
    domestic = pd.DataFrame(keys | {"rcon2948": [1400, 500]})
    assert read_panel(domestic, whole).balance.liabilities.tolist() == [1900, 500]
    melted = pd.concat([t.melt(list(keys), var_name="mdrm") for t in (domestic, whole)])
    assert read_panel(melted).balance.liabilities.tolist() == [1900, 500]


def test_domestic_items_alone_are_warned_of():
    domestic = pd.DataFrame({"rssd9001": [101], "rssd9999": "2020-12-31", "rcon2948": 1400})
    assert warned(read_panel(domestic), "foreign offices")
    assert not read_panel(domestic.assign(rcfd2948=None)).warnings


def test_y9c_never_takes_the_parent_alone_for_the_group():
    lines = [
        "RSSD9001^RSSD9999^RSSD9017^BHCP2948^BHCK2948^BHDM6631^BHDM6636^BHFN6631^BHFN6636^BHSP2170",
        "--------^--------^--------^--------^--------^--------^--------^--------^--------^--------",
        '11^20201231^"A" BANCORP, INC.^70^9000^1000^4000^100^900^',
        '22^20201231^"B HOLDINGS^60^5000^1000^2000^^^',
        "33^20201231^SMALL CO^^^^^^^40",
    ]
    panel = read_panel(write("bhcf2012.txt", "\n".join(lines)))
    assert panel.balance.drop(columns="date").to_numpy().tolist() == [["11", 9, 6], ["22", 5, 3]]
    assert panel.unit == 1e6


FDIC = pd.DataFrame(
    {
        "CERT": [9, 9, 14, 14],
        "NAMEFULL": ["OLD NAME", "UNION BANK", "UNION BANK", "UNION BANK"],
        "REPDTE": ["20200930", "20201231"] * 2,
        "ASSET": [1100, 1200, 550, 560],
        "EQ": [100, 100, 50, -10],
        "DEP": [800, 900, 400, 400],
        "ESTINS": [0, 50, 75, 80],
        "NCLNLS": [0, 12, 3, 40],
        "SC": [200, 210, 0, 0],
        "LNRE": [5, 6, 7, -8],
    }
)


def test_bankfind_alone():
    panel = read_panel(FDIC, extra=["securities", "SC", "lnre"])
    assert panel.market.empty and list(panel.market) == ["bank", "date", "market_value"]
    assert panel.balance.bank.tolist() == ["14", "14", "9", "9"]
    assert panel.names == {"9": "UNION BANK", "14": "UNION BANK"} and panel.unit == 1e3
    expected = {
        "liabilities": [500, 570, 1000, 1100],
        "insured_deposits": [300, 320, np.nan, 450],
        "noncurrent_loans": [3, 40, 0, 12],
        "securities": [0, 0, 200, 210],
        "SC": [0, 0, 200, 210],
        "lnre": [7, -8, 5, 6],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(panel.balance[name], values)
    assert "there is no LOANS" in refusal(FDIC, extra=["LOANS"])
    assert "not an amount" in refusal(FDIC, extra=["price"])


def test_the_insured_share_is_of_domestic_deposits_where_those_are_given():
    insured = read_panel(
        FDIC.assign(DEPDOM=100, DEPINS=[None, None, 1, None])
    ).balance.insured_deposits
    np.testing.assert_allclose(insured, [1, 80, np.nan, 50])


def test_bankfind_as_its_interface_answers():
    records = [{"data": row, "score": 0} for row in json.loads(FDIC.to_json(orient="records"))]
    file = write("api.json", json.dumps({"meta": {"total": 4}, "data": records, "totals": {}}))
    pd.testing.assert_frame_equal(read_panel(file).balance, read_panel(FDIC).balance)


def test_one_factor_brings_a_whole_balance_sheet_to_the_unit_of_the_market():
    books = BALANCE.rename(columns={"date": "REPDTE"})
    owed = books.pop("liabilities") * 1000
    panel = mended(VALUES, books.assign(ASSET=owed * 1.1, EQ=owed * 0.1, DEP=owed / 2, SC=owed / 4))
    assert_is_the_panel(panel)
    for name, share in {"assets": 1.1, "deposits": 0.5, "securities": 0.25}.items():
        np.testing.assert_allclose(panel.balance[name], BALANCE.liabilities * share)


def test_deposits_in_another_unit_are_warned_of():
    books = BALANCE.assign(deposits=BALANCE.liabilities * 700)
    assert warned(read_panel(VALUES, books), "deposits/liabilities")
    np.testing.assert_allclose(mended(VALUES, books).balance.deposits, BALANCE.liabilities * 0.7)


def test_insured_deposits_stand_in_for_deposits():
    books = BALANCE.assign(**{"Insured deposits": BALANCE.liabilities / 4})
    balance = read_panel(VALUES, books).balance
    assert balance.deposits.tolist() == balance.insured_deposits.tolist()
    both = read_panel(VALUES, books.assign(deposits=BALANCE.liabilities / 2)).balance
    assert both.deposits.tolist() == (2 * balance.insured_deposits).tolist()


def test_the_real_financials(shared):
    file = shared / "data/us-banks/financials.parquet"
    panel, plain = read_panel(file), pd.read_parquet(file).query("ASSET > EQ")
    plain = plain.assign(bank=plain.CERT.astype(str)).sort_values(["bank", "REPDTE"])
    assert panel.balance.bank.tolist() == plain.bank.tolist() and len(panel.names) == 10_360
    np.testing.assert_equal(
        panel.balance.liabilities.to_numpy(), (plain.ASSET - plain.EQ).to_numpy(float)
    )
    assert not warned(panel, "mistyped")


def test_an_insured_share_of_all_deposits_is_warned_of():
    assert warned(read_panel(FDIC), "overstates", "DEPDOM")
    assert not read_panel(FDIC.assign(DEPDOM=FDIC.DEP)).warnings
    assert not read_panel(FDIC.assign(DEPINS=300)).warnings


def test_a_panel_says_which_code_its_banks_go_by():
    files = [write(name, text) for name, text in quarter().items() if "Call" in name]
    assert read_panel(*files).code == "cert"
    assert read_panel(*files[1:]).code == "rssd"
    assert read_panel(VALUES, BALANCE).code is None
