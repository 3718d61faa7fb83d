"""Reading a cube: its description at once, its chunks on demand, and each against its marker."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from .arrays import CHECKSUM_BYTES, METADATA, Label, StoredVariable, agrees, chunk_key, read_json
from .arrays import checksum as checksum_of
from .description import FINISHED, Description, attributes_of, layout_of
from .errors import CubeError, DamagedCubeError, UnfinishedCubeError
from .markers import MANIFEST, Checksums, Markers, marked_blocks, marker_key
from .stores import Store

_CHECKSUMS_KEPT = 2**16


class StoredCube:
    """A cube that is provably ours. Safe to pickle, and to read from many threads."""

    _MARKERS = Markers

    description: Description
    faults: tuple[str, ...] = ()
    """Those of the root zarr.json and the manifest that are missing or corrupt."""
    arriving: str | None = None
    """The folder that may still hold its files, if it has only just replaced another cube."""

    def __init__(self, store: Store, attrs: dict[str, Any]) -> None:
        self.store = store
        self.location = store.location
        self.attrs = attrs
        self.kind: str = attrs["kind"]
        self.identity: str = attrs["cube_id"]
        self.finished = attrs.get("state") == FINISHED
        self.layout = layout_of(attrs)
        self.variable_names: tuple[str, ...] = tuple(attrs["layout"]["variables"])
        self.coordinate_names = tuple(attrs["layout"].get("coordinates", self.layout.dimensions))
        self._arrays: dict[str, StoredVariable] = {}
        self._checksums: dict[int, Checksums | None] = {}

    @classmethod
    def described(cls, store: Store, description: Description, more: dict[str, Any]) -> Self:
        """`more` is its `state`, and the attributes that a user has added."""
        cube = cls(store, more | description.attrs())
        cube.description = description
        return cube

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_checksums": {}}

    @cached_property
    def variables(self) -> dict[str, StoredVariable]:
        return {name: self.read_array(name) for name in self.variable_names}

    @cached_property
    def coords(self) -> dict[str, np.ndarray]:
        """Each axis's values: numbers, text (as objects) or datetime64[s]."""
        return {name: self.read_coordinate(name).values for name in self.layout.dimensions}

    @cached_property
    def coord_attrs(self) -> dict[str, Mapping[str, Any]]:
        return {name: self.array(name).attrs for name in self.coords}

    @cached_property
    def labels(self) -> dict[str, Label]:
        """The coordinates besides the axes."""
        names = (name for name in self.coordinate_names if name not in self.layout.dimensions)
        return {name: self.read_coordinate(name) for name in names}

    @cached_property
    def markers(self) -> Markers:
        dims = {name: self.array(name).dims for name in self.variable_names}
        return self._MARKERS(self.identity, self.layout, dims)

    @property
    def title(self) -> str:
        """What made the numbers, in a few words."""
        return self.attrs.get("title") or self.kind.capitalize()

    @property
    def token(self) -> str:
        """Its name for Dask. A copy has the same identity, and may have been edited."""
        return f"{self.identity}-{checksum_of(self.store.address.encode()).hex()}"

    def progress(self) -> tuple[int, int]:
        """Blocks done, and blocks in all."""
        blocks = self.layout.blocks
        return blocks if self.finished else len(marked_blocks(self.store, blocks)), blocks

    def keys(self) -> Iterator[str]:
        """Of all the files that a finished cube has, the root zarr.json aside."""
        yield MANIFEST
        for folder in (*self.coordinate_names, *self.variable_names, *self.markers.documents()):
            yield f"{folder}/{METADATA}"
        yield from map(self.coordinate_key, self.coordinate_names)
        for block in range(self.layout.blocks):
            yield from (*self.markers.chunk_keys(block), marker_key(block))

    def read(self, key: str) -> bytes | None:
        found = self.store.read(f"{self.arriving}/{key}") if self.arriving else None
        return self.store.read(key) if found is None else found

    def read_chunk(self, name: str, chunk_index: Sequence[int]) -> np.ndarray:
        """A chunk's values, read-only and cut to the grid's edge, if it is the one we wrote."""
        variable, key = self.array(name), chunk_key(name, chunk_index)
        region = self.layout.chunk_region(chunk_index, variable.dims)
        block = self.layout.block_of(variable.dims, chunk_index)
        expected = self._checksums.get(block) or self._kept_checksums(block)
        stored = self.read(key) or b""
        if not expected or stored[-CHECKSUM_BYTES:] != expected[key]:
            expected = self._kept_checksums(block)  # it may have been repaired meanwhile
        values = variable.decode(stored)
        if values is not None and expected and stored[-CHECKSUM_BYTES:] == expected[key]:
            return values[(*(slice(part.stop - part.start) for part in region.values()), ...)]

        self._require_in_place()
        what = f"{name} at {self.describe(region)}"
        if not self.finished and self.read(marker_key(block)) is None:
            raise self._unfinished(f"{what} is not computed yet")
        if values is None:
            raise self._damaged(f"the chunk of {what}", stored)
        raise DamagedCubeError(
            f"{self.location} is damaged, or has been edited: the chunk of {what} does not match "
            f"its marker. Run `verify({self.location!r})` to learn more."
        )

    def checksums(self, block: int) -> Checksums | None:
        """What a block's chunks must end with; None unless its marker vouches for them."""
        marker = self.read(marker_key(block))
        return self.markers.checksums(block, marker, self.store) if marker else None

    def _kept_checksums(self, block: int) -> Checksums | None:
        found = self.checksums(block)
        if len(self._checksums) * max(len(found or ()), 16) >= _CHECKSUMS_KEPT:
            self._checksums.clear()
        self._checksums[block] = found
        return found

    def array(self, name: str) -> StoredVariable:
        """A variable or a coordinate as it was written, whatever its metadata says now."""
        if name not in self._arrays:
            self._arrays[name] = StoredVariable.from_document(self.description.nodes[name])
        return self._arrays[name]

    def read_array(self, name: str) -> StoredVariable:
        """The same, if its metadata still agrees."""
        stored = self.read(key := f"{name}/{METADATA}")
        if not agrees(read_json(stored), self.description.nodes[name]):
            raise self._unreadable(key, stored)
        return self.array(name)

    def coordinate_key(self, name: str) -> str:
        return chunk_key(name, [0] * len(self.array(name).dims))

    def read_coordinate(self, name: str) -> Label:
        array = self.read_array(name)
        return Label(array.dims, self.read_values(name), array.attrs)

    def read_values(self, name: str) -> np.ndarray:
        """A coordinate's, whatever its metadata says now."""
        stored = self.read(self.coordinate_key(name))
        values = self.array(name).decode(stored or b"")
        if values is None or not self._was_written(name, values):
            raise self._unreadable(f"the axis {name}", stored)
        return values

    def has_coordinate(self, name: str, values: np.ndarray) -> bool:
        """Whether it was made with these values, even if its own copy of them is damaged."""
        return self._was_written(name, values)

    def root_document(self, root: Mapping[str, Any], state: str) -> dict[str, Any]:
        """What is to take the place of the root zarr.json, which holds `root`."""
        # Appending a variable with xarray replaces all the attributes.
        has_ours = {"cube_id", "layout"} & attributes_of(root).keys()
        is_wiped = root.get("node_type") == "group" and not has_ours
        is_kept = is_wiped or self.description.is_told_by(root)
        document = self.description.document(root if is_kept else {})
        document["attributes"]["state"] = state
        return document

    def manifest(self) -> dict[str, Any] | None:
        return self.description.document({})

    def describe(self, region: Mapping[str, slice]) -> str:
        return describe_region(self.coords, region)

    @property
    def repair_advice(self) -> str:
        return self._or_remake(self.rewrite_advice)

    @property
    def rewrite_advice(self) -> str:
        """For metadata, which the manifest restores without a spec."""
        return f"Run `verify({self.location!r}, repair=True)`."

    def _was_written(self, name: str, values: np.ndarray) -> bool:
        array, expected = self.array(name), self.attrs["layout"]["coordinates"][name]
        return array.suits(values) and array.encode(values)[1].hex() == expected

    def _require_in_place(self) -> None:
        if self.identity.encode() not in (self.store.read(METADATA) or b""):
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
        fault = "is corrupt" if stored else "is missing"
        is_copied = what.endswith(METADATA) and self.manifest()
        advice = self.rewrite_advice if is_copied else self.repair_advice
        return DamagedCubeError(f"{self.location} is damaged: {what} {fault}. {advice}")

    def _or_remake(self, mend: str) -> str:
        """Only a cube that holds its spec can be recomputed in part."""
        return mend if "spec" in self.attrs else "Make it again, with `overwrite=True`."


def describe_region(coords: Mapping[str, np.ndarray], region: Mapping[str, slice]) -> str:
    """A box of cells in the words that `guaranty query` takes: `volatility=0.1:0.2 rate=0.05`."""
    words = []
    for name, part in region.items():
        ends = dict.fromkeys(_label(value) for value in coords[name][part][[0, -1]])
        words.append(f"{name}={':'.join(ends)}")
    return " ".join(words) or "its one cell"


def _label(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
