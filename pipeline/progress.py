"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import monotonic
from typing import Self

_LOG_SECONDS = 10


def speaker(shown: bool) -> Callable[[str], None]:
    return lambda message: print(message, file=sys.stderr, flush=True) if shown else None


class Progress:
    """Counts cells. The rate and the time left rest on this run's cells alone."""

    def __init__(self, activity: str, cells: int, done: int = 0, *, shown: bool = True) -> None:
        self._activity, self._cells, self._shown = activity, cells, shown
        self._done = self._done_before = done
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
        if self._bar:
            bar, task = self._bar
            bar.update(task, completed=self._done, description=self._status())
        elif self._done < self._cells and monotonic() - self._logged >= _LOG_SECONDS:
            self._logged = monotonic()
            self.say(f"{self._activity}: {self._status()}")

    def summary(self) -> str:
        seconds, cells = monotonic() - self._started, self._done - self._done_before
        return f"{cells:,} cells in {duration_text(seconds)} ({_rate_text(cells, seconds)})"

    def _status(self) -> str:
        seconds, cells = monotonic() - self._started, self._done - self._done_before
        share = f"{100 * self._done // self._cells}% of {_count_text(self._cells)} cells"
        if not cells:
            return share
        left = (self._cells - self._done) * seconds / cells
        return f"{share}, {_rate_text(cells, seconds)}, {duration_text(left)} left"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size_text(size: float) -> str:
    return _scaled(size, (" bytes", " kB", " MB", " GB", " TB", " PB"))


def duration_text(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.2g} s" if 0.01 <= seconds < 10 else f"{max(round(seconds), 0.01)} s"


def _rate_text(cells: int, seconds: float) -> str:
    return f"{_count_text(cells / max(seconds, 1e-6))} cells/s"


def _count_text(count: float) -> str:
    return _scaled(count, ("", "k", "M", "G", "T"))


def _scaled(amount: float, units: tuple[str, ...]) -> str:
    power = 0
    while amount >= 999.5 and power < len(units) - 1:
        amount, power = amount / 1000, power + 1
    return f"{amount:.3g}{units[power]}"
