"""Checking every file of a cube."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from enum import Enum

from .arrays import CHECKSUM_BYTES, METADATA, agrees, chunk_key, is_rewritten, is_sound, read_json
from .errors import CubeError, UnfinishedCubeError
from .markers import marked_blocks, marker_key
from .stored import StoredCube
from .stores import in_threads

EDITED_ADVICE = (
    "Guaranty does not write over another program's work. To query it as it is, save it to a new "
    "store with xarray. To undo the changes, delete the files named, and verify it again."
)


class Remedy(Enum):
    REWRITE = "from the cube's description"
    RECOMPUTE = "from its spec"
    NONE = "it is someone's work"


@dataclass(frozen=True)
class Damage:
    """One fault, in words. `block` is None for an axis or for metadata."""

    block: int | None
    description: str
    remedy: Remedy = Remedy.RECOMPUTE
    stray: bytes | None = None
    """The checksum of a well-formed chunk that is not the one that we wrote there."""
    is_doubtful: bool = False
    """Whether its block has well-formed chunks that only recomputing it can judge."""


@dataclass(frozen=True)
class Inspection:
    """What is wrong with a cube, and how many of its blocks are not computed yet."""

    damage: tuple[Damage, ...]
    blocks: int
    blocks_to_compute: int
    finished: bool
    advice: str = ""

    @property
    def sound(self) -> bool:
        return self.finished and not self.damage

    @property
    def damaged_blocks(self) -> set[int]:
        return {fault.block for fault in self.damage if fault.block is not None}

    def needs(self, remedy: Remedy) -> list[Damage]:
        return [fault for fault in self.damage if fault.remedy is remedy]


def inspect_cube(
    cube: StoredCube, advance: Callable[[int], None], only: Collection[int] | None = None
) -> Inspection:
    """Read all of a cube, or `only` some blocks. `advance` is told the cells of each block."""
    layout = cube.layout
    done = range(layout.blocks) if cube.finished else marked_blocks(cube.store, layout.blocks)
    blocks = sorted(done if only is None else only)
    damage = list(_frame_damage(cube, is_written=bool(done)))
    found = in_threads(lambda block: _block_damage(cube, block), blocks)
    for block, faults in zip(blocks, found, strict=True):
        damage += faults
        advance(layout.block_cells(block))
    if any(fault.stray for fault in damage):
        ours = known_checksums(cube)
        damage = [_judged(fault, ours) for fault in damage]

    remedies = {fault.remedy for fault in damage}
    advice = EDITED_ADVICE if Remedy.NONE in remedies else cube.repair_advice
    to_compute = layout.blocks - len(done)
    if remedies <= {Remedy.REWRITE} and not to_compute:
        advice = cube.rewrite_advice
    if cube.finished and not damage:
        advice = ""
    return Inspection(tuple(damage), layout.blocks, to_compute, cube.finished, advice)


def known_checksums(cube: StoredCube) -> set[bytes]:
    """Of the cube's own files. A chunk that has one was misplaced, and is no one's work."""
    marked = sorted(marked_blocks(cube.store, cube.layout.blocks))
    others = [*map(cube.coordinate_key, cube.coordinate_names), *map(marker_key, marked)]
    known = set(cube.store.tails(others, CHECKSUM_BYTES))
    for checksums in in_threads(cube.checksums, marked):
        known.update(checksums.values() if checksums else ())
    recorded = cube.attrs["layout"].get("coordinates", {})
    return known | set(map(bytes.fromhex, recorded.values()))


def blocks_cut_short(cube: StoredCube, blocks: Collection[int]) -> list[int]:
    """Those whose files did not all reach the disk, by a look at each one's end."""

    def is_whole(block: int) -> bool:
        checksums = cube.checksums(block) or {}
        found = cube.store.tails(list(checksums), CHECKSUM_BYTES)
        return bool(checksums) and found == list(checksums.values())

    return [block for block in blocks if not is_whole(block)] if cube.store.caches_writes else []


def _judged(fault: Damage, ours: Collection[bytes]) -> Damage:
    if fault.stray is None:
        return fault
    if fault.stray in ours:
        return replace(fault, description=f"{fault.description} belongs elsewhere in the cube")
    words = f"{fault.description} was written by another program, or for another cube"
    return replace(fault, description=words, remedy=Remedy.NONE)


def _frame_damage(cube: StoredCube, is_written: bool) -> Iterator[Damage]:
    for key in cube.faults:
        yield Damage(None, f"{key}: missing or corrupt", Remedy.REWRITE)
    if cube.arriving:
        yield Damage(None, "its files: not all moved into the old cube's place", Remedy.REWRITE)

    def fails(read: Callable[[str], object], name: str) -> bool:
        try:
            read(name)
        except CubeError as error:
            return is_written or not isinstance(error, UnfinishedCubeError)
        return False

    remedy = Remedy.REWRITE if cube.manifest() else Remedy.RECOMPUTE
    for name in (*cube.coordinate_names, *cube.variable_names):
        if fails(cube.read_array, name):
            if _is_another_array(cube, name):
                yield Damage(None, f"{name}: replaced by another program", Remedy.NONE)
            else:
                yield Damage(None, f"the metadata of {name}: missing or corrupt", remedy)
        if name in cube.coordinate_names and fails(cube.read_values, name):
            yield Damage(None, f"the axis {name}: missing or corrupt")
    for folder, document in cube.markers.documents().items():
        key = f"{folder}/{METADATA}"
        found = read_json(stored := cube.read(key))
        # The root's would pass for any group's, since attributes may be added.
        if cube.finished and (not agrees(found, document) or stored == cube.read(METADATA)):
            yield Damage(None, f"{key}: missing or corrupt", Remedy.REWRITE)


def _is_another_array(cube: StoredCube, name: str) -> bool:
    document = read_json(cube.read(f"{name}/{METADATA}"))
    shaped = cube.array(name).document() | {"attributes": {}}
    return name in cube.variable_names and is_rewritten(document) and not agrees(document, shaped)


def _block_damage(cube: StoredCube, block: int) -> list[Damage]:
    layout, expected = cube.layout, cube.checksums(block)
    damage, is_doubtful = [], False
    for name in cube.variable_names:
        dims = cube.array(name).dims
        for index in layout.chunks_of(block, dims):
            stored = cube.read(key := chunk_key(name, index))
            ending = stored[-CHECKSUM_BYTES:] if stored and is_sound(stored) else None
            if ending and expected is None:
                is_doubtful = True
            elif not (expected and ending and ending == expected[key]):
                fault = key if ending else "missing chunk" if stored is None else "wrong checksum"
                place = _place(cube, layout.chunk_region(index, dims))
                damage.append(Damage(block, f"{name} at {place}: {fault}", stray=ending))
    if expected is None and not damage:
        is_missing = cube.read(marker_key(block)) is None
        fault = "missing marker" if is_missing else "the marker does not match the chunks"
        place = _place(cube, layout.block_region(block))
        damage.append(Damage(block, f"the block at {place}: {fault}"))
    return [replace(fault, is_doubtful=is_doubtful) for fault in damage]


def _place(cube: StoredCube, region: dict[str, slice]) -> str:
    try:
        return cube.describe(region)
    except CubeError:  # the axes are damaged too
        return "cells " + " ".join(f"{dim}[{at.start}:{at.stop}]" for dim, at in region.items())
