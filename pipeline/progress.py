"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic
from typing import Self

from ..pricers.engine.work import duration_text

_LOG_SECONDS = 10


def speaker(shown: bool) -> Callable[[str], None]:
    return lambda message: print(message, file=sys.stderr, flush=True) if shown else None


class Progress:
    """Counts cells. The rate and the time left rest on this run's cells alone."""

    def __init__(self, activity: str, cells: int, done: int = 0, *, shown: bool = True) -> None:
        self._activity, self._cells, self._shown = activity, cells, shown
        self._done = self._done_before = done
        self._in_hand = 0.0
        self._started = self._logged = monotonic()
        self.say = speaker(shown)
        self._bar = None
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        if self._shown and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = self._activity, BarColumn(20), TextColumn("{task.description}")
            bar = Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar = bar, bar.add_task(self._status(), total=self._cells, completed=self._done)
            self._closing.enter_context(bar)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def advance(self, cells: int) -> None:
        self._done += cells
        self._show()

    def part_done(self, cells: float) -> None:
        """How many cells' worth is done of long work that `advance` has yet to count."""
        self._in_hand = cells
        self._show()

    def _show(self) -> None:
        if self._bar:
            bar, task = self._bar
            bar.update(task, completed=self._reached(), description=self._status())
        elif self._done < self._cells and monotonic() - self._logged >= _LOG_SECONDS:
            self._logged = monotonic()
            self.say(f"{self._activity}: {self._status()}")

    def summary(self) -> str:
        seconds, cells = monotonic() - self._started, self._done - self._done_before
        return f"{cells:,} cells in {duration_text(seconds)} ({_rate_text(cells, seconds)})"

    def _reached(self) -> float:
        return min(self._done + self._in_hand, self._cells)

    def _status(self) -> str:
        seconds, cells = monotonic() - self._started, self._reached() - self._done_before
        share = f"{int(100 * self._reached() / self._cells)}% of {_count_text(self._cells)} cells"
        if not cells:
            return share
        left = (self._cells - self._reached()) * seconds / cells
        return f"{share}, {_rate_text(cells, seconds)}, {duration_text(left)} left"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size_text(size: float) -> str:
    return _scaled(size, (" bytes", " kB", " MB", " GB", " TB", " PB"))


def _rate_text(cells: float, seconds: float) -> str:
    return f"{_count_text(cells / max(seconds, 1e-6))} cells/s"


def _count_text(count: float) -> str:
    return _scaled(count, ("", "k", "M", "G", "T"))


def _scaled(amount: float, units: tuple[str, ...]) -> str:
    power = 0
    while amount >= 999.5 and power < len(units) - 1:
        amount, power = amount / 1000, power + 1
    return f"{amount:.3g}{units[power]}"
