"""Read a sheet by its layout into figures: a bank, a date and a value for each."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .amounts import decimal_mark, parse_amounts
from .banks import Entity, entities_in, plain_code
from .cells import BadCell, cell_text, distinct, is_text, joined, matches, tidy
from .date_columns import Spelling, read_days
from .dates import NO_DATE
from .errors import DataError, by_column
from .headers import Layout, Pick
from .roles import PRICES, is_amount, is_fraction
from .row_checks import check_one_table, check_undated, check_widths, telling_apart
from .sheet import Origin
from .unit_words import is_unit, stated_currencies, stated_unit
from .vocabulary import Meaning, usual_meaning
from .wide_headers import split_bank

# A column of multipliers gives thousands as 1000, or in SDMX as 3.
_NUMBERED_SIZES = {str(n): 10.0**p for p in (0, *range(3, 10), 12) for n in (p, 10**p)}


@dataclass(frozen=True, eq=False)
class Rows:
    """For each figure: its place among the table's entities, its day, and its row's number.

    `remedy` says how to tell apart the first two that have one bank and date.
    """

    entity: np.ndarray
    day: np.ndarray
    number: np.ndarray
    remedy: str = ""


@dataclass(frozen=True, eq=False)
class Figures:
    """One quantity from one table, as typed, with NaN for a blank.

    `sizes` holds what each cell's suffix stands for, NaN for a cell with none, if any cell has one.
    """

    origin: Origin
    header: str
    meaning: Meaning
    rows: Rows
    value: np.ndarray
    sizes: np.ndarray | None

    @property
    def role(self) -> str:
        return self.meaning.role

    def meant(self, **changes: Any) -> "Figures":
        """With another role or unit."""
        return replace(self, meaning=replace(self.meaning, **changes))

    def place(self, at: int | np.integer) -> str:
        """Where a figure stands."""
        return self.origin.place(self.rows.number[at])


@dataclass(eq=False)
class Table:
    """All that was read from one sheet. If `is_lone`, it holds one bank and does not say which."""

    origin: Origin
    titles: tuple[str, ...]
    captions: list[str]
    unread: list[str]
    notes: tuple[str, ...]
    warnings: list[str]
    entities: list[Entity] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)
    is_lone: bool = False
    bank_source: str = ""
    date_source: str = ""
    decimal_comma: bool = False
    currencies: set[str] = field(default_factory=set)

    @property
    def roles(self) -> set[str]:
        return {figures.role for figures in self.figures}


def read_as(header: str, role: str) -> str:
    """Such as "PRC as price"."""
    return f"{header} as {role}" if header and header.lower() != role else role


def read_table(layout: Layout, spelling: Spelling) -> Table:
    """Parse every column that the layout picks."""
    sheet = layout.sheet
    unread = list(dict.fromkeys(layout.headers[at] for at in layout.spare))
    warnings = [*sheet.warnings, *layout.warnings]
    table = Table(sheet.origin, sheet.titles, layout.captions, unread, layout.notes, warnings)
    days, remark, doubts = read_days(layout, spelling)
    table.date_source = read_as(layout.headers[layout.dates[0]], "date") + remark
    dated = np.any([column != NO_DATE for column in days.values()], axis=0)
    check_one_table(layout, np.flatnonzero(~dated))
    table.warnings += [*doubts, *check_widths(layout, dated)]
    entity = _read_banks(table, layout, days[layout.dates[0]])

    groups: dict[Meaning, list[Pick]] = defaultdict(list)
    for pick in layout.picks:
        groups[pick.meaning].append(pick)
    locator = _Locator(layout, days, entity)
    cells = {meaning: locator.cells(picks) for meaning, picks in groups.items()}
    marks = {meaning: decimal_mark(texts) for meaning, (texts, _, _) in cells.items()}
    proven = set(filter(None, marks.values()))
    usual = proven.pop() if len(proven) == 1 else spelling.decimal or sheet.decimal
    table.decimal_comma = "," in marks.values()

    for meaning, picks in groups.items():
        texts, places, rows = cells.pop(meaning)
        try:
            value, sizes = _values(texts, meaning, marks[meaning] or usual)
        except BadCell as bad:
            pick = picks[np.searchsorted(np.cumsum(list(map(len, places))), bad.index, "right")]
            place = sheet.origin.place(rows.number[bad.index])
            fault = f"{place}, under {pick.bank or pick.header}: {bad}"
            if meaning.role not in ("noncurrent_loans", "securities") or meaning.is_chosen:
                raise DataError(fault) from None
            table.warnings.append(f"{fault} Until then the column is not read.")
            continue
        if sizes is None and meaning.unit in (None, 1):
            meaning, sizes = _with_row_units(layout, picks[0], places)
        figures = Figures(sheet.origin, picks[0].header, meaning, rows, value, sizes)
        if len(nameless := np.flatnonzero((rows.entity < 0) & ~np.isnan(value))):
            raise DataError(
                f"{figures.place(nameless[0])}: there are figures but no bank. Fill it in, or"
                " remove the row."
            )
        table.figures.append(figures)
        if not is_fraction(meaning.role):
            first = "".join(map(cell_text, texts[:1].to_pylist()))
            table.currencies |= stated_currencies(f"{picks[0].header} {first}")
    if "currency" in layout.keys:
        codes = distinct(sheet.columns[layout.keys["currency"]])[1]
        table.currencies |= stated_currencies(" ".join(codes))
    return table


def _read_banks(table: Table, layout: Layout, days: np.ndarray) -> np.ndarray:
    """Note the table's entities, and give each row's if a column names them."""
    columns = {kind: layout.sheet.columns[at] for kind, at in layout.identifiers.items()}
    if "id" in columns and len(columns["id"].unique()) == len(days) > 5:
        others = [len(cells.unique()) for kind, cells in columns.items() if kind != "id"]
        dates = len(np.unique(days))
        if min(others, default=0 if dates == len(days) else len(days)) < len(days):
            del columns["id"]  # it only numbers the rows
        elif not others and 1 < dates < len(days) / 4:
            table.warnings.append(
                f"{table.origin.name}: no ID comes twice. If it only numbers the rows, name the"
                f" banks' column with {by_column('bank')}."
            )
    if not columns:
        for bank in layout.banks:
            other = {"name": layout.other_names[bank]} if layout.other_names else {}
            table.entities.append(Entity(bank, {"bank": bank, **other}))
        table.is_lone = not layout.banks
        table.bank_source = (
            "one bank, named by its file" if table.is_lone else "a column for each bank"
        )
        return np.zeros(len(days), dtype=np.int32)
    for kind in {"issue", "shown"} & layout.keys.keys():
        columns[kind] = layout.sheet.columns[layout.keys[kind]]
    roles = [pick.meaning.role for pick in layout.picks]
    entity, table.entities, kind = entities_in(columns, days, roles)
    table.bank_source = read_as(layout.headers[layout.keys[kind]], "bank")
    for one in (one for one in table.entities if kind == "bank" and one.label.endswith(")")):
        one.label = one.aliases[kind] = split_bank("assets", one.label)[0]
    return entity


class _Locator:
    """Finds the cells of picks. Columns that have the same rows share one `Rows`."""

    def __init__(self, layout: Layout, days: dict[int, np.ndarray], entity: np.ndarray) -> None:
        self.layout, self.days, self.entity = layout, days, entity
        self._banks = {bank: at for at, bank in enumerate(layout.banks)}
        self._dated = {at: np.flatnonzero(column != NO_DATE) for at, column in days.items()}
        self._undated = {at: np.flatnonzero(column == NO_DATE) for at, column in days.items()}
        is_melted = any(pick.item for pick in layout.picks)
        self._items = distinct(layout.sheet.columns[layout.keys["item"]]) if is_melted else None
        self._rows: dict[tuple[object, ...], Rows] = {}

    def cells(self, picks: list[Pick]) -> tuple[pa.Array, list[np.ndarray], Rows]:
        """The picks' dated cells end to end, each pick's places in the sheet, and their rows."""
        sheet, dates = self.layout.sheet, self.layout.dates
        parts, places, owners, days, kind = [], [], [], [], []
        for pick in picks:
            left = max((at for at in dates if at < pick.column), default=dates[0])
            check_undated(sheet, pick, left, self._undated[left])
            wanted, column = self._dated[left], sheet.columns[pick.column]
            if pick.item and self._items:
                wanted = wanted[self._items[0][wanted] == self._items[1].index(pick.item)]
            parts.append(column if len(wanted) == len(column) else column.take(wanted))
            places.append(wanted)
            # Under banks' own columns, every row's entity is 0.
            owners.append(self.entity[wanted] + self._banks.get(pick.bank or "", 0))
            days.append(self.days[left][wanted].astype(np.int32))
            kind += [left, pick.bank, pick.item]
        if tuple(kind) not in self._rows:
            entity, day, row = map(np.concatenate, (owners, days, places))
            remedy = "" if self._banks else self._remedy(entity, day, row)
            self._rows[tuple(kind)] = Rows(entity, day, sheet.rows[row].astype(np.int32), remedy)
        return joined(parts), places, self._rows[tuple(kind)]

    def _remedy(self, entity: np.ndarray, day: np.ndarray, row: np.ndarray) -> str:
        keys = pd.Index((entity.astype(np.int64) << 32) + day)
        repeated = (
            () if keys.is_monotonic_increasing and keys.is_unique else keys[keys.duplicated()][:20]
        )
        remedies = (telling_apart(self.layout, row[keys == key][:2]) for key in repeated)
        return next(filter(None, remedies), "")


def _with_row_units(
    layout: Layout, pick: Pick, places: list[np.ndarray]
) -> tuple[Meaning, np.ndarray | None]:
    """Take each figure's size from a column of units or currencies, or from its bank's name."""
    meaning, role = pick.meaning, pick.meaning.role
    sources = ("unit", "currency" if role in PRICES else "bank")
    for source in (s for s in sources if s in layout.keys and (role != "shares" or pick.item)):
        codes, texts = distinct(layout.sheet.columns[layout.keys[source]])
        if source == "bank":
            units = [text.endswith(")") and split_bank(role, text)[1] for text in texts]
        else:
            units = [is_unit(text) and stated_unit(role, text) for text in map(tidy, texts)]
            column = usual_meaning(layout.headers[layout.keys[source]])
            if column and column.has("numbered") and "value" in layout.keys and is_amount(role):
                numbered = (_NUMBERED_SIZES.get(plain_code(tidy(text))) for text in texts)
                units = [size or unit for size, unit in zip(numbered, units, strict=True)]
        if any(units):
            sizes = np.array([unit or np.nan for unit in units])[codes[np.concatenate(places)]]
            if role in PRICES and (sizes < 1).any():
                return meaning, sizes
            if (sizes > 1).any() or (is_fraction(role) and (sizes > 0).any()):
                return replace(meaning, unit=float(np.nanmin(sizes))), sizes
    return meaning, None


def _values(
    texts: pa.Array, meaning: Meaning, decimal: str | None
) -> tuple[np.ndarray, np.ndarray | None]:
    role = meaning.role
    if role == "volume":  # only a zero matters, so nothing else in it can be at fault
        is_zero = (
            matches(texts, r"^\s*0([.,]0*)?\s*$") if is_text(texts) else np.asarray(texts) == 0
        )
        return np.where(is_zero, 1.0, np.nan), None
    value, sizes = parse_amounts(texts, decimal, letter_codes=meaning.has("coded_gaps"))
    if sizes is not None:
        misfits = sizes > 1 if is_fraction(role) else sizes < 1
        if misfits.any():
            index = int(np.argmax(misfits))
            raise BadCell(index, f"'{texts[index]}' cannot be {role}. Is the column right?")
        bare = np.flatnonzero(np.isnan(sizes) & (value > 0))
        if is_amount(role) and not meaning.unit and len(bare):
            least = bare[value[bare].argmin()]
            if 1e4 * value[least] < np.nanmin(np.abs(value * sizes)):
                fault = "has no K, M or B, and is tiny beside the numbers that have. Add its own."
                raise BadCell(least, f"'{texts[least]}' {fault}")
    value[np.isinf(value)] = np.nan
    if meaning.has("coded_gaps"):
        value[np.isin(value, meaning.profile.gap_codes)] = np.nan
    return np.abs(value) if meaning.has("minus_marks_a_quote") else value, sizes
