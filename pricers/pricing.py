"""`price`: a model's outputs over broadcast arguments."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from . import labelled
from .engine import graph
from .engine.tiles import OutOfRangeError, Ranges
from .engine.work import Work
from .errors import InputError
from .labelled import Arrays
from .model import Model, as_floats
from .quantities import Condition
from .registry import get_model

_CELLS_AT_ONCE = 8192
_LONG = 50_000


def price(
    model: str | Model, /, outputs: str | Iterable[str] | None = None, **arguments: Any
) -> Any:
    """Computes the outputs asked for, or all of them.

    Arguments broadcast. Numbers and NumPy arrays give a dict of float64 arrays, pandas Series a
    dict of Series, and DataArrays a Dataset, lazy if they were. A value outside its parameter's
    domain raises `InputError`. A cell with a NaN argument, or with no answer, is NaN.

    >>> found = price("merton", assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
    >>> round(float(found["spread"]), 6)
    0.011134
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
    # Long arrays are checked as they are priced. A NaN or a mistake among them starts it again.
    if math.prod(shape) >= _LONG and "leverage" not in arguments:
        domains = {name: model.parameter(name).domain for name in arguments}
        long = [name for name, array in arguments.items() if array.shape == shape]
        with suppress(OutOfRangeError):
            ranges = {name: domains[name].ends for name in long if not domains[name].whole}
            return _evaluate(model, arguments, names, shape, ranges)
    return _evaluate(model, arguments, names, shape, {})


def _evaluate(
    model: Model, arguments: Arrays, names: Collection[str], shape: tuple[int, ...], ranges: Ranges
) -> Arrays:
    upfront = {name: array for name, array in arguments.items() if name not in ranges}
    gaps = [array for name, array in upfront.items() if model.parameter(name).check(array)]
    inputs, wanted = _own_parameters(model, arguments), model.with_conditions(names)
    values = graph.evaluate(model.formulas, inputs, wanted, model.name, ranges)
    blanks = [np.isnan(array) for array in gaps]
    blanks += [cells for _, cells in _breaches(model, values)]

    results = {}
    for name in names:
        found = values[name]
        if found.shape != shape or name in inputs:
            found = np.array(np.broadcast_to(found, shape), order="C")
        for blank in blanks:
            np.copyto(found, np.nan, where=blank)
        results[name] = found
    return results


def broken_conditions(model: Model, arguments: Mapping[str, Any]) -> list[Condition]:
    """The model's conditions that some cell without a NaN argument fails."""
    arguments = {**arguments, **model.defaults(arguments)}
    columns = np.broadcast_arrays(*(as_floats(name, it) for name, it in arguments.items()))
    known = ~np.isnan(columns).any(axis=0)
    inputs = _own_parameters(
        model, {n: it[known] for n, it in zip(arguments, columns, strict=True)}
    )
    values = graph.evaluate(model.formulas, inputs, model.with_conditions(()), model.name)
    return [condition for condition, _ in _breaches(model, values)]


def _own_parameters(model: Model, arguments: Arrays) -> Arrays:
    """The arguments, with leverage turned into the parameter that it stands for."""
    inputs = dict(arguments)
    if model.leverage and "leverage" in inputs:
        bases = (inputs[name] for name in model.leverage.bases)
        stand_in = model.leverage.convert(inputs.pop("leverage"), *bases)
        inputs[model.leverage.replaces] = np.asarray(stand_in)
    return inputs


def _breaches(model: Model, values: Arrays) -> Iterator[tuple[Condition, np.ndarray]]:
    for condition in model.conditions:
        with np.errstate(all="ignore"):
            cells = np.logical_not(condition.holds(*(values[name] for name in condition.takes)))
        if cells.any():
            yield condition, cells


def in_blocks(
    compute: Callable[[Arrays, int], Arrays], arrays: Arrays, names: Iterable[str], label: str
) -> Arrays:
    """Gathers compute(block, count) over flat blocks, for work that needs many values a cell.

    In a block each array is 1-D, or 0-D if it was given so.
    """
    shape = common_shape(arrays)
    size = math.prod(shape)
    found = {name: np.empty(size) for name in names}
    with Work(label, size) as work:
        for start in range(0, size, _CELLS_AT_ONCE):
            count = min(_CELLS_AT_ONCE, size - start)
            cells = slice(start, start + count)
            block = {
                name: np.broadcast_to(array, shape).flat[cells] if array.ndim else array
                for name, array in arrays.items()
            }
            with work.step(count):
                for name, values in compute(block, count).items():
                    found[name][cells] = values
    return {name: values.reshape(shape) for name, values in found.items()}


def take_cells(block: Arrays, cells: np.ndarray) -> Arrays:
    return {name: array[cells] if array.ndim else array for name, array in block.items()}
