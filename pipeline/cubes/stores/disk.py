"""A local or shared disk. Files are written under another name and renamed into place."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from secrets import token_hex
from typing import Any

from ...drafts import flush
from .base import PARTIAL, Store, in_threads
from .page_cache import pass_through

_NO_FILE = (FileNotFoundError, NotADirectoryError, IsADirectoryError)
_FLUSHED_AT_ONCE = 2048


class DiskStore(Store):
    stages_writes = caches_writes = True

    def __init__(self, location: str) -> None:
        self.location = location
        self.address = str(Path(location.removeprefix("file://")).expanduser().resolve())

    @property
    def root(self) -> Path:
        return Path(self.address)

    def read(self, key: str) -> bytes | None:
        try:
            with open(f"{self.address}/{key}", "rb", buffering=0) as file:  # noqa: PTH123
                return file.read()
        except _NO_FILE:
            return None

    def tails(self, keys: Sequence[str], size: int) -> list[bytes]:
        found = [b""] * len(keys)
        for place, key in enumerate(keys):
            with suppress(*_NO_FILE), open(f"{self.address}/{key}", "rb", 0) as file:  # noqa: PTH123
                file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
                found[place] = file.read()
        return found

    def write(
        self, key: str, *parts: Any, staging: str | None = None, flushed: bool = False
    ) -> None:
        target = self.root / key
        if staging is None:
            target.parent.mkdir(parents=True, exist_ok=True)
        folder = target.parent if staging is None else self.root / staging
        with _draft(folder, parts, flushed) as draft:
            _move(draft, target)
        pass_through(target, sum(memoryview(part).nbytes for part in parts))
        if flushed:
            flush(target.parent)

    def create(self, key: str, content: bytes) -> bool:
        target = self.root / key
        target.parent.mkdir(parents=True, exist_ok=True)
        with _draft(target.parent, (content,), flushed=True) as draft:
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
        except NotADirectoryError:
            if folder:
                return []
            raise

    def files(self, key: str) -> list[str]:
        """A link counts as a file, so that nothing is ever deleted through one."""
        path = self.root / key
        if path.is_symlink() or path.is_file():
            return [key]
        return [found for name in self.names(key) for found in self.files(f"{key}/{name}")]

    def delete(self, keys: Iterable[str]) -> None:
        paths = [self.root / key for key in keys]
        for path in paths:
            with suppress(*_NO_FILE):
                path.unlink()
        for folder in sorted(self._folders_of(paths), reverse=True):
            with suppress(OSError):
                folder.rmdir()

    def take(self, folder: str, keys: Iterable[str]) -> None:
        for key in keys:
            source = self.root / folder / key
            while source.exists():
                with suppress(FileNotFoundError):  # another run is doing the same
                    _move(source, self.root / key)
                    break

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

    def flush(self, keys: Iterable[str]) -> None:
        # Many together, so that the disk's journal commits them at once.
        remaining = iter(keys)
        while paths := [self.root / key for key in islice(remaining, _FLUSHED_AT_ONCE)]:
            list(in_threads(flush, [*paths, *self._folders_of(paths), self.root, self.root.parent]))

    def make_folder(self, folder: str) -> None:
        (self.root / folder).mkdir(parents=True, exist_ok=True)

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(p for p in self._lineage() if p.exists())).free

    def used_bytes(self, key: str) -> int:
        found = ((self.root / file).lstat() for file in self.files(key))
        return sum(file.st_size for file in found if file.st_nlink == 1)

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

    def _folders_of(self, paths: Iterable[Path]) -> set[Path]:
        """Those between the root and these files."""
        nearest = {path.parent for path in paths}
        return nearest.union(*(folder.parents for folder in nearest)).difference(self._lineage())


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except FileNotFoundError:
        source.stat()  # if it is the source that has gone, make no folders
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    except IsADirectoryError:  # empty folders, of an array that had more dimensions
        for folder, _, _ in os.walk(target, topdown=False):
            Path(folder).rmdir()
        source.replace(target)


@contextmanager
def _draft(folder: Path, parts: tuple[Any, ...], flushed: bool) -> Iterator[Path]:
    path = folder / f"{token_hex(8)}{PARTIAL}"
    try:
        with path.open("wb") as file:
            file.writelines(parts)
        if flushed:
            flush(path)
        yield path
    except BaseException:
        path.unlink(missing_ok=True)
        raise
