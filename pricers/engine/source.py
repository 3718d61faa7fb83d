"""All that a piece of machine code is made from."""

from typing import Any, NamedTuple


class Source(NamedTuple):
    function: Any
    accepts: tuple[type, ...]
    vectors: int
    """How many each loop keeps in hand. A polynomial is one long chain of steps, so the CPU idles
    on just one, which LLVM's own rule gives. A loop over few lanes cannot fill many."""
