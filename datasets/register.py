"""Who is who across tables."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .banks import Entity, fold
from .errors import by_column
from .roles import PERMANENT_IDS
from .unit_words import words

_SHORT, _FORMER = "short", "former"


class Register:
    """The banks met so far, with a number for each class of shares.

    Attributes:
        names: the label of each number.
        full_names: by number, where a table has one.
        renamed: the number of each label that was joined to a known bank.
        code: the kind of permanent code that the first table's banks go by, if they do.
    """

    def __init__(self) -> None:
        self.code: str | None = None
        self.warnings: list[str] = []
        self.names: list[str] = []
        self.full_names: dict[int, str] = {}
        self.renamed: dict[str, int] = {}
        self._by_name: dict[str, int] = {}
        self._by_key: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        self._by_words: dict[tuple[str, ...], set[int]] = defaultdict(set)
        self._codes: dict[int, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        self._firms: dict[tuple[str, str], int] = {}
        self._senior: dict[int, int] = {}
        self._unindexed: list[tuple[Entity, int]] = []

    def enrol(self, entities: list[Entity], matched: dict[int, int] | None = None) -> np.ndarray:
        """Each entity's number, new or known."""
        matched = self.match(entities) if matched is None else matched
        numbers, before = [], len(self.names)
        if not before:
            self.code = next(filter(None, (entity.code for entity in entities[:100])), None)
        for at, entity in enumerate(entities):
            number = matched[at] if at in matched else self._number(entity, before)
            if at in matched and entity.label:
                self.renamed[entity.label] = number
            if name := entity.aliases.get("name") or entity.aliases.get("shown"):
                self.full_names[number] = name
            if (firm := entity.firm) and self._firms.setdefault(firm, number) != number:
                first, second = sorted(map(self._lead, (self._firms[firm], number)))
                self._senior |= {second: first} if first != second else {}
            numbers.append(number)
        self._unindexed += zip(entities, numbers, strict=True)
        return np.array(numbers, dtype=np.int32)

    def leads(self) -> np.ndarray:
        """For each number, the one that stands for its firm."""
        leads = np.arange(len(self.names))
        leads[list(self._senior)] = [self._lead(number) for number in self._senior]
        return leads

    def match(self, entities: list[Entity]) -> dict[int, int]:
        """Known numbers by entity: by permanent codes, then by the kind that matches most."""
        if not self.names:
            return {}
        self._index()
        joins: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        for at, entity in enumerate(entities):
            for kind, text in _keys(entity):
                for other, known in self._by_key.items():
                    if text in known and _comparable(kind, other):
                        found = [n for n in known[text] if not self._is_another(entity, n)]
                        if len(set(map(self._lead, found))) == 1:
                            joins[kind, other][at] = min(found)
        matched: dict[int, int] = {}
        for kind in PERMANENT_IDS:
            matched = joins.pop((kind, kind), {}) | matched
        loose = [joins.pop(pair) for pair in list(joins) if {_SHORT, _FORMER} & set(pair)]
        best = max(joins.values(), key=len, default={})
        self.warnings += [] if matched else _doubts(joins, best)
        for place, join in enumerate([best, *loose]):
            # A name joins only banks that are still alone, and that no other firm claims.
            claims = defaultdict(list)
            for at in join.keys() - matched.keys():
                claims[join[at]].append(entities[at])
            sole = {n for n, rivals in claims.items() if _are_one(rivals, is_loose=place > 0)}
            sole -= set(matched.values())
            matched = {at: number for at, number in join.items() if number in sole} | matched
        return matched

    def find(self, name: str) -> int | None:
        """The known bank that goes by a name."""
        return self.match([Entity(name, {"bank": name})]).get(0) if name else None

    def mentioned(self, text: str) -> int | None:
        """The known bank whose name is the longest within a text, as in yahoo_SIVB_2023."""
        self._index()
        # A lone letter or a small word is a ticker only in capitals.
        small = {fold(w) for w in re.findall(r"[^\W_]+", text) if len(w) < 3 and not w.isupper()}
        found = words(text)[:16]
        for length in range(len(found), 0, -1):
            runs = (found[at : at + length] for at in range(len(found) - length + 1))
            known = (self._by_words.get(run, ()) for run in runs if not small.issuperset(run))
            if numbers := set().union(*known):
                return numbers.pop() if len(numbers) == 1 else None
        return None

    def _number(self, entity: Entity, before: int) -> int:
        label = entity.label
        if before and self.code and (kind := entity.code) and kind != self.code:
            label = f"{kind.upper()} {label}"
        elif self._by_name.get(fold(label), before) < before:
            code = next((entity.aliases[k] for k in PERMANENT_IDS if k in entity.aliases), None)
            label = f"{label} ({code})" if code else label  # another holder of the same name
        number = self._by_name.setdefault(fold(label), len(self.names))
        if number == len(self.names):
            self.names.append(label)
        return number

    def _lead(self, number: int) -> int:
        while number in self._senior:
            number = self._senior[number]
        return number

    def _is_another(self, entity: Entity, number: int) -> bool:
        """Whether the finest code that both have shows them to differ."""
        codes = self._codes[number]
        kind = next((k for k in PERMANENT_IDS if k in codes and k in entity.aliases), None)
        return kind is not None and _shortened(fold(entity.aliases[kind])) not in codes[kind]

    def _index(self) -> None:
        """Only a later table needs the keys, so a lone one is spared the work."""
        for entity, number in self._unindexed:
            for kind, text in _keys(entity):
                self._by_key[kind][text].add(number)
                if kind in PERMANENT_IDS:
                    self._codes[number][kind].add(text)
                if kind not in (_FORMER, "id", "code") and entity.aliases:
                    self._by_words[words(text)].add(number)
        self._unindexed.clear()


def _doubts(joins: dict[tuple[str, str], dict[int, int]], best: dict[int, int]) -> list[str]:
    """Row numbers, or codes of another kind, match by chance: a second join then says otherwise."""
    chosen = next((kinds for kinds, join in joins.items() if join is best), ())
    for kinds, join in joins.items():
        differing = sum(best.get(at, number) != number for at, number in join.items())
        if 2 * differing > len(best) > 1 and ("id" in chosen or "id" not in kinds):
            by, other = (" and ".join(dict.fromkeys(pair)) for pair in (chosen, kinds))
            return [
                f"Banks are joined by {by}, but would be joined otherwise by {other}. Name the"
                f" right column of each file, as with {by_column('bank', 'HEADER,HEADER')}."
            ]
    return []


def _are_one(entities: list[Entity], *, is_loose: bool) -> bool:
    firms = {one.firm for one in entities}
    has_one_label = len({one.label for one in entities}) == 1
    return has_one_label or (len(firms) == 1 and not (is_loose and None in firms))


def _shortened(text: str) -> str:
    """Without the zeros that Excel drops, or a vendor's exchange code or a unit at the end."""
    text = re.sub(r"( [a-z]{2})? equity$|\.[a-z]{1,2}$|(?<=\d)\.0$| ?\(\D*\)$", "", text)
    return text.lstrip("0") or text if text.isdigit() else text


def _keys(entity: Entity) -> Iterator[tuple[str, str]]:
    for kind, text in entity.aliases.items():
        if text and kind != "shown":
            yield kind, _shortened(fold(text)) if kind in PERMANENT_IDS else fold(text)
    if entity.label and not entity.code:
        yield _SHORT, _shortened(fold(entity.label))
    yield from ((_FORMER, fold(text)) for text in entity.former)


def _comparable(kind: str, other: str) -> bool:
    """A PERMNO is never a GVKEY, and SAN.MC is never SAN.PA, though both shorten to SAN."""
    if kind in PERMANENT_IDS and other in PERMANENT_IDS:
        return kind == other
    return not {kind, other} <= {_SHORT, _FORMER}
