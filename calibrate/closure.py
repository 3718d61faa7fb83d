"""How likely a bank is to end below its closure point, with or without jumps."""

from typing import Any

import numpy as np

from ..pricers.engine.formula import BatchFormula
from ..pricers.engine.graph import evaluate
from ..pricers.numerics.normal import normal_cdf
from ..pricers.numerics.primitives import TILE, Lanes, scratch
from ..pricers.pieces.poisson import poisson_sums
from .arrays import Floats, Table


def _outcomes(lane: int, growth: float, logged: float, terms: Any) -> tuple[float, float, float]:
    u, s = terms
    distance = (u[lane] + logged) / s[lane] - 0.5 * s[lane]
    return normal_cdf(-distance), normal_cdf(distance), 0.0


def _chances(
    count: int, u: Lanes, s: Lanes, mean: Lanes, size: Lanes, closed: Lanes, survives: Lanes
) -> None:
    certainty = scratch(TILE)
    for i in range(count):
        certainty[i] = 1.0
    sums = (closed, survives, scratch(TILE))
    poisson_sums(_outcomes, (u, s), 0, count, mean, size, certainty, sums)


_CHANCES = BatchFormula(_chances, "closed survives")


def closure_risk(u: Floats, s: Floats, expected_jumps: Any, jump_size: Any) -> Table:
    """From u = ln(V/K) and s = σ√T. With jumps, the distance is the normal one of equal chance."""
    given = {"u": u, "s": s, "mean": expected_jumps, "size": jump_size}
    arguments = {name: np.asarray(values, dtype=float) for name, values in given.items()}
    chances = evaluate([_CHANCES], arguments, _CHANCES.gives, "the chance of closure")
    closed, distance = np.minimum(chances["closed"], 1), u / s - s / 2
    if (jumping := np.asarray(expected_jumps * jump_size < 0)).any():
        from scipy.special import ndtri

        equal = np.where(closed < 0.5, -ndtri(closed), ndtri(chances["survives"]))
        distance = np.where(jumping & np.isfinite(equal), equal, distance)
    return {"distance_to_default": distance, "default_probability": closed}
