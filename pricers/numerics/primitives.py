"""The few operations that compiled code needs and Python lacks.

A kernel is a plain function over floats, integers, tuples and raw pointers. It cannot allocate or
raise. The functions here only name an operation; `engine.lowering` gives each its instructions.

Nothing is fused or reordered unless the source says so. A cell therefore has the same bits in a
vector loop, in that loop's scalar remainder, and on any CPU.
"""

from typing import Protocol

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


def _compiled_only() -> RuntimeError:
    return RuntimeError("This operation exists only in compiled code.")


def fma(a: float, b: float, c: float) -> float:
    """a·b + c, rounded once."""
    raise _compiled_only()


def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """The polynomial with these coefficients, lowest power first."""
    raise _compiled_only()


def polynomial_chord(a: float, b: float, coefficients: tuple[float, ...]) -> tuple[float, float]:
    """p(a), and the slope (p(b) − p(a))/(b − a) found without subtracting."""
    raise _compiled_only()


def floor(x: float) -> float:
    """The largest whole number not above x, as a float."""
    raise _compiled_only()


def to_bits(x: float) -> int:
    """The float's 64 bits as a signed integer."""
    raise _compiled_only()


def from_bits(bits: int) -> float:
    """The float with these 64 bits."""
    raise _compiled_only()


def scratch(size: int) -> Lanes:
    """Uninitialised stack space, of a constant size, that lasts until the caller returns."""
    raise _compiled_only()


def shifted(lanes: Lanes, offset: int) -> Lanes:
    """The pointer `offset` values further on."""
    raise _compiled_only()


def lanes_at(address: int) -> Lanes:
    """The pointer with this address."""
    raise _compiled_only()


def prefetch(address: int) -> None:
    """Asks for the cache line at this address, without waiting. Any address is harmless."""
    raise _compiled_only()


def call_kernel(address: int, columns: Indices, count: int) -> None:
    """Calls the compiled loop at this address."""
    raise _compiled_only()
