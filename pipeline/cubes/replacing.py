"""Overwriting a cube, which stays as it is until its replacement is whole.

The replacement is an ordinary cube in a folder of the old one. One write of the root zarr.json
hands over. Readers then look in both places, while the files move by steps that any run can repeat.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from .arrays import METADATA, is_rewritten, read_json, to_json
from .description import FINISHED, FORMAT, REPLACING, UNFINISHED, attributes_of, root_document
from .errors import CubeError, ForeignStoreError, LostCubeError
from .markers import ARRAY, FOLDER, GROUP, PERMIT, REPLACEMENT
from .opening import find_cube
from .stored import StoredCube
from .stores import Location, StorageOptions, Store, open_store
from .writer import set_state


@dataclass(frozen=True)
class Occupant:
    """The cube at a destination. `cube` is None if its description is lost."""

    store: Store
    arrays: tuple[str, ...]
    cube: StoredCube | None

    @property
    def identity(self) -> str:
        return self.cube.identity if self.cube else "lost"

    @property
    def replacement_folder(self) -> str:
        return f"{REPLACEMENT}{self.identity}"

    @property
    def replacement_store(self) -> Store:
        return self.store.inner(self.replacement_folder)

    def replacement(self) -> StoredCube | None:
        """What an interrupted overwrite has left."""
        with suppress(CubeError):
            return find_cube(self.replacement_store)
        return None

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse to put arrays where the user has put something else."""
        for name in set(names).intersection(self.store.names()).difference(self.arrays):
            if any(_files_of(self.store, [name])):
                raise CubeError(
                    f"{self.store.location} holds a '{name}' that is no part of the cube, and the "
                    "new cube needs that name. Move it away, or choose another location."
                )

    def chunk_bytes(self) -> int:
        return sum(self.store.used_bytes(f"{name}/c") for name in self._variables())

    def drop_chunks(self) -> None:
        """Make room, leaving a cube with no block done."""
        self.store.remove(f"{PERMIT}{self.identity}")
        self.store.remove(FOLDER)
        with suppress(OSError):  # there may be no room even for this, until the chunks have gone
            self._declare_unfinished()
        keys = _files_of(self.store, self._variables())
        self.store.delete(key for key in keys if not key.endswith(METADATA))
        self._declare_unfinished()

    def _declare_unfinished(self) -> None:
        if self.cube:
            set_state(self.cube, UNFINISHED)

    def _variables(self) -> Collection[str]:
        return self.cube.variable_names if self.cube else self.arrays


def occupant_of(store: Store) -> Occupant | None:
    """None if a destination is free. Anything there but a cube of ours is refused."""
    try:
        cube = find_cube(store)
    except ForeignStoreError as error:
        raise ForeignStoreError(
            f"{error} It is left alone, even with `overwrite=True`. Choose another location."
        ) from error
    except LostCubeError:
        ours = (name for name in store.names() if name != GROUP and _is_our_array(store, name))
        return Occupant(store, tuple(ours), None)
    return Occupant(store, (*cube.coordinate_names, *cube.variable_names), cube) if cube else None


def check_destination(
    location: Location, overwrite: bool = False, storage_options: StorageOptions = None
) -> Occupant | None:
    """Refuse a place that holds anything but a cube, or a cube unless `overwrite` is set."""
    occupant = occupant_of(store := open_store(location, storage_options))
    if occupant and not overwrite:
        raise CubeError(
            f"{store.location} already holds a cube. Use `overwrite=True` to replace it."
        )
    return occupant


def hand_over(old: Occupant, new: StoredCube) -> None:
    """Make a finished replacement the cube that readers see."""
    store, now = old.store, occupant_of(old.store)
    if now and now.identity == new.identity:
        return
    ready = old.replacement()
    if not (now and ready and ready.identity == new.identity and ready.finished):
        raise CubeError(f"Another run has replaced or removed {store.location} meanwhile.")
    now.require_free([*new.coordinate_names, *new.variable_names])
    attributes = {
        "guaranty_format": FORMAT,
        "state": REPLACING,
        "cube_id": new.identity,
        "replaced_id": old.identity,
        "replaced_arrays": list(now.arrays),
    }
    store.write(METADATA, to_json(root_document(attributes, {})), flushed=True)


def settle(store: Store) -> None:
    """Finish a hand-over, if one is under way. Only the old cube's own files are deleted."""
    root = store.read(METADATA)
    attributes = attributes_of(read_json(root))
    if attributes.get("state") != REPLACING:
        return
    occupant = occupant_of(store)
    if not (occupant and (cube := occupant.cube) and cube.arriving):
        return
    private = [f"{ARRAY}/{name}" for name in store.names(ARRAY)]
    for folder in private:
        if folder.startswith((PERMIT, REPLACEMENT)) and folder != cube.arriving:
            store.remove(folder)
    keys = list(cube.keys())
    old = {*_files_of(store, attributes["replaced_arrays"]), *store.files(FOLDER)}
    store.delete(old.difference(keys))
    store.take(cube.arriving, keys)
    store.flush(keys)
    store.remove(cube.arriving)
    if store.read(METADATA) == root:
        set_state(cube, FINISHED)


def _is_our_array(store: Store, name: str) -> bool:
    document = read_json(stored := store.read(f"{name}/{METADATA}"))
    is_group = document.get("node_type") == "group"
    return stored is not None and not (is_group or is_rewritten(document))


def _files_of(store: Store, arrays: Iterable[str]) -> Iterator[str]:
    """The metadata and the chunks, and nothing else that a user keeps in an array's folder."""
    for name in set(arrays).intersection(store.names()):
        own = (name, f"{name}/{METADATA}", f"{name}/c")
        yield from (key for key in store.files(name) if key in own or key.startswith(f"{name}/c/"))
