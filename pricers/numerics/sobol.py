"""Sobol's points with Owen's scrambling: each is uniform, and together they spread evenly."""

import numpy as np
from numpy import float64, uint64

from .draws import random_bits
from .normal import normal_quantile
from .primitives import TILE, Lanes, from_bits, scratch, to_bits

# Joe and Kuo (2008), from the second dimension on: a primitive polynomial's bits, and the first
# direction numbers.
_RECURRENCES = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
)
_BITS = 30


def _directions(polynomial: int, start: tuple[int, ...]) -> list[int]:
    numbers, degree = list(start), len(start)
    while len(numbers) < _BITS:
        numbers.append(numbers[-degree])
        for lag in range(1, degree + 1):
            numbers[-1] ^= (polynomial >> (degree - lag) & 1) * numbers[-1 - lag] << lag
    return numbers


DIRECTIONS = np.array(
    [[1] * _BITS, *(_directions(*it) for it in _RECURRENCES)], np.int64
) << np.arange(_BITS - 1, -1, -1)


def scrambled_normals(
    key: uint64, dimension: int, bits: int, first: int, count: int, normals: Lanes
) -> None:
    """One dimension of the places from `first` on, as normal numbers.

    Each run of 2^bits places holds the same points, scrambled independently of the other runs.
    """
    digits = scratch(TILE)  # whole numbers, in the bits of floats
    for i in range(count):
        digits[i] = 0.0
    for bit in range(bits):
        direction = DIRECTIONS[dimension, bit] >> (_BITS - bits)
        for i in range(count):
            digits[i] = from_bits(to_bits(digits[i]) ^ ((first + i) >> bit & 1) * direction)
    # Each digit is flipped at random by those above it, so the lowest goes first.
    for bit in range(bits):
        for i in range(count):
            above = (_run_mark(first + i, bits) | to_bits(digits[i])) >> (bit + 1)
            flip = int(random_bits(key, above * 32 + bit + 1) >> uint64(63))
            digits[i] = from_bits(to_bits(digits[i]) ^ flip << bit)
    for i in range(count):
        within = (float64(random_bits(key, (first + i) * 32) >> uint64(44)) + 0.5) * 2.0**-20
        normals[i] = normal_quantile((to_bits(digits[i]) + within) / (1 << bits))


def _run_mark(place: int, bits: int) -> int:
    return place >> bits << bits
