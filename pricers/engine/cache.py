"""Object files kept on disk between runs. Whatever goes wrong here only costs a recompilation.

The files are run as machine code, so none is used that another user could have written or swapped.
"""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_DIGEST_SIZE = hashlib.sha256().digest_size
_USER = os.geteuid() if hasattr(os, "geteuid") else None


def read(key: str) -> bytes | None:
    """The code stored under this key, if it is there and intact."""
    for folder in _folders():
        with suppress(OSError):
            if _is_private(folder) and _is_own((folder / key).lstat(), stat.S_IFREG):
                stored = (folder / key).read_bytes()
                code = stored[_DIGEST_SIZE:]
                if hashlib.sha256(code).digest() == stored[:_DIGEST_SIZE]:
                    return code
    return None


def write(key: str, code: bytes) -> None:
    """Stores the code in the first folder that takes it. Processes may do so at the same time."""
    for folder in _private_folders():
        with suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                draft.write(hashlib.sha256(code).digest() + code)
            Path(draft.name).replace(folder / key)
            return


@contextmanager
def claim(key: str, seconds: float) -> Iterator[bool]:
    """Keeps other processes off this key. False if one still has it after so many seconds.

    The system frees a claim when its process dies. Where it has no locks, every claim succeeds.
    """
    from filelock import FileLock, Timeout

    with ExitStack() as held:
        is_held = True
        try:
            if folder := writable_folder():
                held.enter_context(FileLock(folder / "claims" / key, seconds, mode=0o600))
        except (OSError, NotImplementedError) as error:
            is_held = not isinstance(error, Timeout)
        yield is_held


def writable_folder() -> Path | None:
    return next((it for it in _private_folders() if os.access(it, os.W_OK)), None)


def _private_folders() -> Iterator[Path]:
    for folder in _folders():
        with suppress(OSError):
            for level in (*reversed(folder.parents), folder):
                if not level.exists():
                    level.mkdir(mode=0o700, exist_ok=True)
            if _is_private(folder):
                yield folder
            else:
                _say_unused(folder)


def _folders() -> Iterator[Path]:
    """With links resolved, so that the path that is checked is the path that is used."""
    with suppress(OSError, RuntimeError, KeyError):  # there may be no home folder
        chosen = os.environ.get("GUARANTY_CACHE")
        if chosen or user_cache_path("guaranty").is_absolute():
            yield Path(chosen or user_cache_path("guaranty"), "kernels").resolve()
    with suppress(OSError):
        yield Path(tempfile.gettempdir()).resolve() / f"guaranty-kernels-{_USER or 0}"


def _is_private(folder: Path) -> bool:
    return _is_own(folder.lstat(), stat.S_IFDIR) and all(map(_is_safe_parent, folder.parents))


def _is_own(entry: os.stat_result, kind: int) -> bool:
    if _USER is None:  # Windows has no such modes, and its cache folder is the user's alone
        return True
    return stat.S_IFMT(entry.st_mode) == kind and entry.st_uid == _USER and not _is_shared(entry)


def _is_safe_parent(parent: Path) -> bool:
    """In a sticky folder, such as /tmp, others can add entries but cannot replace ours."""
    if _USER is None:
        return True
    entry, administrator = parent.lstat(), Path(parent.anchor).stat().st_uid
    guarded = bool(entry.st_mode & stat.S_ISVTX) or not _is_shared(entry)
    return stat.S_ISDIR(entry.st_mode) and entry.st_uid in (_USER, 0, administrator) and guarded


def _is_shared(entry: os.stat_result) -> bool:
    return bool(entry.st_mode & (stat.S_IWGRP | stat.S_IWOTH))


@cache
def _say_unused(folder: Path) -> None:
    print(
        f"Compiled code is not kept in {folder}: other users can write to it or to a folder above "
        "it. Set GUARANTY_CACHE to a private folder.",
        file=sys.stderr,
    )
