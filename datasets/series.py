"""One quantity for every bank and date."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_DAY_BITS = 20
_DAY_OFFSET = 2 ** (_DAY_BITS - 1)  # keeps days before 1970 positive


@dataclass(frozen=True)
class Series:
    """Values by rising `key`, which packs a bank's number and a day so that they sort together."""

    key: np.ndarray
    value: np.ndarray

    @staticmethod
    def merged(parts: "list[Series]") -> "tuple[Series, np.ndarray | slice]":
        """Several as one, and the order in which it has their rows when put end to end."""
        if len(parts) < 2:
            return (parts[0] if parts else NOTHING), slice(None)
        key = np.concatenate([part.key for part in parts])
        order = np.argsort(key, kind="stable")
        return Series(key, np.concatenate([part.value for part in parts])).only(order), order

    def __len__(self) -> int:
        return len(self.key)

    @property
    def bank(self) -> np.ndarray:
        return self.key >> _DAY_BITS

    @property
    def banks(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.bank))

    @property
    def date(self) -> np.ndarray:
        return ((self.key & (2**_DAY_BITS - 1)) - _DAY_OFFSET).astype("datetime64[D]")

    def only(self, wanted: np.ndarray) -> "Series":
        """The rows that a mask or an index picks."""
        return Series(self.key[wanted], self.value[wanted])

    def known(self) -> "Series":
        """The rows that have a value."""
        missing = np.isnan(self.value)
        return self.only(~missing) if missing.any() else self

    def at(self, keys: np.ndarray, within_days: int = 0) -> np.ndarray:
        """The latest value on each key's day or up to `within_days` before it, else NaN."""
        if not len(self):
            return np.full(len(keys), np.nan)
        if np.array_equal(keys, self.key):
            return self.value
        rows = np.searchsorted(self.key, keys, side="right") - 1
        values = self.value[rows]
        # Unsigned, the age of a row that is later than its key is past any limit.
        values[(keys - self.key[rows]).view(np.uint64) > within_days] = np.nan
        return values

    def steps(self) -> np.ndarray:
        """The log change into each row from the same bank's row before."""
        steps = np.diff(np.log(self.value), prepend=0)
        return np.where(np.diff(self.bank, prepend=-1) == 0, steps, 0)

    def counts(self, banks: int) -> np.ndarray:
        """How many rows each bank has."""
        return np.bincount(self.bank, minlength=banks)

    def filled_from(self, other: "Series") -> "Series":
        """With the other's rows where this has none."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        extra = other.only(np.isnan(self.at(other.key)))
        return Series.merged([self, extra])[0] if len(extra) else self

    def or_for_other_banks(self, other: "Series") -> "Series":
        """With the other's rows for the banks that this lacks altogether."""
        return self.filled_from(other.only(~np.isin(other.bank, self.banks)))

    def over(self, other: "Series", within_days: int = 0) -> "Series":
        """The ratio to another, where that is known."""
        return Series(self.key, self.value / other.at(self.key, within_days)).known()

    def medians(self) -> pd.Series:
        """Each bank's median."""
        return pd.Series(self.value).groupby(self.bank).median()

    def label(self, row: int | np.integer, names: list[str]) -> str:
        """Such as "JPM on 2008-06-30"."""
        one = self.only(np.array([row]))
        return f"{names[one.bank[0]]} on {one.date[0]}"


NOTHING = Series(np.empty(0, dtype=np.int64), np.empty(0))
STALE_DAYS = 548  # 18 months
ANY_AGE = 2 ** (_DAY_BITS - 2)  # days: longer than any history, and short of the next bank's keys


def keyed(bank: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The keys of a Series."""
    return (bank.astype(np.int64) << _DAY_BITS) + day + _DAY_OFFSET
