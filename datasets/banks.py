"""The banks in one table, told apart by its identifiers."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from .cells import distinct, tidy
from .dates import NO_DATE
from .roles import FIRM_IDS, IDENTIFIERS, PER_SECURITY, PERMANENT_IDS, SECURITY_IDS

_NO_CODE = re.compile(r"(?i)0+|-\d*|\.|n/?a|nan|none|null|#.*")
_CLASS_MARKS = ("ticker", "cusip", "isin", "bank")


@dataclass(slots=True)
class Entity:
    """A bank, or one class of its shares, as one table knows it.

    Attributes:
        aliases: its latest identifier of each kind.
        former: its earlier tickers or names.
    """

    label: str
    aliases: dict[str, str]
    former: tuple[str, ...] = ()

    @property
    def code(self) -> str | None:
        """The kind of permanent code that its label is, if it is one."""
        kinds = (kind for kind in PERMANENT_IDS if self.aliases.get(kind) == self.label)
        return next(kinds, None) if self.label.isdigit() else None

    @property
    def firm(self) -> tuple[str, str] | None:
        """The kind and number of the code that all classes of its shares have in common."""
        for kind in FIRM_IDS:
            if kind in self.aliases:
                return kind, self.aliases[kind].lstrip("0")
        return None


def fold(text: str) -> str:
    """A name in the form in which two spellings of it are equal."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFKC", text).casefold().replace("’", "'")


def plain_code(text: str) -> str:
    """A code that a program took for a number, such as 10716.0 or 10,716, as its digits."""
    if text.isascii() and text.isdigit():
        return text
    text = unicodedata.normalize("NFKC", text).strip('"')
    if re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    return f"{float(text):.0f}" if re.fullmatch(r"\d+\.0+|\d\.\d+[eE]\+\d\d?", text) else text


def entities_in(
    identifiers: dict[str, pa.Array], days: np.ndarray, roles: Collection[str]
) -> tuple[np.ndarray, list[Entity], str]:
    """Each row's entity (-1 for none), the entities, and the kind of identifier that names them.

    A permanent identifier holds a bank together while its ticker changes. `roles` are the table's.
    """
    columns = {kind: _coded(cells, kind in PERMANENT_IDS) for kind, cells in identifiers.items()}
    is_market = not set(roles).isdisjoint(PER_SECURITY)
    _tell_issues_apart(columns, days, is_market)
    kinds = [kind for kind in IDENTIFIERS if kind in columns]
    if not is_market and {"bank", "ticker"}.isdisjoint(kinds):
        # Hundreds of banks share a name, and the failure list goes by the FDIC's certificate.
        kinds.sort(key=lambda kind: kind not in ("cert", "rssd"))
    label_kind = kinds[0]
    permanent = next((kind for kind in PERMANENT_IDS if kind in columns), label_kind)
    (ids, id_texts), (labels, _) = columns[permanent], columns[label_kind]
    keys = np.where(ids >= 0, ids, np.where(labels >= 0, labels + len(id_texts), -1))
    rows = np.flatnonzero((keys >= 0) & (days != NO_DATE))
    entity = np.full(len(days), -1, dtype=np.int32)
    entity[rows], found = pd.factorize(keys[rows])

    entities = [Entity("", {}) for _ in found]
    for kind, (codes, texts) in columns.items():
        named = rows[codes[rows] >= 0]
        pairs = entity[named].astype(np.int64) * len(texts) + codes[named]
        distinct_pairs, _, last = _spans(pairs, days[named])
        for pair in distinct_pairs[np.argsort(last, kind="stable")].tolist():
            one = entities[pair // len(texts)]
            if kind in one.aliases and kind in (label_kind, "name"):
                one.former += (one.aliases[kind],)
            one.aliases[kind] = texts[pair % len(texts)]
    for one in entities:
        one.label = one.aliases.get(label_kind) or one.aliases[permanent]
        if label_kind in PERMANENT_IDS and label_kind not in one.aliases:
            one.label = f"{permanent.upper()} {one.label}"  # it could pass for another's code
    _, first, last = _spans(entity[rows], days[rows])
    _tell_namesakes_apart(entities, first, last, label_kind, permanent)
    if permanent not in SECURITY_IDS:
        return entity, entities, label_kind
    # Of a firm's securities the first names it: the latest, and of those the plainest.
    order = np.lexsort((np.array([len(one.label) for one in entities]), -last))
    entity[rows] = np.argsort(order)[entity[rows]]
    return entity, [entities[at] for at in order], label_kind


def _spans(groups: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The groups in order, and each one's first and last day."""
    order = np.argsort(groups, kind="stable")
    groups, days = groups[order], days[order]
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    return groups[starts], np.minimum.reduceat(days, starts), np.maximum.reduceat(days, starts)


def _tell_issues_apart(
    columns: dict[str, tuple[np.ndarray, list[str]]], days: np.ndarray, is_market: bool
) -> None:
    """Make `issue` a code of its own, from the firm's and from what marks a class of its shares."""
    marks = columns.pop("issue", None)
    firm = next((columns[kind] for kind in FIRM_IDS if kind in columns), None)
    if not is_market or firm is None or "permno" in columns:
        return
    if marks is None:
        marks = next((columns[k] for k in _CLASS_MARKS if k in columns), None)
        known = (firm[0] >= 0) & (days != NO_DATE)
        if marks is None or not pd.Index((days[known] << 32) + firm[0][known]).has_duplicates:
            return
    count = len(marks[1]) + 1
    codes, pairs = pd.factorize(firm[0].astype(np.int64) * count + marks[0] + 1)
    firms, classes = [*firm[1], ""], ["", *marks[1]]
    texts = [f"{firms[pair // count]}-{classes[pair % count]}" for pair in pairs.tolist()]
    columns["issue"] = np.where(firm[0] >= 0, codes, -1), texts


def _tell_namesakes_apart(
    entities: list[Entity], first: np.ndarray, last: np.ndarray, label_kind: str, permanent: str
) -> None:
    """A name belongs to its latest holder, and the others get their code after it.

    Holders of one ticker at once keep it, unless a code shows them to be classes of one firm's
    shares, so that their rows are refused as conflicting.
    """
    latest = {entities[at].label: at for at in np.argsort(last, kind="stable").tolist()}
    for at, one in enumerate(entities):
        holder = latest[one.label]
        if holder != at and permanent in one.aliases:
            is_class = one.firm is not None and one.firm == entities[holder].firm
            if last[at] < first[holder]:
                is_another = label_kind != "bank"  # whose names are the user's word for a history
            else:
                is_another = is_class or (one.firm and label_kind not in ("bank", "ticker"))
            if is_another:
                one.label = f"{one.label} ({one.aliases[permanent]})"
                if label_kind not in PERMANENT_IDS:
                    one.aliases[label_kind] = one.label


def _coded(cells: pa.Array, is_code: bool) -> tuple[np.ndarray, list[str]]:
    """Codes (-1 for a blank) that ignore case, and the commonest spelling of each."""
    codes, texts = distinct(cells)
    places: dict[str, int] = {"": -1}
    spellings: list[str] = []
    merged = [-1] * len(texts)
    for at in np.argsort(-np.bincount(codes, minlength=len(texts)), kind="stable").tolist():
        text = plain_code(tidy(texts[at])) if is_code else tidy(texts[at])
        if not (is_code and _NO_CODE.fullmatch(text)):
            merged[at] = places.setdefault(fold(text), len(spellings))
            if merged[at] == len(spellings):
                spellings.append(text)
    return np.array(merged, dtype=np.int32)[codes], spellings
