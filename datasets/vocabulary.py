"""What a header means: by the user's word, by its source's profile, or by usage."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from .errors import DataError, by_column, unknown
from .profiles import PROFILES, Profile
from .roles import BALANCE_ITEMS, DETAILS, FIGURES, ROLES, is_amount
from .sheet import Sheet
from .unit_words import UNIT_WORDS, key, split_brackets, stated_unit, title_unit, words

# Alternatives in order, each a sum of columns.
Recipe = tuple[tuple[str, ...], ...]

_CHOSEN = -1000  # the rank of the user's first choice
# Beside an item's name, these make it only a part of the balance sheet's total.
PARTS = re.compile(
    r"\b(other|net|term|(non)?current|liquid|fixed|(in)?tangible|trading|derivative|contingent"
    r"|subordinated|foreign|interbank|bearing|earning|preferred|minority|tier ?[12]|cet ?1)\b"
)


@dataclass(frozen=True)
class Meaning:
    """What a header says of its column. Of two for one role, the lower rank is read."""

    role: str
    word: str = ""
    rank: int = _CHOSEN
    unit: float | None = None
    profile: Profile = field(default=PROFILES[0])
    recipe: Recipe = ()

    @property
    def is_chosen(self) -> bool:
        return self.rank < 0

    @property
    def is_code(self) -> bool:
        """Whether the name could as well be a ticker."""
        return self.profile is not PROFILES[0]

    def has(self, trait: str) -> bool:
        """Whether the column's profile gives it a peculiarity."""
        return self.word in self.profile.traits.get(trait, "").split()


def _recipe(text: str | Sequence[str]) -> list[list[str]]:
    """Such as "A + B, C". In a list, each text is one header whatever it holds."""
    if not isinstance(text, str):
        return [[header] for header in text]
    return [[term.strip() for term in part.split("+")] for part in text.split(",")]


def _keyed(recipe: list[list[str]]) -> Recipe:
    return tuple(tuple(map(key, terms)) for terms in recipe)


@cache
def _known(marked: tuple[Profile, ...]) -> dict[str, Meaning]:
    """The names that hold in any table, overridden by those of the profiles that it marks."""
    known: dict[str, Meaning] = {}
    rank = 0
    for profile in (p for p in PROFILES if p in marked or not p.marks):
        entries: list[tuple[str, list[str], Recipe]]
        entries = [(role, text.split(), ()) for role, text in profile.columns.items()]
        for role, text in profile.recipes.items():
            recipe = _keyed(_recipe(text))
            entries.append((role, [name for terms in recipe for name in terms], recipe))
        for role, names, recipe in entries:
            for name in map(key, names):
                rank += not recipe or name == recipe[0][0]
                unit = profile.units.get(name, profile.unit if is_amount(role) else None)
                if name not in known or profile in marked:
                    # A usual name keeps its place among the usual ones.
                    place = known[name].rank if name in known else rank
                    known[name] = Meaning(role, name, place, unit, profile, recipe)
    return known


@lru_cache(maxsize=4096)
def _readings(header: str) -> list[tuple[str, str]]:
    """Each way to split a header into a name and a unit, the longest name first."""
    found = words(header)
    units = " ".join(re.findall(r"GBp|ZAc", header))  # their case is their meaning
    readings = [("".join(found), "")] if found else []
    for length in range(len(found) - 1, 0, -1):
        if found[length] not in UNIT_WORDS:
            break
        readings.append(("".join(found[:length]), " ".join([*found[length:], units])))
    return readings


def _look_up(header: str, names: Mapping[str, Meaning]) -> Meaning | None:
    for name, rest in _readings(header):
        if meaning := names.get(name):
            if not rest or meaning.role == "value":
                return meaning
            unit = stated_unit(meaning.role, rest)
            return replace(meaning, unit=unit) if unit else None
    return None


def usual_meaning(header: str) -> Meaning | None:
    """The meaning of a name that is known in any table, and may have a unit after it."""
    return _look_up(header, _known(()))


class Vocabulary:
    """The known names, overridden by the user's own.

    Args:
        columns: the user's headers by role, or None where the user cannot give any.
        extra: further columns of money to read, by header or role.
        figures: the roles whose figures are wanted.
    """

    def __init__(
        self,
        columns: Mapping[str, str | Sequence[str]] | None = None,
        extra: Collection[str] = (),
        figures: Collection[str] = FIGURES,
    ) -> None:
        self.columns = columns
        self.marked: tuple[Profile, ...] = ()
        self.file_name: re.Match[str] | None = None  # if a source gave the sheet its name
        self._extra = {key(name): Meaning(name, key(name)) for name in extra if name not in ROLES}
        self.figures = {*figures, *(meaning.role for meaning in self._extra.values())}
        self._unwanted = {*FIGURES, "spread"} - self.figures
        self._chosen: dict[str, Meaning] = {}
        self._seen: set[str] = set()
        for role, text in (columns or {}).items():
            self._choose(role, text)

    def _choose(self, role: str, text: str | Sequence[str]) -> None:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
        recipe = _keyed(_recipe(text))
        names = list(dict.fromkeys(name for terms in recipe for name in terms))
        is_recipe = role in FIGURES and len(names) > 1
        chosen = {
            name: Meaning(role, name, recipe=recipe)
            if is_recipe
            else Meaning(role, name, _CHOSEN + 2 * place)
            for place, name in enumerate(names)
        }
        if isinstance(text, str):  # a header may itself hold a comma or a plus
            chosen[key(text)] = Meaning(role, key(text), _CHOSEN - 2)
        if not chosen.keys().isdisjoint(self._chosen):
            raise DataError("`columns` gives one header two meanings. Name each column once.")
        self._chosen |= chosen

    def unseen(self) -> Iterator[tuple[str, str]]:
        """Each role and header that the user chose, and that no table had."""
        for role, text in (self.columns or {}).items():
            if not (isinstance(text, str) and key(text) in self._seen):
                headers = (header for terms in _recipe(text) for header in terms)
                yield from ((role, header) for header in headers if key(header) not in self._seen)

    def for_sheet(self, sheet: Sheet) -> "Vocabulary":
        """With the names of the profiles that a sheet's name or first cells mark."""
        cells = {*sheet.titles, *(cell for row in sheet.opening[:12] for cell in row)}
        cells = {cell for cell in cells if not cell.replace(".", "").isdigit()}
        named = {p: match for p in PROFILES for t in sheet.titles if (match := p.file_named(t))}
        marked = copy(self)
        marked.marked = tuple(p for p in PROFILES if p in named or p.is_marked_by(cells))
        marked.file_name = next(iter(named.values()), None)
        return marked

    def meaning(self, header: str) -> Meaning | None:
        """What a header, or a sheet's name, stands for."""
        usual = _look_up(header, _known(self.marked))
        if chosen := self._users(header, self._chosen, usual):
            return chosen
        if usual and usual.role not in self._unwanted:
            return usual
        return self._users(header, self._extra, usual)

    def figures_under(self, header: str) -> list[Meaning]:
        """The wanted figures that a header names. It may be both a role and an extra column."""
        meaning = self.meaning(header)
        found = dict.fromkeys([meaning, self._users(header, self._extra, meaning)])
        return [one for one in found if one and one.role in self.figures]

    def _users(
        self, header: str, names: Mapping[str, Meaning], usual: Meaning | None
    ) -> Meaning | None:
        """The user's meaning, with whatever else is known of the column."""
        if not (names and (own := _look_up(header, names))):
            return None
        self._seen.add(own.word)
        rank = own.rank + (not own.recipe and own.word != key(header))
        if usual and (own.role, usual.role) == ("dividend_yield", "equity_yield"):
            return replace(usual, rank=rank)
        if usual and (usual.role == own.role or (is_amount(usual.role) and own.role not in ROLES)):
            word = own.word if own.recipe else usual.word
            return replace(usual, role=own.role, word=word, rank=rank, recipe=own.recipe)
        sources = (profile.unit for profile in self.marked if is_amount(own.role))
        unit = own.unit or split_brackets(own.role, header)[1] or next(filter(None, sources), None)
        return replace(own, rank=rank, unit=unit)

    def role(self, header: str) -> str | None:
        """The role alone of `meaning`."""
        meaning = self.meaning(header)
        return meaning.role if meaning else None

    def mend(self, role: str) -> str:
        """How the user can say which column has a role."""
        return f"the header '{role}'" if self.columns is None else by_column(role)

    def quantity_in(self, title: str) -> Meaning | None:
        """The one quantity that a file's or sheet's name speaks of, as "bank_market_cap" does."""
        wanted = self.figures - {"volume", "price_divisor"}
        if (whole := self.meaning(title)) and whole.role in wanted:
            return whole
        found, known = words(title)[:12], _known(())
        if {"per", "to", "on", "ratio", "growth", "change", "weighted"}.intersection(found):
            return None
        for length in range(len(found) - 1, 0, -1):
            runs = ("".join(found[at : at + length]) for at in range(len(found) - length + 1))
            named = [m for run in runs if (m := known.get(run)) and m.role in wanted]
            named = [m for m in named if not m.is_code]
            if named := [m for m in named if m.role not in DETAILS] or named:
                role = named[0].role
                if any(m.role != role for m in named) or _is_another_item(role, found):
                    return None
                return replace(named[0], unit=title_unit(role, title))
        return None


def _is_another_item(role: str, title: tuple[str, ...]) -> bool:
    """Whether a title is such as "Other liabilities" or "Total liabilities and equity"."""
    if role == "liabilities" and {"equity", "capital"}.intersection(title):
        return True
    is_item = role in BALANCE_ITEMS and role != "noncurrent_loans"
    return is_item and bool(PARTS.search(" ".join(title)))
