"""An answer as a file, written in pieces under another name and then put in place whole."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from secrets import token_hex

from ...pricers.errors import InputError
from ..tidy import write_csv, write_json
from .answer import Answer


def export(answer: Answer, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    with whole_file(path, _WRITERS, overwrite=overwrite) as draft:
        _WRITERS[draft.suffix](answer, draft)


@contextmanager
def whole_file(
    path: str | os.PathLike[str], suffixes: Collection[str], *, overwrite: bool
) -> Iterator[Path]:
    """A draft with the same suffix, which takes the place of `path` only if all goes well."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write {path}: its name must end in {', '.join(suffixes)}.")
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
        raise InputError(f"{target} already exists. Use --overwrite to replace it.")


def _write_text(answer: Answer, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        (write_csv if path.suffix == ".csv" else write_json)(answer.batches(), stream)


def _write_parquet(answer: Answer, path: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    tables = (pyarrow.table(rows) for rows in answer.batches())
    first = next(tables)
    # A dictionary pays for the axes, which repeat, and only wastes time on the outputs.
    repeating = [name for name in first.column_names if name not in answer.plan.names]
    with pyarrow.parquet.ParquetWriter(path, first.schema, use_dictionary=repeating) as writer:  # pyright: ignore[reportArgumentType]
        for table in chain([first], tables):
            if len(table):
                writer.write_table(table)


def _write_netcdf(answer: Answer, path: Path) -> None:
    from .netcdf import write_netcdf

    write_netcdf(answer, path)


_WRITERS: dict[str, Callable[[Answer, Path], None]] = {
    ".csv": _write_text,
    ".json": _write_text,
    ".parquet": _write_parquet,
    ".nc": _write_netcdf,
}
