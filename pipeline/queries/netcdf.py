"""An answer as NetCDF-4: a grid keeps its dimensions, and anything else is a table of rows."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from ..cubes.arrays import DATE_ATTRS
from .answer import Answer
from .plan import Plan
from .regions import Grid

ROW = "row"
ROWS_IN_CHUNK = 4096


def write_netcdf(answer: Answer, path: Path) -> None:
    plan = answer.plan
    with h5netcdf.File(path, "w") as file:
        if plan.grid and not answer.recomputed:
            _write_grid(file, plan, plan.grid)
        else:
            _write_rows(file, answer)
        stored = plan.source.stored
        file.attrs["source"] = f"Guaranty {stored.kind} cube"
        for name in ("spec", "settings"):
            if name in stored.attrs:
                file.attrs[name] = json.dumps(stored.attrs[name])
        if answer.notes():
            file.attrs["comment"] = "\n".join(answer.notes())


def _write_grid(file: h5netcdf.File, plan: Plan, grid: Grid) -> None:
    file.dimensions = dict(zip(grid.picks, grid.shape, strict=True))
    for axis, pick in grid.picks.items():
        _create(file, axis, (axis,), pick.values.dtype, plan.attrs(axis))[:] = _raw(pick.values)
    dims = {name: plan.measures.known[name].dims for name in plan.names}
    for name in plan.names:
        is_stored = name in plan.source.outputs and not plan.flags_between
        dtype = plan.source.outputs[name].dtype if is_stored else np.dtype(float)
        _create(file, name, dims[name], dtype, plan.attrs(name))
    if plan.flags_between:
        dims["interpolated"] = tuple(grid.picks)
        _create(file, "interpolated", dims["interpolated"], np.dtype(bool), {})
    for block in plan.blocks():
        for name, own in dims.items():
            values = block.full(block.cells[name])
            values = values[tuple(slice(None) if axis in own else 0 for axis in grid.picks)]
            variable = file.variables[name]
            variable[*(block.spans[axis] for axis in own), ...] = values.astype(variable.dtype)


def _write_rows(file: h5netcdf.File, answer: Answer) -> None:
    file.dimensions = {ROW: None}
    end = 0
    for rows in answer.batches():
        start, end = end, end + len(next(iter(rows.values())))
        file.resize_dimension(ROW, end)
        for name, values in rows.items():
            if name not in file.variables:
                attrs = {} if values.dtype.kind == "U" else answer.plan.attrs(name)
                _create(file, name, (ROW,), values.dtype, attrs, chunks=(ROWS_IN_CHUNK,))
            file.variables[name][start:end] = _raw(values)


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
