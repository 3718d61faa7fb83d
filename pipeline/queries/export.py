"""An answer as a file, written a batch of rows at a time."""

import os
from collections.abc import Callable
from itertools import chain
from pathlib import Path

from ..drafts import whole_file
from ..tidy import write_csv, write_json
from .answer import Answer


def export(answer: Answer, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    with whole_file(path, _WRITERS, overwrite=overwrite) as draft:
        _WRITERS[draft.suffix](answer, draft)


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
