"""Reading a cube: its description at once, its chunks on demand, and never a silent fill value."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import METADATA, StoredVariable, checksum, chunk_key
from .errors import CubeError, DamagedCubeError, ForeignStoreError, UnfinishedCubeError
from .layout import Layout
from .markers import marked_blocks, marker_key
from .stores import Location, StorageOptions, Store, open_store

FORMAT = 1
FINISHED, UNFINISHED, DISCARDED = "finished", "unfinished", "discarded"
_FIRST_TITLES = {
    "sweep": "Model {model}",
    "stress": "Stress of the banks on {date}",
    "calibration": "Calibrated by the {method} method",
}


class StoredCube:
    """A format 1 cube. Safe to pickle, and to read from many threads."""

    def __init__(self, store: Store, attrs: dict[str, Any]) -> None:
        self.store = store
        self.location = store.location
        self.attrs = attrs
        self.kind: str = attrs["kind"]
        self.identity: str = attrs["cube_id"]
        self.finished = attrs.get("state") == FINISHED
        self.layout = Layout(*(tuple(attrs["layout"][part.name]) for part in fields(Layout)))
        self.variable_names: tuple[str, ...] = tuple(attrs["layout"]["variables"])

    @cached_property
    def variables(self) -> dict[str, StoredVariable]:
        return {name: self.read_array(name) for name in self.variable_names}

    @cached_property
    def coords(self) -> dict[str, np.ndarray]:
        """Each axis's values: numbers, text (as objects) or datetime64[s]."""
        return {name: self.read_axis(name) for name in self.layout.dimensions}

    @cached_property
    def coord_attrs(self) -> dict[str, Mapping[str, Any]]:
        return {name: self.read_array(name).attrs for name in self.layout.dimensions}

    @property
    def title(self) -> str:
        """What made the numbers, in a few words. The first cubes did not store it."""
        facts = {**self.attrs.get("settings", {}), **self.attrs.get("spec", {})}
        with suppress(KeyError):
            return self.attrs.get("title") or _FIRST_TITLES[self.kind].format_map(facts)
        return self.kind.capitalize()

    def progress(self) -> tuple[int, int]:
        """Blocks done, and blocks in all."""
        blocks = self.layout.blocks
        return blocks if self.finished else len(marked_blocks(self.store, blocks)), blocks

    def read_chunk(self, name: str, chunk_index: Sequence[int]) -> np.ndarray:
        """A chunk's values, read-only and cut to the grid's edge, once its checksum is checked."""
        variable = self.variables[name]
        region = self.layout.chunk_region(chunk_index, variable.dims)
        if not self.finished:
            block = self.layout.block_of(variable.dims, chunk_index)
            if self.store.read(marker_key(block)) is None:
                raise self._unfinished(f"{name} at {self.describe(region)} is not computed yet")
        stored = self.store.read(chunk_key(name, chunk_index))
        values = None if stored is None else variable.decode(stored)
        if values is None:
            raise self._damaged(f"the chunk of {name} at {self.describe(region)}", stored)
        return values[(*(slice(part.stop - part.start) for part in region.values()), ...)]

    @contextmanager
    def unreplaced(self) -> Iterator[None]:
        """Refuse the chunks read within, if by then another cube has taken this one's place.

        A new cube's description is written before its chunks, so one look at the end is enough.
        """
        try:
            yield
        except CubeError:
            self._require_in_place()
            raise
        self._require_in_place()

    def read_array(self, name: str) -> StoredVariable:
        """The metadata of a variable or an axis."""
        key = f"{name}/{METADATA}"
        stored = self.store.read(key)
        try:
            array = StoredVariable.from_document(json.loads(stored or b""))
            shape = self.layout.along(array.dims, self.layout.shape)
            chunks = self.layout.along(array.dims, self.layout.chunk_shape)
        except (KeyError, TypeError, ValueError, SyntaxError) as error:
            raise self._unreadable(key, stored) from error
        if (array.shape, array.chunks) != (shape, shape if array.dims == (name,) else chunks):
            raise self._unreadable(key, stored)
        return array

    def read_axis(self, name: str) -> np.ndarray:
        array = self.read_array(name)
        stored = self.store.read(chunk_key(name, [0]))
        values = None if stored is None else array.decode(stored)
        if values is None:
            raise self._unreadable(f"the axis {name}", stored)
        return values

    def describe(self, region: Mapping[str, slice]) -> str:
        return describe_region(self.coords, region)

    def _require_in_place(self) -> None:
        if self.identity.encode() not in bytes(self.store.read(METADATA) or b""):
            raise CubeError(
                f"{self.location} has been replaced or removed since it was opened. Open it again."
            )

    def _unreadable(self, what: str, stored: bytes | None) -> CubeError:
        if stored is None and not self.finished:
            return self._unfinished(f"{what} is not written yet")
        return self._damaged(what, stored)

    def _unfinished(self, fact: str) -> UnfinishedCubeError:
        mend = "Run the same sweep again to finish it."
        return UnfinishedCubeError(
            f"{self.location} is unfinished: {fact}. {self._or_remake(mend)}"
        )

    def _damaged(self, what: str, stored: bytes | None) -> DamagedCubeError:
        fault = "is missing" if stored is None else "is corrupt"
        return DamagedCubeError(f"{self.location} is damaged: {what} {fault}. {self.repair_advice}")

    @property
    def repair_advice(self) -> str:
        return self._or_remake(f"Run `verify({self.location!r}, repair=True)`.")

    def _or_remake(self, mend: str) -> str:
        """Only a cube that holds its spec can be recomputed in part."""
        return mend if "spec" in self.attrs else "Make it again, with `overwrite=True`."


def open_stored(location: Location, storage_options: StorageOptions = None) -> StoredCube:
    """Open the cube in a folder or at an fsspec URL, finished or not."""
    store = open_store(location, storage_options)
    attrs = read_attrs(store)
    if attrs is None:
        try:
            exists = bool(store.names())
        except NotADirectoryError:
            exists = True
        if exists:
            raise ForeignStoreError(f"{store.location} is not a cube: Guaranty did not write it.")
        raise CubeError(f"There is no cube at {store.location}: it is empty or does not exist.")
    if attrs.get("state") == DISCARDED:
        raise UnfinishedCubeError(
            f"{store.location} is unfinished: it was being overwritten. Run that command again."
        )
    return StoredCube(store, attrs)


def read_attrs(store: Store) -> dict[str, Any] | None:
    """The attributes of the cube in a store, or None if it holds no cube."""
    stored = store.read(METADATA) or b""
    try:
        attrs = json.loads(stored)["attributes"]
        number = attrs["guaranty_format"]
    except (KeyError, TypeError, ValueError) as error:
        if b'"guaranty_format"' in stored:
            raise _corrupt_description(store) from error
        return None
    if number != FORMAT:
        raise CubeError(
            f"{store.location} is a format {number} cube, and this version of Guaranty reads only "
            f"format {FORMAT}. Upgrade Guaranty to open it."
        )
    if attrs.get("checksum") != attrs_checksum(attrs):
        raise _corrupt_description(store)
    return attrs


def attrs_checksum(attrs: Mapping[str, Any]) -> int:
    """Covers what gives the chunks their meaning, and leaves users free to add attributes."""
    covered = [attrs.get(name) for name in ("kind", "cube_id", "layout", "spec")]
    text = json.dumps(covered, sort_keys=True, separators=(",", ":"))
    return int.from_bytes(checksum(text.encode()), "little")


def _corrupt_description(store: Store) -> DamagedCubeError:
    return DamagedCubeError(
        f"{store.location} is damaged: its {METADATA} is corrupt. "
        "Restore that file, or delete the cube and make it again."
    )


def describe_region(coords: Mapping[str, np.ndarray], region: Mapping[str, slice]) -> str:
    """A box of cells in the words that `guaranty query` takes: `volatility=0.1:0.2 rate=0.05`."""
    words = []
    for name, part in region.items():
        ends = dict.fromkeys(_label(value) for value in coords[name][part][[0, -1]])
        words.append(f"{name}={':'.join(ends)}")
    return " ".join(words)


def _label(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
