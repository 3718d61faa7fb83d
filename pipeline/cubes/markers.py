"""Completion markers: an array with one chunk for each block, written after the block's chunks.

A marker holds a digest of its chunks' checksums and the cube's identity, so that a sound chunk in
the wrong place, or from another cube, is noticed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import METADATA, StoredVariable, checksum, chunk_key, group_document
from .layout import Index
from .stores import Store

GROUP = "_progress"
ARRAY = f"{GROUP}/blocks"


def marker_documents(blocks: int) -> dict[str, dict[str, Any]]:
    """The Zarr metadata of the markers, by key."""
    return {
        f"{GROUP}/{METADATA}": group_document({}),
        f"{ARRAY}/{METADATA}": _marker_array(blocks).document(),
    }


def _marker_array(blocks: int) -> StoredVariable:
    attrs = {"long_name": "digest of each finished block, or -1"}
    return StoredVariable(("block",), (blocks,), (1,), np.dtype("int64"), attrs, integer_fill=-1)


def marker_key(block: int) -> str:
    return chunk_key(ARRAY, [block])


def marker_content(identity: str, checksums: Mapping[str, Mapping[Index, bytes]]) -> bytes:
    """From the checksums of each variable's chunks, in the cube's order of variables."""
    ordered = (chunks[index] for chunks in checksums.values() for index in sorted(chunks))
    joined = identity.encode() + b"".join(ordered)
    digest = np.array([int.from_bytes(checksum(joined), "little")])
    return b"".join(map(bytes, _marker_array(1).encode(digest)))


def marked_blocks(store: Store, blocks: int) -> set[int]:
    numbers = (int(name) for name in store.names(f"{ARRAY}/c") if name.isdecimal())
    return {number for number in numbers if number < blocks}
