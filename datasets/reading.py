"""Read bank files into a panel."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real

import numpy as np

from .assembly import assemble
from .date_columns import Spelling
from .errors import DataError, by_column, listing, unknown
from .headers import Layout, Unrecognised
from .layouts import find_layout
from .ledger import Ledger
from .panel import Panel
from .roles import BALANCE_ITEMS, QUANTITIES, ROLES
from .sources import Input, Source, open_inputs
from .tables import Table, read_as, read_table
from .unit_words import UNIT_NAMES
from .units import Units
from .vocabulary import Vocabulary

Columns = Mapping[str, str | Sequence[str]]


def read_panel(
    *sources: Source,
    columns: Columns | None = None,
    scale: Mapping[str, float] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    extra: Iterable[str] = (),
) -> Panel:
    """Read balance sheets, and any market values, from files or DataFrames.

    Files may be CSV, Excel, Parquet, Stata, SAS or JSON. Tables may be long or wide, in one file or
    several, or one for each bank. Market value may be price × shares, and liabilities may be assets
    − book equity. The result's `notes` say what was read as what.

    Args:
        sources: each a path, a folder or a DataFrame. To say what a table holds, give
            "QUANTITY=path" or a pair (quantity, path or DataFrame), with a quantity such as
            market_value, price, shares, return, liabilities, assets or deposits.
        columns: the header of a quantity, or of a role such as "bank", "date", "item" or "value",
            where it is not a usual one. Of "A, B" or ["A", "B"], the first that has a figure is
            read, and "A + B" is a sum.
        scale: a factor for a quantity's figures, in place of the unit that its header implies.
            One for "QUANTITY:BANK" is a further factor for that bank alone.
        date_order: "dmy", "mdy" or "ymd", for files whose dates do not settle it.
        decimal: "." or ",", for files whose numbers do not settle it.
        encoding: the code page of text files that are not Unicode.
        extra: headers or quantities of further amounts, for `balance` to hold under these names.

    Raises:
        DataError: for anything that could be read only by guessing.
    """
    spelling = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    columns, scale = columns or {}, scale or {}
    panel, _ = read_with_ledger(sources, columns, scale, extra, may_lack=False, **spelling)
    return panel


def read_with_ledger(
    sources: Sequence[Source],
    columns: Columns,
    scale: Mapping[str, float],
    extra: Iterable[str] = (),
    *,
    may_lack: bool,
    **options: str | None,
) -> tuple[Panel, Ledger]:
    """The panel, and the ledger that knows where each of its figures came from.

    With `may_lack`, files that make only part of a panel are read with a warning.
    """
    spelling = Spelling(**options)
    extra = [extra] if isinstance(extra, str) else list(extra)
    _check_options(scale, extra)
    vocabulary = Vocabulary(columns, extra)
    if not sources:
        raise DataError("There is nothing to read. Give at least one file or DataFrame.")
    tables, skipped, hashes = [], [], {}
    for source in open_inputs(sources, spelling.encoding):
        hashes[source.name] = source.sha256
        tables += [read_table(layout, spelling) for layout in _layouts(source, vocabulary, skipped)]
        source.sheets.clear()  # their cells would outlive their use
    if "dividend_yield" in scale and not any("dividend_yield" in table.roles for table in tables):
        if "equity_yield" in columns:  # the factor only says that the column is in percent
            scale = {name.replace("dividend_", "equity_"): size for name, size in scale.items()}
        else:
            _take_yields_as_on_assets(tables)
    _check_options_used(vocabulary, [*scale, *extra], tables)

    units = Units(tables, scale)
    ledger = Ledger(tables, units)
    with np.errstate(over="ignore"):  # absurd sizes are refused as mixed units
        market, balance = assemble(ledger, extra, _passed_over(tables, skipped), may_lack=may_lack)
    for name in (name for name in extra if name not in balance):
        raise DataError(f"There is no figure of {name} on the date of any balance sheet.")
    notes = [*_notes(tables, units), *skipped, *ledger.notes]
    notes += [f"Money is in {UNIT_NAMES[units.money]}."] if units.money else []
    warnings = [*_briefly([line for table in tables for line in table.warnings]), *ledger.warnings]
    names = {code: name for code, name in ledger.full_names.items() if name != code}
    known = {"hashes": hashes, "names": names, "unit": units.money, "code": ledger.code}
    return Panel(market, balance, tuple(notes), tuple(warnings), **known), ledger


def _take_yields_as_on_assets(tables: list[Table]) -> None:
    """The user's own factor for `dividend_yield` is then the whole conversion."""
    for table in tables:
        for at, figures in enumerate(table.figures):
            if figures.role == "equity_yield":
                table.figures[at] = figures.meant(role="dividend_yield")


def _check_options(scale: Mapping[str, float], extra: list[str]) -> None:
    for name in extra:
        if name in ROLES and name not in BALANCE_ITEMS:
            raise DataError(f"{name} is not an amount on a balance sheet.")
    for name, factor in scale.items():
        if (quantity := name.partition(":")[0]) not in (*QUANTITIES, *extra):
            raise unknown("quantity", quantity, QUANTITIES)
        if not (isinstance(factor, Real) and 0 < float(factor) < math.inf):
            raise DataError(f"The scale of {name} must be a number above 0, not {factor!r}.")


def _check_options_used(vocabulary: Vocabulary, named: list[str], tables: list[Table]) -> None:
    files = listing((table.origin.name for table in tables), 3)
    spare = dict.fromkeys(header for table in tables for header in table.unread)
    hint = f" Columns not read: {listing(spare, 12)}." if spare else ""
    for role, header in vocabulary.unseen():
        raise DataError(f"{by_column(role, header)}: there is no such column in {files}.{hint}")
    read = {role for table in tables for role in table.roles}
    derived = {"market_value", "liabilities", "assets", "insured_deposits"}
    for name in named:
        role = name if name in read else name.partition(":")[0]
        if name not in derived and role not in read:
            raise DataError(f"The options name {name}, but there is no {role} in {files}.{hint}")


def _layouts(source: Input, vocabulary: Vocabulary, skipped: list[str]) -> Iterator[Layout]:
    """The tables of a file. A workbook or an archive may also have sheets of other things."""
    if not source.sheets:
        raise DataError(f"{source.name} is empty, or holds no table.")
    faults: list[Unrecognised] = []
    titles = []
    for sheet in source.sheets:
        try:
            layout = find_layout(sheet, vocabulary, source.quantity)
        except Unrecognised as fault:
            faults.append(fault)
            titles.append(sheet.titles[0])
        else:
            if layout.picks or len(layout.identifiers) > 1:
                yield layout
            else:
                titles.append(sheet.titles[0])
    if len(faults) == len(source.sheets):
        raise DataError(" ".join(map(str, faults[:3])))
    if titles and len(source.sheets) > 1:
        skipped.append(f"{source.name}: nothing known in the sheets {listing(titles, 8)}.")


def _passed_over(tables: list[Table], skipped: list[str]) -> str:
    """Where a quantity that is missing might be."""
    spare = [f"{t.origin.name} has {listing(t.unread, 8)}" for t in tables if t.unread]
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
        roles = defaultdict(list)
        for figures in (figures for figures in table.figures if figures.role != "volume"):
            header = f"sheet {origin.tab}" if is_wide_sheet else figures.header
            roles[figures.role, units.describe(figures)].append(header)
        parts += [
            read_as("/".join(dict.fromkeys(headers)), role) + unit
            for (role, unit), headers in roles.items()
        ]
        parts += ["decimal commas"] * table.decimal_comma
        parts += [
            f"as in {f.meaning.profile.name}" for f in table.figures if f.meaning.profile.name
        ]
    alike: dict[str, list[str]] = defaultdict(list)
    for (name, *keys), parts in read.items():
        alike[", ".join(dict.fromkeys([*keys, *parts]))].append(name)
    notes = [f"{listing(names, 2)}: {how}." for how, names in alike.items()]
    return notes + [note for table in tables for note in table.notes]


def _briefly(warnings: list[str], most: int = 8) -> list[str]:
    rest = len(warnings) - most
    return warnings if rest < 2 else [*warnings[:most], f"There are {rest:,} more such warnings."]
