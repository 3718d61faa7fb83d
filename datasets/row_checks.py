"""Checks on the rows of a sheet that do not fit its layout."""

import re

import numpy as np

from .amounts import looks_like_number
from .cells import as_text, matches, texts_of
from .dates import is_date
from .errors import DataError, by_column
from .headers import Layout, Pick
from .roles import PER_SECURITY
from .sheet import Sheet

SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|average|mean|median|count|合计):?")


def check_one_table(layout: Layout, undated: np.ndarray) -> None:
    """Files pasted together repeat their header. One that differs starts another table."""
    sheet, at = layout.sheet, layout.dates[0]
    if not (len(undated) and layout.headers[at]):
        return
    is_header = matches(
        as_text(sheet.columns[at].take(undated)), f"^ *{re.escape(layout.headers[at])} *$"
    )
    for row in undated[is_header]:
        if sheet.row(row) not in sheet.head:
            raise DataError(
                f"{sheet.origin.place(sheet.rows[row])}: a second table starts here, with other"
                " columns. Give each table a file or a sheet of its own."
            )


def check_undated(sheet: Sheet, pick: Pick, date_column: int, rows: np.ndarray) -> None:
    """Blank rows, footnotes, repeated headers and totals are passed over; figures are not."""
    if not len(rows):
        return
    for row in rows[matches(as_text(sheet.columns[pick.column].take(rows)), r"\d")]:
        cells = sheet.row(row)
        is_header = cells[pick.column] == pick.bank
        if (
            looks_like_number(cells[pick.column])
            and not is_header
            and not any(map(SUMMARY.fullmatch, cells))
        ):
            date = cells[date_column][:40]
            fault = f"'{date}' is not a date" if date else "there are figures but no date"
            raise DataError(
                f"{sheet.origin.place(sheet.rows[row])}: {fault}. Write it as 2008-06-30 or"
                " 2008Q2, or remove the row."
            )


def check_widths(layout: Layout, dated: np.ndarray) -> list[str]:
    """A line with too many cells has a stray separator, which shifts or cuts its figures."""
    sheet = layout.sheet
    if sheet.widths is None:
        return []
    width = sheet.widths[: len(sheet.head)][[any(row) for row in sheet.head]]
    widths = sheet.widths[sheet.rows - 1]
    named = max(at for at, header in enumerate(layout.headers) if header or at in layout.dates) + 1
    width = max(named, *(pick.column + 1 for pick in layout.picks), width[-1])
    for column in sheet.columns[width:]:
        if len(long := np.flatnonzero(dated & matches(column, r"\S"))):
            raise DataError(
                f"{sheet.origin.place(sheet.rows[long[0]])} has {widths[long[0]]} cells, but the"
                f" header has {width}. Put quotes round a name or number that holds the separator."
            )
    short = np.flatnonzero(dated & (widths < named))
    if not len(short):
        return []
    return [
        f"{sheet.origin.place(sheet.rows[short[0]])} has fewer cells than the header"
        f" ({len(short):,} such in all). The rest were taken as empty: is the file cut short?"
    ]


def telling_apart(layout: Layout, pair: np.ndarray) -> str:
    """For two rows of one bank and date, the column in which they differ, and what to do."""
    sheet = layout.sheet
    for at in sorted([*layout.identifiers.values(), *layout.spare], key=sheet.holds_numbers):
        cells = texts_of(sheet.columns[at].take(pair))
        # A figure differs on every row, and a label comes again.
        is_label = 2 * len(sheet.columns[at].unique()) <= len(sheet.rows)
        header = layout.headers[at]
        if header and cells[0] != cells[1] and (is_label or not sheet.holds_numbers(at)):
            role = "date" if all(map(is_date, cells)) else "bank"
            return (
                f"They differ in {header} ({cells[0][:30]}, {cells[1][:30]}). If that is the"
                f" {role}, say so with {by_column(role, header)}."
                f"{_as_classes(layout, header) * (role == 'bank')} If not, keep the rows of one"
                f" {header}."
            )
    return ""


def _as_classes(layout: Layout, header: str) -> str:
    """How to have rows of market data added up, since one class alone is too little equity."""
    firms = [layout.headers[at] for at in layout.identifiers.values()]
    if firms[:1] in ([], [header]) or not any(p.meaning.role in PER_SECURITY for p in layout.picks):
        return ""
    mend = f"{by_column('permco', firms[0])} and {by_column('issue', header)}"
    return f" If it is a class of the bank's shares, add them up with {mend}."
