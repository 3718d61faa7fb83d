"""Reading a panel, against pandas told the exact layout, and as the panel grows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, best_times

from guaranty.datasets import read_panel, sample_panel


def rows() -> list[Row]:
    return [*_market_rows(), *_accounts_rows()]


def _market_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_write(Path(folder), banks) for banks in (200, 2000))
        small, large, plain = best_times(
            partial(read_panel, *few), partial(read_panel, *many), partial(_pandas, many), rounds=2
        )
    work, ours = "read 2,000 banks (2.1 million rows) from CSV", f"{large:.2f} s"
    return [
        Row(work, "pandas: read, check for repeats, sort", ours, f"{plain:.2f} s", plain / large),
        Row(work, "10 × the time for 200 banks", ours, f"{10 * small:.2f} s", 10 * small / large),
    ]


def _write(folder: Path, banks: int) -> list[Path]:
    panel = sample_panel(banks, crisis=False)
    paths = [folder / f"market-{banks}.csv", folder / f"balance-{banks}.csv"]
    for table, path in zip((panel.market, panel.balance), paths, strict=True):
        table.to_csv(path, index=False)
    return paths


def _pandas(paths: list[Path]) -> list[pd.DataFrame]:
    tables = (pd.read_csv(path, parse_dates=["date"], engine="pyarrow") for path in paths)
    return [t.drop_duplicates(["bank", "date"]).sort_values(["bank", "date"]) for t in tables]


def _accounts_rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        few, many = (_write_accounts(Path(folder), banks) for banks in (10_000, 100_000))
        readers = (partial(read_panel, few), partial(read_panel, many))
        small, large, plain = best_times(*readers, partial(_pandas_accounts, few), rounds=2)
    work, ours = "read {:,} banks' 36 quarters from Parquet".format, "{:.2f} s".format
    return [
        Row(work(10_000), "pandas: read, derive, sort", ours(small), ours(plain), plain / small),
        Row(
            work(100_000),
            "10 × the time for 10,000",
            ours(large),
            ours(10 * small),
            10 * small / large,
        ),
    ]


def _write_accounts(folder: Path, banks: int) -> Path:
    """Simulated figures under the FDIC's headers."""
    quarters = pd.date_range("2005", periods=36, freq="QE").strftime("%Y%m%d")
    codes = np.repeat(np.arange(1, banks + 1), len(quarters))
    assets = np.random.default_rng(0).integers(10**5, 10**6, len(codes))
    shares = {"ASSET": 1, "EQ": 0.1, "DEP": 0.8, "NCLNLS": 0.01, "SC": 0.2}
    table = pd.DataFrame({"CERT": codes, "REPDTE": np.tile(quarters, banks), "ESTINS": 70.0})
    table["NAMEFULL"] = "SIMULATED BANK " + table["CERT"].astype(str)
    table = table.assign(**{name: (assets * share).round() for name, share in shares.items()})
    table.to_parquet(path := folder / f"financials-{banks}.parquet")
    return path


def _pandas_accounts(path: Path) -> pd.DataFrame:
    table = pd.read_parquet(path).drop_duplicates(["CERT", "REPDTE"])
    return table.assign(
        bank=table["CERT"].astype(str),
        date=pd.to_datetime(table["REPDTE"], format="%Y%m%d"),
        liabilities=table["ASSET"] - table["EQ"],
        insured_deposits=table["DEP"] * table["ESTINS"] / 100,
    ).sort_values(["bank", "date"])
