"""Headers that name a bank, with or without a field."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from .dates import is_date
from .headers import Layout, Pick
from .profiles import pattern
from .roles import IDENTIFIERS, is_fraction
from .unit_words import is_unit, split_brackets, words
from .vocabulary import PARTS, Meaning, Vocabulary

_JOINTS = re.compile(r" [-–|] |: |\((?=\w+\)(~\S+)?$)|[._]")


def split_bank(role: str, header: str) -> tuple[str, float | None]:
    """A name and unit. "JPM (USD bn)" states one, but "BRK (B)" and "Citizens (TN)" none."""
    bank, unit = split_brackets(role, header)
    is_label = not is_fraction(role) and (unit == 1 or re.search(r"\((\w|[A-Z]{2,3})\)", header))
    return (bank, unit) if bank and not is_label else (header, None)


def bank_columns(layout: Layout, columns: list[int], named: Meaning) -> list[Pick]:
    """The columns of a table of one quantity."""
    split = {at: split_bank(named.role, layout.headers[at]) for at in columns}
    return [
        Pick(at, "", replace(named, unit=unit or named.unit), bank)
        for at, (bank, unit) in split.items()
    ]


def other_names(layout: Layout) -> dict[str, str]:
    """Each bank's name in a second row of the head, as where tickers stand over full names."""
    for cells in layout.neighbours():
        names = {pick.bank or "": cells[pick.column] for pick in layout.picks}
        if len(set(names.values()) - {""}) == len(names) and not any(map(is_unit, names.values())):
            return names
    return {}


def stacked_headers(layout: Layout, vocabulary: Vocabulary, row: int) -> list[Pick]:
    """Columns under a row of fields and a row of banks, as yfinance and Bloomberg write them."""
    head = layout.sheet.head
    fields = list(head[row]) if row < len(head) else []
    repeats = Counter(filter(vocabulary.figures_under, fields))
    if not repeats:
        return []
    others = sorted(range(len(head)), key=lambda other: abs(other - row))[1:]
    # Bloomberg puts a row of descriptions between its tickers and its fields.
    for other in sorted(others, key=lambda other: not _has_tickers(head[other])):
        if banks := _as_banks(head[other], vocabulary, layout.dates, max(repeats.values())):
            # The upper row's cells may span several columns.
            spanning = banks if other < row else fields
            for at in range(1, len(spanning)):
                spanning[at] = spanning[at] or spanning[at - 1]
            return [
                Pick(at, header, meaning, banks[at])
                for at, header in enumerate(fields)
                for meaning in vocabulary.figures_under(header)
                if banks[at] and at not in layout.dates
            ]
    return []


def _has_tickers(cells: list[str]) -> bool:
    return any(map(pattern("ticker").fullmatch, cells))


def _as_banks(cells: list[str], vocabulary: Vocabulary, dates: list[int], count: int) -> list[str]:
    """A row of the head as the names of `count` banks, or nothing if it is a title or units."""
    beside = ["" if at in dates else cell for at, cell in enumerate(cells)]
    if vocabulary.role(cells[dates[0]]) in IDENTIFIERS:
        return beside if any(beside) else []
    is_sure = _has_tickers(cells)
    banks = list(cells) if is_sure or len(dates) > 1 else beside
    names = [name for name in banks if name]
    if not names or any(map(is_date, names)) or all(map(is_unit, names)):
        return []
    if 2 * sum(vocabulary.meaning(name) is not None for name in names) >= len(names):
        return []
    if count == 1 and not is_sure:
        return banks if len(set(names)) == 1 and len(names) == len(cells) - len(dates) else []
    return banks if len(set(names)) >= count else []


def joined_headers(layout: Layout, vocabulary: Vocabulary, columns: list[int]) -> list[Pick]:
    """Columns whose headers join a bank and a field."""
    split = split_joined((layout.headers[at] for at in columns), vocabulary)
    found = ((at, *split[layout.headers[at]]) for at in columns if layout.headers[at] in split)
    return [
        Pick(at, field, meaning, bank)
        for at, bank, field in found
        for meaning in vocabulary.figures_under(field)
    ]


def split_joined(texts: Iterable[str], vocabulary: Vocabulary) -> dict[str, tuple[str, str]]:
    """The bank and the field in texts such as JPM.Close, Close_JPM or "Alder - Total assets"."""
    split, is_sure = {}, False
    for text in texts:
        cuts = [(text[: cut.start()], text[cut.end() :], cut[0]) for cut in _JOINTS.finditer(text)]
        cuts += [(after, before, joint) for before, after, joint in reversed(cuts)]
        for bank, field, joint in cuts:
            field = re.sub(r"\)(~\S+)?$", "", field) if "(" in joint else field
            known = [
                m for m in vocabulary.figures_under(field) if joint not in "._" or not m.is_code
            ]
            if bank and known and not PARTS.fullmatch(" ".join(words(bank))):
                split[text] = bank, field
                is_sure |= bank.isupper() or "-" in joint or known[0].role == "price"
                break
    return split if is_sure or len({bank for bank, _ in split.values()}) > 1 else {}
