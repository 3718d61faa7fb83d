"""A cube as a lazy xarray Dataset whose chunks are checked as they are read."""

from copy import deepcopy
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from ...calibrate.attributes import Record
from .chunks import read_grid
from .stored import StoredCube


class CheckedArray:
    """What Dask slices. Plain zarr would pass off a missing chunk as NaN."""

    def __init__(self, stored: StoredCube, name: str) -> None:
        self.stored, self.name = stored, name
        variable = stored.variables[name]
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, len(variable.shape)

    def __getitem__(self, key: tuple[slice | int, ...]) -> np.ndarray:
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        cells = read_grid(self.stored, self.name, [np.unique(indices) for indices in wanted])
        backwards = [place for place, at in enumerate(wanted) if at.size > 1 and at[0] > at[1]]
        shape = [len(indices) for indices in wanted if indices.ndim]
        return np.flip(cells, tuple(backwards)).reshape(shape).astype(self.dtype, copy=False)


def lazy_dataset(stored: StoredCube) -> xr.Dataset:
    variables = {}
    for name, variable in stored.variables.items():
        array = dask.array.from_array(
            CheckedArray(stored, name),
            chunks=variable.chunks,  # pyright: ignore[reportArgumentType]
            name=f"{name}-{stored.token}",
            fancy=False,
            meta=np.empty((0,) * len(variable.shape), variable.dtype),
        )
        variables[name] = (variable.dims, array, dict(variable.attrs))
    coords: dict[str, Any] = {
        name: (name, values, dict(stored.coord_attrs[name]))
        for name, values in stored.coords.items()
    }
    coords |= {name: (it.dims, it.values, dict(it.attrs)) for name, it in stored.labels.items()}
    attrs = {
        name: Record(value) if isinstance(value, dict) else value
        for name, value in deepcopy(stored.attrs).items()
    }
    return xr.Dataset(variables, coords, attrs)
