"""Long work: it shows its progress, can be stopped, and is refused if it would take absurdly long.

Nothing here knows what a model costs. Each piece of `Work` says what share of it is done, and its
pace on this machine gives the time left.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic, thread_time
from typing import Self

from ..errors import InputError

MOST_DAYS = 7.0
_SECONDS_TO_JUDGE = 0.3
_QUIET_SECONDS, _LOG_SECONDS = 2.0, 10.0

Watcher = Callable[["Work"], None]
"""Called several times a second with the outermost work. What it raises ends that work."""

_current: ContextVar["Work | None"] = ContextVar("work", default=None)
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class Work:
    """`total` units of anything, done inside a `with` block by one thread.

    Work begun inside another's `step` counts towards that step.
    """

    def __init__(self, label: str, total: float) -> None:
        self.label, self.total = label, total
        self.done = 0.0
        self.share = 0.0
        self.seconds: float | None = None
        """The processor time that all of it takes, once the pace is known."""
        self._step = 0.0
        self._first: tuple[float, float, float] | None = None
        self._shown_at: float | None = None

    def __enter__(self) -> Self:
        self._outer = _current.get()
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        if self._shown_at is not None and sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    @contextmanager
    def step(self, units: float) -> Iterator[None]:
        """Counts the `with` block as this many units."""
        self._step = units
        yield
        self._step = 0.0
        self.done += units
        self.report()

    def report(self, inner_share: float = 0.0) -> None:
        """Brings this work and all around it up to date, and lets the watcher see it."""
        reached = (self.done + self._step * inner_share) / self.total if self.total else 1.0
        self.share = max(self.share, min(reached, 1.0))
        self._time()
        if self._outer is not None:
            self._outer.report(self.share)
        else:
            (_watcher.get() or Work._show)(self)

    def _time(self) -> None:
        # From the first report on, which leaves compiling out. Processor time, so that a busy or
        # suspended machine has no work refused.
        self._first = self._first or (self.share, thread_time(), monotonic())
        gained, spent = self.share - self._first[0], thread_time() - self._first[1]
        if gained > 0 and spent >= _SECONDS_TO_JUDGE:
            judged, self.seconds = self.seconds is not None, spent / gained
            if not judged:
                refuse_if_absurd(self.label, self.seconds)

    def _show(self) -> None:
        """One line that rewrites itself on a terminal, and an occasional one in a log."""
        if self.seconds is None or threading.current_thread() is not threading.main_thread():
            return
        assert self._first is not None
        now, terminal = monotonic(), sys.stderr is not None and sys.stderr.isatty()
        gained, waited = self.share - self._first[0], now - self._first[2]
        due = self._shown_at is None or terminal or now - self._shown_at >= _LOG_SECONDS
        if due and waited >= _QUIET_SECONDS and sys.stderr is not None:
            self._shown_at = now
            left = duration_text(waited * (1 - self.share) / gained)
            ending = f"{int(100 * self.share)}%, about {left} left" if self.share < 1 else "ending"
            line = f"{self.label}: {ending}"
            print(f"\r{line}\x1b[K" if terminal else f"{line}\n", end="", file=sys.stderr)
            sys.stderr.flush()


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Has this thread's work reported to `watcher`, and not on standard error."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def refuse_if_absurd(label: str, seconds: float) -> None:
    """Raises `InputError` for work that would take longer than GUARANTY_MAX_DAYS."""
    setting = os.environ.get("GUARANTY_MAX_DAYS") or MOST_DAYS
    try:
        days = float(setting)
    except ValueError:
        days = math.nan
    if not days > 0:
        raise InputError(f"GUARANTY_MAX_DAYS must be a positive number, not {setting!r}.")
    if seconds > 86400 * days:
        raise InputError(
            f"{label} would take about {duration_text(seconds)}, past the limit of {days:g} days. "
            "Ask for fewer cells, paths or steps, or set GUARANTY_MAX_DAYS in the environment."
        )


def duration_text(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.2g} s" if 0.01 <= seconds < 10 else f"{max(round(seconds), 0.01)} s"
