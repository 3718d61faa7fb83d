"""Writing a cube so that no kill, second writer or leftover task can spoil it.

There is no lock to go stale. Two runs of one cube write the same bytes, each file whole. A writer
needs the cube's permit, a folder named for its identity, which finishing or replacing it removes.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .arrays import METADATA, Label, Variable, agrees, chunk_key, read_json, to_json
from .description import FINISHED, UNFINISHED, Description, declare_arrays
from .errors import CubeClosedError, CubeError
from .layout import Index, Layout
from .markers import ARRAY, FOLDER, MANIFEST, PERMIT, marked_blocks, marker_key
from .opening import find_cube
from .stored import StoredCube
from .stores import PARTIAL, Store

Chunk = tuple[str, Index, np.ndarray]
"""A variable's name, a chunk's index and its values."""


def create_cube(
    store: Store,
    layout: Layout,
    variables: Mapping[str, Variable],
    coordinates: Mapping[str, Label],
    attrs: Mapping[str, Any],
) -> StoredCube | None:
    """Claim a free store for a new, unfinished cube. None if another run has claimed it first."""
    description = Description.of_new_cube(layout, variables, coordinates, attrs)
    cube = StoredCube.described(store, description, {"state": UNFINISHED})
    if store.read(METADATA) == b"":  # all that a power cut left of an earlier claim
        store.delete([METADATA])
    return cube if store.create(METADATA, to_json(cube.root_document({}, UNFINISHED))) else None


def set_state(cube: StoredCube, state: str, staging: str | None = None) -> None:
    """Rewrite the root zarr.json, unless it is sound and says so already."""
    root = read_json(cube.store.read(METADATA))
    document = cube.root_document(root, state)
    if METADATA in cube.faults or root.get("attributes") != document["attributes"]:
        cube.store.write(METADATA, to_json(document), staging=staging, flushed=True)


class CubeWriter:
    """Writes one cube's blocks. It is pickled to workers, which each write their own."""

    def __init__(self, cube: StoredCube) -> None:
        self.store, self.layout, self.identity = cube.store, cube.layout, cube.identity
        self.arrays = {name: cube.array(name) for name in cube.variable_names}
        self._cube, self._markers = cube, cube.markers
        self._permit = f"{PERMIT}{self.identity}"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_cube": None}  # a block needs no spec, which may be long

    def begin(
        self,
        variables: Mapping[str, Variable],
        coordinates: Mapping[str, Label],
        redo: Iterable[int] = (),
    ) -> None:
        """Mark the cube unfinished, forget the blocks `redo`, and write all but the blocks.

        The arrays are given for what the description lacks: the coordinates' values, and in
        format 1 the metadata.
        """
        cube = self._cube
        self._take_permit()
        if cube.finished or METADATA in cube.faults:
            self._set_state(UNFINISHED)
        for block in redo:
            self.store.remove(marker_key(block))
        # NFS remembers for a minute that a folder was missing, and would hide the markers.
        self.store.make_folder(FOLDER)

        arrays = declare_arrays(self.layout, variables, coordinates)
        nodes = {name: array.document() for name, array in arrays.items()}
        nodes |= self._markers.documents()
        if manifest := cube.manifest():
            nodes = cube.description.nodes
            self._write(MANIFEST, to_json(manifest))
        for name, label in coordinates.items():
            self._write(cube.coordinate_key(name), *arrays[name].encode(label.values))
        for folder, node in nodes.items():
            # One that agrees may have a user's attributes too.
            if not agrees(read_json(self.store.read(key := f"{folder}/{METADATA}")), node):
                self._write(key, to_json(node))

    def missing_blocks(self) -> list[int]:
        done = marked_blocks(self.store, self.layout.blocks)
        return [block for block in range(self.layout.blocks) if block not in done]

    def write_block(self, block: int, chunks: Iterable[Chunk]) -> None:
        """Store a block's chunks, and then its marker."""
        checksums: dict[str, bytes] = {}
        self._require_permit()
        for name, index, values in chunks:
            key = chunk_key(name, index)
            content, checksums[key] = self.arrays[name].encode(values)
            self._write(key, content, checksums[key])
            del values, content  # so that the next are computed into the same, warm memory
        self._write(marker_key(block), self._markers.content(block, checksums))

    def finish(self) -> None:
        """Declare the cube finished, once every marker is there and every file is flushed."""
        if missing := self.missing_blocks():
            self._require_permit()
            raise CubeError(
                f"{self.store.location} lacks the markers of {len(missing):,} blocks that were "
                "computed. Do all the workers write to the same store?"
            )
        self.store.flush(self._cube.keys())
        self._set_state(FINISHED)
        self.store.remove(self._permit)
        self.store.delete(name for name in self.store.names() if name.endswith(PARTIAL))

    def found_at(self, store: Store) -> StoredCube | None:
        """This cube as it now stands in a store, if it is there."""
        with suppress(CubeError):
            if (cube := find_cube(store)) and cube.identity == self.identity:
                return cube
        return None

    def _take_permit(self) -> None:
        with self._noticing_closure():
            self.store.write(f"{self._permit}/permit", b"")
        if not self.found_at(self.store):
            self.store.remove(self._permit)
            raise self._closed()
        # Where a store has no conditional PUT, a rival may believe that its claim won.
        for name in self.store.names(ARRAY):
            if (folder := f"{ARRAY}/{name}").startswith(PERMIT) and folder != self._permit:
                self.store.remove(folder)

    def _write(self, key: str, *parts: Any) -> None:
        if self.store.stages_writes:
            with self._noticing_closure():
                self.store.write(key, *parts, staging=self._permit)
            return
        # An object store cannot refuse a late write, so take back one that hit another cube.
        self._require_permit()
        self.store.write(key, *parts)
        if not self._permitted() and not self.found_at(self.store):
            self.store.delete([key])
            raise self._closed()

    def _set_state(self, state: str) -> None:
        if not self.found_at(self.store):
            raise self._closed()
        with self._noticing_closure():
            set_state(self._cube, state, self._permit)

    @contextmanager
    def _noticing_closure(self) -> Iterator[None]:
        """A file that vanishes in mid-write means that the permit's folder is being removed."""
        try:
            yield
        except (FileNotFoundError, FileExistsError):  # mkdir raises either for a vanishing folder
            cube = self.found_at(self.store)
            if not cube or cube.finished or not self._permitted():
                raise self._closed() from None
            raise

    def _permitted(self) -> bool:
        return self.store.read(f"{self._permit}/permit") is not None

    def _require_permit(self) -> None:
        if not self._permitted():
            raise self._closed()

    def _closed(self) -> CubeClosedError:
        return CubeClosedError(
            f"{self.store.location} was replaced or removed while this run was writing it."
        )
