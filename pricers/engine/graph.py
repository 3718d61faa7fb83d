"""Evaluates only the formulas that are wanted, each over only the axes that it depends on."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from .formula import ArrayFormula, Formula
from .native import Routine, load
from .tiles import RUN, OutOfRangeError, Ranges, run_tiles


def needed(formulas: Sequence[Formula], wanted: Collection[str]) -> list[Formula]:
    """The formulas that the wanted values depend on, in their declared order."""
    missing, chosen = set(wanted), []
    for formula in reversed(formulas):
        if not missing.isdisjoint(formula.gives):
            missing.update(formula.takes)
            chosen.append(formula)
    return chosen[::-1]


def routines(formulas: Sequence[Formula]) -> list[Routine]:
    """The machine code that runs these formulas."""
    own = [formula.routine for formula in formulas if not isinstance(formula, ArrayFormula)]
    return [*own, RUN] if own else []


def evaluate(
    formulas: Sequence[Formula],
    arguments: Mapping[str, np.ndarray],
    wanted: Collection[str],
    label: str,
    ranges: Ranges | None = None,
) -> dict[str, np.ndarray]:
    """The wanted values, each with the broadcast shape of the arguments that it depends on.

    The arguments must be aligned float64 arrays. Those in `ranges` must have the shape of them all.
    They are checked in the pass that first reads them, which saves reading them from memory twice.
    One that fails raises `OutOfRangeError`.
    """
    steps = needed(formulas, wanted)
    load(routines(steps), label)
    shapes = {name: array.shape for name, array in arguments.items()}
    for step in steps:
        shape = np.broadcast_shapes(*(shapes[name] for name in step.takes))
        shapes.update(dict.fromkeys(step.gives, shape))
    # A value is never smaller than its inputs, so this order is still valid, and it brings
    # together the full-size formulas that can share one pass. Nothing orders empty values.
    if all(array.size for array in arguments.values()):
        steps.sort(key=lambda step: math.prod(shapes[step.gives[0]]))

    values = dict(arguments)
    unchecked, done = dict(ranges or {}), 0
    for shape, plain, stage in _stages(steps, shapes):
        done += len(stage)
        due = {name: unchecked.pop(name) for name in list(unchecked) if shapes[name] == shape}
        if plain:
            _check_apart(values, due)
            for step in stage:
                values |= _call_with_arrays(step, values, shape)
        else:
            keep = {*wanted, *(name for later in steps[done:] for name in later.takes)}
            values |= run_tiles(stage, values, shape, keep, due, label)
    _check_apart(values, unchecked)
    return {name: values[name] for name in wanted}


def step_through(formulas: Sequence[Formula], cell: Mapping[str, float]) -> dict[str, float]:
    """Every value of one cell, by the formulas in plain Python. Nothing is compiled or checked."""
    values = dict(cell)
    for formula in formulas:
        given = formula(*(values[name] for name in formula.inputs))
        results = given if len(formula.gives) > 1 else (given,)
        values |= zip(formula.gives, map(float, results), strict=True)
    return values


def _stages(
    steps: Sequence[Formula], shapes: Mapping[str, tuple[int, ...]]
) -> Iterator[tuple[tuple[int, ...], bool, list[Formula]]]:
    """Runs of formulas that can share a pass: their shape, whether they are NumPy's, and they."""
    for (shape, plain), group in groupby(
        steps, lambda step: (shapes[step.gives[0]], isinstance(step, ArrayFormula))
    ):
        stage: list[Formula] = []
        for step in group:
            if any(step.work in earlier.gives for earlier in stage):  # its total is needed first
                yield shape, plain, stage
                stage = []
            stage.append(step)
        yield shape, plain, stage


def _check_apart(values: Mapping[str, np.ndarray], ranges: Ranges) -> None:
    for name, (low, high) in ranges.items():
        if not (low <= values[name].min() and values[name].max() <= high):
            raise OutOfRangeError


def _call_with_arrays(
    formula: Formula, values: Mapping[str, np.ndarray], shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    # Read-only views, so that a formula cannot change the caller's arrays.
    inputs = (np.broadcast_to(values[name], values[name].shape) for name in formula.inputs)
    given = formula.function(*inputs)
    results = given if len(formula.gives) > 1 else (given,)
    return {
        name: np.array(np.broadcast_to(result, shape), np.float64, order="C")
        for name, result in zip(formula.gives, results, strict=True)
    }
