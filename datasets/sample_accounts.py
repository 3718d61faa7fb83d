"""Simulated accounts of a whole banking system, mostly unlisted, and its failures."""

import numpy as np
import pandas as pd

from .panel import Panel
from .sample import CRISIS_WIDTH, PEAK_TIME, long_table

LATER_QUARTERS = 4  # failures are known for a year past the last accounts
CHARGE_OFFS = 0.16  # of the bad loans, each quarter
PLACES = "Alder Birch Cedar Elder Fern Gorse Hazel Ivy Juniper Larch Maple Nettle Oak Pine Rowan"
ENDINGS = "brook combe dale field ford gate haven mere wick"
KINDS = "Bank Savings Trust"


def sample_accounts(listed: Panel, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quarterly accounts of a sample panel's banks and of 405 unlisted ones, and the failures.

    In the panel's crisis, loans go bad and then eat capital. The less of it is left, the likelier
    a bank is to be closed. A few banks fail out of the blue, and others merge.
    """
    random = np.random.default_rng(seed)
    unlisted, failed = _unlisted(random, np.unique(listed.balance["date"]))
    accounts = pd.concat([_book_values(listed), unlisted]).sort_values(["bank", "date"])
    last_traded = pd.Series(listed.market.groupby("bank")["date"].max())
    dates = pd.concat([last_traded.loc[last_traded < last_traded.max()], failed])

    by_bank = accounts.groupby("bank")
    insured, securities = random.uniform((0.5, 0.1), (0.9, 0.35), (by_bank.ngroups, 2)).T
    accounts["insured_deposits"] = accounts["deposits"] * insured[by_bank.ngroup()]
    accounts["securities"] = accounts["assets"] * securities[by_bank.ngroup()]
    failures = dates.to_frame("date").join(by_bank["assets"].last()).sort_values("date")
    failures["cost"] = failures["assets"] * random.beta(2, 8, len(failures))
    return accounts, failures.reset_index(names="bank")


def _book_values(listed: Panel) -> pd.DataFrame:
    """The books trail the true assets, and flatter them."""
    assert listed.truth is not None
    owed = pd.merge_asof(
        listed.truth.sort_values("date"), listed.balance.sort_values("date"), on="date", by="bank"
    )
    solvency = (owed["asset_value"] / owed["liabilities"]).groupby(owed["bank"])
    owed["trailing"] = solvency.transform(lambda it: it.ewm(span=130).mean())
    books = pd.merge_asof(
        listed.balance.sort_values("date"), owed[["bank", "date", "trailing"]], on="date", by="bank"
    ).dropna()
    books.insert(2, "assets", books["liabilities"] * (books.pop("trailing") + 0.04))
    return books.assign(noncurrent_loans=0.01 * books["assets"])


def _unlisted(random: np.random.Generator, quarters: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    names = np.array(
        [f"{a}{b} {c}" for a in PLACES.split() for b in ENDINGS.split() for c in KINDS.split()],
        dtype=object,
    )
    shape = banks, steps = len(names), len(quarters) + LATER_QUARTERS
    time = np.arange(steps) / (len(quarters) - 1)
    stress = np.exp(-0.5 * ((time - PEAK_TIME) / (2 * CRISIS_WIDTH)) ** 2)
    drift = np.exp(random.normal(0, 0.12, shape).cumsum(axis=1))
    bad_loans = random.lognormal(np.log(0.008), 0.9, (banks, 1)) * (1 + 1.5 * stress) * drift
    bad_loans = np.minimum(bad_loans, 0.25)
    plan = random.uniform(0.07, 0.13, banks)
    capital = np.empty(shape)  # over liabilities
    capital[:, 0] = plan
    for step in range(1, steps):
        earned = 0.002 + 0.05 * (plan - capital[:, step - 1]) + random.normal(0, 0.003, banks)
        capital[:, step] = capital[:, step - 1] + earned - CHARGE_OFFS * bad_loans[:, step]

    fails = random.random(shape) < 0.0005 + 0.6 / (1 + np.exp((capital - 0.015) / 0.008))
    ends = fails | (random.random(shape) < 0.004)
    is_open = ends.cumsum(axis=1) - ends == 0  # it ends in the quarter after its last report
    bank, last = np.nonzero(fails & is_open)
    days = np.round(91.3 * last + random.uniform(20, 80, len(last))).astype("timedelta64[D]")

    growth = random.normal(0.01, 0.015, shape).cumsum(axis=1)
    liabilities = random.lognormal(np.log(900), 1, (banks, 1)) * np.exp(growth)
    accounts = long_table(
        names,
        quarters,
        is_open[:, : len(quarters)],
        assets=liabilities * (1 + capital),
        liabilities=liabilities,
        deposits=liabilities * random.uniform(0.8, 0.97, (banks, 1)),
        noncurrent_loans=liabilities * bad_loans,
    )
    return accounts, pd.Series(quarters[0] + days, index=names[bank])
