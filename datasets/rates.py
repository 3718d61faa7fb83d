"""Read interest rates and credit spreads, whose unit is never guessed in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .date_columns import Spelling
from .errors import DataError, listing
from .headers import Layout, Pick, Unrecognised, dates_down
from .layouts import find_layout
from .ledger import Ledger
from .profiles import pattern
from .sources import File, open_one
from .tables import Figures, Table, read_table
from .unit_words import BASIS_POINT, PERCENT, UNIT_NAMES, key, stated_unit
from .units import Units
from .vocabulary import Meaning, Vocabulary

_ONE_YEAR = ("rate", "ratepercent", "rate%", "ratedecimal", "dgs1", "gs1", "1yr", "1y")
_SURELY_PERCENT = 0.25
_SPREAD_UNITS = {"bp": BASIS_POINT, "percent": PERCENT, "decimal": 1.0}
_NAMES = UNIT_NAMES | {1: "decimals"}


def read_rates(
    source: File,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read a table of dates and rates, such as FRED's, into a Series of decimals by date.

    Rates are in percent unless their header says "decimal" or "bp". Unmarked rates that never
    pass 0.25 could be either, and are refused. Of several columns, the one named rate or DGS1 is
    read. `attrs` holds the file's `sha256`, a `note` of how it was read, and `warnings`.

    The keywords are those of `read_panel`.
    """
    spelling = Spelling(date_order, decimal, encoding)
    file = open_one(source, encoding)
    if len(file.sheets) != 1:
        raise DataError(f"Rates must be one table in one file, and {source} is not.")
    layout = dates_down(file.sheets[0], Vocabulary())
    column = _rate_column(layout)
    header = layout.headers[column]
    table = read_table(
        replace(layout, picks=[Pick(column, header, Meaning("rate"), header or "rate")]), spelling
    )
    figures = table.figures[0]
    if np.isnan(figures.value).all():
        raise DataError(f"{file.name} has no rates under {header}.")

    unit = _rate_unit(layout, figures, column)
    table.figures = [figures.meant(unit=unit)]
    rates = Ledger([table], Units([], {})).series("rate")
    index = pd.DatetimeIndex(rates.date.astype("datetime64[s]"), name="date")
    series = pd.Series(rates.value, index, name="rate")
    span = f"{rates.date[0]} to {rates.date[-1]}"
    note = f"{file.name}: {header} as the rate ({_NAMES[unit]}), {span}."
    series.attrs = {"sha256": file.sha256, "note": note, "warnings": table.warnings}
    return series


def _rate_column(layout: Layout) -> int:
    headers, sheet = layout.headers, layout.sheet
    spare = [at for at in range(len(headers)) if at not in (*layout.dates, *layout.keys.values())]
    named = [at for at in spare if key(headers[at]) in _ONE_YEAR]
    found = named or (spare if len(spare) == 1 else [at for at in spare if sheet.holds_numbers(at)])
    if len(found) != 1:
        raise DataError(
            f"{sheet.origin.name} must have one column of rates, but has"
            f" {listing(headers[at] for at in found) or 'none'}. Keep one, or name it 'rate'."
        )
    return found[0]


def _rate_unit(layout: Layout, figures: Figures, column: int) -> float:
    said = " ".join(row[column] for row in layout.sheet.head)
    if figures.sizes is not None or pattern("percent_series").fullmatch(figures.header):
        return PERCENT
    if unit := stated_unit("rate", said):
        return unit
    highest = np.nanargmax(np.abs(figures.value))
    if 0 < abs(figures.value[highest]) <= _SURELY_PERCENT:
        raise DataError(
            f"{figures.place(highest)}: the highest rate, {figures.value[highest]:g}, could be in"
            " percent or a decimal. Rename the column 'rate (%)' or 'rate (decimal)'."
        )
    return PERCENT


def read_spreads(
    source: File,
    *,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read credit spreads, from a long or wide table, as `bank`, `date` and a decimal `spread`.

    Of a workbook, the sheets named for spreads or CDS are read. `attrs` holds `notes`, `warnings`
    and the file's `sha256`.

    Args:
        source: a path or a DataFrame.
        unit: "bp", "percent" or "decimal", for a file that does not say in a header or its name.
        date_order: this and the other keywords are those of `read_panel`.
    """
    spelling = Spelling(date_order, decimal, encoding)
    if unit not in (None, *_SPREAD_UNITS):
        raise DataError(f"The unit of spreads is one of {', '.join(_SPREAD_UNITS)}, not '{unit}'.")
    file = open_one(source, encoding)
    vocabulary = Vocabulary(figures=["spread"])
    named = [s for s in file.sheets if s.origin.tab and vocabulary.quantity_in(s.origin.tab)]
    tables: list[Table] = []
    for sheet in named or file.sheets:
        try:
            told = "spread" if named or len(file.sheets) == 1 else None
            tables.append(read_table(find_layout(sheet, vocabulary, told), spelling))
        except Unrecognised:
            if named or len(file.sheets) == 1:
                raise
    if not any(table.figures for table in tables):
        raise DataError(f"{file.name} has no sheet or column named spread. Give one that name.")
    for table in tables:
        table.figures = [f.meant(unit=_spread_unit(f, unit)) for f in table.figures]
    ledger = Ledger(tables, Units([], {}))
    spreads = ledger.series("spread")
    spreads = spreads.only(spreads.value > 0)  # a zero follows a failure, or fills a gap
    if not len(spreads):
        raise DataError(f"{file.name}: every spread is empty, zero or negative.")
    if (median := np.median(spreads.value)) > 0.5 or median < 1e-4:
        ledger.warnings.append(
            f"{file.name}: the median spread is {median / BASIS_POINT:.3g} bp. Is the unit right?"
        )
    frame = ledger.frame(spreads.key, {"spread": spreads.value})
    units = listing(dict.fromkeys(_NAMES[f.meaning.unit or 1] for f in ledger.figures["spread"]))
    frame.attrs = {
        "notes": [
            f"{file.name}: spreads of {len(spreads.banks):,} banks ({units}).",
            *ledger.notes,
        ],
        "warnings": [*(line for table in tables for line in table.warnings), *ledger.warnings],
        "sha256": file.sha256,
    }
    return frame


def _spread_unit(figures: Figures, chosen: str | None) -> float:
    stated = figures.meaning.unit or (PERCENT if figures.sizes is not None else None)
    if not (unit := _SPREAD_UNITS[chosen] if chosen else stated):
        raise DataError(
            f"{figures.origin.name} does not say what unit its spreads are in. Say so with"
            ' `unit="bp"`, `unit="percent"` or `unit="decimal"`, or in a header such as'
            " 'spread (bp)'."
        )
    return unit
