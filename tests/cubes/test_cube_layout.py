import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from guaranty.pipeline.cubes.layout import CHUNK_CELLS, Layout


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(1, 3000), st.booleans())
def test_blocks_and_chunks_cover_each_cell_once(shape, block_cells, first_is_whole):
    names = "abcd"[: len(shape)]
    whole = names[: int(first_is_whole)]
    layout = Layout.choose(dict(zip(names, shape, strict=True)), block_cells, whole)
    seen = np.zeros(shape, int)
    for block in range(layout.blocks):
        assert layout.block_cells(block) <= max(block_cells, shape[0] if whole else 1)
        stacked = [chunk for stack in layout.stacks_of(block, 2) for chunk in stack]
        assert sorted(stacked) == list(layout.chunks_of(block))
        for chunk in stacked:
            assert layout.block_of(names, chunk) == block
            seen[*layout.chunk_region(chunk).values()] += 1
    assert (seen == 1).all()
    assert not whole or layout.chunk_shape[0] == shape[0]


@pytest.mark.parametrize(
    "shape", [(100, 100, 100, 100), (1009, 997, 101), (3, 10**6), (200, 200, 50, 100), (11,) * 8]
)
def test_chunks_of_a_large_cube_are_large_even_and_hardly_padded(shape):
    layout = Layout.choose(dict(zip("abcdefgh", shape, strict=False)), 10**7)
    cells = math.prod(layout.chunk_shape)
    assert CHUNK_CELLS / 4 <= cells <= CHUNK_CELLS
    assert cells * math.prod(layout.chunk_counts) <= 1.1 * layout.cells


def test_a_slice_along_any_axis_reads_few_chunks():
    assert max(Layout.choose(dict.fromkeys("abcd", 100), 10**7).chunk_counts) <= 5
