"""Normal random numbers as a pure function of a counter, the same whoever asks and in any order."""

from math import factorial, pi, sqrt

from numpy import float64, uint64

from .elementary import log
from .primitives import polynomial

_SINE = tuple((-1) ** n / factorial(2 * n + 1) for n in range(10))


def _mixed(state: uint64) -> uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = (state ^ (state >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> uint64(27))) * uint64(0x94D049BB133111EB)
    return state ^ (state >> uint64(31))


def random_bits(key: uint64, place: int) -> uint64:
    """The sequence's 64 bits at this place."""
    return _mixed(key + uint64(place + 1) * uint64(0x9E3779B97F4A7C15))


def stream(seed: int, number: int) -> uint64:
    """The key of one of a seed's independent sequences."""
    return random_bits(random_bits(uint64(0), seed), number)


def normal_draw(key: uint64, place: int) -> float:
    """The sequence's number at this place, by Box and Muller's method from two 32-bit halves."""
    bits = random_bits(key, place)
    radius = sqrt(-2.0 * log((float64(bits >> uint64(32)) + 0.5) * 2.0**-32))
    angle = pi * ((float64(bits & uint64(0xFFFFFFFF)) + 0.5) * 2.0**-32 - 0.5)
    return radius * angle * polynomial(angle * angle, _SINE)
