"""Writing a cube so that no kill, second writer or leftover task can spoil it.

There is no lock to go stale. Two runs of one cube write the same bytes, each file whole. A writer
needs the cube's permit, a folder named for its identity, which finishing or replacing it removes.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from platform import python_version
from typing import Any
from uuid import uuid4

import numpy as np

from . import markers
from .arrays import (
    METADATA,
    StoredVariable,
    Variable,
    chunk_key,
    group_document,
    storage_dtype,
    to_json,
)
from .errors import CubeClosedError, CubeError
from .layout import Index, Layout
from .stored import DISCARDED, FINISHED, FORMAT, UNFINISHED, StoredCube, attrs_checksum, read_attrs
from .stores import PARTIAL, Location, StorageOptions, Store, open_store

Chunk = tuple[str, Index, np.ndarray]
"""A variable's name, a chunk's index and its values."""


@dataclass(frozen=True)
class Axis:
    """A dimension's values. `attrs` holds `units` and `long_name`."""

    values: np.ndarray
    attrs: Mapping[str, Any] = field(default_factory=dict)


def check_destination(
    location: Location, overwrite: bool = False, storage_options: StorageOptions = None
) -> None:
    """Refuse a place that holds anything but a cube, or a cube unless `overwrite` is set."""
    store = open_store(location, storage_options)
    if cube_in_the_way(store) and not overwrite:
        raise CubeError(
            f"{store.location} already holds a cube. Use `overwrite=True` to replace it."
        )


def cube_in_the_way(store: Store) -> StoredCube | None:
    """The cube at a destination, or None if it is free. Anything else there is refused."""
    try:
        occupied = any(not name.endswith(PARTIAL) for name in store.names())
    except NotADirectoryError:
        occupied = True
    attrs = read_attrs(store)
    if attrs is None and occupied:
        raise CubeError(
            f"{store.location} exists and is not a cube, so it is left alone, even with "
            "`overwrite=True`. Choose another location."
        )
    return None if attrs is None or attrs.get("state") == DISCARDED else StoredCube(store, attrs)


def create_cube(
    store: Store,
    layout: Layout,
    variables: Iterable[str],
    attrs: Mapping[str, Any],
    overwrite: bool,
) -> StoredCube | None:
    """Claim a store for a new, unfinished cube. None if another run has claimed it first."""
    attrs = {
        **attrs,
        "guaranty_format": FORMAT,
        "state": UNFINISHED,
        "cube_id": uuid4().hex,
        "layout": {**asdict(layout), "variables": list(variables)},
        "versions": {
            "python": python_version(),
            **{name: version(name) for name in ("guaranty", "numpy", "numba")},
        },
    }
    attrs["checksum"] = attrs_checksum(attrs)
    document = to_json(group_document(attrs))
    old = read_attrs(store)
    if old is not None and (overwrite or old.get("state") == DISCARDED):
        _discard(store, old)
        store.write(METADATA, document)
        store.remove(markers.GROUP)  # shuts out a rival that was overwriting at the same time
    elif not store.create(METADATA, document):
        return None
    return StoredCube(store, attrs)


def _discard(store: Store, attrs: Mapping[str, Any]) -> None:
    """Delete a cube's own arrays, having first made sure that what is left cannot pass for one."""
    store.write(METADATA, to_json(group_document({**attrs, "state": DISCARDED})))
    store.remove(markers.GROUP)
    own = {*attrs["layout"]["dimensions"], *attrs["layout"]["variables"]}
    for name in own.intersection(store.names()):
        store.remove(name)


class CubeWriter:
    """Writes one cube's blocks. It is pickled to workers, which each write their own."""

    def __init__(self, cube: StoredCube, variables: Mapping[str, Variable]) -> None:
        self.store, self.layout, self.identity = cube.store, cube.layout, cube.identity
        self.arrays = {
            name: stored_variable(variables[name], cube.layout) for name in cube.variable_names
        }
        self._reopening = cube.finished
        self._permit = f"{markers.ARRAY}/writing-{self.identity}"

    def begin(self, axes: Mapping[str, Axis], redo: Iterable[int] = ()) -> None:
        """Mark the cube unfinished, forget the blocks `redo`, and write all but the blocks."""
        with self._noticing_closure():
            self.store.write(f"{self._permit}/permit", b"")
        try:
            self._own_attrs()
        except CubeClosedError:
            self.store.remove(self._permit)
            raise
        if self._reopening:
            self._set_state(UNFINISHED)
        for block in redo:
            self.store.remove(markers.marker_key(block))
        arrays = dict(self.arrays)
        for name, axis in axes.items():
            shape, dtype = axis.values.shape, storage_dtype(axis.values.dtype)
            arrays[name] = StoredVariable((name,), shape, shape, dtype, axis.attrs)
            self._write(chunk_key(name, [0]), *arrays[name].encode(axis.values))
        documents = {f"{name}/{METADATA}": array.document() for name, array in arrays.items()}
        for key, document in (documents | markers.marker_documents(self.layout.blocks)).items():
            self._write(key, to_json(document))

    def missing_blocks(self) -> list[int]:
        done = markers.marked_blocks(self.store, self.layout.blocks)
        return [block for block in range(self.layout.blocks) if block not in done]

    def write_block(self, block: int, chunks: Iterable[Chunk]) -> None:
        """Store a block's chunks, and then its marker."""
        checksums: dict[str, dict[Index, bytes]] = {name: {} for name in self.arrays}
        self._require_permit()
        for name, index, values in chunks:
            content, checksum = self.arrays[name].encode(values)
            self._write(chunk_key(name, index), content, checksum)
            checksums[name][index] = checksum
            del values, content  # so that the next are computed into the same, warm memory
        self._write(markers.marker_key(block), markers.marker_content(self.identity, checksums))

    def finish(self) -> None:
        """Declare the cube finished, if every marker is there."""
        if missing := self.missing_blocks():
            self._own_attrs()
            raise CubeError(
                f"{self.store.location} lacks the markers of {len(missing):,} blocks that were "
                "computed. Do all the workers write to the same store?"
            )
        self._set_state(FINISHED)
        self.store.remove(self._permit)
        for name in self.store.names():
            if name.endswith(PARTIAL):
                self.store.remove(name)

    def finished_elsewhere(self) -> bool:
        return self._own_attrs()["state"] == FINISHED

    def _write(self, key: str, *parts: Any) -> None:
        if self.store.stages_writes:
            with self._noticing_closure():
                self.store.write(key, *parts, staging=self._permit)
        else:
            self._write_unstaged(key, *parts)

    @contextmanager
    def _noticing_closure(self) -> Iterator[None]:
        """A file that vanishes in mid-write means that the permit's folder is being removed."""
        try:
            yield
        except (FileNotFoundError, FileExistsError):  # mkdir raises either for a vanishing folder
            if self.finished_elsewhere() or not self._permitted():
                raise self._closed() from None
            raise

    def _write_unstaged(self, key: str, *parts: Any) -> None:
        """An object store cannot refuse a late write, so take back one that hit another cube."""
        self._require_permit()
        self.store.write(key, *parts)
        if not self._permitted() and not self._owns(read_attrs(self.store)):
            if key != METADATA:
                self.store.remove(key)
            raise self._closed()

    def _set_state(self, state: str) -> None:
        attrs = self._own_attrs()
        if attrs["state"] != state:
            self._write(METADATA, to_json(group_document({**attrs, "state": state})))

    def _own_attrs(self) -> dict[str, Any]:
        attrs = read_attrs(self.store)
        if attrs is None or not self._owns(attrs):
            raise self._closed()
        return attrs

    def _owns(self, attrs: Mapping[str, Any] | None) -> bool:
        return bool(attrs and attrs["cube_id"] == self.identity and attrs["state"] != DISCARDED)

    def _permitted(self) -> bool:
        return self.store.read(f"{self._permit}/permit") is not None

    def _require_permit(self) -> None:
        if not self._permitted():
            raise self._closed()

    def _closed(self) -> CubeClosedError:
        return CubeClosedError(
            f"{self.store.location} was replaced or removed while this run was writing it."
        )


def stored_variable(variable: Variable, layout: Layout) -> StoredVariable:
    dims = tuple(variable.dims)
    shape, chunks = layout.along(dims, layout.shape), layout.along(dims, layout.chunk_shape)
    return StoredVariable(dims, shape, chunks, storage_dtype(variable.dtype), variable.attrs)
