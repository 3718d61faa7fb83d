"""Sobol's indices on a sample: one expansion for each place on the other axes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....pricers.errors import InputError
from ..picking import sampled_range
from ..regions import Grid
from .expansion import FEWEST_POINTS, MOST_POINTS, expansion_indices
from .outputs import Indices, Output

_FEW_POINTS = 25


def sample_indices(
    output: Output, grid: Grid, factors: Sequence[str], at: Mapping[str, Any]
) -> Indices:
    axis, notes = str(grid.source.sample_axis), output.measures.sampler.notes
    if (count := len(grid.picks[axis])) < FEWEST_POINTS:
        raise InputError(f"`importance` needs {FEWEST_POINTS} points, and has only {count}.")
    used = grid.picks[axis][:MOST_POINTS]
    cells = output.measures.evaluate(Grid(grid.source, {axis: used}), factors)
    points = np.array([_shares(grid, name, cells[name], at) for name in factors])

    shape = [1 if name == axis else len(pick) for name, pick in grid.picks.items()]
    found, missed = np.full((4, len(factors), *shape), np.nan), []
    for place in np.ndindex(*shape):
        picks = {
            name: it[n : n + 1] for (name, it), n in zip(grid.picks.items(), place, strict=True)
        }
        line = replace(grid, picks=picks | {axis: grid.picks[axis]})
        pieces = line.pieces(output.measures.reach(line))
        values = np.concatenate([output.values(it, list(factors)).ravel() for it in pieces])
        if not values[:MOST_POINTS].std() > 1e-12 * abs(values.mean()):  # nor is NaN
            continue
        found[:, :, *place], share = expansion_indices(points, values[:MOST_POINTS])
        missed.append(share)
        # The points that the fit left unused can still show that it saw too little of the tail.
        found[2:, :, *place] += abs(values[:MOST_POINTS].var() / values.var() - 1)
        squares = (values - values.mean()) ** 2
        if (squares / squares.sum()) @ (squares / squares.sum()) > 1 / _FEW_POINTS:
            notes.add(
                f"A few extreme points carry most of the variance of {output.name}, so the indices "
                "and their errors are in doubt. Sample more points, or narrower ranges.",
                warns=True,
            )
    if missed:
        which = f"the first {len(used):,}" if len(used) < count else f"{count:,}"
        notes.add(
            f"The indices are those of a polynomial fitted to {which} points, which misses "
            f"{'up to ' * (len(missed) > 1)}{100 * max(missed):.2g}% of the variance at those kept "
            "out to test it."
        )
    return Indices(*found)


def _shares(grid: Grid, name: str, values: np.ndarray, at: Mapping[str, Any]) -> np.ndarray:
    """How far along the range that is asked for the values lie."""
    ends = np.array(sampled_range(grid.source, name, at))
    if grid.source.is_log_scaled(name):
        values, ends = np.log(values), np.log(ends)
    return (values - ends[0]) / (ends[1] - ends[0])
