"""A file for HDF5, which crashes the process if it has to close a file after a failed write."""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class ShieldedFile(io.RawIOBase):
    """Never fails a write. After a fault it keeps what it is given in memory, until `check`."""

    def __init__(self, disk: io.FileIO) -> None:
        self.fault: BaseException | None = None
        self._disk, self._place, self._size = disk, 0, 0
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self.fault:
            raise self.fault

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def write(self, content: Any) -> int:
        rest = memoryview(content).cast("B")
        start, self._place = self._place, self._place + len(rest)
        self._size = max(self._size, self._place)
        with self._noting_faults():
            self._disk.seek(start)
            while rest and not self.fault:
                rest = rest[self._disk.write(rest) :]
        if rest:
            self._unwritten.append((self._place - len(rest), bytes(rest)))
        return self._place - start

    def readinto(self, buffer: Any) -> int:
        room, start = memoryview(buffer).cast("B"), self._place
        self._place += len(room)
        self._disk.seek(start)
        room[:] = self._disk.read(len(room)).ljust(len(room), b"\0")
        for place, content in self._unwritten:
            low, high = max(start, place), min(self._place, place + len(content))
            if low < high:
                room[low - start : high - start] = content[low - place : high - place]
        return len(room)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._place if size is None else size
        with self._noting_faults():
            self._disk.truncate(self._size)
        return self._size

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.fault = self.fault or error


@contextmanager
def shielded(path: Path) -> Iterator[ShieldedFile]:
    """Raises at its end whatever went wrong."""
    with io.FileIO(path, "w+") as disk:
        file = ShieldedFile(disk)
        yield file
    file.check()


@contextmanager
def uninterrupted(file: ShieldedFile) -> Iterator[None]:
    """Ctrl-C within a write would fail it too, so it waits for the end of this block."""
    handler = signal.getsignal(signal.SIGINT)
    on_main = threading.current_thread() is threading.main_thread()
    if defers := on_main and handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: setattr(file, "fault", KeyboardInterrupt()))
    try:
        yield
    finally:
        if defers:
            signal.signal(signal.SIGINT, handler)
    file.check()
