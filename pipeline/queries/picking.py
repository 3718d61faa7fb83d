"""The places that a question picks along an axis: by its values, its labels or sampled ranges."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ..cubes.chunks import read_grid
from .axes import NumberAxis, Pick
from .source import Source


def pick_along(source: Source, axis: str, at: Mapping[str, Any]) -> Pick:
    pick = source.axes[axis].pick(at.get(axis))
    for name in (name for name in at if name != axis and source.axis_of(name) == axis):
        if name in source.labels:
            pick = pick[source.labels[name].holds(at[name])[pick.nodes] & ~pick.between]
        else:
            low, high = sampled_range(source, name, at)
            values = read_grid(source.chunks, name, [np.arange(len(pick.axis.values))])[pick.nodes]
            pick = pick[(low <= values) & (values <= high)]
        if not len(pick):
            raise InputError(f"No {axis} has both that {name} and the other places given.")
    return pick


def sampled_range(source: Source, name: str, at: Mapping[str, Any]) -> tuple[float, float]:
    """The part of a sampled parameter's range that is asked for."""
    ends = np.array(source.outputs[name].attrs["range"], float)
    axis, given = NumberAxis(name, ends, {}, is_whole=False), at.get(name, slice(None))
    choice = axis.parse(given) if isinstance(given, str) else given
    if not isinstance(choice, slice) or choice.step is not None:
        raise source.no_axis(name)
    low, high = axis.bounds(choice.start, choice.stop)
    return max(low, ends[0]), min(high, ends[1])
