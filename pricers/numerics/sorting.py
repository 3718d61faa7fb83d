"""Arranges a tile's lanes for vector loops, in which lanes side by side wait for the slowest."""

from .primitives import TILE, Lanes, from_bits, scratch, to_bits


def rank_lanes(begin: int, end: int, values: Lanes, ranks: Lanes) -> None:
    """Each lane's place from 0, in rising order of values that are not negative."""
    # The lane's number replaces the last bits, so that no two tie.
    keys = scratch(TILE)
    for i in range(begin, end):
        keys[i] = from_bits(to_bits(values[i]) & -TILE | i)
    for i in range(begin, end):
        lower = 0
        for other in range(begin, end):
            lower += to_bits(keys[other]) < to_bits(keys[i])
        ranks[i] = lower


def sorted_lanes(begin: int, end: int, ranks: Lanes, values: Lanes, ordered: Lanes) -> None:
    for i in range(begin, end):
        ordered[int(ranks[i])] = values[i]


def whole_vectors(count: int, width: int) -> int:
    """The lanes to fill for so many cells, since a scalar remainder would be slow."""
    return (count + width - 1) // width * width
