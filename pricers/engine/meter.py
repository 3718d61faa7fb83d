"""How machine code reports its progress, and learns that it is to stop.

It looks at the clock between cells, and some eight times a second calls back into Python. That is
also when Python gets to handle Ctrl-C.
"""

import ctypes
from collections.abc import Iterator
from typing import Self

import numpy as np

from ..numerics.primitives import Lanes, call_back, clock_tick
from .work import Work

# A meter's fields: units finished, units in hand and the share done of those, then its state.
_FINISHED, _IN_HAND, _SHARE, _NEXT_LOOK, _TICK, _STOPPED, _CALLBACK = range(7)
_UNITS_BETWEEN_LOOKS = 1024.0  # so that reading the clock does not slow the cheapest formula
_Callback = ctypes.CFUNCTYPE(None)


def carry_on(meter: Lanes, share: float) -> bool:
    """Notes the share done of the cells in hand. If false, return at once, with any result.

    It costs some tens of nanoseconds, and stops a loop from vectorising: call it in an outer one.
    """
    meter[_SHARE] = share
    if meter[_CALLBACK] > 0.0 and not is_stopped(meter):
        before, meter[_TICK] = meter[_TICK], clock_tick()
        if before > 0.0 and before != meter[_TICK]:
            meter[_STOPPED] = 1.0  # unless the callback runs to its end
            call_back(int(meter[_CALLBACK]))
    return not is_stopped(meter)


def is_stopped(meter: Lanes) -> bool:
    return meter[_STOPPED] != 0.0


def take_up(meter: Lanes, units: float) -> bool:
    """Counts the units in hand as finished, and takes up more. False if the work is to stop."""
    meter[_FINISHED] += meter[_IN_HAND]
    meter[_IN_HAND] = units if units > 0.0 else 0.0
    if meter[_FINISHED] < meter[_NEXT_LOOK]:
        return not is_stopped(meter)
    meter[_NEXT_LOOK] = meter[_FINISHED] + _UNITS_BETWEEN_LOOKS
    return carry_on(meter, 0.0)


def idle_meter() -> np.ndarray:
    """A meter that nobody reads, for calling a formula in plain Python."""
    return np.zeros(_CALLBACK + 1)


class Meter:
    """Joins machine code, which is given `address`, to its `Work`, for the length of a `with`."""

    def __init__(self, work: Work) -> None:
        self._work, self._fields = work, idle_meter()
        self._error: BaseException | None = None
        self.address = self._fields.ctypes.data

    def __enter__(self) -> Self:
        # A generator resumes inside its `try`. A function would meet a pending Ctrl-C before its
        # first line, and ctypes would print and drop the exception.
        self._listener = self._listen()
        next(self._listener)
        self._callback = _Callback(self._listener.__next__)
        self._fields[_CALLBACK] = ctypes.c_void_p.from_buffer(self._callback).value
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        del self._callback, self._listener
        if self._fields[_STOPPED] and kind is None:
            raise self._error or KeyboardInterrupt

    def _listen(self) -> Iterator[None]:
        fields = self._fields
        try:
            yield
            while True:
                self._work.done = float(fields[_FINISHED] + fields[_IN_HAND] * fields[_SHARE])
                self._work.report()
                fields[_STOPPED] = 0.0
                yield
        except GeneratorExit:
            raise
        except BaseException as error:
            self._error = error
        yield
