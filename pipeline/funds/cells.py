"""A fund's figures in one cell of a sweep, and the checks on a whole grid of cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...pricers.errors import InputError
from ...pricers.fund.inputs import PARAMETERS, NoAnswer, TooFewPaths, path_count, tail_probability
from ...pricers.fund.losses import doubts, simulate
from .members import DEFAULTS, Members
from .sizing import target_ratios

ASSUMED = (*DEFAULTS, "tail_weight", "degrees_of_freedom", "probability_multiplier")
SWEPT = (*ASSUMED, "confidence", "fund", "seed")
ASKED = {"confidence": 0.999, "fund": None, "paths": None, "seed": 0}
FEW_PATHS = "few_paths"


def cell_figures(members: Members, cell: Mapping[str, Any], by_bank: bool) -> dict[str, Any]:
    """A cell that has no answer has only the flag."""
    if (weight := cell.get("tail_weight", 0)) > 0:
        cell = {**cell, "degrees_of_freedom": min(1 / weight, 1e9)}
    asked: dict[str, Any] = {name: cell.get(name, usual) for name, usual in ASKED.items()}
    try:
        figures = simulate(members.portfolio(cell), **asked, by_bank=by_bank)
    except NoAnswer as error:
        return {FEW_PATHS: isinstance(error, TooFewPaths)}
    return figures | target_ratios(members, figures) | {FEW_PATHS: bool(doubts(figures))}


def check_grid(members: Members, given: Mapping[str, np.ndarray]) -> list[str]:
    """Refuses values that no cell could take, and warns of the cells that will have no answer."""
    for name, values in given.items():
        PARAMETERS[name].check(values)
    if {"tail_weight", "degrees_of_freedom"} <= given.keys():
        raise InputError("Give tail_weight or degrees_of_freedom: each is 1 over the other.")
    paths = path_count(given["paths"][0] if "paths" in given else None, len(members.banks))
    for confidence in given["confidence"][[0, -1]] if "confidence" in given else ():
        tail_probability(confidence, paths)
    warnings = list(members.check([name for name in given if name in ASSUMED]))

    # A deviation must fit its severity. It fits best if small, and at a severity near a half.
    best_first = {
        name: given[name][np.argsort(np.abs(given[name] - best))]
        for name, best in (("severity", 0.5), ("severity_deviation", 0))
        if name in given
    }
    members.portfolio({name: values[0] for name, values in best_first.items()})
    try:
        members.portfolio({name: values[-1] for name, values in best_first.items()})
    except NoAnswer as error:
        warnings.append(f"{error} Such cells are NaN.")
    return warnings


def scales_with_severity(members: Members, given: Mapping[str, np.ndarray]) -> bool:
    """Whether one simulation serves every severity, since all its figures are in proportion."""
    is_random = np.any(given.get("severity_deviation", members.banks.get("severity_deviation", 0)))
    return "fund" not in given and not is_random
