"""Completion markers: an array with one chunk for each block, written after the block's chunks.

A marker holds its chunks' checksums, sealed with the cube's identity and the block's number. So a
well-formed chunk that was edited, or belongs to another place or cube, is noticed as it is read.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import CHECKSUM_BYTES, StoredVariable, checksum, chunk_key, group_document
from .layout import Layout
from .stores import Store

GROUP = "_progress"
ARRAY = f"{GROUP}/blocks"
"""Zarr ignores other files in an array's folder, so no copy made through Zarr has those below."""
FOLDER = f"{ARRAY}/c"
MANIFEST = f"{ARRAY}/manifest.json"
PERMIT, REPLACEMENT = f"{ARRAY}/writing-", f"{ARRAY}/replacing-"
"""Folders, each completed by a cube's identity."""

Checksums = Mapping[str, bytes]
"""By the key of each chunk."""


class Markers:
    def __init__(self, identity: str, layout: Layout, dims: Mapping[str, tuple[str, ...]]) -> None:
        self.identity, self.layout, self._dims = identity, layout, dict(dims)

    def chunk_keys(self, block: int) -> list[str]:
        """Of a block's chunks, in the order of the variables and then in row-major order."""
        return [
            chunk_key(name, index)
            for name, dims in self._dims.items()
            for index in self.layout.chunks_of(block, dims)
        ]

    def documents(self) -> dict[str, dict[str, Any]]:
        """The Zarr metadata of the markers, by folder."""
        return {GROUP: group_document({}), ARRAY: self._array().document()}

    def content(self, block: int, checksums: Checksums) -> bytes:
        joined = b"".join(checksums[key] for key in self.chunk_keys(block))
        seal = checksum(f"{self.identity}/{block}".encode() + joined)
        return b"".join(map(bytes, self._array().encode(np.frombuffer(seal + joined, "<u4"))))

    def checksums(self, block: int, marker: bytes, store: Store) -> Checksums | None:
        """What the block's chunks must end with; None if the marker does not vouch for them."""
        if not self.is_well_formed(marker):
            return None
        claimed = self._claimed(block, marker, store)
        return claimed if self.content(block, claimed) == marker else None

    def is_well_formed(self, marker: bytes) -> bool:
        return self._array().decode(marker) is not None

    def _claimed(self, block: int, marker: bytes, store: Store) -> Checksums:
        size = CHECKSUM_BYTES
        return {
            key: marker[place * size : (place + 1) * size]
            for place, key in enumerate(self.chunk_keys(block), 1)
        }

    def _array(self) -> StoredVariable:
        layout = self.layout
        counts = (layout.along(dims, layout.chunks_per_block) for dims in self._dims.values())
        width = 1 + sum(map(math.prod, counts))
        attrs = {"long_name": "seal and chunk checksums of each finished block"}
        shape = (layout.blocks * width,)
        return StoredVariable(("entry",), shape, (width,), np.dtype("uint32"), attrs)


def marker_key(block: int) -> str:
    return chunk_key(ARRAY, [block])


def marked_blocks(store: Store, blocks: int) -> set[int]:
    numbers = (int(name) for name in store.names(FOLDER) if name.isdecimal())
    return {number for number in numbers if number < blocks}
