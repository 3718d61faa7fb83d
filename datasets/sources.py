"""Open what the user gave, whatever its format, as sheets of cells."""

import gzip
import hashlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from . import limits
from .cells import cell_text, is_text, tidy
from .delimited import read_delimited
from .errors import DataError, unknown
from .sheet import Origin, Sheet
from .vocabulary import QUANTITIES

File = str | os.PathLike[str] | pd.DataFrame
Source = File | tuple[str, File]

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz", ".zip")


@dataclass(frozen=True)
class Input:
    """One file or DataFrame, opened. `quantity` is what the user says that it holds."""

    name: str
    quantity: str | None
    sha256: str
    sheets: list[Sheet]


def open_inputs(sources: tuple[Source, ...], encoding: str | None) -> Iterator[Input]:
    """Each source in turn. A folder stands for the data files in it."""
    for number, source in enumerate(sources, start=1):
        quantity, file = _quantity_and_file(source)
        if isinstance(file, pd.DataFrame):
            name = f"DataFrame {number}"
            sheet = _frame_sheet(name, "", file)
            yield Input(name, quantity, _frame_hash(sheet), [sheet])
            continue
        for path in _paths(Path(file).expanduser()):
            limits.check_bytes(str(path), path.stat().st_size)
            with path.open("rb") as stream:
                # A pipe or a device has no size to check beforehand.
                data = stream.read() if path.is_file() else _read_within_limit(str(path), stream)
            sheets = _sheets(str(path), path.name, data, encoding)
            yield Input(str(path), quantity, hashlib.sha256(data).hexdigest(), sheets)


def _quantity_and_file(source: Source) -> tuple[str | None, File]:
    if isinstance(source, str) and re.match(r"[\w -]+=", source) and not Path(source).exists():
        quantity, _, path = source.partition("=")
        source = (quantity, path)
    quantity, file = None, source
    if isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], str):
        quantity, file = source
    if quantity is not None and quantity not in QUANTITIES:
        raise unknown("quantity", quantity, QUANTITIES)
    if not isinstance(file, str | os.PathLike | pd.DataFrame):
        raise DataError(f"An input is a path or a DataFrame, not a {type(file).__name__}.")
    if isinstance(file, str) and not file:
        raise DataError("An input's path is empty. Write FILE or QUANTITY=FILE.")
    return quantity, file


def _paths(path: Path) -> list[Path]:
    if path.is_dir():
        found = [
            p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES and p.name[0] not in ".~"
        ]
        if not found:
            raise DataError(f"{path} is a folder with no CSV, Excel or Parquet file in it.")
        return sorted(found)
    if not path.exists():
        beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        nearest = get_close_matches(path.name, beside, n=1, cutoff=0.75)
        hint = f" Did you mean {path.with_name(nearest[0])}?" if nearest else ""
        raise DataError(f"{path}: no such file.{hint}")
    return [path]


def _read_within_limit(name: str, stream: Any) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        pieces.append(piece)
        size += len(piece)
        limits.check_bytes(name, size)
    return b"".join(pieces)


def _sheets(name: str, file_name: str, data: bytes, encoding: str | None) -> list[Sheet]:
    """The format is told from the bytes, since vendors call text files .xls."""
    title = re.sub(r"(?i)(\.(csv|tsv|tab|txt|xls.?|ods|parquet|pq|gz|zip))+$", "", file_name)
    try:
        if data.startswith(b"\x1f\x8b"):
            limits.check_bytes(name, int.from_bytes(data[-4:], "little"))
            data = _read_within_limit(name, gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
            if {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
                return _archived_sheets(name, archive, encoding)
            _check_extents(name, archive)
            return _workbook_sheets(name, title, data)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise _damaged(name, error) from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook_sheets(name, title, data)
    if data.startswith(b"PAR1"):
        return [_frame_sheet(name, title, _parquet_frame(name, data))]
    return [read_delimited(name, title, data, encoding)]


def _damaged(name: str, error: Exception) -> DataError:
    return DataError(f"{name} is damaged or locked ({error}). Export it again.")


def _archived_sheets(name: str, archive: zipfile.ZipFile, encoding: str | None) -> list[Sheet]:
    members = [Path(member) for member in sorted(archive.namelist())]
    return [
        read_delimited(f"{name}/{member}", member.stem, archive.read(member.as_posix()), encoding)
        for member in members
        if member.suffix.lower() in (".csv", ".tsv", ".txt") and not member.name.startswith(".")
    ]


def _check_extents(name: str, archive: zipfile.ZipFile) -> None:
    """One stray cell far from a table would make the workbook reader fill the space between."""
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            with archive.open(member) as stream:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if corner:
                width = sum((c - 64) * 26**at for at, c in enumerate(corner[1][::-1]))
                limits.check_cells(name, int(corner[2]), width)


def _workbook_sheets(name: str, title: str, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for tab in workbook.sheet_names:
            cells = workbook.get_sheet_by_name(tab)
            rows = cells.to_python(skip_empty_area=False)
            for (top, left), (bottom, _) in cells.merged_cell_ranges or []:
                for row in rows[top + 1 : bottom + 1]:
                    row[left : left + 1] = rows[top][left : left + 1]
            columns = [pa.array(map(cell_text, c), pa.string()) for c in zip(*rows, strict=True)]
            if columns:
                origin = Origin(name, tab=tab)
                sheets.append(Sheet(origin, (tab, title), columns, np.arange(1, len(rows) + 1)))
    except CalamineError as error:
        raise _damaged(name, error) from error
    return sheets


def _parquet_frame(name: str, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        limits.check_cells(name, file.metadata.num_rows, file.metadata.num_columns)
        return file.read().to_pandas(date_as_object=False)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(name, error) from error


def _frame_sheet(name: str, title: str, frame: pd.DataFrame) -> Sheet:
    """A DataFrame with its index as the first columns, and a row of head for each column level."""
    limits.check_cells(name, *frame.shape)
    index, levels = frame.index, frame.columns.nlevels
    is_counter = index.names == [None] and pd.api.types.is_integer_dtype(index.dtype)
    keys = [] if is_counter else [index.get_level_values(at) for at in range(index.nlevels)]
    head = [
        [frame.columns.names[level] if levels > 1 else "" for _ in keys]
        + list(frame.columns.get_level_values(level))
        for level in range(levels)
    ]
    if levels > 1:
        head.append([""] * len(head[0]))
    head[-1][: len(keys)] = [key.name for key in keys]
    columns = [_arrow(values) for values in (*keys, *(values for _, values in frame.items()))]
    texts = [[tidy(cell_text(cell)) for cell in row] for row in head]
    return Sheet(Origin(name), (title,), columns, np.arange(1, len(frame) + 1), texts)


def _arrow(values: pd.Series | pd.Index) -> pa.Array:
    """A column as numbers or as text."""
    if values.dtype.kind in "iuf" or isinstance(values.dtype, pd.StringDtype):
        cells = pa.table([pa.array(values, from_pandas=True)], [""])[0].combine_chunks()
        return cells if values.dtype.kind in "iuf" else cells.cast(pa.string())
    try:
        codes, found = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # lists or dictionaries, which no column that is read can hold
        return pa.array(map(str, values), pa.string())
    return pa.array(map(cell_text, found), pa.string()).take(codes)


def _frame_hash(sheet: Sheet) -> str:
    digest = hashlib.sha256(repr(sheet.head).encode())
    for column in sheet.columns:
        if is_text(column):
            digest.update("\0".join(column.fill_null("").to_pylist()).encode())
        else:
            digest.update(column.to_numpy(zero_copy_only=False).tobytes())
    return digest.hexdigest()
