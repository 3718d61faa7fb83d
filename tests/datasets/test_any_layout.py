"""One simulated panel, written in layouts and formats drawn by a seed, gives one calibration."""

import random
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from guaranty.calibrate import calibrate_panel
from guaranty.datasets import read_panel, sample_panel

TICKERS = ["ALDR", "BRAM", "CEDR"]
CODES = dict(zip(TICKERS, (9900101, 9900202, 9900303), strict=True))
UNITS = {"USD": 1e6, "USD thousands": 1e3, "USD m": 1, "USD bn": 1e-3}  # for one million
DAYS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d%b%Y", "%b %d, %Y"]


@cache
def truth():
    """Weekly market data and quarterly balance sheets, in millions."""
    panel = sample_panel(3, years=1, crisis=False, seed=11)
    names = dict(zip(panel.market.bank.unique(), TICKERS, strict=True))
    market = panel.market[panel.market.date.dt.day_of_week == 4].replace(names)
    shares = market.bank.map(dict(zip(TICKERS, (200, 150, 90), strict=True)))
    market = market.assign(shares=shares, price=market.market_value / shares)
    balance = panel.balance.replace(names)[["bank", "date", "liabilities"]]
    equity = (balance.liabilities * 0.08).round()
    return market, balance.assign(equity=equity, assets=balance.liabilities + equity)


class Writer:
    """Saves tables with a format, a unit and a spelling of dates that a seed draws."""

    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.unit, self.size = self.draw.choice(list(UNITS.items()))
        self.days = self.draw.choice(DAYS)

    def save(self, name, table, formats=("csv", "tsv", "european", "xlsx", "parquet", "json")):
        form = self.draw.choice(formats)
        path = Path(f"{name}.{'csv' if form == 'european' else form}")
        path.parent.mkdir(parents=True, exist_ok=True)
        table = table.rename(columns=lambda c: c if isinstance(c, str) else c.strftime(self.days))
        text = {"index": False, "date_format": self.days}
        {
            "csv": lambda: table.to_csv(path, **text),
            "tsv": lambda: table.to_csv(path, sep="\t", encoding="utf-16", **text),
            "european": lambda: table.to_csv(
                path, sep=";", decimal=",", float_format="%.9f", **text
            ),
            "xlsx": lambda: table.to_excel(path, index=False),
            "parquet": lambda: table.to_parquet(path),
            "json": lambda: table.to_json(
                path, orient="records", date_format="iso", double_precision=15
            ),
            "dta": lambda: table.to_stata(path, write_index=False),
        }[form]()
        return str(path)

    def shuffled(self, table):
        columns = self.draw.sample(list(table), len(table.columns))
        return table.sample(frac=1, random_state=self.draw.randrange(99))[columns]

    def money(self, table, **headers):
        stated = {f"{h} ({self.unit})": table[name] * self.size for name, h in headers.items()}
        return table[["bank", "date"]].assign(**stated)


def pivot(table, quantity, size=1):
    return table.pivot(index="date", columns="bank", values=quantity) * size


def long_market(w, m):
    return [w.save("market", w.shuffled(w.money(m, market_value="Market cap")))]


def wide_market(w, m):
    return [
        w.save(
            f"market cap in {w.unit}",
            pivot(m, "market_value", w.size).add_suffix(f" ({w.unit})").reset_index(),
        )
    ]


def joined_market(w, m):
    table = pivot(m, "market_value", w.size).add_suffix(f" - Market value ({w.unit})")
    return [w.save("request", table.reset_index())]


def market_file_for_each_bank(w, m):
    name = w.draw.choice(["{}", "{}/daily", "{}_px_export", "caps/{} 2025-01-31 weekly"])
    table = w.money(m, market_value="Market value")
    return [w.save(name.format(b), rows.drop(columns="bank")) for b, rows in table.groupby("bank")]


def crsp_with_two_classes(w, m):
    firms = m.assign(TICKER=m.bank, PERMCO=m.bank.map(CODES), PRC=m.price)
    classes = [
        firms.assign(PERMNO=10 * firms.PERMCO + n, SHROUT=m.shares * part)
        for n, part in enumerate((750, 250))
    ]
    table = pd.concat(classes)[["PERMNO", "date", "TICKER", "PERMCO", "PRC", "SHROUT"]]
    return [w.save("crsp", w.shuffled(table), ("csv", "dta", "parquet"))]


def compustat_securities(w, m):
    table = m.assign(gvkey=m.bank.map(CODES), iid="01", tic=m.bank, datadate=m.date)
    table = table.assign(prccd=m.price, cshoc=m.shares * 1e6)
    return [
        w.save("secd", table[["gvkey", "iid", "datadate", "tic", "prccd", "cshoc"]], ("csv", "dta"))
    ]


def bloomberg(w, m):
    fields = {"PX_LAST": pivot(m, "price"), "EQY_SH_OUT": pivot(m, "shares")}
    table = pd.concat(fields, axis=1).swaplevel(axis=1).sort_index(axis=1)
    table.rename(columns="{} US Equity".format, level=0).rename_axis(columns=[None, None]).to_csv(
        "bdh.csv"
    )
    return ["bdh.csv"]


def long_books(w, b):
    return [w.save("books", w.shuffled(w.money(b, assets="Total assets", equity="Total equity")))]


def melted_books(w, b):
    names = w.draw.choice([("metric", "value"), ("Line", "Figure"), ("account", "amount")])
    table = b.melt(["bank", "date"], var_name=names[0], value_name="figure")
    stated = {f"{names[1]} ({w.unit})": table.pop("figure") * w.size}
    return [w.save("facts", w.shuffled(table.assign(**stated, source="10-Q")))]


def banks_down_dates_across(w, b):
    table = pivot(b, "liabilities", 1000).T.reset_index()
    table.insert(1, "Unit", "USD thousands")
    return [w.save("total liabilities", table.assign(Remarks="audited"))]


def statement_for_each_bank(w, b):
    name = w.draw.choice(["{} balance sheet", "{}/Book1", "statements/{}", "{}_10Q_extract"])
    files = []
    for bank, rows in w.money(b, assets="Total assets", liabilities="Total liabilities").groupby(
        "bank"
    ):
        table = rows.drop(columns="bank").set_index("date")[::-1].T.reset_index(names="Breakdown")
        table.insert(1, "Basis", "Consolidated")
        files.append(w.save(name.format(bank), table.assign(Earlier="Upgrade")))
    return files


def date_in_each_header(w, b):
    table = b.pivot(index="bank", columns="date", values=["assets", "equity"]) * w.size
    table.columns = [f"{item} {w.unit} {day.to_period('Q')}" for item, day in table.columns]
    return [w.save("export", table.reset_index())]


def call_reports(w, b):
    for day, rows in b.groupby("date"):
        owed, abroad = rows.liabilities * 1000, rows.bank == "ALDR"
        items = {"RCFD2948": owed.where(abroad), "RCON2948": owed.mask(abroad, owed * 0.7)}
        who = {"IDRSSD": rows.bank.map(CODES)}
        for schedule, columns in {
            "Schedule RC": items,
            "Bulk POR": {"Financial Institution Name": rows.bank},
        }.items():
            Path("call").mkdir(exist_ok=True)
            path = f"call/FFIEC CDR Call {schedule} {day:%m%d%Y}.txt"
            pd.DataFrame(who | columns).to_csv(path, sep="\t", index=False)
    return ["call"]


def y9c(w, b):
    items = {"RSSD9001": b.bank.map(CODES), "RSSD9999": b.date.dt.strftime("%Y%m%d")}
    items |= {"RSSD9017": b.bank, "BHCP2948": 5, "BHCK2948": b.liabilities * 1000}
    pd.DataFrame(items).to_csv("BHCF.txt", sep="^", index=False)
    return ["BHCF.txt"]


def bankfind(w, b):
    items = {"CERT": b.bank.map(CODES), "NAME": b.bank, "REPDTE": b.date.dt.strftime("%Y%m%d")}
    table = pd.DataFrame(items | {"ASSET": b.assets * 1000, "EQ": b.equity * 1000})
    return [w.save("financials", table.assign(ID=table.CERT.astype(str) + "_" + table.REPDTE))]


MARKETS = [
    *(long_market, wide_market, joined_market, market_file_for_each_bank),
    *(crsp_with_two_classes, compustat_securities, bloomberg),
]
BOOKS = [
    *(long_books, melted_books, banks_down_dates_across, statement_for_each_bank),
    *(date_in_each_header, call_reports, y9c, bankfind),
]


def calibrated(panel):
    result = calibrate_panel(panel, every="quarter")
    return np.array([result[name] for name in ("solvency", "asset_volatility", "guarantee")])


@cache
def expected():
    return calibrated(read_panel(*truth()))


@pytest.mark.parametrize("seed", range(len(MARKETS) * len(BOOKS)))
def test_every_pair_of_layouts_gives_the_same_calibration(seed):
    market, books = MARKETS[seed % len(MARKETS)], BOOKS[seed // len(MARKETS) % len(BOOKS)]
    files = market(Writer(seed), truth()[0]) + books(Writer(-seed - 1), truth()[1])
    panel = read_panel(*random.Random(seed).sample(files, len(files)))
    assert not panel.warnings
    assert np.isfinite(expected()[:, :, -1]).all()
    np.testing.assert_allclose(calibrated(panel), expected(), rtol=1e-6)
