"""One quantity for every bank and date, gathered from all tables and free of conflicts."""

from dataclasses import dataclass

import numpy as np

from .errors import DataError
from .tables import Figures

_DAY_BITS = 20
_DAY_OFFSET = 2 ** (_DAY_BITS - 1)  # keeps days before 1970 positive
_SAME = 1e-9  # relative: a figure saved twice may differ in its last digits


@dataclass(frozen=True)
class Series:
    """Values by rising `key`, which packs a bank's number and a day so that they sort together."""

    key: np.ndarray
    value: np.ndarray

    def __len__(self) -> int:
        return len(self.key)

    @property
    def bank(self) -> np.ndarray:
        return self.key >> _DAY_BITS

    @property
    def date(self) -> np.ndarray:
        return ((self.key & (2**_DAY_BITS - 1)) - _DAY_OFFSET).astype("datetime64[D]")

    def only(self, wanted: np.ndarray) -> "Series":
        """The rows that a mask or an index picks."""
        return Series(self.key[wanted], self.value[wanted])

    def known(self) -> "Series":
        """The rows that have a value."""
        return self.only(~np.isnan(self.value))

    def at(self, keys: np.ndarray, within_days: int = 0) -> np.ndarray:
        """The latest value on each key's day or up to `within_days` before it, else NaN."""
        if not len(self):
            return np.full(len(keys), np.nan)
        rows = np.searchsorted(self.key, keys, side="right") - 1
        return np.where(
            (rows >= 0) & (keys - self.key[rows] <= within_days), self.value[rows], np.nan
        )

    def steps(self) -> np.ndarray:
        """The log change into each row from the same bank's row before."""
        steps = np.diff(np.log(self.value), prepend=0)
        return np.where(np.diff(self.bank, prepend=-1) == 0, steps, 0)

    def counts(self, banks: int) -> np.ndarray:
        """How many rows each bank has."""
        return np.bincount(self.bank, minlength=banks)

    def filled_from(self, other: "Series") -> "Series":
        """With the other's rows where this has none."""
        extra = other.only(np.isnan(self.at(other.key)))
        if not len(extra):
            return self
        both = Series(
            np.concatenate([self.key, extra.key]), np.concatenate([self.value, extra.value])
        )
        return both.only(np.argsort(both.key, kind="stable"))

    def or_for_other_banks(self, other: "Series") -> "Series":
        """With the other's rows for the banks that this lacks altogether."""
        return self.filled_from(other.only(~np.isin(other.bank, self.bank)))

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


def gather(parts: list[tuple[Figures, Series]], names: list[str]) -> Series:
    """Join unsorted parts, each row for row with its figures. A repeated row must agree."""
    if not parts:
        return NOTHING
    key = np.concatenate([part.key for _, part in parts])
    value = np.concatenate([part.value for _, part in parts])
    order = np.flatnonzero(~np.isnan(value))
    order = order[np.argsort(key[order], kind="stable")]
    joined = Series(key[order], value[order])
    repeats = np.flatnonzero(np.diff(joined.key) == 0)
    clashes = repeats[~np.isclose(joined.value[repeats], joined.value[repeats + 1], _SAME, 0)]
    if len(clashes):
        figures = [figures for figures, _ in parts]
        raise _conflict(
            figures,
            order[clashes[0] : clashes[0] + 2],
            joined.label(clashes[0], names),
            len(clashes),
        )
    return Series(np.delete(joined.key, repeats), np.delete(joined.value, repeats))


def _conflict(parts: list[Figures], pair: np.ndarray, label: str, count: int) -> DataError:
    starts = np.cumsum([0, *(len(part.value) for part in parts)])
    sides, entities, places = [], set(), set()
    for index in pair:
        at = int(np.searchsorted(starts, index, side="right")) - 1
        part, row = parts[at], index - starts[at]
        place = part.origin.place(part.row[row])
        sides.append(f"{part.value[row]:.12g} ({place})")
        places.add(place)
        entities.add((at, part.entity[row]))
    mend = "Remove the wrong row."
    if len(places) == 1:
        mend = "Two columns have the same name. Rename or remove one."
    elif count > 1:
        mend = f"In all, {count:,} rows conflict. Keep one row for each bank and date."
        if len(entities) == 2 and len({at for at, _ in entities}) == 1:
            mend += " If these are classes of one bank's shares, add up their market values."
        elif len(entities) == 1:
            mend += (
                " If they are of different banks or dates, name the column that tells them apart,"
                " with --column bank=HEADER or --column date=HEADER."
            )
    return DataError(
        f"Rows conflict: {label} has a {parts[0].meaning.role} of {sides[0]} and of"
        f" {sides[1]}. {mend}"
    )
