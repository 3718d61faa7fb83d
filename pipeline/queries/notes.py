"""What a reader of an answer must be told, gathered while the answer is worked out."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...datasets.errors import listing

NAMED, NAMED_IF_LONG = 8, 3
LONGEST_LIST = 160


@dataclass
class _Note:
    warns: bool
    cases: int = 0
    by_name: Counter[str] = field(default_factory=Counter)


class Notes:
    """A note that `warns` may change a conclusion. Cases are named by their column `subject`."""

    def __init__(self, subject: str = "", title: Callable[[str], str] = str) -> None:
        self._subject, self.title = subject, title
        self._notes: dict[str, _Note] = {}

    def add(self, sentence: str, *, warns: bool = False) -> None:
        self._notes.setdefault(sentence, _Note(warns))

    def count(
        self,
        sentence: str,
        cases: np.ndarray | np.bool_,
        cells: Mapping[str, np.ndarray] | None = None,
        *,
        warns: bool = False,
    ) -> None:
        """Add up the true `cases` of a sentence, which is shown only if there are any."""
        if not cases.any():
            return
        note = self._notes.setdefault(sentence, _Note(warns))
        if not cells or self._subject not in cells:
            note.cases += int(np.count_nonzero(cases))
            return
        names = cells[self._subject]
        cases = np.broadcast_to(cases, np.broadcast_shapes(cases.shape, names.shape))
        others = tuple(place for place, size in enumerate(names.shape) if size == 1)
        counts = cases.sum(others, keepdims=True)
        note.cases += int(counts.sum())
        for name, count in zip(names[counts > 0].tolist(), counts[counts > 0], strict=True):
            note.by_name[str(name)] += int(count)

    def lines(self) -> list[str]:
        return [self._line(sentence) for sentence in self._notes]

    def warnings(self) -> list[str]:
        return [self._line(sentence) for sentence, note in self._notes.items() if note.warns]

    def remarks(self) -> list[str]:
        return [self._line(sentence) for sentence, note in self._notes.items() if not note.warns]

    def _line(self, sentence: str) -> str:
        note = self._notes[sentence]
        if not note.cases:
            return sentence
        cases = f"{note.cases:,} {'case' if note.cases == 1 else 'cases'}"
        titles = [self.title(name) for name, _ in note.by_name.most_common()]
        are_long = len(", ".join(titles[:NAMED])) > LONGEST_LIST
        names = listing(titles, NAMED_IF_LONG if are_long else NAMED)
        return f"{sentence} ({cases}: {names})." if names else f"{sentence} ({cases})."
