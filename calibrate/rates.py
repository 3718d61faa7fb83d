"""The riskless rate on each day, from one number or from a dated series."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..datasets import DataError, read_rates
from ..pricers.errors import InputError
from ..pricers.toolkit import RATE, as_floats
from .dates import Figures, to_days

# A rate lasts this long, or twice the series' usual spacing if that is longer.
OLDEST_RATE_DAYS = 31


@dataclass(frozen=True)
class Rates:
    """Rates, and what the result records of where they came from."""

    figures: Figures
    setting: float | str
    hashes: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def is_series(self) -> bool:
        return isinstance(self.setting, str)


def find_rates(rate: Any) -> Rates:
    """`rate` is a number, a file for `read_rates`, or a Series of decimals indexed by date."""
    if isinstance(rate, str | os.PathLike):
        rate = read_rates(rate).rename(os.fspath(rate))
    if isinstance(rate, pd.Series):
        return _from_series(rate)
    if np.ndim(rate):
        raise InputError("rate must be a number, a file, or a pandas Series indexed by date.")
    if RATE.check(as_floats("rate", rate)):
        raise InputError("rate must be a number, not NaN.")
    ever = np.iinfo(np.int64)
    always = Figures(np.array([float(rate)]), np.array([ever.min]), np.array([ever.max]))
    return Rates(always, float(rate))


def rates_beside_banks(source: str | pd.DataFrame, spelling: Mapping[str, Any]) -> pd.Series:
    """Rates often have another source, so the banks' `spelling` applies only at need."""
    try:
        rates = read_rates(source)
    except DataError:
        rates = read_rates(source, **spelling)
    return rates.rename(source) if isinstance(source, str) else rates


def _from_series(series: pd.Series) -> Rates:
    known = series.dropna().sort_index()
    if not isinstance(known.index, pd.DatetimeIndex) or known.empty or known.index.hasnans:
        raise InputError("A Series of rates must be indexed by date, and hold at least one rate.")
    days = to_days(known.index.tz_localize(None))
    if (np.diff(days) == 0).any():
        raise InputError("A Series of rates must hold one rate for each day, but a day repeats.")
    values = as_floats("rate", known.to_numpy())
    RATE.check(values)
    spacing = int(np.median(np.diff(days))) if len(days) > 1 else 0
    name = str(series.name or "rate series")
    digest = hashlib.sha256(days.tobytes() + values.tobytes()).hexdigest()
    return Rates(
        Figures(values, days, days + max(OLDEST_RATE_DAYS, 2 * spacing)),
        setting=name,
        hashes={name: series.attrs.get("sha256", digest)},
        notes=(series.attrs["note"],) if "note" in series.attrs else (),
        warnings=tuple(series.attrs.get("warnings", ())),
    )
