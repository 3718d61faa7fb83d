"""Who is who: the banks in one table, and the same banks across tables."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from .cells import distinct, tidy
from .dates import NO_DATE
from .errors import listing
from .sheet import Sheet
from .vocabulary import LABELS, PERMANENT_IDS, QUANTITIES, usual_meaning

# What files are called, beside the name of their bank.
_FILE_WORDS = re.compile(
    r"(?i)market|cap|balance|sheets?|historical(data)?|history|data|daily|weekly|monthly|quarterly"
    r"|export|download|yahoo|yfinance|nasdaq|stock|quotes?|panel|total|(sheet|tabelle|feuil)\d+"
)
_SHORT, _FORMER = "short", "former"


@dataclass(frozen=True)
class Entity:
    """A bank as one table knows it.

    Attributes:
        aliases: its latest identifier of each kind.
        former: its earlier tickers or names.
        clues: where only the file's name tells the bank, the texts in which to look for it.
    """

    label: str
    aliases: dict[str, str]
    former: tuple[str, ...] = ()
    clues: tuple[str, ...] = ()


def entities_in(
    identifiers: dict[str, pa.Array], days: np.ndarray
) -> tuple[np.ndarray, list[Entity], str]:
    """Each row's entity (-1 for none), the entities, and the kind of identifier that names them.

    A permanent identifier holds a bank together while its ticker changes.
    """
    columns = {kind: _coded(cells) for kind, cells in identifiers.items()}
    label_kind = next(kind for kind in (*LABELS, *PERMANENT_IDS) if kind in columns)
    if label_kind == "name" and "cert" in columns:
        label_kind = "cert"
    permanent = next((kind for kind in PERMANENT_IDS if kind in columns), label_kind)
    (ids, id_texts), (labels, _) = columns[permanent], columns[label_kind]
    keys = np.where(ids >= 0, ids, np.where(labels >= 0, labels + len(id_texts), -1))
    rows = np.flatnonzero((keys >= 0) & (days != NO_DATE))
    entity = np.full(len(days), -1, dtype=np.int32)
    entity[rows], found = pd.factorize(keys[rows])

    history: list[dict[str, list[str]]] = [defaultdict(list) for _ in found]
    for kind, (codes, texts) in columns.items():
        named = rows[codes[rows] >= 0]
        pairs = entity[named].astype(np.int64) * len(texts) + codes[named]
        last_seen = _spans(pairs, days[named])
        for pair in last_seen[np.argsort(last_seen[:, 2], kind="stable"), 0].tolist():
            history[pair // len(texts)][kind].append(texts[pair % len(texts)])
    spans = _spans(entity[rows], days[rows])[:, 1:]
    names = [(past[label_kind] or past[permanent])[-1] for past in history]

    # A ticker that was reused belongs to its latest holder. Holders at the same time keep one
    # name, so that their rows are refused as conflicting.
    latest = {names[at]: at for at in np.argsort(spans[:, 1], kind="stable")}
    entities = []
    for at, (name, past) in enumerate(zip(names, history, strict=True)):
        aliases = {kind: texts[-1] for kind, texts in past.items() if texts}
        if (
            spans[at, 1] < spans[latest[name], 0]
            and permanent in aliases
            and past[label_kind]
            and label_kind != "bank"
        ):
            name = aliases[label_kind] = f"{name} ({aliases[permanent]})"
        entities.append(Entity(name, aliases, tuple(past[label_kind][:-1])))
    return entity, entities, label_kind


def _spans(groups: np.ndarray, days: np.ndarray) -> np.ndarray:
    """A row for each group, in order: the group, its first day and its last."""
    return pd.Series(days).groupby(groups).agg(["min", "max"]).reset_index().to_numpy()


def _coded(cells: pa.Array) -> tuple[np.ndarray, list[str]]:
    """Codes (-1 for a blank) that ignore case, and the commonest spelling of each."""
    codes, texts = distinct(cells)
    counts = np.bincount(codes, minlength=len(texts))
    places: dict[str, int] = {"": -1}
    spellings: list[str] = []
    merged = np.empty(len(texts), dtype=np.int32)
    for at in np.argsort(-counts, kind="stable"):
        text = tidy(texts[at])
        merged[at] = places.setdefault(_fold(text), len(spellings))
        if merged[at] == len(spellings):
            spellings.append(text)
    return merged[codes], spellings


def name_from_titles(sheet: Sheet) -> Entity:
    """The bank of a table that holds only one: named by its sheet, file or folder."""
    titles = [tidy(title) for title in sheet.titles]
    folder = Path(sheet.origin.file).absolute().parent.name if any(titles) else ""
    names = [name for title in titles if (name := _without_file_words(title))]
    label = names[0] if names else folder or "bank"
    aliases = {"bank": label, "name": titles[0]} if names else {"bank": label}
    return Entity(label, aliases, clues=(*names, folder) if names else ("", folder))


def _without_file_words(title: str) -> str:
    """Such as JPM from JPM_daily_prices."""

    def is_file_word(word: str) -> bool:
        meaning = usual_meaning(word)
        is_quantity = meaning and meaning.role in (*QUANTITIES, "value") and not meaning.is_code
        return bool(is_quantity or (_FILE_WORDS.fullmatch(word) and not word.isupper()))

    kept = [word for word in re.finditer(r"[^\s_-]+", title) if not is_file_word(word[0])]
    return title[kept[0].start() : kept[-1].end()] if kept else ""


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().replace("’", "'")


def _shortened(text: str) -> str:
    """Without the zeros that Excel drops, or a vendor's exchange code or a unit at the end."""
    text = re.sub(r"( [a-z]{2})? equity$|\.[a-z]{1,2}$|(?<=\d)\.0$| ?\(\D*\)$", "", text)
    return text.lstrip("0") or text if text.isdigit() else text


def _keys(entity: Entity) -> Iterator[tuple[str, str]]:
    for kind, text in entity.aliases.items():
        yield kind, _shortened(text) if kind in PERMANENT_IDS else _fold(text)
    yield _SHORT, _shortened(_fold(entity.label))
    yield from ((_FORMER, _fold(text)) for text in entity.former)


@dataclass
class Register:
    """The banks met so far. Each table is joined by the identifier that matches most of them."""

    names: list[str] = field(default_factory=list)
    renamed: dict[str, str] = field(default_factory=dict)
    _by_name: dict[str, int] = field(default_factory=dict)
    _by_key: dict[str, dict[str, set[int]]] = field(default_factory=lambda: defaultdict(dict))
    _from_columns: set[int] = field(default_factory=set)

    def enrol(self, entities: list[Entity]) -> np.ndarray:
        """Each entity's number, new or known."""
        if len(entities) == 1 and entities[0].clues:
            matched, by_id = self._by_clues(entities[0]), None
        else:
            matched, by_id = self._match(entities)
        numbers, before = [], len(self.names)
        for at, entity in enumerate(entities):
            number = matched.get(at)
            if number is None:
                label = entity.label
                if by_id in entity.aliases and self._by_name.get(_fold(label), before) < before:
                    label = f"{label} ({entity.aliases[by_id]})"  # another firm of the same ticker
                number = self._by_name.setdefault(_fold(label), len(self.names))
                if number == len(self.names):
                    self.names.append(label)
            elif _fold(entity.label) != _fold(self.names[number]) and entity.clues[:1] != ("",):
                self.renamed[entity.label] = self.names[number]
            for kind, text in _keys(entity):
                self._by_key[kind].setdefault(text, set()).add(number)
            if not entity.clues:
                self._from_columns.add(number)
            numbers.append(number)
        return np.array(numbers, dtype=np.int32)

    def note(self) -> list[str]:
        """Which names were taken for others."""
        pairs = [f"{label} is {name}" for label, name in self.renamed.items()]
        return [f"Banks matched under other names: {listing(pairs, 3)}."] if pairs else []

    def _match(self, entities: list[Entity]) -> tuple[dict[int, int], str | None]:
        """Known numbers by entity, and the permanent identifier that gave them, if one did."""
        joins: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        for at, entity in enumerate(entities):
            for kind, text in _keys(entity):
                for known_kind, known in self._by_key.items():
                    if len(found := known.get(text, ())) == 1 and _comparable(kind, known_kind):
                        joins[kind, known_kind][at] = min(found)
        for kind in PERMANENT_IDS:
            if (kind, kind) in joins:
                return joins[kind, kind], kind
        loose = {pair: joins.pop(pair) for pair in list(joins) if {_SHORT, _FORMER} & set(pair)}
        matched = max(joins.values(), key=len, default={})
        # A looser likeness joins only banks that are still alone on both sides.
        for join in loose.values():
            taken = set(matched.values())
            rivals = Counter(number for at, number in join.items() if at not in matched)
            matched = {
                at: n for at, n in join.items() if n not in taken and rivals[n] == 1
            } | matched
        return matched, None

    def _by_clues(self, entity: Entity) -> dict[int, int]:
        """The known bank that a file's name mentions, as yahoo_SIVB_2023 does."""
        if matched := self._match([entity])[0]:
            return matched
        for clue in entity.clues:
            words = re.findall(r"[^\W_]+", clue)
            # A lone letter or a small word is a ticker only in capitals.
            words = [_fold(word) for word in words if word.isupper() or len(word) > 2]
            found = {
                number
                for kind in ("bank", "ticker")
                for word in words
                for number in self._by_key[kind].get(word, set()) & self._from_columns
            }
            if len(found) == 1:
                return {0: found.pop()}
        is_nameless = not entity.clues[0]
        return {0: min(self._from_columns)} if is_nameless and len(self._from_columns) == 1 else {}


def _comparable(kind: str, other: str) -> bool:
    """A PERMNO is never a GVKEY, and SAN.MC is never SAN.PA, though both shorten to SAN."""
    if kind in PERMANENT_IDS and other in PERMANENT_IDS:
        return kind == other
    return not {kind, other} <= {_SHORT, _FORMER}
