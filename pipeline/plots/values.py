"""The numbers that a figure shows: the output, and the critical border where there is one."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...pricers import price
from ...pricers.errors import InputError
from ..queries.axes import Pick
from ..queries.measures import Measures
from ..queries.regions import Grid
from ..queries.source import Source

MOST_CELLS = 20_000_000
BORDER = "critical_solvency"


def read_values(measures: Measures, output: str, picks: Mapping[str, Pick]) -> xr.Dataset:
    """`value`; and if they are known, its interval `low` and `high`, the `border`, and the
    `margin` of solvency above it."""
    source = measures.source
    grid = Grid(source, picks)
    if math.prod(grid.shape) > MOST_CELLS:
        raise InputError(f"That is over {MOST_CELLS:,} cells to draw. Narrow the axes.")

    def read(name: str) -> np.ndarray:
        values = np.empty(grid.shape)
        for piece in grid.pieces(measures.reach(grid)):
            values[*map(piece.span, picks)] = measures.evaluate(piece, [name])[name]
        return values

    def stored(name: str) -> np.ndarray | None:
        is_there = name in source.outputs and set(source.dims(name)) <= picks.keys()
        return read(name) if is_there else None

    found = {
        "value": read(output),
        "low": stored(f"{output}_low"),
        "high": stored(f"{output}_high"),
    }
    inputs = {**source.fixed, **grid.labels()}
    if solved := source.solved:
        inputs[solved] = read(solved)
    border = stored(BORDER)
    border = _model_border(source, inputs) if border is None else border
    solvency = inputs.get("solvency", stored("solvency"))
    if solvency is None and "leverage" in inputs:
        solvency = 1 / inputs["leverage"]
    if border is not None and solvency is not None:
        found |= {"border": border, "margin": solvency - border}
    variables = {
        name: (list(picks), np.broadcast_to(values, grid.shape))
        for name, values in found.items()
        if values is not None
    }
    return xr.Dataset(variables, {name: pick.values for name, pick in picks.items()})


def _model_border(source: Source, inputs: Mapping[str, np.ndarray | float]) -> np.ndarray | None:
    """A sweep that did not store its model's border can still show it."""
    model = source.model
    if model is None or BORDER not in model.outputs:
        return None
    arguments = {name: values for name, values in inputs.items() if name not in model.outputs}
    return price(model, [BORDER], **arguments)[BORDER]
