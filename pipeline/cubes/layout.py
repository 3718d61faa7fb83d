"""How a grid is cut: into chunks (one file each) and blocks (one task and one marker each)."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

CHUNK_CELLS = 2**18
"""2 MiB of float64: few enough files to write fast, and small enough for a point query."""

Index = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """A block is a box of whole chunks. Blocks are numbered in row-major order."""

    dimensions: tuple[str, ...]
    shape: Index
    chunk_shape: Index
    chunks_per_block: Index

    @classmethod
    def choose(
        cls,
        sizes: Mapping[str, int],
        block_cells: int,
        whole: Collection[str] = (),
        cut_last: Collection[str] = (),
    ) -> "Layout":
        """Blocks of at most about `block_cells`, which never cut the dimensions `whole`, and cut
        those `cut_last` only if one value of every other is still too much."""
        shape, cells = tuple(sizes.values()), min(block_cells, CHUNK_CELLS)
        kept = {*whole, *cut_last}
        if math.prod(size for name, size in sizes.items() if name in kept) > cells:
            sizes, kept = {name: sizes[name] if name in kept else 1 for name in sizes}, whole
        chunk_shape = _chunk_shape(tuple(sizes.values()), [it not in kept for it in sizes], cells)
        room = block_cells // math.prod(chunk_shape)
        chunks_per_block: list[int] = []
        for count in _counts(shape, chunk_shape):
            taken = _ceil(count, _ceil(count, max(room, 1)))
            chunks_per_block.append(taken)
            room //= taken
        return cls(tuple(sizes), shape, chunk_shape, tuple(chunks_per_block))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def chunk_counts(self) -> Index:
        return _counts(self.shape, self.chunk_shape)

    @property
    def block_counts(self) -> Index:
        return _counts(self.chunk_counts, self.chunks_per_block)

    @property
    def blocks(self) -> int:
        return math.prod(self.block_counts)

    def along(self, dims: Sequence[str], values: Sequence[int]) -> Index:
        """Of `values`, one for each dimension, those for `dims`."""
        return tuple(values[self.dimensions.index(name)] for name in dims)

    def chunks_of(self, block: int, dims: Sequence[str] | None = None) -> Iterator[Index]:
        """The indices of a block's chunks, in row-major order, for a variable over `dims`.

        Along a dimension that the variable lacks, its chunks belong to the first block.
        """
        ranges = dict(zip(self.dimensions, self._chunk_ranges(block), strict=True))
        dims = self.dimensions if dims is None else dims
        if any(places[0] for name, places in ranges.items() if name not in dims):
            return iter(())
        return itertools.product(*(ranges[name] for name in dims))

    def stacks_of(self, block: int, most: int) -> Iterator[list[Index]]:
        """A block's chunks, in stacks of up to `most` along the first dimension that has several.

        Computed together, each chunk of a stack is as a rule one contiguous part of the result.
        """
        ranges = self._chunk_ranges(block)
        axis = next((axis for axis, places in enumerate(ranges) if len(places) > 1), 0)
        for rest in itertools.product(*ranges[:axis], *ranges[axis + 1 :]):
            stack = [(*rest[:axis], place, *rest[axis:]) for place in ranges[axis]]
            yield from (stack[start : start + most] for start in range(0, len(stack), most))

    def block_of(self, dims: Sequence[str], chunk: Sequence[int]) -> int:
        places = dict(zip(dims, chunk, strict=True))
        block = 0
        for name, count, width in zip(
            self.dimensions, self.block_counts, self.chunks_per_block, strict=True
        ):
            block = block * count + places.get(name, 0) // width
        return block

    def chunk_region(
        self, chunk: Sequence[int], dims: Sequence[str] | None = None
    ) -> dict[str, slice]:
        dims = self.dimensions if dims is None else dims
        sizes, widths = self.along(dims, self.shape), self.along(dims, self.chunk_shape)
        return {
            name: slice(place * width, min((place + 1) * width, size))
            for name, place, width, size in zip(dims, chunk, widths, sizes, strict=True)
        }

    def span(self, first: Sequence[int], last: Sequence[int]) -> dict[str, slice]:
        """The box of cells from one chunk to another, both included."""
        starts, stops = self.chunk_region(first), self.chunk_region(last)
        return {name: slice(starts[name].start, stops[name].stop) for name in self.dimensions}

    def block_region(self, block: int) -> dict[str, slice]:
        ranges = self._chunk_ranges(block)
        return self.span([places[0] for places in ranges], [places[-1] for places in ranges])

    def block_cells(self, block: int) -> int:
        return math.prod(part.stop - part.start for part in self.block_region(block).values())

    def _chunk_ranges(self, block: int) -> list[range]:
        ranges: list[range] = []
        for chunks, width in zip(self.chunk_counts[::-1], self.chunks_per_block[::-1], strict=True):
            block, place = divmod(block, _ceil(chunks, width))
            ranges.insert(0, range(place * width, min((place + 1) * width, chunks)))
        return ranges


def _chunk_shape(shape: Index, cuttable: list[bool], cells: int) -> Index:
    """Near-equal sides, so that a slice along any axis reads few chunks."""
    sides = list(shape)
    waiting = sorted((axis for axis, cut in enumerate(cuttable) if cut), key=shape.__getitem__)
    room = cells / math.prod(size for size, cut in zip(shape, cuttable, strict=True) if not cut)
    for done, axis in enumerate(waiting):
        longest = max(1, int(room ** (1 / (len(waiting) - done)) + 1e-9))
        # The axes that follow make up for a short side; after the last, the chunk is just smaller.
        sides[axis] = _side(shape[axis], longest, 0.15 if axis == waiting[-1] else 0.03)
        room /= sides[axis]
    return tuple(sides)


def _side(size: int, longest: int, cost_of_shortness: float) -> int:
    """Zarr pads edge chunks to full size, so a shorter side that divides the axis can be better."""
    fewest = _ceil(size, longest)
    sides = [_ceil(size, parts) for parts in range(fewest, fewest + 50)]
    return min(sides, key=lambda side: -size % side / size - cost_of_shortness * math.log(side))


def _counts(sizes: Index, widths: Index) -> Index:
    return tuple(map(_ceil, sizes, widths))


def _ceil(size: int, width: int) -> int:
    return -(-size // width)
