"""Statements whose dates run across, made into long tables with a row for each figure."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pyarrow as pa

from .amounts import looks_like_number
from .cells import are_filled, as_text, cell_text, compute, distinct, joined, nulled, texts_of, tidy
from .dates import is_date
from .errors import listing
from .headers import Layout, Unrecognised, date_headers, with_keys
from .profiles import pattern
from .roles import IDENTIFIERS
from .row_checks import check_widths
from .sheet import Sheet
from .unit_words import is_unit, words
from .vocabulary import Vocabulary
from .wide_headers import split_joined

_MOST_ITEMS = 5000  # a column with more different cells holds no items

# A column's date, or its years before the row's date, and the rest of its header.
Period = tuple[str | int, str]


def dates_across(sheet: Sheet, vocabulary: Vocabulary) -> Layout | None:
    """The layout, without picks, of a sheet that has a column for each date, if it is such."""
    rows = sheet.opening
    for number, row in enumerate(rows[:-1]):
        periods = {at: p for at, cell in enumerate(row) if at and (p := _period(cell, vocabulary))}
        if periods and _are_headers(rows, number, periods, vocabulary):
            return _melted(sheet, vocabulary, number, periods)
        if sum(map(bool, row)) > 1 and date_headers(row, vocabulary) and not periods:
            return None
    return None


def item_column(sheet: Sheet, vocabulary: Vocabulary, columns: Collection[int]) -> int | None:
    """The column whose cells name the most quantities. A few codes, such as AT, may be tickers."""

    def merit(at: int) -> int:
        cells = sheet.columns[at].unique()
        texts = [tidy(cell_text(cell)) for cell in cells[:_MOST_ITEMS].to_pylist()]
        known = [meaning for text in texts for meaning in vocabulary.figures_under(text)]
        is_sure = any(not m.is_code or len(m.word) > 5 or m.is_chosen for m in known)
        return len(known) if is_sure or vocabulary.marked or 2 * len(known) > len(texts) else 0

    merits = {at: merit(at) for at in columns if not sheet.holds_numbers(at)}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else None


def _period(header: str, vocabulary: Vocabulary) -> Period | None:
    """A header that is a date, or has one beside a unit or the name of a quantity."""
    if is_date(header, numbers_too=len(header) == 4):
        return header, ""
    if (parts := pattern("years_back").fullmatch(header)) and vocabulary.figures_under(
        parts["item"]
    ):
        return int(parts["years"] or 0), parts["item"]
    if looks_like_number(header) or not re.search(r"\d\d", header):
        return None
    tokens = list(re.finditer(r"[^\W\d_]+|\d+", header))[:16]
    for length in (3, 2, 1):
        for first, last in zip(tokens, tokens[length - 1 :], strict=False):
            date = header[first.start() : last.end()]
            if is_date(date, numbers_too=len(date) == 4):
                rest = f"{header[: first.start()]} {header[last.end() :]}".strip(" _-,:.")
                for text in (rest, pattern("beside_a_date").sub("", rest).strip()):
                    if vocabulary.figures_under(text) or is_unit(text):
                        return date, text
    return None


def _are_headers(
    rows: list[list[str]], number: int, periods: dict[int, Period], vocabulary: Vocabulary
) -> bool:
    """Whether a row's dates head its columns, and are not in a title or among the figures."""
    row, below = rows[number], rows[number + 1 :]
    is_relative = any(isinstance(date, int) for date, _ in periods.values())
    for cells in rows[number + is_relative :]:
        if date_headers(cells, vocabulary) and any(map(vocabulary.figures_under, cells)):
            return False
    if not all(is_unit(rest) for _, rest in periods.values()):
        return not any(date_headers(cells, vocabulary) for cells in below)
    if any(looks_like_number(cell) for at, cell in enumerate(row[1:], 1) if at not in periods):
        return False
    first = min(periods)
    if all(len(cells[first]) == 4 and is_date(cells[first], numbers_too=True) for cells in below):
        return False
    for cells in below:
        # An amount of eight digits can pass for a date.
        plain = (cell for at, cell in enumerate(cells) if not (cell.isdigit() and at in periods))
        if any(map(is_date, plain)) and any(looks_like_number(c) and not is_date(c) for c in cells):
            return False
    has_items = any(vocabulary.figures_under(cell) for cells in below for cell in cells[:first])
    is_named = any(vocabulary.role(cell) in IDENTIFIERS for cell in row[:first])
    return len(periods) > 1 or has_items or is_named


def _melted(sheet: Sheet, vocabulary: Vocabulary, row: int, periods: dict[int, Period]) -> Layout:
    rows, across = sheet.opening, list(periods)
    dates, last, warnings = _dates(sheet, row, periods, vocabulary)
    rests = [rest for _, rest in periods.values()]
    under = [cells[at] for cells in rows[last + 1 : last + 2] for at in across]
    if all(map(words, under)) and all(map(is_unit, under)) and under:  # a row of units
        rests, last = [f"{rest} {unit}" for rest, unit in zip(rests, under, strict=True)], last + 1
    body = sheet.under(rows[: max(last + 1, len(sheet.head))])
    filled = np.any([are_filled(body.columns[at]) for at in across], axis=0)
    warnings += check_widths(Layout(body, row, rows[row], across), filled)
    headers = ["" if at in periods else header for at, header in enumerate(rows[row])]
    side = with_keys(Layout(body, row, headers, across), vocabulary)
    labels = [at for at in range(len(headers)) if at not in periods]
    if all(map(is_unit, rests)):
        side = _with_items(side, vocabulary, labels, filled)
        by_column = {"unit": rests} | _rows_of_labels(side, rows, vocabulary)
        odd = (at for at in side.spare if re.search(r"(19|20)\d\d|[QH]\d", headers[at]))
        if unread := listing(headers[at] for at in odd if body.holds_numbers(at)):
            warnings.append(f"{sheet.origin.name}: not read, as its header is no date: {unread}.")
    else:
        by_column = {"item": rests}
    keys = {role: at for role, at in side.keys.items() if role != "value"}
    if not side.identifiers and "item" not in keys:
        unknown = [at for at in labels if at not in keys.values() and not body.is_empty(at)]
        keys |= {"bank": min(unknown, key=body.holds_numbers)} if unknown else {}

    kept = np.flatnonzero(filled)
    down, along = np.tile(kept, len(across)), np.repeat(np.arange(len(across)), len(kept))
    columns = {role: side.sheet.columns[at].take(down) for role, at in keys.items()}
    columns |= {r: pa.array(texts).take(along) for r, texts in by_column.items() if any(texts)}
    columns["value"] = joined([body.columns[at].take(kept) for at in across])
    columns["date"] = joined([_of_rows(date, side, vocabulary).take(kept) for date in dates])
    names = [(side.headers[keys[role]] if role in keys else "") or role for role in columns]
    # The corner may hold a title, such as "In millions".
    captions = side.captions + [headers[0]] * (0 not in side.identifiers.values())
    head = [[caption, *[""] * (len(names) - 1)] for caption in captions] + [names]
    long = replace(body, columns=[*columns.values()], rows=body.rows[down], head=head, widths=None)
    keys = {role: at for at, role in enumerate(columns) if role != "date"}
    return Layout(long, len(captions), names, [len(keys)], keys, warnings=tuple(warnings))


def _dates(
    sheet: Sheet, row: int, periods: dict[int, Period], vocabulary: Vocabulary
) -> tuple[list[str | int], int, list[str]]:
    """Each column's date, the last row of the head, and warnings. Days beat fiscal labels."""
    rows = sheet.opening
    choices = {row: [date for date, _ in periods.values()]}
    for number, cells in enumerate(rows[row + 1 :], row + 1):
        is_offered = vocabulary.role(cells[0]) == "date" or (number == row + 1 and not cells[0])
        if is_offered and all(is_date(cells[at]) for at in periods):
            choices[number] = [cells[at] for at in periods]

    def merit(number: int) -> tuple[bool, bool, int]:
        meaning = vocabulary.meaning(rows[number][0])
        is_day = len(re.findall(r"[^\W\d_]{3,}|\d+", str(choices[number][0]))) > 2
        return bool(meaning and meaning.is_chosen), is_day, -number

    best = max(choices, key=merit)
    is_fiscal = "fiscal" in words(rows[best][0]) and not any(merit(best)[:2])
    doubt = "fiscal periods were read as calendar ones. If they differ, write their last days."
    return choices[best], row + (row + 1 in choices), [f"{sheet.origin.name}: {doubt}"] * is_fiscal


def _with_items(
    side: Layout, vocabulary: Vocabulary, labels: list[int], filled: np.ndarray
) -> Layout:
    """Find by its cells a column of items, and if they repeat, the one that names their banks."""
    sheet = side.sheet
    if (item := item_column(sheet, vocabulary, labels)) is None:
        return _with_joined_labels(side, vocabulary)
    keys = {role: at for role, at in side.keys.items() if at != item} | {"item": item}
    items = texts_of(sheet.columns[item])
    known = filled & [bool(vocabulary.figures_under(text)) for text in items]
    are_many = 3 * len(set(items[known])) <= 2 * known.sum()
    columns = list(sheet.columns)
    for at in (at for at in labels if at != item):
        # A bank is often written once, beside the first of its items.
        cells = as_text(columns[at])
        cells = compute.fill_null_forward(nulled(cells, ~are_filled(cells)))
        names = texts_of(cells)[known]
        role = next((role for role in keys if keys[role] == at), None)
        is_unique = len(set(zip(names, items[known], strict=True))) == len(names)
        if role is None and are_many and is_unique and keys.keys().isdisjoint(IDENTIFIERS):
            keys[role := "bank"] = at
        if role in ("name", "id", "code") and not are_many and len(set(texts_of(cells))) > 1:
            del keys[role]  # in one bank's statement, it is the line's
        elif role in IDENTIFIERS:
            columns[at] = cells
    return replace(side, sheet=replace(sheet, columns=columns), keys=keys)


def _with_joined_labels(side: Layout, vocabulary: Vocabulary) -> Layout:
    """Split a first column such as "Alder - MARKET VALUE" into banks and items."""
    sheet, texts = side.sheet, texts_of(side.sheet.columns[0])
    if not (split := split_joined(texts, vocabulary)):
        return side
    parts = zip(*(split.get(text, ("", "")) for text in texts), strict=True)
    sheet = replace(sheet, columns=[*sheet.columns, *map(pa.array, parts)])
    keys = {"bank": len(side.headers), "item": len(side.headers) + 1}
    return replace(side, sheet=sheet, headers=[*side.headers, "", ""], keys=keys)


def _rows_of_labels(
    side: Layout, rows: list[list[str]], vocabulary: Vocabulary
) -> dict[str, list[str]]:
    """What other rows say of each column: as "Currency, USD, USD" does, or items over dates."""
    if "item" in side.keys:
        roles = {vocabulary.role(cells[0]): cells for cells in rows}
        wanted = (role for role in (*IDENTIFIERS, "currency", "unit") if role in roles)
        found = (role for role in wanted if roles[role] is not rows[side.row])
        return {role: [roles[role][at] for at in side.dates] for role in found}
    above = rows[side.row - 1][1:] if side.row else [""] * len(side.headers)
    spanning = list(accumulate(above, lambda left, cell: cell or left))
    items = [spanning[at - 1] for at in side.dates]
    return {"item": items} if any(map(vocabulary.figures_under, items)) else {}


def _of_rows(date: str | int, side: Layout, vocabulary: Vocabulary) -> pa.Array:
    """A column's date for each row."""
    if isinstance(date, str):
        return pa.repeat(date, len(side.sheet.rows))
    if not (latest := date_headers(side.headers, vocabulary)):
        fault = "counts years back from each bank's last. Add the column Last avail. year."
        raise Unrecognised(f"{side.sheet.origin.name} {fault}")
    codes, years = distinct(as_text(side.sheet.columns[latest[0]]))
    return pa.array([str(int(y) - date) if y.isdigit() else y for y in years]).take(codes)
