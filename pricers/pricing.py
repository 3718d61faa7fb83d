"""`price`: a model's outputs over broadcast arguments."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from . import labelled
from .engine import graph
from .errors import InputError
from .labelled import Arrays
from .model import Model
from .registry import get_model

_CELLS_AT_ONCE = 8192


def price(
    model: str | Model, /, outputs: str | Iterable[str] | None = None, **arguments: Any
) -> Any:
    """Computes the outputs asked for, or all of them.

    Arguments broadcast. Numbers and NumPy arrays give a dict of float64 arrays; DataArrays give a
    Dataset, lazy if they were. A value outside its parameter's domain raises `InputError`. A cell
    with a NaN argument, or with no answer, is NaN.

    >>> found = price("merton", assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
    >>> round(float(found["spread"]), 6)
    0.011132
    """
    model = get_model(model)
    names = model.select_outputs(outputs)
    arguments |= model.defaults(arguments)
    results = [model.outputs[name] for name in names]
    return labelled.apply(lambda arrays: evaluate(model, arrays, names), arguments, results)


def common_shape(arrays: Mapping[str, np.ndarray]) -> tuple[int, ...]:
    """The shape that the arrays broadcast to."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None


def evaluate(model: Model, arguments: Arrays, names: Collection[str]) -> Arrays:
    """Any of the model's values, outputs or not, as new arrays of the arguments' common shape."""
    shape = common_shape(arguments)
    gaps = [array for name, array in arguments.items() if model.parameter(name).check(array)]
    inputs = dict(arguments)
    if model.leverage and "leverage" in inputs:
        stand_in = model.leverage.convert(inputs.pop("leverage"), inputs.get(model.leverage.base))
        inputs[model.leverage.replaces] = np.asarray(stand_in)

    values = graph.evaluate(model.formulas, inputs, model.with_conditions(names), model.name)
    blanks = [np.isnan(array) for array in gaps]
    with np.errstate(all="ignore"):
        for condition in model.conditions:
            blanks.append(np.logical_not(condition.holds(*(values[n] for n in condition.takes))))
    blanks = [blank for blank in blanks if blank.any()]

    results = {}
    for name in names:
        found = values[name]
        if found.shape != shape or name in inputs:
            found = np.array(np.broadcast_to(found, shape), order="C")
        for blank in blanks:
            np.copyto(found, np.nan, where=blank)
        results[name] = found
    return results


def in_blocks(
    compute: Callable[[Arrays, int], Arrays], arrays: Arrays, names: Iterable[str]
) -> Arrays:
    """Gathers compute(block, count) over flat blocks, for work that needs many values a cell.

    In a block each array is 1-D, or 0-D if it was given so.
    """
    shape = common_shape(arrays)
    size = math.prod(shape)
    found = {name: np.empty(size) for name in names}
    for start in range(0, size, _CELLS_AT_ONCE):
        cells = slice(start, min(start + _CELLS_AT_ONCE, size))
        block = {
            name: np.broadcast_to(array, shape).flat[cells] if array.ndim else array
            for name, array in arrays.items()
        }
        for name, values in compute(block, cells.stop - start).items():
            found[name][cells] = values
    return {name: values.reshape(shape) for name, values in found.items()}


def take_cells(block: Arrays, cells: np.ndarray) -> Arrays:
    return {name: array[cells] if array.ndim else array for name, array in block.items()}
