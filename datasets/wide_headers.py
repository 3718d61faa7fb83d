"""Headers that give each column both a bank and a field."""

import re
from collections import Counter

from .dates import is_date
from .headers import FIGURES, IDENTIFIERS, Layout, Pick
from .sheet import Sheet
from .vocabulary import Vocabulary, is_unit


def stacked_headers(sheet: Sheet, vocabulary: Vocabulary, row: int, layout: Layout) -> list[Pick]:
    """Columns under a row of fields and a row of banks, as yfinance and Bloomberg write them."""
    fields = list(sheet.head[row])
    repeats = Counter(header for header in fields if vocabulary.role(header) in FIGURES)
    if not repeats:
        return []
    others = sorted(range(len(sheet.head)), key=lambda other: abs(other - row))[1:]
    # Bloomberg puts a row of descriptions between its tickers and its fields.
    for other in sorted(others, key=lambda other: not _has_bloomberg_ticker(sheet.head[other])):
        if banks := _as_banks(sheet.head[other], vocabulary, layout.dates, max(repeats.values())):
            # The upper row's cells may span several columns.
            spanning = banks if other < row else fields
            for at in range(1, len(spanning)):
                spanning[at] = spanning[at] or spanning[at - 1]
            meanings = {at: vocabulary.meaning(header) for at, header in enumerate(fields)}
            return [
                Pick(at, fields[at], meaning, banks[at])
                for at, meaning in meanings.items()
                if meaning and meaning.role in FIGURES and banks[at] and at not in layout.dates
            ]
    return []


def _has_bloomberg_ticker(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\S+ [A-Z]{2} (Equity|EQUITY)", cell) for cell in cells)


def _as_banks(cells: list[str], vocabulary: Vocabulary, dates: list[int], count: int) -> list[str]:
    """A row of the head as the names of `count` banks, or nothing if it is a title or units."""
    beside = ["" if at in dates else cell for at, cell in enumerate(cells)]
    if vocabulary.role(cells[dates[0]]) in IDENTIFIERS:
        return beside if any(beside) else []
    is_bloomberg = _has_bloomberg_ticker(cells)
    banks = list(cells) if is_bloomberg or len(dates) > 1 else beside
    names = [name for name in banks if name]
    if not names or any(map(is_date, names)) or all(map(is_unit, names)):
        return []
    if 2 * sum(vocabulary.meaning(name) is not None for name in names) >= len(names):
        return []
    if count == 1 and not is_bloomberg:
        return banks if len(set(names)) == 1 and len(names) == len(cells) - len(dates) else []
    return banks if len(set(names)) >= count else []


def joined_headers(headers: list[str], columns: list[int], vocabulary: Vocabulary) -> list[Pick]:
    """Headers that join a bank and a field, such as JPM.Close or Close_JPM."""
    picks = []
    for at in columns:
        text = headers[at]
        cuts = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(r"[._]| - ", text)]
        for bank, header in [*cuts, *(cut[::-1] for cut in reversed(cuts))]:
            meaning = vocabulary.meaning(header)
            if bank and meaning and meaning.role in FIGURES and not meaning.is_code:
                picks.append(Pick(at, header, meaning, bank))
                break
    is_usual = len({pick.bank for pick in picks}) > 1 or any(
        p.meaning.role == "price" for p in picks
    )
    return picks if is_usual else []
