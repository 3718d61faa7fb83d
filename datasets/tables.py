"""Read a sheet by its layout into figures: a bank, a date and a value for each."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from .amounts import decimal_mark, parse_amounts
from .banks import Entity, entities_in, name_from_titles
from .cells import BadCell, as_text, cell_text, compute, distinct, is_text, matches
from .dates import NO_DATE, parse_dates
from .errors import DataError
from .headers import Layout, Pick
from .row_checks import check_one_table, check_undated, check_widths
from .sheet import Origin, Sheet
from .vocabulary import (
    AMOUNTS,
    CRSP_PRICES,
    CRSP_RETURNS,
    QUARTER_HEADERS,
    RATIOS,
    Meaning,
    is_unit,
    key,
    stated_currencies,
    stated_unit,
)

_CRSP_MISSING_RETURNS = (-44, -55, -66, -77, -88, -99)
_YEAR_THEN_NUMBER = r"^ *(\d{4})[-/.]?0?(\d\d?)(?:e0)? *$"
_NUMBER_THEN_YEAR = r"^ *0?(\d\d?)[-/.](\d{4}) *$"


@dataclass(frozen=True)
class Spelling:
    """The user's word on what a file leaves open."""

    date_order: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Figures:
    """One quantity from one table, as typed. `entity` indexes the table's entities.

    `sizes` holds what each cell's suffix stands for, NaN for a cell with none, if any cell has one.
    """

    origin: Origin
    header: str
    meaning: Meaning
    entity: np.ndarray
    day: np.ndarray
    row: np.ndarray
    value: np.ndarray
    sizes: np.ndarray | None


@dataclass
class Table:
    """All that was read from one sheet."""

    origin: Origin
    entities: list[Entity] = field(default_factory=list)
    figures: list[Figures] = field(default_factory=list)
    bank_source: str = ""
    date_source: str = ""
    decimal_comma: bool = False
    currencies: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def read_as(header: str, role: str) -> str:
    """Such as "PRC as price"."""
    return f"{header} as {role}" if header and header.lower() != role else role


def read_table(sheet: Sheet, layout: Layout, spelling: Spelling) -> Table:
    """Parse every column that the layout picks."""
    table = Table(sheet.origin, warnings=[*sheet.warnings, *layout.warnings])
    days, remark = _days(sheet, layout, spelling)
    table.date_source = read_as(layout.headers[layout.dates[0]], "date") + remark
    dated = np.any([column != NO_DATE for column in days.values()], axis=0)
    check_one_table(sheet, layout, np.flatnonzero(~dated))
    table.warnings += check_widths(sheet, layout, dated)

    banks = dict.fromkeys(pick.bank for pick in layout.picks if pick.bank)
    entity = np.zeros(len(sheet.rows), dtype=np.int32)
    if layout.identifiers:
        identifiers = {kind: sheet.columns[at] for kind, at in layout.identifiers.items()}
        entity, table.entities, kind = entities_in(identifiers, days[layout.dates[0]])
        table.bank_source = read_as(layout.headers[layout.identifiers[kind]], "bank")
    elif banks:
        table.entities = [Entity(bank, {"bank": bank}) for bank in banks]
        table.bank_source = "a column for each bank"
    else:
        table.entities = [name_from_titles(sheet)]
        table.bank_source = "one bank, named by the " + ("sheet" if sheet.origin.tab else "file")
    places = {bank: at for at, bank in enumerate(banks)}

    groups: dict[Meaning, list[Pick]] = defaultdict(list)
    for pick in layout.picks:
        groups[pick.meaning].append(pick)
    cells = {meaning: _cells(sheet, layout, picks, days) for meaning, picks in groups.items()}
    marks = {meaning: decimal_mark(texts) for meaning, (texts, _, _) in cells.items()}
    proven = set(filter(None, marks.values()))
    usual = proven.pop() if len(proven) == 1 else spelling.decimal or sheet.decimal
    table.decimal_comma = "," in marks.values()

    for meaning, picks in groups.items():
        texts, rows, day = cells[meaning]
        which = np.repeat(np.arange(len(picks)), [len(part) for part in rows])
        row = np.concatenate(rows)
        try:
            value, sizes = _values(texts, meaning, marks[meaning] or usual)
        except BadCell as bad:
            pick = picks[which[bad.index]]
            place = sheet.origin.place(sheet.rows[row[bad.index]])
            raise DataError(f"{place}, under {pick.bank or pick.header}: {bad}") from None
        if "unit" in layout.aids and meaning.role in AMOUNTS:
            meaning, sizes = _with_row_units(sheet, layout, picks[0], row, sizes)
        owner = np.take([places[p.bank or ""] for p in picks], which) if banks else entity[row]
        kept = ~np.isnan(value)
        if len(nameless := row[kept & (owner < 0)]):
            raise DataError(
                f"{sheet.origin.place(sheet.rows[nameless[0]])}: there are figures but no bank."
                " Fill it in, or remove the row."
            )
        columns = (owner[kept], day[kept], sheet.rows[row[kept]], value[kept])
        sizes = None if sizes is None else sizes[kept]
        table.figures.append(Figures(sheet.origin, picks[0].header, meaning, *columns, sizes))
        if meaning.role in (*AMOUNTS, "price"):
            first = "".join(map(cell_text, texts[:1].to_pylist()))
            table.currencies |= stated_currencies(f"{picks[0].header} {first}")
    if "currency" in layout.aids:
        codes = distinct(sheet.columns[layout.aids["currency"]])[1]
        table.currencies |= stated_currencies(" ".join(codes))
    return table


def _days(sheet: Sheet, layout: Layout, spelling: Spelling) -> tuple[dict[int, np.ndarray], str]:
    """Each date column's days. They are parsed together, so that any can settle their order."""
    columns = [sheet.columns[at] for at in layout.dates]
    cells = columns[0] if len(columns) == 1 else pa.concat_arrays(map(as_text, columns))
    if len(columns) == 1:
        aids = {name: sheet.columns[at] for name, at in layout.aids.items()}
        cells = _spelt_out(cells, key(layout.headers[layout.dates[0]]), aids)
    try:
        days, remark = parse_dates(cells, spelling.date_order)
    except BadCell as bad:
        place = sheet.origin.place(sheet.rows[bad.index % len(sheet.rows)])
        raise DataError(f"{place}: {bad}") from None
    by_column = dict(zip(layout.dates, days.reshape(len(columns), -1), strict=True))
    return by_column, f" ({remark})" if remark else ""


def _spelt_out(cells: pa.Array, header: str, aids: dict[str, pa.Array]) -> pa.Array:
    """Dates that can be read only with their header, or with columns of years and months."""
    if "year" in aids and matches(as_text(cells[:1]), r"^q?\d\d?$").all():
        parts = [aids["year"], compute.utf8_ltrim(as_text(cells), "Qq")]
        if header == "day":
            if "month" not in aids:
                return cells
            parts.insert(1, aids["month"])
        joint = "-" if header in ("day", "month") else "Q"
        return compute.binary_join_element_wise(*map(as_text, parts), joint)
    if header not in QUARTER_HEADERS:
        return cells
    # 2008-2 is the second quarter, unless the other numbers show that they are months.
    cells = as_text(cells)
    quarters = compute.replace_substring_regex(cells, _YEAR_THEN_NUMBER, r"\1Q\2")
    quarters = compute.replace_substring_regex(quarters, _NUMBER_THEN_YEAR, r"\2Q\1")
    are_months = matches(quarters, r"^\d{4}Q([05-9]|\d\d)$").any()
    return quarters if matches(quarters, r"^\d{4}Q[124]$").any() and not are_months else cells


def _cells(
    sheet: Sheet, layout: Layout, picks: list[Pick], days: dict[int, np.ndarray]
) -> tuple[pa.Array, list[np.ndarray], np.ndarray]:
    """The picks' dated cells end to end, with the rows of each pick and the day of each cell."""
    parts, rows, dates = [], [], []
    for pick in picks:
        date_column = max((at for at in layout.dates if at < pick.column), default=layout.dates[0])
        wanted = days[date_column] != NO_DATE
        check_undated(sheet, pick, date_column, np.flatnonzero(~wanted))
        if pick.item is not None:
            codes, items = distinct(sheet.columns[layout.aids["item"]])
            wanted &= codes == items.index(pick.item)
        column = sheet.columns[pick.column]
        parts.append(column if wanted.all() else column.filter(wanted))
        rows.append(np.flatnonzero(wanted).astype(np.int32))
        dates.append(days[date_column][wanted].astype(np.int32))
    if any(map(is_text, parts)):
        parts = [as_text(part) for part in parts]
    else:
        parts = [part.cast(pa.float64(), safe=False) for part in parts]
    return pa.concat_arrays(parts), rows, np.concatenate(dates)


def _with_row_units(
    sheet: Sheet, layout: Layout, pick: Pick, rows: np.ndarray, sizes: np.ndarray | None
) -> tuple[Meaning, np.ndarray | None]:
    """Take each figure's size from a column of units, unless its header or suffix states it."""
    meaning = pick.meaning
    is_money = meaning.role != "shares" or pick.item is not None
    if not is_money or sizes is not None or meaning.unit not in (None, 1):
        return meaning, sizes
    codes, texts = distinct(sheet.columns[layout.aids["unit"]].take(rows))
    stated = np.array([stated_unit(text) if is_unit(text) else None for text in texts], dtype=float)
    if not (stated > 1).any():
        return meaning, None
    return replace(meaning, unit=float(np.nanmin(stated))), stated[codes]


def _values(
    texts: pa.Array, meaning: Meaning, decimal: str | None
) -> tuple[np.ndarray, np.ndarray | None]:
    if meaning.role == "volume":  # only a zero matters, so nothing else in it can be at fault
        if is_text(texts):
            return np.where(matches(texts, r"^\s*0([.,]0*)?\s*$"), 1.0, np.nan), None
        return np.where(np.asarray(texts) == 0, 1.0, np.nan), None
    is_crsp_return = meaning.word in CRSP_RETURNS
    value, sizes = parse_amounts(texts, decimal, letter_codes=is_crsp_return)
    if sizes is not None:
        misfits = sizes > 1 if meaning.role in (*RATIOS, "rate") else sizes < 1
        if misfits.any():
            index = int(np.argmax(misfits))
            raise BadCell(index, f"'{texts[index]}' cannot be {meaning.role}. Is the column right?")
        bare = np.flatnonzero(np.isnan(sizes) & (value > 0))
        if meaning.role in AMOUNTS and not meaning.unit and len(bare):
            least = bare[value[bare].argmin()]
            if 1e4 * value[least] < np.nanmin(np.abs(value * sizes)):
                complaint = (
                    "has no K, M or B, and is tiny beside the numbers that have. Add its own."
                )
                raise BadCell(least, f"'{texts[least]}' {complaint}")
    value[np.isinf(value)] = np.nan
    if is_crsp_return:
        value[np.isin(value, _CRSP_MISSING_RETURNS)] = np.nan
    if meaning.word in CRSP_PRICES:
        value = np.abs(value)  # the minus marks an average of bid and ask
    return value, sizes
