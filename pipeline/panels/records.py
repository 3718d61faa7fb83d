"""A calibration result as tidy records, one for each bank and date."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...calibrate.dates import observation_day, to_days
from ...calibrate.doubts import DOUBTS
from ...calibrate.result import COLUMNS, UNSOLVED

Records = dict[str, np.ndarray]

ROWS_A_BATCH = 100_000
UNFITTED = tuple(status.name.lower() for status in UNSOLVED)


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


def ranked(result: xr.Dataset, date: Any = None) -> Records:
    """One date's records (by default the latest), riskiest first and those with no result last."""
    days = to_days(result["date"])
    place = -1 if date is None else np.searchsorted(days, observation_day(days, date))
    records = as_records(result.isel(date=[place]))
    # Guarantees tie where they underflow, and where a liquidation model closes the bank at once.
    order = np.lexsort((records["distance_to_default"], -records["guarantee"]))
    return {name: values[order] for name, values in records.items()}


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
