"""Files under a folder or an fsspec URL. A write is whole or absent."""

import errno
import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

from .errors import CubeError

Location = str | os.PathLike[str]
StorageOptions = Mapping[str, Any] | None

PARTIAL = ".partial"


class Store(ABC):
    """Keys are paths with forward slashes. Failures are OSErrors."""

    location: str
    """As the user gave it, for messages."""
    address: str
    """The same place whatever the working directory."""
    stages_writes = False
    """Whether a write passes through its `staging` folder, and so fails once that is gone."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def write(self, key: str, *parts: Any, staging: str | None = None) -> None:
        """Store the buffers `parts`, joined."""

    @abstractmethod
    def create(self, key: str, content: bytes) -> bool:
        """Write a file unless it exists, and say whether it was written."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Delete a file or a whole folder, if it exists."""

    def free_bytes(self) -> int | None:
        """None where the store does not say."""
        return None

    @contextmanager
    def leaving_no_folders(self) -> Iterator[None]:
        """Afterwards, remove the folders that were made only to hold a passing file."""
        yield


def open_store(location: Location, storage_options: StorageOptions = None) -> Store:
    text = os.fspath(location)
    if not text:
        raise CubeError("The cube's location is empty. Give a folder or a URL.")
    if "://" in text and not text.startswith("file://"):
        return UrlStore(text, storage_options)
    return DiskStore(text)


class DiskStore(Store):
    """A local or shared disk. Files are written under another name and renamed into place."""

    stages_writes = True

    def __init__(self, location: str) -> None:
        self.location = location
        self.root = Path(location.removeprefix("file://")).expanduser().resolve()
        self.address = str(self.root)

    def read(self, key: str) -> bytes | None:
        try:
            with open(f"{self.address}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                return file.read()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, key: str, *parts: Any, staging: str | None = None) -> None:
        target = self.root / key
        if staging is None:
            target.parent.mkdir(parents=True, exist_ok=True)
        with _draft(target.parent if staging is None else self.root / staging, parts) as draft:
            try:
                draft.replace(target)
            except FileNotFoundError:
                draft.stat()  # if it is the draft that has gone, make no folders
                target.parent.mkdir(parents=True, exist_ok=True)
                draft.replace(target)

    def create(self, key: str, content: bytes) -> bool:
        target = self.root / key
        target.parent.mkdir(parents=True, exist_ok=True)
        with _draft(target.parent, (content,)) as draft:
            try:
                target.hardlink_to(draft)
            except OSError:  # the file exists, or this disk has no hard links
                if target.exists():
                    return False
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
        return True

    def names(self, folder: str = "") -> list[str]:
        try:
            return os.listdir(self.root / folder)  # noqa: PTH208
        except FileNotFoundError:
            return []

    def remove(self, key: str) -> None:
        path = self.root / key
        if path.is_symlink() or path.is_file():
            path.unlink(missing_ok=True)
            return
        for _ in range(100):  # the tasks of a dead run may still be adding files
            shutil.rmtree(path, ignore_errors=True)
            if not path.exists():
                return
        shutil.rmtree(path)

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(p for p in self._lineage() if p.exists())).free

    @contextmanager
    def leaving_no_folders(self) -> Iterator[None]:
        absent = [folder for folder in self._lineage() if not folder.exists()]
        try:
            yield
        finally:
            with suppress(OSError):
                for folder in absent:
                    folder.rmdir()

    def _lineage(self) -> list[Path]:
        return [self.root, *self.root.parents]


@contextmanager
def _draft(folder: Path, parts: tuple[Any, ...]) -> Iterator[Path]:
    path = folder / f"{token_hex(8)}{PARTIAL}"
    try:
        with path.open("wb") as file:
            file.writelines(parts)
        yield path
    except BaseException:
        path.unlink(missing_ok=True)
        raise


class UrlStore(Store):
    """Anything that fsspec reaches. Object stores make each write whole by themselves."""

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
        return UrlStore, (self.location, self._options)

    def read(self, key: str) -> bytes | None:
        with self._path(key) as path, suppress(FileNotFoundError):
            return self._files.cat_file(path)

    def write(self, key: str, *parts: Any, staging: str | None = None) -> None:
        self._put(key, b"".join(parts))

    def create(self, key: str, content: bytes) -> bool:
        if self.read(key) is not None:
            return False
        try:
            self._put(key, content, mode="create")
        except FileExistsError:
            return False
        return True

    def names(self, folder: str = "") -> list[str]:
        with self._path(folder) as path, suppress(FileNotFoundError):
            entries = [entry.rstrip("/") for entry in self._files.ls(path, detail=False)]
            return [entry.rpartition("/")[2] for entry in entries if entry != path]
        return []

    def remove(self, key: str) -> None:
        with self._path(key) as path, suppress(FileNotFoundError):
            self._files.rm(path, recursive=True)

    def _put(self, key: str, content: bytes, **options: str) -> None:
        with self._path(key) as path:
            if not self._files.async_impl:  # object stores have no folders to make
                self._files.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._files.pipe_file(path, content, **options)

    @contextmanager
    def _path(self, key: str) -> Iterator[str]:
        """Each back end has its own errors: make them all OSErrors that name the URL."""
        try:
            yield f"{self._root}/{key}".rstrip("/")
        except FileExistsError:
            raise
        except Exception as error:
            number = getattr(error, "errno", None) or errno.EIO
            raise OSError(number, str(error) or type(error).__name__, self.location) from error
