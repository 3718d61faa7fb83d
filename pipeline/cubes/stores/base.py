"""What a cube asks of the place that holds it."""

import copy
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar

StorageOptions = Mapping[str, Any] | None
Item = TypeVar("Item")
Result = TypeVar("Result")

PARTIAL = ".partial"
_THREADS = 16


class Store(ABC):
    """Keys are paths with forward slashes. Failures are OSErrors."""

    location: str
    """As the user gave it, for messages."""
    address: str
    """The same place whatever the working directory."""
    stages_writes = False
    """Whether a write passes through its `staging` folder, and so fails once that is gone."""
    caches_writes = False
    """Whether a power cut can undo a write that has not been flushed."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def tails(self, keys: Sequence[str], size: int) -> list[bytes]:
        """The last `size` bytes of each file; none for one that is missing."""

    @abstractmethod
    def write(
        self, key: str, *parts: Any, staging: str | None = None, flushed: bool = False
    ) -> None:
        """Store the buffers `parts`, joined. If `flushed`, no power cut leaves half of them."""

    @abstractmethod
    def create(self, key: str, content: bytes) -> bool:
        """Write a file, flushed, unless it exists, and say whether it was written."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""

    @abstractmethod
    def files(self, key: str) -> list[str]:
        """The keys of all the files in a folder, at any depth; or of a file, its own."""

    @abstractmethod
    def delete(self, keys: Iterable[str]) -> None:
        """Delete these files, if they exist, and the folders that this leaves empty."""

    @abstractmethod
    def take(self, folder: str, keys: Iterable[str]) -> None:
        """Move or copy `folder`/key over each key. Those that it lacks are passed over."""

    def remove(self, key: str) -> None:
        """Delete a file or a whole folder, if it exists."""
        self.delete(self.files(key))

    def inner(self, folder: str) -> Self:
        """A folder of this store. Messages still give the location that the user knows."""
        store = copy.copy(self)
        store.address = f"{self.address}/{folder}"
        return store

    def flush(self, keys: Iterable[str]) -> None:  # noqa: B027
        """Wait until these files would survive a power cut."""

    def make_folder(self, folder: str) -> None:  # noqa: B027
        """Where there are folders."""

    def free_bytes(self) -> int | None:
        """None where the store does not say."""
        return None

    def used_bytes(self, key: str) -> int:
        """What deleting a file or a folder would add to `free_bytes`."""
        return 0

    @contextmanager
    def leaving_no_folders(self) -> Iterator[None]:
        """Afterwards, remove the folders that were made only to hold a passing file."""
        yield


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """For work that waits on a disk or a network. Few are queued, so that Ctrl-C is prompt."""
    remaining = iter(items)
    with ThreadPoolExecutor(_THREADS) as pool:
        while batch := list(itertools.islice(remaining, 16 * _THREADS)):
            yield from pool.map(work, batch)
