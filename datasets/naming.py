"""Whose figures a table holds, when only the name of its sheet, file or folder tells."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .banks import Entity
from .cells import tidy
from .dates import is_date
from .errors import listing
from .profiles import pattern
from .register import Register
from .roles import BALANCE_ITEMS, QUANTITIES
from .tables import Table
from .unit_words import words
from .vocabulary import usual_meaning

_TICKER = re.compile(r"[A-Z][A-Z0-9.-]+")


@dataclass(eq=False)
class _Lone:
    """A table of one bank.

    Attributes:
        names: those that could be the bank's, the likeliest first.
        stem: the ticker in the first, if the names of the files alike differ only in that.
    """

    table: Table
    names: list[str]
    span: tuple[int, int]
    stem: str = ""

    @property
    def name(self) -> str:
        return self.names[0] if self.names else ""

    def competes_with(self, other: "_Lone") -> bool:
        """Whether two tables give one quantity over the same days, as those of two banks do."""
        overlap = self.span[0] <= other.span[1] and other.span[0] <= self.span[1]
        return overlap and other is not self and bool(self.table.roles & other.table.roles)


def enrol_by_name(tables: list[Table], register: Register) -> tuple[dict[Table, int], list[str]]:
    """Each one-bank table's number, and warnings."""
    lone = [_lone(table) for table in tables]
    _drop_shared_names(lone, register)
    _find_stems(lone)
    has_one_bank = len(register.names) == 1
    held: dict[int, list[_Lone]] = defaultdict(list)
    doubts = []

    def order(one: _Lone) -> tuple[bool, bool, int, bool]:
        """Short names come before those that may hold them, and market data before statements."""
        is_statement = not one.table.roles.isdisjoint(BALANCE_ITEMS)
        return register.find(one.name) is None, not one.name, len(one.name.split()), is_statement

    for one in sorted(lone, key=order):
        found = map(register.find, dict.fromkeys([one.table.titles[0], one.name]))
        number = next((known for known in found if known is not None), None)
        for guess, is_sure in _guesses(one, register, has_one_bank) if number is None else ():
            if guess is not None and not any(map(one.competes_with, held[guess])):
                number = guess
                doubts += [f"{one.table.origin.name} is of {register.names[guess]}"] * (not is_sure)
                break
        aliases = {"bank": one.name, "stem": one.stem} if one.name and number is None else {}
        label = one.name or ("" if number is not None else _folders(one.table)[0] or "bank")
        numbers = register.enrol([Entity(label, aliases)], {} if number is None else {0: number})
        held[int(numbers[0])].append(one)
    doubt = f"By a likeness of names, {listing(doubts, 3)}. If not, name the file for its own bank."
    return {one.table: n for n, group in held.items() for one in group}, [doubt] * bool(doubts)


def _guesses(
    one: _Lone, register: Register, has_one_bank: bool
) -> Iterator[tuple[int | None, bool]]:
    """The known banks that a table may be of, the likeliest first, and whether each is sure."""
    table = one.table
    for text in [*table.titles, *one.names, *([] if one.name else table.captions)]:
        # A peer's file may lie in a folder that is named for another bank.
        is_sure = not (text in _folders(table) and one.name.isupper())
        yield register.find(text), is_sure
        if (number := register.mentioned(text)) is not None:
            # A letter or two, as in "Schedule RC", may be anything.
            name = register.names[number]
            is_ticker = name.isupper() and (len(name) > 2 or words(one.name)[:1] == words(name))
            yield number, is_sure and (is_ticker or not one.name)
    yield register.find(one.stem), True
    yield 0 if has_one_bank and not one.name else None, True


def _folders(table: Table) -> list[str]:
    """The nearest two of the folders in a file's path."""
    folders = Path(table.origin.file).parents[:2] if any(table.titles) else ()
    return [folder.absolute().name for folder in folders] or [""]


def _lone(table: Table) -> _Lone:
    names = (name for title in (*table.titles, *_folders(table)) for name in _names(tidy(title)))
    days = np.concatenate([figures.rows.day for figures in table.figures])
    span = (int(days.min()), int(days.max())) if len(days) else (0, -1)
    return _Lone(table, list(dict.fromkeys(names)), span)


def _names(title: str) -> list[str]:
    """Such as JPM from "JPM 2023-09-30 daily_prices", and then the same with its years."""

    def is_file_word(word: str) -> bool:
        meaning = usual_meaning(word)
        is_quantity = meaning and meaning.role in (*QUANTITIES, "value")
        if meaning and is_quantity and (not meaning.is_code or len(meaning.word) > 8):
            return True
        is_day = len(word) > 5 and is_date(word.replace("_", "-"))
        return is_day or (bool(pattern("file_word").fullmatch(word)) and not word.isupper())

    title = pattern("duplicate").sub("", title)
    is_default = pattern("default_name").fullmatch(title) and not re.fullmatch("[A-Z]{1,4}", title)
    if is_default or is_file_word(title):
        return []
    found = re.finditer(r"\d{4}(?:[-_]\d\d){2}|[^\s_-]+", title)
    kept = [word for word in found if not is_file_word(word[0])]
    # A year may be a stock code, or all that tells two banks apart.
    undated = [word for word in kept if not re.fullmatch(r"Q[1-4]|(19|20)\d\d", word[0])]
    return [title[part[0].start() : part[-1].end()] for part in (undated, kept) if part]


def _drop_shared_names(lone: list[_Lone], register: Register) -> None:
    """A name that competing tables share is no bank's, nor is the one sheet's of each workbook."""
    holders, workbooks = defaultdict(list), defaultdict(list)
    sheets = Counter(one.table.origin.file for one in lone)
    for one in lone:
        for name in one.names:
            holders[name].append(one)
        origin = one.table.origin
        if sheets[origin.file] == 1 and len(one.names) > 1 and one.name in origin.tab:
            workbooks[frozenset(one.table.roles)].append(one.names)
    shared = {
        name
        for name, group in holders.items()
        if any(one.competes_with(other) for one in group for other in group)
    }
    for group in workbooks.values():
        tabs, files = ({names[at] for names in group} for at in (0, 1))
        if len(tabs) == 1 < len(files) and not _TICKER.fullmatch(group[0][0]):
            shared |= tabs
    shared = {name for name in shared if register.find(name) is None}
    for one in lone:
        first = [name for name in one.names[:1] if name not in _folders(one.table)]
        one.names = [name for name in one.names if name not in shared] or first


def _find_stems(lone: list[_Lone]) -> None:
    alike: dict[frozenset[str], dict[_Lone, set[str]]] = defaultdict(dict)
    for one in lone:
        alike[frozenset(one.table.roles)][one] = set(re.split(r"[\s_]+", one.name))
    for group in alike.values():
        common = set.intersection(*group.values())
        for one, found in group.items():
            if _TICKER.fullmatch(own := " ".join(found - common)):
                one.stem = own
