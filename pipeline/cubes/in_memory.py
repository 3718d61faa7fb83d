"""Storing a Dataset that is already in memory, such as a calibration result."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Variable
from .errors import CubeError
from .layout import CHUNK_CELLS, Layout
from .stores import Location, StorageOptions, open_store
from .writer import Axis, CubeWriter, check_destination, create_cube

if TYPE_CHECKING:
    import xarray


def write_dataset(
    dataset: "xarray.Dataset",
    location: Location,
    *,
    kind: str,
    overwrite: bool = False,
    storage_options: StorageOptions = None,
) -> None:
    """Store a Dataset as a finished cube of one block. Its attributes must suit JSON."""
    check_destination(location, overwrite, storage_options)
    store = open_store(location, storage_options)
    dims = dict.fromkeys(str(dim) for array in dataset.data_vars.values() for dim in array.dims)
    axes = {dim: Axis(dataset[dim].to_numpy(), dataset[dim].attrs) for dim in dims}
    if not axes or not all(axis.values.size for axis in axes.values()):
        raise CubeError(f"There are no cells to write to {store.location}.")
    values = {str(name): array.to_numpy() for name, array in dataset.data_vars.items()}
    variables = {
        name: Variable(tuple(map(str, dataset[name].dims)), dataset[name].attrs, array.dtype)
        for name, array in values.items()
    }
    layout = Layout.choose({dim: axis.values.size for dim, axis in axes.items()}, CHUNK_CELLS)
    layout = replace(layout, chunks_per_block=layout.chunk_counts)

    cube = create_cube(store, layout, variables, {**dataset.attrs, "kind": kind}, overwrite)
    if cube is None:
        raise CubeError(f"Another run has just begun to write {store.location}.")
    writer = CubeWriter(cube, variables)
    writer.begin(axes)
    chunks = (
        (
            name,
            index,
            np.asarray(values[name][*layout.chunk_region(index, variable.dims).values(),]),
        )
        for name, variable in variables.items()
        for index in layout.chunks_of(0, variable.dims)
    )
    writer.write_block(0, chunks)
    writer.finish()
