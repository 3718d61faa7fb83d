"""Anything that fsspec reaches. Object stores make each write whole by themselves.

Only fsspec's calls on single files are used: `rm`, `copy` and `cat` expand `[`, `*` and `?`.
"""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import CubeError
from .base import StorageOptions, Store, in_threads


class UrlStore(Store):
    def __init__(self, location: str, storage_options: StorageOptions) -> None:
        from fsspec.core import url_to_fs

        self.location = self.address = location.rstrip("/")
        self._options = dict(storage_options or {})
        try:
            # A listing cache would hide the files of other writers.
            self._files, self._root = url_to_fs(
                self.address, **{**self._options, "use_listings_cache": False}
            )
        except (ImportError, ValueError) as error:
            needs_extra = isinstance(error, ImportError) and location.startswith("s3")
            reason = "it needs s3fs, which the `s3` extra installs" if needs_extra else error
            raise CubeError(f"Cannot use {location}: {reason}.") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return UrlStore, (self.location, self._options), {"address": self.address}

    def read(self, key: str) -> bytes | None:
        with self._path(key) as path, suppress(FileNotFoundError):
            return self._files.cat_file(path)

    def tails(self, keys: Sequence[str], size: int) -> list[bytes]:
        def tail(key: str) -> bytes:
            try:
                with self._path(key) as path:
                    return self._files.cat_file(path, start=-size)
            except OSError:  # it is missing or too short, or this store gives no ranges
                return (self.read(key) or b"")[-size:]

        return list(in_threads(tail, keys))

    def write(
        self, key: str, *parts: Any, staging: str | None = None, flushed: bool = False
    ) -> None:
        self._put(key, b"".join(parts))

    def create(self, key: str, content: bytes) -> bool:
        if self.read(key) is not None:
            return False
        try:
            self._put(key, content, mode="create")
        except FileExistsError:
            return False
        except OSError:
            # Stores that lack a conditional PUT refuse it in many ways. Any other fault recurs.
            if self.read(key) is None:
                self._put(key, content)
            return self.read(key) == content
        return True

    def names(self, folder: str = "") -> list[str]:
        with self._path(folder) as path, suppress(FileNotFoundError):
            entries = [entry.rstrip("/") for entry in self._files.ls(path, detail=False)]
            return [entry.rpartition("/")[2] for entry in entries if entry != path]
        return []

    def files(self, key: str) -> list[str]:
        with self._path(key) as path, suppress(FileNotFoundError):
            found = (it for it in self._files.find(path) if f"{it}/".startswith(f"{path}/"))
            return [key + it.removeprefix(path) for it in found]
        return []

    def delete(self, keys: Iterable[str]) -> None:
        def delete(key: str) -> None:
            with self._path(key) as path, suppress(FileNotFoundError):
                self._files.rm_file(path)

        list(in_threads(delete, keys))

    def take(self, folder: str, keys: Iterable[str]) -> None:
        def copy(key: str) -> None:
            with self._path(f"{folder}/{key}") as source, self._path(key) as target:
                self._make_parent(target)
                with suppress(FileNotFoundError):
                    try:
                        self._files.cp_file(source, target)
                    except NotImplementedError:
                        self._files.pipe_file(target, self._files.cat_file(source))

        list(in_threads(copy, keys))

    def _put(self, key: str, content: bytes, **options: str) -> None:
        with self._path(key) as path:
            self._make_parent(path)
            self._files.pipe_file(path, content, **options)

    def _make_parent(self, path: str) -> None:
        if not self._files.async_impl:  # object stores have no folders to make
            self._files.makedirs(path.rpartition("/")[0], exist_ok=True)

    @contextmanager
    def _path(self, key: str) -> Iterator[str]:
        """Each back end has its own errors: make them all OSErrors that name the URL."""
        try:
            yield f"{self._root}{self.address.removeprefix(self.location)}/{key}".rstrip("/")
        except FileExistsError:
            raise
        except Exception as error:
            number = getattr(error, "errno", None) or errno.EIO
            reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise OSError(number, reason, self.location) from error
