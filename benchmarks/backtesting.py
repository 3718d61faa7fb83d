"""Every US bank of 2003–2013 read, calibrated from its accounts and backtested; and ten times that.

The real files are read from the folder in GUARANTY_TEST_DATA. Without it, a simulated panel of the
same size and layout stands in.
"""

import os
import sys
import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import backtest_baseline
import numpy as np
import pandas as pd
from harness import Row, best_times, peak_bytes

from guaranty.calibrate import backtest, calibrate_panel
from guaranty.datasets import read_panel

BANKS, QUARTERS, TIMES = 10_360, 44, 10
LINEAR = 1.15  # a ratio of 1, with room for the noise of timing

Files = tuple[Path, Path]


def run(accounts: Path, failures: Path) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = calibrate_panel(read_panel(accounts), method="accounts")
        return backtest(result, failures, scores=backtest_baseline.SIGNS)


def rows() -> list[Row]:
    with TemporaryDirectory() as folder:
        real = Path(os.environ.get("GUARANTY_TEST_DATA", folder)) / "data" / "us-banks"
        kind = "real" if real.is_dir() else "simulated"
        few = _files(real) if real.is_dir() else simulated_files(Path(folder))
        many = _multiplied(few, Path(folder) / "many")
        assert np.allclose(run(*few)["auc"], backtest_baseline.run(*few)["auc"], atol=1e-3)
        ours, theirs = best_times(
            partial(run, *few), partial(backtest_baseline.run, *few), rounds=3
        )
        (larger,) = best_times(partial(run, *many), rounds=2)
        less, more = (peak_bytes([sys.executable, __file__, *files]) for files in (few, many))
    work, scaled = f"{BANKS:,} {kind} banks read, calibrated and backtested", f"{TIMES} × the banks"
    one = f"{TIMES} × the above"
    return [
        Row(work, "pandas", f"{ours:.2f} s", f"{theirs:.2f} s", theirs / ours, at_least=1),
        Row(
            f"{scaled}: time",
            one,
            f"{larger:.1f} s",
            f"{TIMES * ours:.1f} s",
            larger / ours / TIMES,
            at_most=LINEAR,
        ),
        Row(f"{work}: peak memory", "the limit", _mb(less), _mb(2e9), less / 2e9, at_most=1),
        Row(
            f"{scaled}: peak memory",
            one,
            _mb(more),
            _mb(TIMES * less),
            more / less / TIMES,
            at_most=1,
        ),
    ]


def _mb(size: float) -> str:
    return f"{size / 1e6:,.0f} MB"


def _files(folder: Path) -> Files:
    return folder / "financials.parquet", folder / "failures.csv"


def simulated_files(folder: Path) -> Files:
    """Capital wanders, and a bank is closed soon after bad loans have eaten it. Others merge."""
    random, shape = np.random.default_rng(0), (BANKS, QUARTERS)
    dates = pd.date_range("2003-03-31", periods=QUARTERS, freq="QE")
    assets = np.exp(random.normal(12, 1.3, (BANKS, 1)) + random.normal(0.01, 0.02, shape).cumsum(1))
    capital = random.uniform(0.07, 0.14, (BANKS, 1)) + random.normal(0, 0.008, shape).cumsum(1)
    bad_loans = np.abs(random.normal(0, 0.003, shape).cumsum(1))
    closed = (capital - bad_loans < 0) & (random.random(shape) < 0.3)
    ends = closed | (random.random(shape) < 0.008)
    bank, quarter = np.nonzero(ends.cumsum(1) - ends == 0)
    shares = {"ASSET": 1, "EQ": capital, "DEP": 0.8, "NCLNLS": bad_loans, "SC": 0.2}
    accounts = pd.DataFrame(
        {"CERT": bank + 1, "NAMEFULL": [f"SIMULATED BANK {it}" for it in bank]}
        | {"REPDTE": dates.strftime("%Y%m%d")[quarter], "ESTINS": 75.0}
        | {name: (it * assets)[bank, quarter].round().astype(int) for name, it in shares.items()}
    )
    failed = closed[bank, quarter]
    days = dates[quarter[failed]] + pd.to_timedelta(random.integers(1, 90, failed.sum()), "D")
    failures = pd.DataFrame({"CERT": bank[failed] + 1, "FAILDATE": days, "RESTYPE": "FAILURE"})
    return _written(accounts, failures, folder)


def _multiplied(files: Files, folder: Path) -> Files:
    """Copies of the banks under new codes, with a little more equity each, so that none ties."""
    accounts, failures = pd.read_parquet(files[0]), pd.read_csv(files[1])
    failures = failures.dropna(subset="CERT").astype({"CERT": int})
    copies = [
        (
            accounts.assign(CERT=accounts["CERT"] + copy * 100_000, EQ=accounts["EQ"] + copy),
            failures.assign(CERT=failures["CERT"] + copy * 100_000),
        )
        for copy in range(TIMES)
    ]
    folder.mkdir()
    return _written(*map(pd.concat, zip(*copies, strict=True)), folder)


def _written(accounts: pd.DataFrame, failures: pd.DataFrame, folder: Path) -> Files:
    files = _files(folder)
    accounts.to_parquet(files[0], index=False)
    failures.to_csv(files[1], index=False)
    return files


if __name__ == "__main__":
    run(*map(Path, sys.argv[1:]))
