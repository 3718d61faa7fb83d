"""`solve`: the value of any parameter that gives a target output."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from . import labelled
from .engine.work import Work
from .errors import InputError, unknown_name
from .labelled import Arrays
from .model import Model
from .pricing import common_shape, evaluate, in_blocks, take_cells
from .quantities import Output, Parameter
from .registry import get_model
from .scanning import extreme_roots

PRICINGS_TO_SOLVE = 70
"""About how often a cell is priced."""

_CLOSE_POINTS = 33
_OUTER_STEPS = np.array([1.5, 2.5, 5, 12, 40, 300, 1e4, 1e7, 1e12, 1e25])
_TARGET, _LOW, _HIGH = "the target", "the bracket's low end", "the bracket's high end"


def solve(
    model: str | Model,
    parameter: str,
    /,
    target: Mapping[str, Any],
    *,
    bracket: tuple[Any, Any] | None = None,
    root: Literal["lowest", "highest"] = "lowest",
    **arguments: Any,
) -> Any:
    """The value of `parameter` at which the output named in `target` has the value given there.

    The search covers `bracket`, or else the parameter's whole domain. Of several roots it returns
    the lowest, or with `root="highest"` the highest; where the output equals the target along a
    stretch, that is the stretch's end. A cell with no root is NaN, and a jump over the target is
    not a root. The target and the bracket's ends broadcast with the arguments, as in `price`.

    It samples about 55 points, follows up every turning point and every edge of the output's NaN
    region among them, and refines each crossing to rounding error. An output that turns twice
    between neighbouring samples can hide roots; a narrower bracket finds them.

    >>> terms = dict(assets=100, volatility=0.2, maturity=1, rate=0.03)
    >>> round(float(solve("merton", "face", target={"debt": 75}, **terms)), 4)
    77.9451
    """
    model = get_model(model)
    unknown = model.parameter(parameter)
    if not isinstance(target, Mapping) or len(target) != 1:
        raise InputError("The target must name one output and its value, as in {'debt': 95}.")
    (output,) = model.select_outputs(target)
    if root not in ("lowest", "highest"):
        raise unknown_name("root", str(root), ("lowest", "highest"))
    if parameter in arguments:
        raise InputError(f"{parameter} is being solved for, so it cannot be given too.")
    if unknown.domain.whole:
        raise InputError(f"{parameter} is a whole number, so it cannot be solved for.")
    if bracket is not None and not (hasattr(bracket, "__len__") and len(bracket) == 2):
        raise InputError(f"The bracket must be a pair (low, high), not {bracket!r:.60}.")
    arguments |= model.defaults([*arguments, parameter])
    arguments[_TARGET] = target[output]
    if bracket is not None:
        arguments[_LOW], arguments[_HIGH] = bracket
    label = f"Solving {model.name}"

    def solve_block(block: Arrays, count: int) -> Arrays:
        given = {name: it for name, it in block.items() if name not in (_TARGET, _LOW, _HIGH)}
        wanted = np.broadcast_to(block[_TARGET], count)

        def miss(x: np.ndarray, cell: np.ndarray) -> np.ndarray:
            cell = cell.astype(np.intp, copy=False)
            # Rounding can take a trial just past its bracket, and so out of the domain.
            trial = take_cells(given, cell) | {parameter: np.clip(x, *unknown.domain.ends)}
            with work.step(cell.size):
                return evaluate(model, trial, [output])[output] - wanted[cell]

        scale = np.broadcast_to(model.typical_scale(parameter, given), count)[:, None]
        points = _sample_points(unknown, scale, block)
        with Work(label, PRICINGS_TO_SOLVE * count) as work:
            found = extreme_roots(miss, points, np.abs(wanted), root == "highest")
        return {parameter: np.clip(found, *unknown.domain.ends)}

    def compute(arrays: Arrays) -> Arrays:
        _check_search(unknown, arrays)
        return in_blocks(solve_block, arrays, [parameter], label)

    result = Output(parameter, unknown.unit, unknown.meaning)
    return labelled.apply(compute, arguments, [result])[parameter]


def _check_search(unknown: Parameter, arrays: Arrays) -> None:
    common_shape(arrays)
    if np.isinf(arrays[_TARGET]).any():
        raise InputError("The target must be finite.")
    if _LOW in arrays:
        low, high = arrays[_LOW], arrays[_HIGH]
        if (np.isinf(low) | np.isinf(high) | (low >= high)).any():
            raise InputError("The bracket must be finite, with its low end below its high end.")
        if ((high < unknown.domain.low) | (low > unknown.domain.high)).any():
            raise InputError(
                f"The bracket is outside the domain: {unknown.name} must be {unknown.domain}."
            )


def _sample_points(unknown: Parameter, scale: np.ndarray, block: Arrays) -> np.ndarray:
    """For each cell, rising points: close over the typical range, then ever wider to the ends."""
    domain, (start, stop) = unknown.domain, unknown.typical
    low, high = np.clip(domain.ends, -1e100, 1e100)
    close = np.linspace(start, stop, _CLOSE_POINTS)
    width = stop - start
    least_positive = start if start > 0 else close[1]
    below = least_positive / _OUTER_STEPS if low >= 0 else start - width * (_OUTER_STEPS - 1)
    above = stop + width * (_OUTER_STEPS - 1) / 2
    points = scale * np.concatenate([below, close, above])
    if _LOW in block:
        ends = [np.broadcast_to(block[end], len(scale))[:, None] for end in (_LOW, _HIGH)]
        low, high = np.maximum(ends[0], low), np.minimum(ends[1], high)
        points = np.hstack([points, low + (high - low) * np.linspace(0, 1, _CLOSE_POINTS)])
    edges = np.broadcast_to(np.array([-np.inf, np.inf]), (len(scale), 2))
    return np.sort(np.clip(np.hstack([points, edges]), low, high), axis=1)
