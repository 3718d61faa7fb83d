"""A table's dates, which may take their header or other columns to read."""

import codecs
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from .cells import BadCell, as_text, compute, joined, matches
from .dates import MOVED, ORDERS, parse_dates
from .errors import DataError
from .headers import Layout
from .vocabulary import usual_meaning

_YEAR_THEN_NUMBER = r"^ *(\d{4})[-/.]?0?(\d\d?)(?:e0)? *$"
_NUMBER_THEN_YEAR = r"^ *0?(\d\d?)[-/.](\d{4}) *$"


@dataclass(frozen=True)
class Spelling:
    """The user's word on what a file leaves open."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *ORDERS):
            orders = ", ".join(ORDERS)
            raise DataError(f"The date order is one of {orders}, not '{self.date_order}'.")
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark is '.' or ',', not '{self.decimal}'.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            hint = "Try cp1252, cp1251 or gbk."
            raise DataError(f"Unknown encoding '{self.encoding}'. {hint}") from None


def read_days(layout: Layout, spelling: Spelling) -> tuple[dict[int, np.ndarray], str, list[str]]:
    """Each date column's days, a remark and warnings. Any of them can settle the order for all."""
    sheet = layout.sheet
    columns = [sheet.columns[at] for at in layout.dates]
    cells = _spelt_out(layout) if len(columns) == 1 else joined(list(map(as_text, columns)))
    try:
        days, remark = parse_dates(cells, spelling.date_order)
    except BadCell as bad:
        place = sheet.origin.place(sheet.rows[bad.index % len(sheet.rows)])
        raise DataError(f"{place}: {bad}") from None
    by_column = dict(zip(layout.dates, days.reshape(len(columns), len(sheet.rows)), strict=True))
    doubt = (
        f"{sheet.origin.name}: its times fall a day off the weekdays or the ends of months, as if"
        f" shown in another zone, so each was read as {remark}. If not, write plain dates."
    )
    is_moved = remark.endswith(MOVED.partition("}")[2])
    return by_column, f" ({remark})" if remark else "", [doubt] * is_moved


def _spelt_out(layout: Layout) -> pa.Array:
    """Dates that can be read only with their header, or with columns of years and months."""
    columns, keys = layout.sheet.columns, layout.keys
    cells, meaning = columns[layout.dates[0]], usual_meaning(layout.headers[layout.dates[0]])
    word = meaning.word if meaning else ""
    if "year" in keys and matches(as_text(cells[:1]), r"^q?\d\d?$").all():
        parts = [columns[keys["year"]], compute.utf8_ltrim(as_text(cells), "Qq")]
        if word == "day":
            if "month" not in keys:
                return cells
            parts.insert(1, columns[keys["month"]])
        joint = "-" if word in ("day", "month") else "Q"
        return compute.binary_join_element_wise(*map(as_text, parts), joint)
    if not (meaning and meaning.has("quarters")):
        return cells
    # 2008-2 is the second quarter, unless the other numbers show that they are months.
    cells = as_text(cells)
    quarters = compute.replace_substring_regex(cells, _YEAR_THEN_NUMBER, r"\1Q\2")
    quarters = compute.replace_substring_regex(quarters, _NUMBER_THEN_YEAR, r"\2Q\1")
    are_months = matches(quarters, r"^\d{4}Q([05-9]|\d\d)$").any()
    return quarters if matches(quarters, r"^\d{4}Q[124]$").any() and not are_months else cells
