"""An answer as a file, written a batch of rows at a time."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from ..drafts import whole_file
from ..tables import check_rows, write_parquet, write_text, write_workbook
from ..tidy import Columns
from .answer import Answer


def export(answer: Answer, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    check_rows(str(path), answer.size or 0)
    with whole_file(path, _WRITERS, overwrite=overwrite) as draft:
        _WRITERS[draft.suffix](answer, draft)


def _write_text(answer: Answer, path: Path) -> None:
    write_text(map(answer.with_kinds, answer.batches()), path)


def _write_parquet(answer: Answer, path: Path) -> None:
    repeating = [*answer.source.axes, *answer.source.labels]
    write_parquet(map(answer.with_kinds, answer.batches()), path, repeating=repeating)


def _write_workbook(answer: Answer, path: Path) -> None:
    def about() -> Iterator[Columns]:  # read after the rows, when the notes are complete
        record = answer.record()
        record.pop("comment", None)
        lines = [("warning", line) for line in answer.notes.warnings()]
        lines += [("note", line) for line in answer.notes.remarks()]
        lines += record.items()
        for name in answer.plan.names:
            attrs = answer.plan.attrs(name)
            about = [str(attrs[key]) for key in ("long_name", "units") if attrs.get(key)]
            lines.append((name, "; ".join(about)))
        yield dict(zip(("about", "text"), zip(*lines, strict=True), strict=True))

    write_workbook({"Answer": answer.batches(), "Notes": about()}, path)


def _write_netcdf(answer: Answer, path: Path) -> None:
    from .netcdf import write_netcdf

    write_netcdf(answer, path)


_WRITERS: dict[str, Callable[[Answer, Path], None]] = {
    ".csv": _write_text,
    ".json": _write_text,
    ".parquet": _write_parquet,
    ".xlsx": _write_workbook,
    ".nc": _write_netcdf,
}
