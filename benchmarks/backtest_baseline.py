"""The accounts method and its backtest as an analyst would write them, in vectorised pandas.

It takes the FDIC's columns as they come and checks nothing. It gives the same scores as
`backtest`, each with its area, clustered error, worst tenth and lead.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

WINDOW, HORIZON, PRIOR, PRIOR_WEIGHT = 1096, 365, 0.02, 12
NEWTON_STEPS = 8
SIGNS = {
    "distance_to_default": -1,
    "guarantee": 1,
    "fair_premium": 1,
    "solvency": -1,
    "leverage": 1,
}


def run(accounts: Path, failures: Path) -> pd.DataFrame:
    return backtest(calibrate(accounts), failures)


def calibrate(path: Path) -> pd.DataFrame:
    rows = pd.read_parquet(path, columns=["CERT", "REPDTE", "ASSET", "EQ", "NCLNLS"])
    rows = rows.astype(dict.fromkeys(["ASSET", "EQ", "NCLNLS"], float))
    rows["date"] = pd.to_datetime(rows["REPDTE"].astype(str))
    rows["leverage"] = 1 - rows["EQ"] / rows["ASSET"]
    rows["solvency"] = (rows["ASSET"] - rows["NCLNLS"].fillna(0)) / (rows["ASSET"] - rows["EQ"])
    rows = rows[(rows["solvency"] > 0) & (rows["leverage"] > 0)]
    rows = rows.sort_values(["CERT", "date"], ignore_index=True)

    # Running sums are several times as quick as groupby().rolling().
    x, day = np.log(rows["solvency"].to_numpy()), rows["date"].to_numpy("M8[D]").astype(int)
    key = rows["CERT"].to_numpy(int) * 100_000 + day
    first = np.searchsorted(key, key - WINDOW)
    count = np.arange(len(rows)) - first
    squares = np.cumsum(np.diff(x, prepend=0) ** 2)
    with np.errstate(all="ignore"):
        variance = (squares - squares[first] - (x - x[first]) ** 2 / count) / (count - 1)
        weighted = np.where(count > 1, count**2 * variance * 365.25 / (day - day[first]), 0)
    volatility = np.sqrt(
        (weighted + PRIOR_WEIGHT * PRIOR**2) / (count * (count > 1) + PRIOR_WEIGHT)
    )

    solvency = rows["solvency"].to_numpy()
    guarantee, _ = _put(solvency, volatility)
    premium = guarantee
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            value, slope = _put(solvency - premium, volatility)
            premium = premium + (value - premium) / (1 - slope)
    return rows.assign(
        distance_to_default=x / volatility - volatility / 2,
        guarantee=guarantee,
        fair_premium=np.where(solvency > 1, premium, np.inf),
    )


def _put(solvency: np.ndarray, volatility: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    d = np.log(solvency) / volatility + volatility / 2
    slope = ndtr(-d)
    return ndtr(volatility - d) - solvency * slope, slope


def backtest(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    listed = pd.read_csv(path, parse_dates=["FAILDATE"]).query("RESTYPE == 'FAILURE'")
    left = (rows["CERT"].map(listed.groupby("CERT")["FAILDATE"].min()) - rows["date"]).dt.days
    finished = rows["date"] + pd.Timedelta(days=HORIZON) <= listed["FAILDATE"].max()
    rows, left = (it[finished & ~(left <= 0)] for it in (rows, left))
    fails, doomed = left <= HORIZON, left.notna()
    records = []
    for score, sign in SIGNS.items():
        risk = sign * rows[score]
        beaten = risk.rank() - risk.groupby(fails).rank()
        share = (beaten / (~fails).sum()).where(fails, 1 - beaten / fails.sum())
        auc = share[fails].mean()
        terms = (share - auc) / np.where(fails, fails.sum(), (~fails).sum())
        flagged = risk.groupby(rows["date"]).rank(pct=True) > 0.9
        for_good = flagged[doomed][::-1].groupby(rows["CERT"]).cummin()
        leads = left[doomed].where(for_good, 0).groupby(rows["CERT"]).max()
        records.append(
            {
                "score": score,
                "auc": auc,
                "error": np.sqrt((terms.groupby(rows["CERT"]).sum() ** 2).sum()),
                "worst_tenth": flagged[fails].mean(),
                "lead_days": leads[rows["CERT"][fails].unique()].median(),
            }
        )
    return pd.DataFrame(records)
