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
from typing import NamedTuple, Self

from ..errors import InputError

_MOST_DAYS = 30.0
_JUDGED_FROM, _JUDGED_UNTIL = 0.3, 10.0  # seconds: work is refused early or not at all
_QUIET_SECONDS, _LOG_SECONDS = 2.0, 10.0
_ERASE = "\x1b[K"

Watcher = Callable[["Work"], None]
"""Called with the outermost work after each step, and within a long one. It may raise."""

_current: ContextVar["Work | None"] = ContextVar("work", default=None)
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


class _Reading(NamedTuple):
    share: float
    processor: float
    clock: float


class Work:
    """`total` units of anything, done inside a `with` block by one thread.

    Work begun inside another's `step` counts towards that step.
    """

    def __init__(self, label: str, total: float) -> None:
        self.label, self.total = label, total
        self.done = 0.0
        self.share = 0.0
        self.seconds: float | None = None
        """The processor time that all of it takes, which a busy machine does not add to."""
        self._step = 0.0
        self._first: _Reading | None = None
        self._show_at, self._on_terminal = monotonic() + _QUIET_SECONDS, False

    def __enter__(self) -> Self:
        self._outer = _current.get()
        self._token = _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        if self._on_terminal:
            print(f"\r{_ERASE}", end="", file=sys.stderr, flush=True)

    @contextmanager
    def step(self, units: float) -> Iterator[None]:
        """Counts the `with` block as this many units."""
        self._step = units
        yield
        self._step = 0.0
        self.done += units
        self.report()

    def report(self, inner_share: float = 0.0) -> None:
        """Brings this work and all around it up to date, and lets the watcher see the outermost."""
        share = min((self.done + self._step * inner_share) / self.total, 1.0) if self.total else 1.0
        if self._outer is not None:
            self._outer.report(share)
            return
        # The pace is taken from the first report, which leaves compiling out, and again when a
        # step goes on from one long formula to another.
        if self._first is None or share < self.share:
            self._first, self.seconds = _Reading(share, thread_time(), monotonic()), None
        self.share = share
        gained, spent = share - self._first.share, thread_time() - self._first.processor
        if gained > 0 and spent >= _JUDGED_FROM:
            self.seconds = spent / gained
        if watcher := _watcher.get():
            watcher(self)
        elif self.seconds is not None:
            if spent < _JUDGED_UNTIL:
                refuse_if_absurd(self.label, self.seconds)
            waited = monotonic() - self._first.clock
            self._show(waited * (1 - share) / gained)

    def _show(self, seconds_left: float) -> None:
        """One line that rewrites itself on a terminal, and an occasional one in a log."""
        if monotonic() < self._show_at or threading.current_thread() is not threading.main_thread():
            return
        self._on_terminal = bool(sys.stderr and sys.stderr.isatty())
        self._show_at = monotonic() + (0.2 if self._on_terminal else _LOG_SECONDS)
        left = f"{int(100 * self.share)}%, about {duration_text(seconds_left)} left"
        line = f"{self.label}: {left if self.share < 1 else 'nearly done'}"
        text = f"\r{line}{_ERASE}" if self._on_terminal else f"{line}\n"
        print(text, end="", file=sys.stderr, flush=True)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Leaves this thread's work to `watcher`: nothing is shown or refused."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def refuse_if_absurd(label: str, seconds: float) -> None:
    """Raises `InputError` for work that would take longer than GUARANTY_MAX_DAYS."""
    setting = os.environ.get("GUARANTY_MAX_DAYS") or _MOST_DAYS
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
