"""Points as a user gives them: a file, a cube, a DataFrame, a Dataset or a mapping of arrays."""

import json
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...datasets.errors import DataError
from ...pricers.errors import InputError
from ..cubes.foreign import ForeignCube, as_dataset, open_any
from ..notation import as_typed, parse_number
from .source import flag_words

_CUBE_FILES = (".nc", ".nc4", ".zarr")


@dataclass(frozen=True)
class PointTable:
    """Columns of one length, as they came. `place` says where a row is, for messages.

    `numbers` and `dates` parse a column, and give NaN or NaT for an empty cell. `settings` are
    those of the calibration that made the table, and `index` is a DataFrame's.
    """

    name: str
    columns: Mapping[str, np.ndarray]
    place: Callable[[int], str]
    numbers: Callable[[str, np.ndarray | None], np.ndarray]
    """Given the grid that they belong on, a word is NaN too, and 1.025 is read as fits it."""
    dates: Callable[[str], np.ndarray]
    settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: Collection[str] = ()
    index: Any = None
    in_index: Sequence[str] = ()
    """The columns that are levels of that index."""


def heading_key(heading: str) -> str:
    """Case and spacing aside, a heading is taken as it stands: "Volatility (equity)" is no axis."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def read_table(given: Any, names: Collection[str], spelling: Mapping[str, Any]) -> PointTable:
    """`names` are headings to expect, by which a file's header is found."""
    if not isinstance(given, str | os.PathLike):
        is_cube = hasattr(type(given), "dataset")
        return _in_memory(given.dataset if is_cube else given, "the points")
    path = Path(given).expanduser()
    if path.is_dir() or path.suffix.lower() in _CUBE_FILES or "://" in str(given):
        stored = open_any(given)
        table = _in_memory(as_dataset(stored), str(given))
        is_foreign = isinstance(stored, ForeignCube)
        return replace(table, settings={}, warnings=[stored.caution]) if is_foreign else table
    return _in_file(path, names, spelling)


def _in_memory(given: Any, name: str) -> PointTable:
    attrs = getattr(given, "attrs", {})
    settings = attrs["settings"] if isinstance(attrs.get("settings"), Mapping) else {}
    index = given.index if hasattr(given, "columns") and hasattr(given, "index") else None
    levels = [] if index is None else [it for it in index.names if it and it not in given]
    try:
        found = _flattened(given) if hasattr(given, "data_vars") else _labelled(given, levels)
        arrays = np.broadcast_arrays(*map(_as_array, found.values()))
    except InputError:
        raise
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            "points must be a file's path, a DataFrame, a Dataset, or a mapping of arrays of one "
            "length."
        ) from error
    columns = {str(key): values.ravel() for key, values in zip(found, arrays, strict=True)}

    def place(row: int) -> str:
        if index is None:
            return f"The point at position {row}" + (f" of {name}" if name != "the points" else "")
        return f"The point at index {index[row]}"

    def numbers(heading: str, grid: np.ndarray | None) -> np.ndarray:
        values = columns[heading]
        if values.dtype.kind in "iufb":
            return values.astype(float)
        parsed = np.full(len(values), np.nan)
        texts = values.astype(str)
        for row in np.flatnonzero(texts != "" if grid is None else _has_digit(texts)).tolist():
            try:
                parsed[row] = parse_number(heading, texts[row])
            except InputError as error:
                raise InputError(f"{place(row)}: {error}") from None
        return parsed

    warnings = attrs.get("warnings", ()) if settings else ()
    dates = columns.__getitem__
    return PointTable(name, columns, place, numbers, dates, settings, warnings, index, levels)


def _labelled(given: Any, levels: Sequence[str]) -> dict[Any, Any]:
    """A DataFrame's named index serves as columns, as after `to_dataframe`."""
    if len(set(given)) < len(list(given)):
        raise InputError("The points have two columns of one name. Remove one.")
    found = {name: given.index.get_level_values(name) for name in levels}
    return found | {name: given[name] for name in given}


def _flattened(dataset: Any) -> dict[Any, np.ndarray]:
    """A column for each coordinate and variable, with any status in words."""
    sizes = dict(dataset.sizes)
    names = [*(name for name in sizes if name in dataset.coords), *dataset.coords, *dataset]
    found = {}
    for name in dict.fromkeys(names):
        values = dataset.variables[name].set_dims(sizes).to_numpy()
        if words := flag_words(dataset.variables[name].attrs):
            values = np.select([values == code for code in words], list(words.values()), "")
        found[name] = values
    return found


def _as_array(column: Any) -> np.ndarray:
    values = np.asarray(column)
    if values.dtype.kind not in "OT":
        return values
    import pandas as pd

    cells = values.astype(object)
    texts = [as_typed("a point", cell) for cell in np.where(pd.isna(cells), "", cells).flat]
    return np.array(texts, str).reshape(values.shape)


def _in_file(path: Path, names: Collection[str], spelling: Mapping[str, Any]) -> PointTable:
    from ...datasets.plain import read_plain

    table = read_plain(path, names, **spelling)
    if not len(table):
        raise InputError(f"{path} has a header but no points.")
    headings = list(filter(None, table.headers))
    if twice := [heading for heading in headings if headings.count(heading) > 1]:
        raise InputError(f"{path} has two columns named {twice[0]}. Remove one.")

    columns = {heading: table.texts(heading) for heading in headings}

    def numbers(heading: str, grid: np.ndarray | None) -> np.ndarray:
        if grid is None:
            return table.numbers(heading)
        values, has_digit = np.full(len(table), np.nan), _has_digit(columns[heading])
        try:
            values[has_digit] = table.only(has_digit).numbers(heading)
        except DataError:
            fitting = []
            for mark in () if spelling["decimal"] else ".,":
                with suppress(DataError):
                    marked = read_plain(path, names, **{**spelling, "decimal": mark})
                    read = marked.only(has_digit).numbers(heading)
                    fitting += [read] if grid[0] <= read.min() and read.max() <= grid[-1] else []
            if len(fitting) != 1:
                raise
            values[has_digit] = fitting[0]
        return values

    record = _record_beside(path)
    warnings = [*table.warnings, *record.get("warnings", ())]
    settings = record.get("settings", {})
    return PointTable(str(path), columns, table.place, numbers, table.dates, settings, warnings)


def _has_digit(texts: np.ndarray) -> np.ndarray:
    return np.array([any(map(str.isdigit, text)) for text in texts.tolist()], bool)


def _record_beside(path: Path) -> Mapping[str, Any]:
    """The settings and warnings that a calibration keeps with each kind of file, if they are."""
    from ...datasets.plain import read_plain

    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        if path.suffix.lower() == ".xlsx":
            sheet = read_plain(path, ["setting", "value"])
            rows = list(
                zip(*(sheet.texts(key).tolist() for key in ("setting", "value")), strict=True)
            )
            return {
                "settings": dict(rows),
                "warnings": [it for key, it in rows if key == "warning"],
            }
        if path.suffix.lower() == ".parquet":
            from pyarrow.parquet import read_schema

            record = json.loads(read_schema(path).metadata[b"PANDAS_ATTRS"])
        else:
            record = json.loads(Path(f"{path}.json").read_bytes())
        return {
            "settings": dict(record["settings"]),
            "warnings": list(map(str, record["warnings"])),
        }
    return {}
