"""Scattered points, from a file, a DataFrame or a mapping of arrays, placed on a cube's axes."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from .axes import TOLERANCE, Pick, PlaceError
from .notes import Notes
from .regions import Points
from .source import Source


@dataclass(frozen=True)
class PointTable:
    """Columns of one length. `place` says where a row is, for messages."""

    name: str
    columns: Mapping[str, np.ndarray]
    place: Callable[[int], str]


def locate_points(
    source: Source, given: Any, axes: Sequence[str], at: Mapping[str, Any], notes: Notes
) -> Points:
    """Each axis comes from a column or from `at`. Other columns are carried into the answer."""
    if isinstance(given, str | os.PathLike):
        from .points_file import read_points

        table = read_points(given, source, notes)
    else:
        table = _in_memory(given)
    if not any(name in table.columns for name in axes):
        raise InputError(f"No column of {table.name} is named for an axis: {', '.join(axes)}.")
    count = len(next(iter(table.columns.values())))
    picks = {name: _pick(source, table, name, at, count) for name in axes}
    extras = {}
    for name, values in table.columns.items():
        if name in source.fixed and name not in source.axes:
            _check_fixed(source, table, name)
        elif name not in picks:
            extras[name] = values
    parameters = {*source.model.parameters, "leverage"} if source.model else set()
    if unused := [name for name in extras if name in parameters and name not in source.outputs]:
        notes.add(
            f"Copied from the points but not used, as no axis of the cube: {', '.join(unused)}."
        )
    return Points(source, picks, extras)


def _in_memory(given: Any) -> PointTable:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(given[name]) for name in given))
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            "points must be a file's path, a DataFrame, or a mapping of arrays of one length."
        ) from error
    columns = {
        str(name): (values.astype(str) if values.dtype == object else values).ravel()
        for name, values in zip(given, arrays, strict=True)
    }
    return PointTable("the points", columns, lambda row: f"The point at position {row}")


def _pick(source: Source, table: PointTable, name: str, at: Mapping[str, Any], count: int) -> Pick:
    axis = source.axes[name]
    if name in table.columns:
        if name in at:
            raise InputError(f"{name} is given twice: by itself, and as a column of {table.name}.")
        try:
            return axis.locate(table.columns[name])
        except PlaceError as error:
            raise InputError(f"{table.place(error.position)}: {error}") from error
    pick = axis.pick(at.get(name))
    if len(pick) != 1:
        raise InputError(
            f"There is no column {name} in {table.name}, which has {', '.join(table.columns)}. "
            f"Add one, or give a single {name}=VALUE for all the points."
        )
    return pick[np.zeros(count, int)]


def _check_fixed(source: Source, table: PointTable, name: str) -> None:
    """A column that the cube cannot honour must not look as if it had been used."""
    values = table.columns[name]
    is_numeric = values.dtype.kind in "iuf"
    agrees = is_numeric and np.isclose(values, source.fixed[name], rtol=TOLERANCE, atol=0)
    if not np.all(agrees):
        raise InputError(
            f"{table.place(int(np.argmin(agrees)))}: {name} is fixed at {source.fixed[name]:.12g} "
            "in this cube, so it cannot answer for another value."
        )
