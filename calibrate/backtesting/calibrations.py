"""Take a calibration, or a sweep of them, apart: its dates, its banks and its settings."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...pricers import MODELS
from ...pricers.errors import InputError, unknown_name
from ..arrays import Days
from ..dates import day_text, parse_day, to_days
from ..settings import days_in
from ..terms import default_terms
from .banks import find_banks

PERIODS = {"month": "M", "quarter": "Q", "year": "Y"}


def as_panel(result: Any) -> xr.Dataset:
    """A Dataset over bank and rising dates, and perhaps other axes."""
    result = getattr(result, "dataset", result)  # of a Cube
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"A backtest takes the result of calibrate_panel, or a cube from open_cube, and not "
            f"a {type(result).__name__}."
        )
    for name in ("date", "bank"):
        if name in result.coords and name not in result.dims and not result[name].ndim:
            result = result.expand_dims(name)
    if "status" not in result or not {"bank", "date"} <= set(result["status"].dims):
        raise InputError("A backtest needs a calibration, which has a status by bank and date.")
    for name in ("date", "bank"):
        if not result.sizes[name] or not result.indexes[name].is_unique:
            raise InputError(f"A backtest needs at least one {name}, and none of them twice.")
    return result if result.indexes["date"].is_monotonic_increasing else result.sortby("date")


def choose_dates(days: Days, every: str | None, start: Any, end: Any) -> np.ndarray:
    """The places of the dates that take part. A period as `start` or `end` takes part whole."""
    dates = pd.Series(days.astype("datetime64[D]"))
    chosen = np.ones(len(days), dtype=bool)
    if every is not None:
        if every not in PERIODS:
            raise unknown_name("period", str(every), PERIODS)
        chosen &= ~dates.dt.to_period(PERIODS[every]).duplicated(keep="last").to_numpy()
    if start is not None:
        parse_day(start)  # refuses what is neither a date nor a period
        chosen &= days >= to_days(pd.PeriodIndex([pd.Period(str(start).strip()[:10])]).start_time)
    if end is not None:
        chosen &= days <= parse_day(end)
    if not chosen.any():
        raise InputError(
            f"No result date is left between `start` and `end`. The results run from "
            f"{day_text(days[0])} to {day_text(days[-1])}."
        )
    return np.flatnonzero(chosen)


def choose_banks(banks: pd.Index, exclude: Sequence[str]) -> np.ndarray:
    """Whether each bank takes part."""
    places = find_banks(banks, exclude)
    for code, place in zip(exclude, places, strict=True):
        if place < 0:
            raise InputError(f"Cannot exclude '{code}': the calibration has no bank of that code.")
    kept = ~np.isin(np.arange(len(banks)), places)
    if not kept.any():
        raise InputError("No bank is left after `exclude`.")
    return kept


def each_setting(result: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """Each combination of the other axes, with its calibration, which is only then read."""
    axes = [str(name) for name in result["status"].dims if name not in ("bank", "date")]
    for places in product(*(range(result.sizes[name]) for name in axes)):
        at = dict(zip(axes, places, strict=True))
        setting = {name: result[name].to_numpy()[[place]].tolist()[0] for name, place in at.items()}
        yield setting, result.isel(at).compute(scheduler="sync")


def maturity_of(calibration: xr.Dataset) -> float:
    """The years that the guarantee covers, or NaN if it is perpetual."""
    scalars = {name: it.item() for name, it in calibration.coords.items() if not it.ndim}
    settings = calibration.attrs.get("settings", {}) | scalars
    if model := MODELS.get(settings.get("premium_model", "")):
        if "maturity" not in model.parameters:
            return np.nan
        settings = default_terms(model) | settings  # in a sweep of models, each has its own
    return float(settings.get("maturity", np.nan))


def filing_lag_of(calibration: xr.Dataset) -> int | None:
    if "filing_lag" in calibration.coords:
        return days_in("filing_lag", calibration["filing_lag"].item())
    return calibration.attrs.get("settings", {}).get("filing_lag_days")
