"""Every figure of every table, by quantity, under the banks' common numbers."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from .banks import fold
from .errors import DataError, by_scale, listing, unknown
from .naming import enrol_by_name
from .parts import Part, by_recipes, gather
from .register import Register
from .roles import DETAILS, PER_SECURITY, is_detail, is_fraction
from .row_checks import SUMMARY
from .series import NOTHING, Series, keyed
from .tables import Figures, Rows, Table
from .units import Units

_HIGHEST_FRACTION = 0.25  # of a typical return or yield


class Ledger:
    """Gives each quantity as one series that is free of conflicts, keeping notes and warnings.

    Attributes:
        names: the label of each number, in order, so that keys sort as the panel must.
        leads: for each number, the one that stands for its firm, and has its balance sheets.
        figures: by role.
    """

    def __init__(self, tables: list[Table], units: Units) -> None:
        self.tables, self.units = tables, units
        register = Register()
        headed = sorted((table for table in tables if not table.is_lone), key=_naming_order)
        numbers = {table: register.enrol(table.entities) for table in headed}
        lone, self.warnings = enrol_by_name([t for t in tables if t.is_lone], register)
        self.warnings += dict.fromkeys(register.warnings)
        self.code = register.code
        order = sorted(range(len(register.names)), key=register.names.__getitem__)
        renumbered = np.argsort(order)
        self.names = [register.names[number] for number in order]
        self.leads = renumbered[register.leads()[order]]
        self.full_names = {register.names[n]: name for n, name in register.full_names.items()}
        self.figures: dict[str, list[Figures]] = {}
        self._numbers: dict[Rows, np.ndarray] = {}
        numbers |= {table: np.array([number]) for table, number in lone.items()}
        for table in tables:
            for figures in table.figures:
                self.figures.setdefault(figures.role, []).append(figures)
                self._numbers[figures.rows] = renumbered[numbers[table]]
        self._sorted: dict[tuple[Rows, bool], tuple[np.ndarray, np.ndarray]] = {}
        self._series: dict[str, Series] = {}
        # As a bank, a total would be counted twice in a stress test. SUM can be a ticker.
        totals = (n for n, name in enumerate(self.names) if SUMMARY.fullmatch(name))
        self._summaries = [number for number in totals if self.names[number] != "SUM"]
        firms = {
            label: self.names[self.leads[renumbered[n]]] for label, n in register.renamed.items()
        }
        others = (
            label for label in firms if not f"{fold(label)} (".startswith(f"{fold(firms[label])} (")
        )
        pairs = [f"{label} is {firms[label]}" for label in others]
        self.notes = [f"Banks matched under other names: {listing(pairs, 3)}."] if pairs else []
        if self._summaries:
            self.notes.append(f"Left out, as not a bank: {self.listing(self._summaries)}.")

    def series(self, role: str) -> Series:
        """A quantity from all the tables that have it."""
        if role not in self._series:
            self._series[role] = gather(self._parts(role), self.names)
        return self._series[role]

    @property
    def totals(self) -> list[Figures]:
        """The columns of liabilities, or else of the assets that they are made from."""
        return self.figures.get("liabilities") or self.figures["assets"]

    @property
    def has_issues(self) -> bool:
        """Whether classes of shares are from a source that may give each the firm's value."""
        return any("issue" in one.aliases for table in self.tables for one in table.entities)

    def listing(self, banks: Iterable[int]) -> str:
        """Banks' names, for a message."""
        return listing(self.names[bank] for bank in banks)

    def files(self, *roles: str) -> str:
        """The tables that have some quantities, for a message."""
        names = (f.origin.name for role in roles for f in self.figures.get(role, []))
        return listing(dict.fromkeys(names), 2)

    def banks_with(self, role: str, trait: str) -> list[int]:
        """The banks for which a quantity comes from a column with some peculiarity."""
        found = (f for f in self.figures.get(role, []) if f.meaning.has(trait))
        return sorted({number for f in found for number in self._numbers[f.rows].tolist()})

    def frame(self, keys: np.ndarray, columns: Mapping[str, object]) -> pd.DataFrame:
        """A table that starts with the banks and dates of some keys."""
        rows = Series(keys, keys)
        bank, date = pd.Index(self.names).take(rows.bank), rows.date.astype("datetime64[s]")
        return pd.DataFrame({"bank": bank, "date": date, **columns}, copy=False)

    def trace(self) -> pd.DataFrame:
        """Each figure that was taken, with its place and its value as typed."""
        frames = []
        for figures, order, series in self._taken():
            found = {"quantity": figures.role, "value": series.value, "source": figures.origin.name}
            frame = self.frame(series.key, found | {"row": figures.rows.number[order]})
            frames.append(
                frame.assign(column=figures.header or frame["bank"], typed=figures.value[order])
            )
        frames = frames or [self.frame(NOTHING.key, {})]
        return pd.concat(frames).sort_values(["bank", "date"], kind="stable", ignore_index=True)

    def origins(self) -> pd.DataFrame:
        """How many figures were taken from each column."""
        found = [
            (f.role, f.origin.name, f.header or "each bank's", self.units.factor(f), len(order))
            for f, order, _ in self._taken()
        ]
        return pd.DataFrame(found, columns=["quantity", "source", "column", "factor", "figures"])

    def _taken(self) -> Iterator[Part]:
        for role in (role for role in self.figures if role != "volume"):
            for figures, order, series in self._parts(role):
                if (kept := ~np.isnan(series.value)).any():
                    yield Part(figures, order[kept], series.only(kept))

    def _parts(self, role: str) -> list[Part]:
        """A quantity's figures, with NaN for those that yield to others or are no observation."""
        parts = [self._part(figures) for figures in self.figures.get(role, [])]
        self._leave_out_the_impossible(role, parts)
        self._scale_single_banks(role, parts)
        # Files write 0 for what they do not know, except of what a bank may well have none of.
        keeps_zeros = is_fraction(role) or is_detail(role)
        if role in ("insured_deposits", "domestic_deposits", "insured_share", "book_equity"):
            is_checked = all(part.figures.meaning.profile.validated for part in parts)
            keeps_zeros = role == "book_equity" and is_checked
        parts = by_recipes(parts, self.names, keeps_zeros=keeps_zeros)
        for *_, series in () if keeps_zeros else parts:
            series.value[series.value == 0] = np.nan
        last = [part.series for part in parts if part.figures.meaning.has("last_resort")]
        for figures, _, usual in parts if last else ():
            for series in () if figures.meaning.has("last_resort") else last:
                series.value[np.isin(series.bank, self.leads[usual.known().banks])] = np.nan
        return parts

    def _part(self, figures: Figures) -> Part:
        rows, is_own = figures.rows, figures.role in PER_SECURITY
        is_own = (is_own and not figures.meaning.has("last_resort")) or figures.role == "volume"
        if (rows, is_own) not in self._sorted:
            numbers = self._numbers[rows] if is_own else self.leads[self._numbers[rows]]
            keys = keyed(np.append(numbers, 0)[rows.entity], rows.day)  # a blank row has no figure
            order = np.argsort(keys, kind="stable")
            self._sorted[rows, is_own] = order, keys[order]
        order, keys = self._sorted[rows, is_own]
        value = self.units.apply(figures)
        _check_fractions(figures, value, self.units)
        series = Series(keys, value[order])
        if self._summaries:
            series.value[np.isin(series.bank, self._summaries)] = np.nan
        return Part(figures, order, series)

    def _leave_out_the_impossible(self, role: str, parts: list[Part]) -> None:
        if role in ("book_equity", "rate") or (is_detail(role) and role not in DETAILS):
            return
        found: list[tuple[Figures, int]] = []
        for figures, order, series in parts:
            is_impossible = series.value < (-1 if role == "return" else 0)
            found += [(figures, row) for row in sorted(order[is_impossible].tolist())]
            series.value[is_impossible] = np.nan
        if found and role not in self._series:
            figures, row = found[0]
            self.warnings.append(
                f"{figures.place(row)}: {figures.value[row]:g} is impossible as {role}, and was"
                f" left out ({len(found):,} such in all)."
            )

    def _scale_single_banks(self, role: str, parts: list[Part]) -> None:
        for name, factor in self.units.scale.items():
            if name.startswith(f"{role}:"):
                held = {self.names[n]: n for part in parts for n in part.series.known().banks}
                if (bank := name.partition(":")[2]) not in held:
                    raise unknown(f"bank with {role}", bank, held)
                for *_, series in parts:
                    series.value[series.bank == held[bank]] *= factor


def _naming_order(table: Table) -> tuple[bool, bool, int]:
    """Banks take their names from market data, or else from the table that knows most codes."""
    is_market = not table.roles.isdisjoint(PER_SECURITY)
    has_books = not table.roles.isdisjoint(("liabilities", "assets", "book_equity"))
    codes = len(table.entities[0].aliases) if table.entities and not is_market else 0
    return not is_market, is_market and has_books, -codes


def _check_fractions(figures: Figures, value: np.ndarray, units: Units) -> None:
    """Refuse returns or yields that can only be in percent, though nothing says so."""
    role = figures.role
    if role not in ("return", "dividend_yield", "equity_yield") or role in units.scale:
        return
    rows = np.flatnonzero(np.nan_to_num(value))
    sizes = np.abs(value[rows])
    if len(rows) and ((value[rows] < -1).mean() > 0.01 or np.median(sizes) > _HIGHEST_FRACTION):
        typical = int(rows[np.argsort(sizes)[len(rows) * 3 // 4]])
        raise DataError(
            f"{figures.place(typical)}: a {role} of {value[typical]:g} looks like a percentage. Say"
            f" that it is with {by_scale(role, 0.01)}, or that it is not with {by_scale(role, 1)}."
        )
