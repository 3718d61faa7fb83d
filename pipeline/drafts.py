"""Results that are written under another name, and then put in place whole."""

import errno
import os
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Protocol

from ..pricers.errors import InputError

# Some disks, and Windows, cannot flush a folder or a file that is open only to be read.
_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.EBADF, errno.EACCES, errno.ENOENT)


class Draft(Protocol):
    def seal(self) -> None:
        """Do whatever is left that could fail."""

    def publish(self) -> None:
        """Take the old result's place, in one quick step that may be repeated."""

    def close(self) -> None:
        """Clear up, whether published or not."""


@contextmanager
def together(*drafts: Draft) -> Iterator[None]:
    """Publish, in this order, the drafts that are written within: all of them, or none."""
    with ExitStack() as closing:
        for draft in drafts:
            closing.callback(draft.close)
        yield
        for draft in drafts:
            draft.seal()
        try:
            for draft in drafts:
                draft.publish()
        except KeyboardInterrupt:  # too late to keep the old results, so finish the new
            for draft in drafts:
                draft.publish()
            raise


class FileDraft:
    """A file with the same suffix as `path`, and in the same folder."""

    def __init__(
        self, path: str | os.PathLike[str], suffixes: Collection[str], *, overwrite: bool
    ) -> None:
        self._name, self._overwrite = str(path), overwrite
        self._target = target = Path(path).expanduser()
        if target.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end in {', '.join(suffixes)}.")
        if "://" in self._name:
            raise InputError(f"Cannot write {path}: only a .zarr cube can go to a URL.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
        self._check_free()
        self._path = target.with_name(f".partial-{token_hex(6)}{target.suffix.lower()}")

    @contextmanager
    def writing(self) -> Iterator[Path]:
        try:
            yield self._path
        except OSError as error:
            # The draft's name means nothing to a user.
            if error.filename is None or str(error.filename).endswith(self._path.name):
                raise OSError(error.errno, error.strerror or str(error), self._name) from error
            raise

    def seal(self) -> None:
        with self.writing() as path:
            path.stat()
            flush(path)
        self._check_free()

    def publish(self) -> None:
        with self.writing() as path:
            if path.exists():
                path.replace(self._target)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        flush(self._target.parent)

    def _check_free(self) -> None:
        if self._target.is_dir():
            raise InputError(f"Cannot write {self._target}: it is a folder.")
        if self._target.exists() and not self._overwrite:
            raise InputError(f"{self._target} already exists. Use `overwrite=True` to replace it.")


@contextmanager
def whole_file(
    path: str | os.PathLike[str], suffixes: Collection[str], *, overwrite: bool
) -> Iterator[Path]:
    """A draft with the same suffix, which takes the place of `path` only if all goes well."""
    draft = FileDraft(path, suffixes, overwrite=overwrite)
    with together(draft), draft.writing() as written:
        yield written


def flush(path: str | os.PathLike[str]) -> None:
    """Wait until a file, or a folder's list of files, would survive a power cut."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:
            raise
