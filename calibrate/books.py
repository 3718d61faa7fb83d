"""Banks as their accounts show them: book assets, less write-downs, over liabilities.

All the banks' reports are laid end to end, so that no arithmetic is done bank by bank.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..datasets import Panel
from ..pricers import InputError
from .arrays import Days, Floats, Rows, Table
from .dates import OLDEST_OBSERVATION_DAYS, Figures, months_after, report_expiry, to_days
from .doubts import IDLE_CAPITAL_SOLVENCY, IDLE_CAPITAL_VOLATILITY
from .histories import figures_in, in_bank_order
from .result import Status
from .settings import Settings
from .windows import DAYS_A_YEAR, Windows, dividend_yields

PRIOR_CHANGES = 12  # the prior volatility weighs as much as this many of a bank's own changes
LONGEST_SPACING = 12  # months
BANK_STRIDE = 2**32  # days: keeps one bank's keys clear of the next one's


@dataclass(frozen=True, slots=True)
class Book:
    """One bank's reports in date order, as a record array."""

    name: str
    reports: np.ndarray

    @property
    def days(self) -> Days:
        return self.reports["day"]


def survey(panel: Panel) -> tuple[Days, int]:
    """The days with a report, and the number of banks."""
    balance = panel.balance
    usable = np.asarray(balance.get("assets", np.nan) * balance["liabilities"] > 0)
    if not usable.any():
        raise InputError(
            "The panel has no book assets beside its liabilities, and this method starts from "
            'them. Add assets or book equity, or name them: `columns={"assets": "HEADER"}`.'
        )
    return np.unique(to_days(balance.loc[usable, "date"].unique())), len(balance["bank"].unique())


def reported_figures(panel: Panel) -> list[str]:
    return figures_in(panel.balance)


def split_books(panel: Panel, settings: Settings) -> list[Book]:
    """The banks of the balance table, in its order."""
    balance = panel.balance
    names, bank, order = in_bank_order(balance, days := to_days(balance["date"]))
    days = days[order]

    def column(name: str) -> Floats:
        return balance[name].to_numpy(dtype=float)[order]

    columns: Table = {"day": days, "assets": column("assets"), "liabilities": column("liabilities")}
    columns["written_down"] = np.zeros(len(days))
    for name, share in settings.options["write_down"].items():
        columns["written_down"] += share * np.nan_to_num(column(name), posinf=0, neginf=0)
    # Deposits are never carried forward, since those that have run off to 0 are read as missing.
    columns |= {name: column(name) for name in reported_figures(panel)}
    if "dividend_yield" in columns:
        columns["dividend_yield"] = _carried_forward(columns["dividend_yield"], bank, days)
    if not (filed := columns["liabilities"] > 0).all():
        bank, columns = bank[filed], {name: values[filed] for name, values in columns.items()}
    columns["next_due"] = _next_due(bank, columns["day"])

    reports = np.empty(len(bank), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        reports[name] = values
    edges = np.searchsorted(bank, np.arange(len(names) + 1)).tolist()
    return [Book(name, reports[a:b]) for name, a, b in zip(names, edges, edges[1:], strict=False)]


def _carried_forward(values: Floats, bank: Rows, days: Days) -> Floats:
    """A figure that a report leaves out is the bank's last one, until that expires."""
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    dates, place = np.unique(days, return_inverse=True)
    holds = (bank[latest] == bank) & (days <= report_expiry(dates)[place[latest]])
    return np.where(holds, values[latest], np.nan)


def _next_due(bank: Rows, days: Days) -> Days:
    """The date that each report's successor should bear, by the bank's own rhythm so far.

    That is the shorter of its last two spacings, so that one missed report does not change it.
    A first report takes the panel's usual spacing.
    """
    follows = np.diff(bank, prepend=-1) == 0
    months = np.where(follows, np.round(np.diff(days, prepend=0) * 12 / DAYS_A_YEAR), np.nan)
    usual = np.median(months[follows]) if follows.any() else LONGEST_SPACING
    spacing = np.where(follows, np.fmin(months, np.roll(months, 1)), usual)
    return months_after(days, np.clip(spacing, 1, LONGEST_SPACING).astype(int))


def find_books(books: Sequence[Book], days: Days, settings: Settings, rates: Figures) -> Windows:
    """Each bank's latest known report on each result date, and the volatility up to it."""
    counts = np.array([len(book.reports) for book in books])
    kind = books[0].reports.dtype
    # A blank report leads, which stands for "none yet". Joining bytes skips NumPy's field checks.
    parts = [np.zeros(1, kind).data, *(book.reports.data for book in books)]
    reports = np.frombuffer(b"".join(parts), kind)
    bank = np.repeat(np.arange(-1, len(books)), [1, *counts])
    keys = bank * BANK_STRIDE + reports["day"]

    known_to, row = days - settings.filing_lag_days, np.arange(len(books))[:, None]
    latest = np.searchsorted(keys, row * BANK_STRIDE + known_to, side="right") - 1
    # With no lag, a period's last working day must count as its end.
    reached = known_to if settings.filing_lag_days else days + OLDEST_OBSERVATION_DAYS
    left = reports["assets"] - reports["written_down"]
    rate = np.broadcast_to(rates.on(days), latest.shape)
    faults = {
        Status.NO_LIABILITIES: bank[latest] != row,
        Status.STOPPED_REPORTING: reached >= reports["next_due"][latest],
        Status.NO_BOOK_ASSETS: ~(reports["assets"][latest] > 0),
        Status.NO_ASSETS_LEFT: ~(left[latest] > 0),
        Status.NO_RATE: np.isnan(rate),
    }
    terms = {"rate": rate}
    if "dividend_yield" in settings.by_cell:
        yields = dividend_yields(reports["dividend_yield"][latest], settings)
        terms["dividend_yield"], faults[Status.BAD_DIVIDEND_YIELD] = yields
    status = np.select(list(faults.values()), list(faults), Status.OK).astype(np.int8)

    ok = status == Status.OK
    used = latest[ok]
    figures = ("assets", "liabilities", "written_down", "deposits", "insured_deposits")
    cells = {name: reports[name][used] for name in figures if name in (kind.names or ())}
    cells |= {name: values[ok] for name, values in terms.items()}
    cells["report_age"] = np.broadcast_to(days, ok.shape)[ok] - reports["day"][used]

    observed = np.flatnonzero(left > 0)
    solvency = left[observed] / reports["liabilities"][observed]
    by_report = _volatilities(keys[observed], solvency, settings)
    place = np.searchsorted(observed, used)
    return Windows(status, cells | {name: values[place] for name, values in by_report.items()})


def _volatilities(keys: Days, solvency: Floats, settings: Settings) -> Table:
    """At each report: the variance of the window's changes in log solvency, shrunk to the prior."""
    last = np.arange(len(keys))
    first = np.searchsorted(keys, keys - settings.window_days)

    def window_sum(values: np.ndarray, stop: Rows) -> Floats:
        """Each window is added up afresh, so that no bank's rounding depends on another's."""
        edges = np.column_stack([first, stop]).ravel()
        return np.add.reduceat(np.append(values, 0), edges)[::2]

    changes = np.diff(np.log(solvency), append=0)
    count = np.where(last - first < 2, 0, last - first)
    with np.errstate(all="ignore"):  # where the count is 0
        spread = window_sum(changes**2, last) - window_sum(changes, last) ** 2 / count
        years_a_change = (keys - keys[first]) / DAYS_A_YEAR / count
        own = np.where(count > 0, np.maximum(spread, 0) / (count - 1) / years_a_change, 0)
    prior = settings.options["prior_volatility"]
    volatility = np.sqrt((count * own + PRIOR_CHANGES * prior**2) / (count + PRIOR_CHANGES))
    was_unlevered = window_sum(solvency > IDLE_CAPITAL_SOLVENCY, last + 1) > 0
    return {
        "asset_volatility": volatility,
        "report_count": last - first + 1,
        "idle_capital": was_unlevered & (own > IDLE_CAPITAL_VOLATILITY**2),
    }
