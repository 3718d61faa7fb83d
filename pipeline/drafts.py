"""Files that are written under another name, and then put in place whole."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

from ..pricers.errors import InputError


@contextmanager
def whole_file(
    path: str | os.PathLike[str], suffixes: Collection[str], *, overwrite: bool
) -> Iterator[Path]:
    """A draft with the same suffix, which takes the place of `path` only if all goes well."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in {', '.join(suffixes)}.")
    if "://" in str(path):
        raise InputError(f"Cannot write {path}: only a .zarr cube can go to a URL.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {target.parent}.")
    _check_free(target, overwrite)
    draft = target.with_name(f".partial-{token_hex(6)}{target.suffix.lower()}")
    try:
        yield draft
        _check_free(target, overwrite)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft)):  # the draft's name would mean nothing to a user
            raise OSError(error.errno, error.strerror or str(error), str(path)) from error
        raise
    finally:
        draft.unlink(missing_ok=True)


def _check_free(target: Path, overwrite: bool) -> None:
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} already exists. Use `overwrite=True` to replace it.")
