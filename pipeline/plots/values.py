"""The numbers that a figure shows: the output, and the critical border where there is one."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..queries.axes import Pick
from ..queries.border import Standing
from ..queries.caveats import cautions_in
from ..queries.measures import Measures
from ..queries.regions import Grid
from ..queries.worst_cases import is_worst, status_name

CAUTION = "caution "
_ERRORS_IN_INTERVAL = 1.96


def read_values(
    measures: Measures, output: str, picks: Mapping[str, Pick], x_output: str | None
) -> xr.Dataset:
    """`value`, and whatever of these is known: its interval `low` and `high`; the `border`, the
    `margin` above it, and which cells are `below` it; a premium's `status`; the `reason` for
    having no result; each caution; and the output that it is drawn against, `x_output`."""
    grid = Grid(measures.source, picks)
    found: dict[str, np.ndarray] = {}
    for piece in grid.pieces(measures.reach(grid)):
        for name, values in _in_piece(measures, output, piece, x_output).items():
            if values is not None:
                cells = found.setdefault(name, np.full(grid.shape, np.nan))
                cells[*map(piece.span, picks)] = values
    variables = {name: (list(picks), values) for name, values in found.items()}
    words = measures.source.words("status")
    reasons = {code: word.replace("_", " ") for code, word in words.items() if word != "ok"}
    coords = {name: pick.values for name, pick in picks.items()}
    return xr.Dataset(variables, coords, {"reasons": reasons})


def _in_piece(
    measures: Measures, output: str, piece: Grid, x_output: str | None
) -> dict[str, np.ndarray | None]:
    standing, premium = measures.standing(piece), measures.premium_behind(output)
    cells = measures.evaluate(piece, [output, *([status_name(premium)] if premium else [])])
    low, high = _interval(measures, output, cells[output], standing)
    margin, insurable = standing.margin, standing.insurable
    below = None if insurable is None else insurable == 0
    if insurable is not None and margin is not None:  # between grid points that disagree
        below = (insurable == 0) | (np.isnan(insurable) & (margin <= 0))
    has_gaps = np.isnan(cells[output]).any()
    cautions = cautions_in(measures.source, piece.picks, [output])
    return {CAUTION + name: standing.stored(name) for name in cautions} | {
        "value": cells[output],
        "x_output": standing.stored(x_output) if x_output else None,
        "status": measures.status_behind(output, cells),
        "reason": standing.stored("status") if has_gaps else None,
        "low": low,
        "high": high,
        "border": None if margin is None else standing.border,
        "margin": margin,
        "below": below,
        "depth": standing.depth if premium else None,
    }


def _interval(
    measures: Measures, output: str, values: np.ndarray, standing: Standing
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """As stored, or from a simulated figure's standard error."""
    error = measures.known.get(f"{output}_error")
    is_standard = error and error.attrs.get("long_name", "").startswith("Standard error")
    if is_standard and (errors := standing.stored(f"{output}_error")) is not None:
        return values - _ERRORS_IN_INTERVAL * errors, values + _ERRORS_IN_INTERVAL * errors
    high = standing.stored(name := f"{output}_high")
    if high is not None and name in measures.premiums:
        high = np.where(is_worst(measures.status(name, high, standing)), np.inf, high)
    return standing.stored(f"{output}_low"), high
