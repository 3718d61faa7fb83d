"""Notes and warnings, kept by topic so that a sweep does not repeat one for each setting."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple


class Remark(NamedTuple):
    topic: str
    text: str
    is_warning: bool = False
    scores_only: bool = False
    """Whether it says nothing of the map, or of the probabilities that come from it."""


def gather(by_setting: dict[str, list[Remark]]) -> tuple[list[str], list[str]]:
    """The notes and the warnings. One that differs between settings is given for the first."""
    topics: dict[tuple[str, bool], dict[str, str]] = defaultdict(dict)
    for setting, remarks in by_setting.items():
        for topic, text, is_warning, _ in remarks:
            topics[topic, is_warning].setdefault(setting, text)
    notes, warnings = [], []
    for (_, is_warning), texts in topics.items():
        setting, text = next(iter(texts.items()))
        if list(texts.values()) != [text] * len(by_setting):
            others = f" (and likewise {counted(len(texts) - 1, 'other')})" * (len(texts) > 1)
            text = f"With {setting}{others}: {text}"
        (warnings if is_warning else notes).append(text)
    return notes, warnings


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def of_file(attrs: dict) -> Iterable[Remark]:
    """What a reader had to say."""
    for kind in ("notes", "warnings"):
        yield from (Remark(text, text, kind == "warnings") for text in attrs.get(kind, ()))
