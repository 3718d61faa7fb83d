"""Completion markers: an array with one chunk for each block, written after the block's chunks.

A marker holds a digest of its chunks' checksums, so a sound chunk in the wrong place is noticed.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from .arrays import StoredVariable, checksum, chunk_key
from .stores import Store

GROUP = "_progress"
ARRAY = f"{GROUP}/blocks"


def marker_array(blocks: int) -> StoredVariable:
    attrs = {"long_name": "digest of each finished block, or -1"}
    return StoredVariable(("block",), (blocks,), (1,), np.dtype("int64"), attrs, integer_fill=-1)


def marker_key(block: int) -> str:
    return chunk_key(ARRAY, [block])


def marker_content(checksums: Mapping[str, Sequence[bytes]]) -> bytes:
    """From each variable's chunk checksums, in the cube's order of variables and of chunks."""
    joined = b"".join(part for parts in checksums.values() for part in parts)
    digest = np.array([int.from_bytes(checksum(joined), "little")])
    return b"".join(map(bytes, marker_array(1).encode(digest)))


def marked_blocks(store: Store, blocks: int) -> set[int]:
    numbers = (int(name) for name in store.names(f"{ARRAY}/c") if name.isdecimal())
    return {number for number in numbers if number < blocks}
