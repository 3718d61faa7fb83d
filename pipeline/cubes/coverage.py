"""Whether a total covers the same banks at every setting, without which it cannot be compared.

A total's attribute `covers` names the status, over bank, date and settings, that is 0 for the banks
in it. Banks come and go between dates, so only settings are compared.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...datasets.errors import listing
from ..notation import show
from ..progress import counted
from .chunks import read_grid
from .stored import StoredCube

NOTE, WARNING = "The totals cover", "The totals do not cover"


class Coverage(NamedTuple):
    note: str
    warning: str | None


def coverage_of(
    cube: StoredCube,
    outputs: Iterable[str],
    nodes: Mapping[str, np.ndarray] | None = None,
    title: Callable[[str], str] = show,
) -> Coverage | None:
    """None if no output is such a total. `nodes` are rising places on some axes; by default all."""
    stored = (cube.variables[name] for name in outputs if name in cube.variables)
    if not (status := next(filter(None, (it.attrs.get("covers") for it in stored)), None)):
        return None
    counts, fickle, uneven = set(), set(), []
    for dates, ever, always, found in _by_dates(cube, status, nodes or {}):
        counts |= found
        fickle.update(np.flatnonzero((ever & ~always).any(axis=1)).tolist())
        uneven += dates[(ever & ~always).any(axis=0)].tolist()
    if not counts:
        return None
    codes = cube.coords["bank"]
    span = " to ".join(dict.fromkeys(f"{count:,}" for count in (min(counts), max(counts))))
    note = f"{NOTE} {span} of the {counted(len(codes), 'bank')}."
    if not uneven:
        return Coverage(note, None)
    when = listing([show(date) for date in cube.coords["date"][uneven]], 3)
    who = listing([title(code) for code in codes[sorted(fickle)]], 3)
    return Coverage(
        note,
        f"{WARNING} the same banks at every setting on {when}, so part of any difference there is "
        f"a change of banks: {who}. The output banks_covered counts them.",
    )


def _by_dates(
    cube: StoredCube, status: str, nodes: Mapping[str, np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, set[int]]]:
    """A chunk's dates at a time: the banks covered at any setting, those at all, and their counts.

    A setting that covers no bank has no total to mislead with, and is passed over.
    """
    variable = cube.variables[status]
    banks = np.arange(variable.shape[0])
    by_chunk = []
    for dim, size, side in list(zip(variable.dims, variable.shape, variable.chunks, strict=True))[
        1:
    ]:
        places = nodes.get(dim, np.arange(size))
        by_chunk.append([places[places // side == chunk] for chunk in np.unique(places // side)])
    for dates in by_chunk[0]:
        ever = np.zeros((len(banks), len(dates)), bool)
        always, counts = ~ever, set()
        for settings in itertools.product(*by_chunk[1:]):
            covered = read_grid(cube, status, [banks, dates, *settings]) == 0
            covered = covered.reshape(*ever.shape, -1)
            found = covered.sum(axis=0)
            counts.update(np.unique(found[found > 0]).tolist())
            ever |= covered.any(axis=2)
            always &= (covered | (found == 0)).all(axis=2)
        yield dates, ever, always, counts
