"""The few operations that compiled code needs and Python lacks.

A kernel is a plain function over floats, integers, tuples and raw pointers. It cannot allocate or
raise. `engine.lowering` gives each operation here its instructions. The bodies here give the same
bits in plain Python, where a pointer is a NumPy array. They return NumPy floats, which divide by
zero as machine code does.

Nothing is fused or reordered unless the source says so. A cell therefore has the same bits in a
vector loop, in that loop's scalar remainder, and on any CPU.
"""

from math import inf, isfinite
from typing import Any, Protocol, TypeVar, cast

import numpy as np

Group = TypeVar("Group")

TILE = 256
"""The most cells that a formula is handed at once: few enough to stay in the L1 cache."""


class Lanes(Protocol):
    """A pointer to float64 values. Indices are not checked, and negative ones do not wrap."""

    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


class Indices(Protocol):
    """A pointer to int64 values."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


def fma(a: float, b: float, c: float) -> float:
    """a·b + c, rounded once."""
    a, b, c = float(a), float(b), float(c)
    if not (isfinite(a) and isfinite(b)):
        return np.float64(a * b + c)
    if not isfinite(c):
        return np.float64(c)
    (p, q), (r, s), (t, u) = a.as_integer_ratio(), b.as_integer_ratio(), c.as_integer_ratio()
    top = p * r * u + t * q * s
    try:
        return np.float64(top / (q * s * u) if top else a * b + c)  # a zero keeps its sign
    except OverflowError:
        return np.float64(inf if top > 0 else -inf)


def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """The polynomial with these coefficients, lowest power first."""
    even, odd = _horner(x * x, coefficients[::2]), _horner(x * x, coefficients[1::2])
    return fma(odd[0], x, even[0])


def polynomial_chord(a: float, b: float, coefficients: tuple[float, ...]) -> tuple[float, float]:
    """p(a), and the slope (p(b) − p(a))/(b − a) found without subtracting."""
    partial = _horner(a, coefficients)
    return partial[0], _horner(b, partial[1:])[0]


def _horner(x: float, terms: tuple[float, ...]) -> tuple[float, ...]:
    """Horner's partial sums, with the whole sum first."""
    sums = terms[-1:]
    for term in terms[-2::-1]:
        sums = (fma(sums[0], x, term), *sums)
    return sums


def floor(x: float) -> float:
    """The largest whole number not above x, as a float."""
    return np.floor(np.float64(x))


def to_bits(x: float) -> int:
    """The float's 64 bits as a signed integer."""
    return int(np.float64(x).view(np.int64))


def from_bits(bits: int) -> float:
    """The float with these 64 bits."""
    return np.uint64(int(bits) % 2**64).view(np.float64)


def scratch(size: int) -> Lanes:
    """Uninitialised stack space, of a constant size, that lasts until the caller returns."""
    return np.full(size, np.nan)


def shifted(lanes: Any, offset: int) -> Lanes:
    """The pointer `offset` values further on."""
    return lanes[offset:]


def lane_of(group: Group, lane: int) -> Group:
    """One lane's values, from a `NamedTuple` whose fields are all `Lanes`."""
    return type(group)(*(lanes[lane] for lanes in cast(Any, group)))


# The rest serve the engine's own loops, and no formula.
_COMPILED_ONLY = "This operation exists only in compiled code."


def lanes_at(address: int) -> Lanes:
    """The pointer with this address."""
    raise RuntimeError(_COMPILED_ONLY)


def prefetch(address: int) -> None:
    """Asks for the cache line at this address, without waiting. Any address is harmless."""
    raise RuntimeError(_COMPILED_ONLY)


def call_kernel(address: int, columns: Indices, count: int) -> None:
    """Calls the compiled loop at this address."""
    raise RuntimeError(_COMPILED_ONLY)


def call_back(address: int) -> None:
    """Calls the C function without arguments at this address."""
    raise RuntimeError(_COMPILED_ONLY)


def clock_tick() -> float:
    """A positive number that changes about eight times a second."""
    raise RuntimeError(_COMPILED_ONLY)
