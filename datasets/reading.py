"""Read bank files into a panel."""

import codecs
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from .assembly import Assembly
from .dates import ORDERS
from .errors import DataError, listing, unknown
from .headers import Layout, Unrecognised
from .layouts import find_layout
from .panel import Panel
from .sheet import Sheet, split_head
from .sources import Input, Source, open_inputs
from .tables import Spelling, Table, read_as, read_table
from .units import Units
from .vocabulary import EXTRAS, QUANTITIES, Vocabulary, usual_meaning

# The SystemicRisk toolbox's sheets, whose names mislead.
_SYSTEMIC_RISK_SHEETS = {"Shares": "Price", "Returns": "Log returns"}


def read_panel(
    *sources: Source,
    columns: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    extra: Iterable[str] = (),
) -> Panel:
    """Read market values and liabilities from CSV, TSV, Excel or Parquet files, or DataFrames.

    Tables may be long or wide, in one file or several, or one for each bank. Market value may be
    price × shares, and liabilities may be assets − book equity. The result's `notes` say what was
    read as what.

    Args:
        sources: each a path, a folder or a DataFrame. To say what a table holds, give
            "QUANTITY=path" or a pair (quantity, path or DataFrame). The quantities are
            market_value, price, adjusted_price, shares, return, liabilities, assets, book_equity,
            deposits and dividend_yield.
        columns: the header of a quantity, of "bank" or of "date", where it is not a usual one.
        scale: a factor for a quantity's figures, in place of the unit that its header implies.
        date_order: "dmy", "mdy" or "ymd", for files whose dates do not settle it.
        decimal: "." or ",", for files whose numbers do not settle it.
        encoding: the code page of text files that are not Unicode.

    Raises:
        DataError: for anything that could be read only by guessing.
    """
    columns, scale = dict(columns or {}), dict(scale or {})
    spelling = checked_spelling(date_order, decimal, encoding)
    _check_overrides(columns, scale)
    if not sources:
        raise DataError("There is nothing to read. Give at least one file or DataFrame.")

    roles = {}
    for name, spare in zip(extra, EXTRAS, strict=False):
        usual = usual_meaning(name)
        roles[name] = usual.role if usual else spare
        if not usual:
            columns[spare] = name
    vocabulary = Vocabulary(columns)
    tables, skipped, hashes, unread = [], [], {}, {}
    for source in open_inputs(sources, encoding):
        hashes[source.name] = source.sha256
        for sheet, layout in _layouts(source, vocabulary, skipped):
            tables.append(read_table(sheet, layout, spelling))
            unread[sheet.origin.name] = _unread(layout)
    _check_overrides_used(vocabulary, scale, tables, unread)

    units = Units.of(tables, scale)
    assembly = Assembly(tables, units, _passed_over(unread, skipped))
    with np.errstate(over="ignore"):  # absurd sizes are refused as mixed units
        market, balance = assembly.build()
    for name, role in roles.items():
        if role not in balance:
            raise DataError(f"There is no column {name} in {listing(unread, 3)}.")
        balance[name] = balance.pop(role) if role in EXTRAS else balance[role]
    names = {
        e.label: e.aliases["name"]
        for t in tables
        for e in t.entities
        if e.aliases.get("name", e.label) != e.label and not e.clues
    }
    is_fdic = any(f.meaning.word == "asset" for table in tables for f in table.figures)
    unit = units.money or (1e3 if is_fdic else None)
    notes = [*_notes(tables, units), *skipped, *assembly.notes, *units.note()]
    warnings = [
        *_briefly([line for table in tables for line in table.warnings]),
        *assembly.warnings,
    ]
    return Panel(market, balance, tuple(notes), tuple(warnings), hashes, names=names, unit=unit)


def checked_spelling(date_order: str | None, decimal: str | None, encoding: str | None) -> Spelling:
    """Refuse an option's value before any file is opened."""
    if date_order is not None and date_order not in ORDERS:
        raise DataError(f"The date order is one of {', '.join(ORDERS)}, not '{date_order}'.")
    if decimal not in (None, ".", ","):
        raise DataError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    try:
        "".encode(codecs.lookup(encoding or "utf-8").name)
    except LookupError:
        raise DataError(f"Unknown encoding '{encoding}'. Try cp1252, cp1251 or gbk.") from None
    return Spelling(date_order, decimal)


def _check_overrides(columns: dict[str, str], scale: dict[str, float]) -> None:
    for role in columns:
        if role not in (roles := ("bank", "date", *QUANTITIES)):
            raise unknown("quantity", role, roles)
    if len(set(columns.values())) < len(columns):
        raise DataError("--column gives one header two meanings. Name each column once.")
    for quantity, factor in scale.items():
        if quantity not in QUANTITIES:
            raise unknown("quantity", quantity, QUANTITIES)
        if not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
            raise DataError(f"The scale of {quantity} must be a number above 0, not {factor!r}.")


def _check_overrides_used(
    vocabulary: Vocabulary,
    scale: dict[str, float],
    tables: list[Table],
    unread: dict[str, list[str]],
) -> None:
    for role, header in vocabulary.columns.items():
        if role not in vocabulary.seen:
            spare = dict.fromkeys(name for names in unread.values() for name in names)
            hint = f" Columns not read: {listing(spare, 12)}." if spare else ""
            raise DataError(
                f"--column {role}={header}: there is no such column in {listing(unread, 3)}.{hint}"
            )
    read = {figures.meaning.role for table in tables for figures in table.figures}
    for quantity in scale.keys() - read - {"market_value", "liabilities"}:
        raise DataError(f"--scale {quantity}: there is no {quantity} in {listing(unread, 3)}.")


def _layouts(
    source: Input, vocabulary: Vocabulary, skipped: list[str]
) -> Iterator[tuple[Sheet, Layout]]:
    """The tables of a file. A workbook may also have sheets of other things."""
    sheets = source.sheets
    if any(sheet.titles[0] == "Capitalizations" for sheet in sheets):
        titles = (_SYSTEMIC_RISK_SHEETS.get(sheet.titles[0], sheet.titles[0]) for sheet in sheets)
        sheets = [replace(s, titles=(title,)) for s, title in zip(sheets, titles, strict=True)]
    faults: dict[str, Unrecognised] = {}
    for sheet in sheets:
        try:
            sheet = split_head(sheet, vocabulary)
            layout = find_layout(sheet, vocabulary, source.quantity)
        except Unrecognised as fault:
            faults[sheet.titles[0]] = fault
        else:
            yield sheet, layout
    if not sheets:
        raise DataError(f"{source.name} is empty.")
    if len(faults) == len(sheets):
        raise DataError(" ".join(map(str, list(faults.values())[:3])))
    if faults:
        skipped.append(f"{source.name}: nothing known in the sheets {listing(faults, 8)}.")


def _unread(layout: Layout) -> list[str]:
    used = {*layout.dates, *layout.identifiers.values(), *(pick.column for pick in layout.picks)}
    return list(dict.fromkeys(h for at, h in enumerate(layout.headers) if h and at not in used))


def _passed_over(unread: dict[str, list[str]], skipped: list[str]) -> str:
    """Where a quantity that is missing might be."""
    spare = [f"{name} has {listing(headers, 8)}" for name, headers in unread.items() if headers]
    return " ".join([*([f"Columns not read: {'; '.join(spare[:3])}."] if spare else []), *skipped])


def _notes(tables: list[Table], units: Units) -> list[str]:
    """One line for each way of reading, however many files share it, and for a wide workbook."""
    read: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for table in tables:
        origin = table.origin
        is_wide_sheet = origin.tab and not any(figures.header for figures in table.figures)
        parts = read[
            origin.file if is_wide_sheet else origin.name, table.bank_source, table.date_source
        ]
        for figures in table.figures:
            if (role := figures.meaning.role) != "volume":
                header = f"sheet {origin.tab}" if is_wide_sheet else figures.header
                parts.append(read_as(header, role) + units.describe(figures))
        parts += ["decimal commas"] * table.decimal_comma
    alike: dict[str, list[str]] = defaultdict(list)
    for (name, *keys), parts in read.items():
        alike[", ".join(dict.fromkeys([*keys, *parts]))].append(name)
    return [f"{listing(names, 2)}: {how}." for how, names in alike.items()]


def _briefly(warnings: list[str], most: int = 8) -> list[str]:
    rest = len(warnings) - most
    return warnings if rest < 2 else [*warnings[:most], f"There are {rest:,} more such warnings."]
