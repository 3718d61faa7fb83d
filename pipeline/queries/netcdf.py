"""An answer as NetCDF-4: a grid keeps its dimensions, and anything else is a table of rows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from ..cubes.arrays import DATE_ATTRS
from .answer import Answer
from .blocks import Block, Rows
from .plan import Plan
from .regions import Grid
from .shielded_file import shielded, uninterrupted

ROW = "row"
ROWS_IN_CHUNK = 4096


def write_netcdf(answer: Answer, path: Path) -> None:
    """Every call into HDF5 is `uninterrupted`, but not the work between them, which may be long."""
    plan = answer.plan
    with shielded(path) as disk:
        with uninterrupted(disk):
            file = h5netcdf.File(disk, "w")
        try:
            if plan.grid and not answer.recomputed:
                with uninterrupted(disk):
                    dims = _declare_grid(file, plan, plan.grid)
                for block in plan.blocks():
                    with uninterrupted(disk):
                        _write_block(file, block, dims)
            else:
                written = 0
                for rows in answer.batches():
                    with uninterrupted(disk):
                        written = _append_rows(file, plan, rows, written)
            with uninterrupted(disk):
                file.attrs.update(answer.record())
        finally:
            with uninterrupted(disk):
                file.close()


def _declare_grid(file: h5netcdf.File, plan: Plan, grid: Grid) -> dict[str, tuple[str, ...]]:
    """Write the axes and their labels, and give the dimensions of each column to come."""
    file.dimensions = dict(zip(grid.picks, grid.shape, strict=True))
    labels = {}
    for axis, pick in grid.picks.items():
        for name, values in plan.source.labelled(pick).items():
            _create(file, name, (axis,), values.dtype, plan.attrs(name))[:] = _raw(values)
            labels |= {} if name == axis else {name: axis}
    dims = {name: plan.measures.known[name].dims for name in plan.names}
    for name in plan.names:
        is_stored = name in plan.source.outputs and not plan.flags_between
        dtype = plan.source.outputs[name].dtype if is_stored else np.dtype(float)
        own = " ".join(label for label, axis in labels.items() if axis in dims[name])
        attrs = {**plan.attrs(name), **({"coordinates": own} if own else {})}
        _create(file, name, dims[name], dtype, attrs)
    if plan.flags_between:
        dims["interpolated"] = tuple(grid.picks)
        _create(file, "interpolated", dims["interpolated"], np.dtype(bool), {})
    return dims


def _write_block(file: h5netcdf.File, block: Block, dims: Mapping[str, tuple[str, ...]]) -> None:
    for name, own in dims.items():
        values = block.full(block.cells[name])
        values = values[tuple(slice(None) if axis in own else 0 for axis in block.spans)]
        variable = file.variables[name]
        variable[*(block.spans[axis] for axis in own), ...] = values.astype(variable.dtype)


def _append_rows(file: h5netcdf.File, plan: Plan, rows: Rows, start: int) -> int:
    # The rows of a table that was read from such a file are numbered afresh.
    rows = {name: values for name, values in rows.items() if name != ROW}
    if ROW not in file.dimensions:
        file.dimensions = {ROW: None}
    end = start + len(next(iter(rows.values())))
    file.resize_dimension(ROW, end)
    for name, values in rows.items():
        stored_as = name.replace("/", "_")  # a points file's heading; HDF5 would make it a group
        if name not in plan.source.outputs and (words := plan.measures.words(name)):
            # A premium's status goes as a flag, so that a query of the file can rank by it.
            values = np.select([values == word for word in words.values()], list(words), np.nan)
        if stored_as not in file.variables:
            attrs = {} if values.dtype.kind == "U" else plan.attrs(name)
            _create(file, stored_as, (ROW,), values.dtype, attrs, chunks=(ROWS_IN_CHUNK,))
        file.variables[stored_as][start:end] = _raw(values)
    return end


def _create(
    file: h5netcdf.File,
    name: str,
    dims: tuple[str, ...],
    dtype: np.dtype[Any],
    attrs: Mapping[str, Any],
    **options: Any,
) -> h5netcdf.Variable:
    # NetCDF has no dates and no booleans; these are the spellings that xarray reads back.
    stored_as = {"M": np.int64, "b": np.int8, "U": h5py.string_dtype(), "O": h5py.string_dtype()}
    variable = file.create_variable(name, dims, stored_as.get(dtype.kind, dtype), **options)
    variable.attrs.update(
        {key: value for key, value in attrs.items() if not isinstance(value, bool)}
    )
    variable.attrs.update({"M": DATE_ATTRS, "b": {"dtype": "bool"}}.get(dtype.kind, {}))
    return variable


def _raw(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(np.int64)
    return values.astype({"U": object, "b": np.int8}.get(values.dtype.kind, values.dtype))
