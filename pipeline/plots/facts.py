"""What is told of a cell under the pointer: its place, its value, and any doubt about it."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from ..queries.axes import Axis, NumberAxis
from ..queries.worst_cases import PremiumStatus
from . import style
from .description import Fact
from .quantities import Quantity
from .values import CAUTION

_ALARMS = {
    PremiumStatus.BELOW_BORDER.value: style.WORST_LABEL,
    PremiumStatus.NEAR_BORDER.value: "So near the border that there may be no premium it can pay",
    PremiumStatus.UNKNOWN.value: "May be below the critical border",
}


def laid_out(cells: xr.Dataset, name: str, rows: int) -> np.ndarray:
    """In two dimensions, the first `rows` upwards. A place is not repeated along the other."""
    dims, variable = cells["value"].dims, cells.variables[name]
    parts = [part if set(part) & set(variable.dims) else () for part in (dims[:rows], dims[rows:])]
    sizes = {dim: cells.sizes[dim] for part in parts for dim in part}
    shape = [math.prod(sizes[dim] for dim in part) for part in parts]
    return variable.set_dims(sizes).to_numpy().reshape(shape)


def place_fact(axis: Axis, values: np.ndarray) -> Fact:
    if isinstance(axis, NumberAxis):
        return Fact(style.label(axis.name), values, axis.attrs.get("units", ""))
    texts = [style.place(axis, value) for value in values.ravel()]
    return Fact(style.label(axis.name), np.reshape(texts, values.shape))


def cell_facts(
    cells: xr.Dataset, rows: int, axes: Mapping[str, Axis], quantity: Quantity, more: Sequence[Fact]
) -> list[Fact]:
    places = [
        place_fact(axes[str(dim)], laid_out(cells, str(dim), rows)) for dim in cells["value"].dims
    ]
    return [*places, *more, *_figures(cells, rows, quantity), *_doubts(cells, rows)]


def _figures(cells: xr.Dataset, rows: int, quantity: Quantity) -> Iterator[Fact]:
    yield Fact(
        quantity.title, laid_out(cells, "value reading", rows), quantity.unit, quantity.words
    )
    if "low" in cells and "high" in cells:
        yield Fact("95% interval from", laid_out(cells, "low reading", rows), quantity.unit)
        yield Fact("95% interval to", laid_out(cells, "high reading", rows), quantity.unit)
    if "border" in cells and quantity.name == "solvency":
        yield Fact(style.BORDER_LABEL, laid_out(cells, "border", rows), quantity.unit)


def _doubts(cells: xr.Dataset, rows: int) -> Iterator[Fact]:
    def told(label: str, codes: np.ndarray, words: Mapping[int, str]) -> list[Fact]:
        is_told = np.isin(codes, list(words)).any()
        return [Fact(label, codes, words=words, is_alarm=True)] if is_told else []

    if "status" in cells:
        yield from told("", laid_out(cells, "status", rows), _ALARMS)
    if "below" in cells:
        below = (laid_out(cells, "below", rows) > 0) & ~laid_out(cells, "worst", rows)
        yield from told("", below, {1: style.BELOW_LABEL})
    if "reason" in cells:
        yield from told("No result", laid_out(cells, "reason", rows), cells.attrs["reasons"])
    for name in map(str, cells.data_vars):
        if name.startswith(CAUTION):
            words = {1: name.removeprefix(CAUTION).replace("_", " ")}
            yield from told("In doubt", laid_out(cells, name, rows), words)
