"""Read a file of interest rates."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .errors import DataError, listing
from .headers import Layout, Pick, find_dates
from .reading import checked_spelling
from .series import Series, gather, keyed
from .sheet import Sheet, split_head
from .sources import File, open_inputs
from .tables import Figures, read_table
from .vocabulary import Meaning, Vocabulary, key, words

# FRED's series of rates, and the ECB's and OECD's that it carries, are all in percent.
_FRED = re.compile(
    r"(D?GS|DTB|TB|WGS|WTB|THREEFY)\d\w*|DFF|E?FFR?|FEDFUNDS|SOFR|(IR|INT|ECB)\w{3,}"
)
_ONE_YEAR = ("rate", "ratepercent", "rate%", "ratedecimal", "dgs1", "gs1", "1yr", "1y")
_SURELY_PERCENT = 0.25
_IN_ONE = {"decimals": 1, "percent": 100, "basis points": 10_000}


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
    read. `attrs` holds the file's `sha256`, and a `note` of how it was read.

    The keywords are those of `read_panel`.
    """
    spelling = checked_spelling(date_order, decimal, encoding)
    file, *others = open_inputs((source,), encoding)
    if others or len(file.sheets) != 1:
        raise DataError(f"Rates must be one table in one file, and {source} is not.")
    vocabulary = Vocabulary({})
    sheet = split_head(file.sheets[0], vocabulary)
    _, layout = find_dates(sheet, vocabulary)
    column = _rate_column(sheet, layout)
    header = layout.headers[column]
    layout = replace(layout, picks=[Pick(column, header, Meaning("rate"))])
    figures = read_table(sheet, layout, spelling).figures[0]
    if not len(figures.value):
        raise DataError(f"{file.name} has no rates under {header}.")

    unit = _unit(sheet, figures, column)
    value = figures.value / _IN_ONE[unit]
    rates = gather([(figures, Series(keyed(figures.entity, figures.day), value))], [header])
    index = pd.DatetimeIndex(rates.date.astype("datetime64[s]"), name="date")
    series = pd.Series(rates.value, index, name="rate")
    series.attrs["sha256"] = file.sha256
    series.attrs["note"] = (
        f"{file.name}: {header} as the rate ({unit}), {rates.date[0]} to {rates.date[-1]}."
    )
    return series


def _rate_column(sheet: Sheet, layout: Layout) -> int:
    headers = layout.headers
    spare = [at for at in range(len(headers)) if at not in (*layout.dates, *layout.aids.values())]
    named = [at for at in spare if key(headers[at]) in _ONE_YEAR]
    found = named or (spare if len(spare) == 1 else [at for at in spare if sheet.holds_numbers(at)])
    if len(found) != 1:
        raise DataError(
            f"{sheet.origin.name} must have one column of rates, but has"
            f" {listing(headers[at] for at in found) or 'none'}. Keep one, or name it 'rate'."
        )
    return found[0]


def _unit(sheet: Sheet, figures: Figures, column: int) -> str:
    said = set(words(" ".join(row[column] for row in sheet.head)))
    if (
        figures.sizes is not None
        or said & {"%", "percent", "pct"}
        or _FRED.fullmatch(figures.header)
    ):
        return "percent"
    if said & {"bp", "bps"} or said >= {"basis", "points"}:
        return "basis points"
    if said & {"decimal", "decimals"}:
        return "decimals"
    highest = np.abs(figures.value).argmax()
    if 0 < abs(figures.value[highest]) <= _SURELY_PERCENT:
        raise DataError(
            f"{figures.origin.place(figures.row[highest])}: the highest rate,"
            f" {figures.value[highest]:g}, could be in percent or a decimal. Rename the column"
            " 'rate (%)' or 'rate (decimal)'."
        )
    return "percent"
