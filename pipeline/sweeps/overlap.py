"""The cells that a job's grid shares with a stored cube."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ..cubes import StoredCube

NEW = -1

Box = dict[str, np.ndarray]
"""A grid within the job's: some places along each of its axes."""


class Overlap:
    def __init__(self, cube: StoredCube, sources: Mapping[str, np.ndarray]) -> None:
        self.cube = cube
        self.sources = dict(sources)
        """For each of the job's values of each parameter, its place in the cube, or NEW."""

    @classmethod
    def of_same_grid(cls, cube: StoredCube) -> "Overlap":
        layout = cube.layout
        return cls(cube, dict(zip(layout.dimensions, map(np.arange, layout.shape), strict=True)))

    def cells(self, region: Mapping[str, slice]) -> int:
        """How many cells of a region the cube has."""
        return math.prod(int((self.sources[d][part] != NEW).sum()) for d, part in region.items())

    def boxes(self, axes: Collection[str], blocks: Collection[int]) -> Iterator[Box]:
        """The shared cells of each chunk in these blocks: the two ends, then the rest shuffled."""
        layout = self.cube.layout
        chunk_of = {
            dim: self.sources[dim] // side
            for dim, side in zip(layout.dimensions, layout.chunk_shape, strict=True)
        }
        touched = np.ix_(*(np.unique(chunks[chunks != NEW]) for chunks in chunk_of.values()))
        owners = [at // width for at, width in zip(touched, layout.chunks_per_block, strict=True)]
        found = np.argwhere(np.isin(np.ravel_multi_index(owners, layout.block_counts), [*blocks]))
        middle = np.random.default_rng(0).permutation(found[1:-1])
        shared = {dim: np.flatnonzero(self.sources[dim] != NEW) for dim in axes}
        for row in itertools.chain(found[:1], found[1:][-1:], middle):
            yield shared | {
                dim: np.flatnonzero(chunks == among.flat[place])
                for (dim, chunks), among, place in zip(chunk_of.items(), touched, row, strict=True)
                if dim in axes
            }

    def read(self, name: str, dims: tuple[str, ...], box: Box) -> np.ndarray:
        """A stored variable on a box of shared cells, arranged along the job's `dims`."""
        at = self.sources | {dim: self.sources[dim][places] for dim, places in box.items()}
        stored = self.cube.array(name)
        found = np.empty([at[dim].size for dim in stored.dims], stored.dtype)
        split = [
            np.divmod(at[d], width) for d, width in zip(stored.dims, stored.chunks, strict=True)
        ]
        for index in itertools.product(*(np.unique(chunks).tolist() for chunks, _ in split)):
            inside = [chunks == place for (chunks, _), place in zip(split, index, strict=True)]
            offsets = (within[mask] for (_, within), mask in zip(split, inside, strict=True))
            found[np.ix_(*inside)] = self.cube.read_chunk(name, index)[np.ix_(*offsets)]
        order = sorted(stored.dims, key=lambda dim: dims.index(dim) if dim in dims else -1)
        found = found.transpose([stored.dims.index(dim) for dim in order])
        return found.reshape([at[dim].size for dim in dims])
