"""A file's bytes as sheets of cells. The bytes tell the format, since vendors call text .xls."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa

from . import limits
from .cells import cell_text
from .delimited import as_utf8, read_delimited
from .errors import DataError
from .frames import frame_sheet, json_frames, parquet_frame, sas_frame, stata_frame
from .sheet import Origin, Sheet

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLES = (".csv", ".tsv", *_WORKBOOKS, ".parquet", ".dta", ".sas7bdat", ".xpt")
MAYBE_TABLES = (".txt", ".json", ".jsonl")
ARCHIVES = (".gz", ".zip")
_ENDINGS = "|".join(map(re.escape, (*TABLES, *MAYBE_TABLES, *ARCHIVES, ".tab", ".pq")))
_SIGNATURES = {
    rb"PAR1": parquet_frame,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": stata_frame,
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": sas_frame,
}


def read_sheets(
    name: str, file_name: str, data: bytes, encoding: str | None, depth: int = 0
) -> list[Sheet]:
    """Every table in a file or an archive."""
    title = re.sub(f"(?i)({_ENDINGS})+$", "", file_name)
    try:
        if data.startswith(b"\x1f\x8b"):
            limits.check_bytes(name, int.from_bytes(data[-4:], "little"))
            data = read_within_limit(name, gzip.GzipFile(fileobj=io.BytesIO(data)))
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
            if {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist()):
                return [] if depth else _archived_sheets(name, archive, encoding)
            _check_extents(name, archive)
            return _workbook_sheets(name, title, data)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise _damaged(name, error) from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _workbook_sheets(name, title, data)
    for signature, read in _SIGNATURES.items():
        if re.match(signature, data):
            try:
                return [frame_sheet(Origin(name), (title,), read(name, data))]
            except DataError:
                raise
            except Exception as error:  # a parser fails in any way at all on damaged bytes
                raise _damaged(name, error) from error
    data, warnings = as_utf8(name, data, encoding)
    if re.match(rb"""\s*(\[\s*[{\[\]]|\{\s*")""", data):
        sheets = [
            frame_sheet(Origin(name, "record", tab), (tab, title) if tab else (title,), frame, ".")
            for tab, frame in json_frames(name, data.decode()).items()
        ]
    else:
        sheets = [read_delimited(name, title, data)]
    return [replace(sheet, warnings=warnings) for sheet in sheets]


def read_within_limit(name: str, stream: Any) -> bytes:
    """All of a stream whose size is not known beforehand."""
    pieces, size = [], 0
    while piece := stream.read(2**24):
        pieces.append(piece)
        size += len(piece)
        limits.check_bytes(name, size)
    return b"".join(pieces)


def _damaged(name: str, error: Exception) -> DataError:
    return DataError(f"{name} is damaged or locked ({error}). Export it again.")


def _archived_sheets(name: str, archive: zipfile.ZipFile, encoding: str | None) -> list[Sheet]:
    return [
        sheet
        for member in sorted(archive.namelist())
        if (path := PurePosixPath(member)).suffix.lower() in (*TABLES, *MAYBE_TABLES)
        and not re.match(r"(?i)[.~]|read.?me", path.name)
        for sheet in read_sheets(f"{name}/{member}", path.name, archive.read(member), encoding, 1)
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
