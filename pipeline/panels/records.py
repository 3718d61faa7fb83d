"""A calibration result as tidy records, one for each bank and date."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...calibrate.dates import observation_day, to_days
from ...calibrate.doubts import DOUBTS, IDLE_CAPITAL_VOLATILITY
from ...calibrate.estimators import get_estimator
from ...calibrate.result import COLUMNS, UNSOLVED
from ..notation import show

Records = dict[str, np.ndarray]

ROWS_A_BATCH = 100_000
UNFITTED = tuple(status.name.lower() for status in UNSOLVED)


class Order(NamedTuple):
    column: str
    harm: int  # +1 if more is worse
    words: str


ORDERS = (
    Order("guarantee", 1, "guarantee, largest first"),
    Order(
        "ranking_distance",
        -1,
        "distance to default, least first: the standard deviations that the assets can lose "
        "before the bank is closed. A new bank's volatility counts as at most "
        f"{IDLE_CAPITAL_VOLATILITY:.0%}",
    ),
)


def as_records(result: xr.Dataset) -> Records:
    """Bank by bank, with the status in words."""
    banks, dates = result["bank"].to_numpy(), result["date"].to_numpy()
    records = {"bank": np.repeat(banks, len(dates)), "date": np.tile(dates, len(banks))}
    if "name" in result.coords:
        records["name"] = np.repeat(result["name"].to_numpy(), len(dates))
    for name, values in result.data_vars.items():
        records[str(name)] = values.transpose("bank", "date").to_numpy().ravel()
    words = np.array(result["status"].attrs["flag_meanings"].split(), dtype=object)
    return records | {"status": words[records["status"]]}


def in_batches(result: xr.Dataset) -> Iterator[Records]:
    banks = max(1, ROWS_A_BATCH // result.sizes["date"])
    for start in range(0, result.sizes["bank"], banks):
        yield as_records(result.isel(bank=slice(start, start + banks)))


def taken(records: Records, rows: Any) -> Records:
    return {name: values[rows] for name, values in records.items()}


def place_of(result: xr.Dataset, date: Any) -> int:
    """Which of the result's dates `date` stands for. None is the latest."""
    days = to_days(result["date"])
    return int(np.searchsorted(days, days[-1] if date is None else observation_day(days, date)))


def order_of(result: xr.Dataset) -> Order:
    column = get_estimator(result.attrs["settings"]["method"]).ranks_by
    return next(order for order in ORDERS if order.column == column)


def risk_order(day: xr.Dataset) -> np.ndarray:
    """The places of one date's banks, riskiest first and those with no result last."""
    order = order_of(day)
    distance, measure = (day[it].to_numpy().ravel() for it in ("distance_to_default", order.column))
    # Guarantees tie where they underflow, and where a liquidation model closes the bank at once.
    return np.lexsort((distance, -order.harm * measure))


def ranked(result: xr.Dataset, date: Any = None) -> Records:
    """One date's records, in order of risk."""
    day = result.isel(date=[place_of(result, date)])
    return taken(as_records(day), risk_order(day))


def labels(records: Records) -> list[str]:
    """Each bank's name with its code, or its code alone."""
    names = records.get("name", [""] * len(records["bank"]))
    pairs = zip(records["bank"], names, strict=True)
    return [show(f"{name} ({code})" if name not in ("", code) else code) for code, name in pairs]


def marks(records: Records) -> list[str]:
    """For each record, the marks of the doubts that it raises."""
    flagged = [(it.mark, records[name] == 1) for name, it in DOUBTS.items() if name in records]
    rows = range(len(records["bank"]))
    return ["".join(mark for mark, flags in flagged if flags[row]) for row in rows]


def marks_explained(records: Records) -> list[str]:
    raised = (name for name in DOUBTS if name in records and (records[name] == 1).any())
    return [f"{DOUBTS[name].mark} {DOUBTS[name]}." for name in raised]


def model_columns(result: xr.Dataset) -> list[str]:
    """The columns of the premium model's own unknowns."""
    others = (*COLUMNS, *result.attrs["settings"], "status")
    return [str(name) for name in result.data_vars if name not in others]
