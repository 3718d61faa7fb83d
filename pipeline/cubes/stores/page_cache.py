"""Keeps a large cube from flooding the system's file cache, where the system takes such advice.

Fresh memory is dear, most of all in a virtual machine, and each new file would take more. So a file
is sent to the disk as soon as it is written, and its memory is given back for the next ones.
"""

import os
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

_LARGE_BYTES = 2**16
_KEPT_BYTES = 2**26  # long enough for the disk to have taken them; a smaller cube stays cached


class _Recent:
    def __init__(self) -> None:
        self._files: deque[tuple[Path, int]] = deque()
        self._bytes, self._lock = 0, threading.Lock()

    def add(self, path: Path, size: int) -> list[Path]:
        """The files that are then no longer recent."""
        with self._lock:
            self._files.append((path, size))
            self._bytes += size
            old = []
            while self._bytes > _KEPT_BYTES:
                path, size = self._files.popleft()
                self._bytes -= size
                old.append(path)
        return old


_recent = _Recent()


def pass_through(path: Path, size: int) -> None:
    """Call it on each new file. It also leaves the flush at the end little to wait for."""
    if size >= _LARGE_BYTES and hasattr(os, "posix_fadvise"):
        # The one advice starts writing what is new, and forgets what has been written.
        for file in (path, *_recent.add(path, size)):
            with suppress(OSError), file.open("rb", buffering=0) as opened:
                os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
