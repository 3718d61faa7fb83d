"""What a reader of an answer must be told, gathered while the answer is worked out."""

import numpy as np


class Notes:
    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def add(self, sentence: str) -> None:
        self._counts.setdefault(sentence, 0)

    def count(self, sentence: str, cases: int | np.integer) -> None:
        """Add up the cases of a sentence, which is shown only if there are any."""
        if cases:
            self._counts[sentence] = self._counts.get(sentence, 0) + int(cases)

    def lines(self) -> list[str]:
        return [
            f"{sentence} ({cases:,} {'case' if cases == 1 else 'cases'})." if cases else sentence
            for sentence, cases in self._counts.items()
        ]
