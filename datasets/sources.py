"""Open what the user gave, whatever its format, as sheets of cells."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from . import limits
from .cells import is_text
from .errors import DataError, unknown
from .formats import ARCHIVES, MAYBE_TABLES, TABLES, read_sheets, read_within_limit
from .frames import frame_sheet
from .profiles import PROFILES
from .roles import QUANTITIES
from .sheet import Origin, Sheet

File = str | os.PathLike[str] | pd.DataFrame
Source = File | tuple[str, File]


@dataclass(frozen=True)
class Input:
    """One file or DataFrame, opened. `quantity` is what the user says that it holds."""

    name: str
    quantity: str | None
    sha256: str
    sheets: list[Sheet]


def open_inputs(sources: Sequence[Source], encoding: str | None) -> Iterator[Input]:
    """Each source in turn. A folder stands for the data files in it."""
    for number, source in enumerate(sources, start=1):
        quantity, file = _quantity_and_file(source)
        if isinstance(file, pd.DataFrame):
            name = f"DataFrame {number}"
            sheet = frame_sheet(Origin(name), ("",), file)
            yield Input(name, quantity, _frame_hash(sheet), [sheet])
            continue
        for path in _paths(Path(file).expanduser()):
            limits.check_bytes(str(path), path.stat().st_size)
            with path.open("rb") as stream:
                # A pipe or a device has no size to check beforehand.
                data = stream.read() if path.is_file() else read_within_limit(str(path), stream)
            sheets = _as_their_source_means(read_sheets(str(path), path.name, data, encoding))
            yield Input(str(path), quantity, hashlib.sha256(data).hexdigest(), sheets)


def open_one(source: File, encoding: str | None) -> Input:
    """A source that must be one file."""
    file, *others = open_inputs((source,), encoding)
    if others:
        raise DataError(f"{source} is a folder of several files. Give one of them.")
    return file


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
        if not (found := _data_files(path)):
            raise DataError(f"{path} is a folder with no CSV, Excel or other data file in it.")
        return found
    if not path.exists():
        beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        nearest = get_close_matches(path.name, beside, n=1, cutoff=0.75)
        hint = f" Did you mean {path.with_name(nearest[0])}?" if nearest else ""
        raise DataError(f"{path}: no such file.{hint}")
    return [path]


def _data_files(folder: Path) -> list[Path]:
    """Text and JSON may be anything, so they count only by a known name or if there is no other."""
    inside = sorted(path for path in folder.iterdir() if path.name[0] not in ".~")
    doubtful = [path for path in inside if path.suffix.lower() in MAYBE_TABLES]
    known = [path for path in doubtful if any(p.file_named(path.name) for p in PROFILES)]
    sure = [path for path in inside if path.suffix.lower() in (*TABLES, *ARCHIVES)]
    folders = (path for path in inside if path.is_dir() and not path.is_symlink())
    found = sorted(sure + known) or [file for path in folders for file in _data_files(path)]
    return found or doubtful


def _as_their_source_means(sheets: list[Sheet]) -> list[Sheet]:
    titles = {sheet.titles[0] for sheet in sheets}
    names = next((p.sheets for p in PROFILES if titles.intersection(list(p.sheets)[:1])), {})
    return [replace(s, titles=(names[s.titles[0]],)) if s.titles[0] in names else s for s in sheets]


def _frame_hash(sheet: Sheet) -> str:
    digest = hashlib.sha256(repr(sheet.head).encode())
    for column in sheet.columns:
        if is_text(column):
            digest.update("\0".join(column.fill_null("").to_pylist()).encode())
        else:
            digest.update(column.to_numpy(zero_copy_only=False).tobytes())
    return digest.hexdigest()
