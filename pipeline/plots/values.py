"""The numbers that a figure shows: the output, and the critical border where there is one."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...pricers.errors import InputError
from ..queries.axes import Pick
from ..queries.caveats import cautions_in
from ..queries.measures import Measures
from ..queries.regions import Grid
from ..queries.worst_cases import is_worst, status_name

MOST_CELLS = 20_000_000


def read_values(measures: Measures, output: str, picks: Mapping[str, Pick]) -> xr.Dataset:
    """`value`, and whatever of these is known: its interval `low` and `high`; the `border`, the
    `margin` above it, and which cells are `below` it; a premium's `status`; and each caution."""
    grid = Grid(measures.source, picks)
    if math.prod(grid.shape) > MOST_CELLS:
        raise InputError(f"That is over {MOST_CELLS:,} cells to draw. Narrow the axes.")
    found: dict[str, np.ndarray] = {}
    for piece in grid.pieces(measures.reach(grid)):
        for name, values in _in_piece(measures, output, piece).items():
            if values is not None:
                found.setdefault(name, np.empty(grid.shape))[*map(piece.span, picks)] = values
    variables = {name: (list(picks), values) for name, values in found.items()}
    return xr.Dataset(variables, {name: pick.values for name, pick in picks.items()})


def _in_piece(measures: Measures, output: str, piece: Grid) -> dict[str, np.ndarray | None]:
    standing, premium = measures.standing(piece), measures.premium_behind(output)
    cells = measures.evaluate(piece, [output, *([status_name(premium)] if premium else [])])
    high_name = f"{output}_high"
    high = standing.stored(high_name)
    if high is not None and high_name in measures.premiums:
        high = np.where(is_worst(measures.status(high_name, high, standing)), np.inf, high)
    margin, insurable = standing.margin, standing.insurable
    below = None if insurable is None else insurable == 0
    if insurable is not None and margin is not None:  # between grid points that disagree
        below = (insurable == 0) | (np.isnan(insurable) & (margin <= 0))
    cautions = {f"caution {name}": standing.stored(name) for name in cautions_in(piece)}
    return cautions | {
        "value": cells[output],
        "status": measures.status_behind(output, cells),
        "low": standing.stored(f"{output}_low"),
        "high": high,
        "border": None if margin is None else standing.border,
        "margin": margin,
        "below": below,
        "depth": standing.depth if premium else None,
    }
