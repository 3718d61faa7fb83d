"""Storing a Dataset that is already in memory, such as a calibration result."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..drafts import together
from .arrays import METADATA, Label, Variable
from .errors import CubeError
from .layout import CHUNK_CELLS, Layout
from .markers import GROUP
from .replacing import Occupant, check_destination, hand_over, settle
from .stored import StoredCube
from .stores import Location, StorageOptions, open_store
from .writer import CubeWriter, create_cube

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
    draft = CubeDraft(location, overwrite=overwrite, storage_options=storage_options)
    with together(draft):
        draft.write(dataset, kind=kind)


class CubeDraft:
    """A cube that leaves its location as it found it, unless it is published."""

    def __init__(
        self, location: Location, *, overwrite: bool, storage_options: StorageOptions = None
    ) -> None:
        self._destination = location, overwrite, storage_options
        self._store = open_store(location, storage_options)
        self._old: Occupant | None = check_destination(*self._destination)
        self._cube: StoredCube | None = None
        self._published = False
        self._closing = ExitStack()

    def write(self, dataset: "xarray.Dataset", *, kind: str) -> None:
        dims = dict.fromkeys(str(dim) for array in dataset.data_vars.values() for dim in array.dims)
        if not dims or not all(dataset.sizes[dim] for dim in dims):
            raise CubeError(f"There are no cells to write to {self._store.location}.")
        labels = [str(name) for name, it in dataset.coords.items() if {*it.dims} <= dims.keys()]
        coordinates = {name: _in_memory(dataset[name]) for name in [*dims, *labels]}
        values = {str(name): _in_memory(array) for name, array in dataset.data_vars.items()}
        variables = {
            name: Variable(it.dims, it.attrs, it.values.dtype) for name, it in values.items()
        }
        layout = Layout.choose({dim: dataset.sizes[dim] for dim in dims}, CHUNK_CELLS)
        layout = replace(layout, chunks_per_block=layout.chunk_counts)
        chunks = (
            (name, index, np.asarray(it.values[*layout.chunk_region(index, it.dims).values(),]))
            for name, it in values.items()
            for index in layout.chunks_of(0, it.dims)
        )

        with self._naming_the_cube():
            settle(store := self._store)
            self._closing.enter_context(store.leaving_no_folders())
            self._old = old = check_destination(*self._destination)
            if old:
                old.require_free([*coordinates, *variables])
                store.remove(old.replacement_folder)
                store = old.replacement_store
            attrs = {**dataset.attrs, "kind": kind}
            self._cube = create_cube(store, layout, variables, coordinates, attrs)
            if self._cube is None:
                raise CubeError(f"Another run has just begun to write {store.location}.")
            self._writer = CubeWriter(self._cube)
            self._writer.begin(variables, coordinates)
            self._writer.write_block(0, chunks)

    def seal(self) -> None:
        with self._naming_the_cube():
            self._writer.finish()

    def publish(self) -> None:
        if self._old and self._cube:
            with self._naming_the_cube():
                hand_over(self._old, self._cube)
        self._published = True

    def close(self) -> None:
        with self._closing:
            if self._cube is None:
                return
            if self._published or (self._old and self._writer.found_at(self._store)):
                with self._naming_the_cube():
                    settle(self._store)
                return
            with suppress(OSError):  # the fault that brought us here says more
                self._discard(self._cube)

    def _discard(self, cube: StoredCube) -> None:
        if not self._writer.found_at(cube.store):
            return
        if self._old:
            self._store.remove(self._old.replacement_folder)
            return
        for name in (*cube.variable_names, *cube.coordinate_names, GROUP, METADATA):
            self._store.remove(name)

    @contextmanager
    def _naming_the_cube(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = error.strerror or str(error)
            raise OSError(error.errno, reason, self._store.location) from error


def _in_memory(array: "xarray.DataArray") -> Label:
    return Label(tuple(map(str, array.dims)), array.to_numpy(), array.attrs)
