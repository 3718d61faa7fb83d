"""The chunks last read, kept in memory, since a slider's next step mostly lies in the same ones."""

from collections import OrderedDict
from collections.abc import Sequence
from threading import Lock
from typing import Any

import numpy as np

from ..cubes import StoredCube

MOST_BYTES = 2**29


class KeptChunks:
    """Stands in for a stored cube. A chunk is checked when it is first read."""

    def __init__(self, stored: StoredCube) -> None:
        self._stored, self._lock, self._bytes = stored, Lock(), 0
        self._kept: OrderedDict[tuple[Any, ...], np.ndarray] = OrderedDict()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stored, name)

    def read_chunk(self, name: str, chunk_index: Sequence[int]) -> np.ndarray:
        key = (name, *chunk_index)
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key]
        values = self._stored.read_chunk(name, chunk_index)
        with self._lock:
            self._bytes += values.nbytes * (key not in self._kept)
            self._kept[key] = values
            while self._bytes > MOST_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1].nbytes
        return values

    def forget(self) -> None:
        with self._lock:
            self._kept.clear()
            self._bytes = 0
