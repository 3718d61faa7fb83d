"""Checking every marker and checksum of a cube."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from .arrays import CHECKSUM_BYTES, chunk_key
from .errors import CubeError, UnfinishedCubeError
from .layout import Index
from .markers import marked_blocks, marker_content, marker_documents, marker_key
from .stored import StoredCube

_READERS = 8
_BLOCKS_AT_ONCE = 256


@dataclass(frozen=True)
class Damage:
    """One fault, in words. `block` is None for an axis or an array's metadata."""

    block: int | None
    description: str


@dataclass(frozen=True)
class Inspection:
    """What is wrong with a cube, and how many of its blocks are not computed yet."""

    damage: tuple[Damage, ...]
    blocks: int
    blocks_to_compute: int
    finished: bool

    @property
    def sound(self) -> bool:
        return self.finished and not self.damage

    @property
    def damaged_blocks(self) -> set[int]:
        return {fault.block for fault in self.damage if fault.block is not None}


def inspect_cube(cube: StoredCube, advance: Callable[[int], None]) -> Inspection:
    """Read all of a cube. `advance` is told the cells of each block that has been checked."""
    layout = cube.layout
    everything = range(layout.blocks)
    blocks = everything if cube.finished else sorted(marked_blocks(cube.store, layout.blocks))
    damage = _frame_damage(cube)
    if not damage and blocks:  # without its axes and metadata, no chunk can be read or named
        with ThreadPoolExecutor(_READERS) as pool:
            for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
                batch = blocks[start : start + _BLOCKS_AT_ONCE]
                found = pool.map(lambda block: _block_damage(cube, block), batch)
                for block, faults in zip(batch, found, strict=True):
                    damage += faults
                    advance(layout.block_cells(block))
    return Inspection(tuple(damage), layout.blocks, layout.blocks - len(blocks), cube.finished)


def _frame_damage(cube: StoredCube) -> list[Damage]:
    parts = [(f"the axis {name}", cube.read_axis, name) for name in cube.layout.dimensions]
    parts += [(f"the metadata of {name}", cube.read_array, name) for name in cube.variable_names]
    damage = []
    for what, read, name in parts:
        try:
            read(name)
        except CubeError as error:
            if not isinstance(error, UnfinishedCubeError) or cube.progress()[0]:
                damage.append(Damage(None, f"{what}: missing or corrupt"))
    for key, document in marker_documents(cube.layout.blocks).items():
        if cube.finished and not _holds(cube.store.read(key), document):
            damage.append(Damage(None, f"{key}: missing or corrupt"))
    return damage


def _holds(stored: bytes | None, document: object) -> bool:
    try:
        return json.loads(stored or b"") == document
    except ValueError:
        return False


def _block_damage(cube: StoredCube, block: int) -> list[Damage]:
    damage = []
    checksums: dict[str, dict[Index, bytes]] = {name: {} for name in cube.variables}
    for name, variable in cube.variables.items():
        for index in cube.layout.chunks_of(block, variable.dims):
            stored = cube.store.read(chunk_key(name, index))
            if stored is not None and variable.decode(stored) is not None:
                checksums[name][index] = stored[-CHECKSUM_BYTES:]
                continue
            place = cube.describe(cube.layout.chunk_region(index, variable.dims))
            fault = "missing chunk" if stored is None else "wrong checksum"
            damage.append(Damage(block, f"{name} at {place}: {fault}"))
    marker = cube.store.read(marker_key(block))
    if not damage and marker != marker_content(cube.identity, checksums):
        fault = "missing marker" if marker is None else "the marker does not match the chunks"
        place = cube.describe(cube.layout.block_region(block))
        damage.append(Damage(block, f"the block at {place}: {fault}"))
    return damage
