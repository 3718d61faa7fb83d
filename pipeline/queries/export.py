"""An answer as a file, written a batch of rows at a time."""

import os
from collections.abc import Callable
from pathlib import Path

from ..drafts import whole_file
from ..tables import write_parquet, write_text
from .answer import Answer


def export(answer: Answer, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    with whole_file(path, _WRITERS, overwrite=overwrite) as draft:
        _WRITERS[draft.suffix](answer, draft)


def _write_text(answer: Answer, path: Path) -> None:
    write_text(answer.batches(), path)


def _write_parquet(answer: Answer, path: Path) -> None:
    write_parquet(answer.batches(), path, repeating=answer.source.axes)


def _write_netcdf(answer: Answer, path: Path) -> None:
    from .netcdf import write_netcdf

    write_netcdf(answer, path)


_WRITERS: dict[str, Callable[[Answer, Path], None]] = {
    ".csv": _write_text,
    ".json": _write_text,
    ".parquet": _write_parquet,
    ".nc": _write_netcdf,
}
