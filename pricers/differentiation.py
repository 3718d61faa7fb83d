"""`sensitivities`: derivatives of a model's outputs, from the model itself."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import labelled
from .differencing import LEVELS, SLOPE
from .engine import graph
from .engine.work import Work
from .errors import InputError
from .labelled import Arrays
from .model import Model
from .pricing import evaluate, in_blocks, take_cells
from .quantities import Output, Parameter
from .registry import get_model

PRICINGS_TO_DIFFERENTIATE = 15
"""About how often a cell is priced for each parameter."""

_ROUNDS = 17
_HALVINGS_A_ROUND = 2
_FIRST_STEP = 1 / 32


def sensitivities(
    model: str | Model,
    /,
    by: str | Iterable[str],
    outputs: str | Iterable[str] | None = None,
    **arguments: Any,
) -> Any:
    """Each output's derivative by each parameter in `by`, named as in `d_spread_d_volatility`.

    The other arguments, as given, are held fixed: with `leverage` given, a derivative by `assets`
    moves the face too. Arguments broadcast as in `price`.

    Each cell takes ever smaller differences and extrapolates them until they agree, one-sided at
    the edge of a domain. That is good to 1e-6 relative where the output is smooth (1e-4 for the
    models that need quadrature), or to about 1e-11 of output/parameter if that is larger. On a
    kink it gives one side's slope. Where the differences do not settle, the result is NaN.

    >>> terms = dict(assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
    >>> found = sensitivities("merton", "volatility", "guarantee", **terms)
    >>> round(float(found["d_guarantee_d_volatility"]), 5)
    15.69966
    """
    model = get_model(model)
    names = model.select_outputs(outputs)
    arguments |= model.defaults(arguments)
    parameters = [
        model.parameter(name) for name in dict.fromkeys([by] if isinstance(by, str) else by)
    ]
    if not parameters:
        raise InputError("Name at least one parameter to differentiate by.")
    for parameter in parameters:
        if parameter.domain.whole:
            raise InputError(f"{parameter.name} is a whole number, so it has no derivative.")
        if parameter.name not in arguments:
            raise InputError(f"To differentiate by {parameter.name}, give it as an argument.")

    label = f"Differentiating {model.name}"

    def differentiate(block: Arrays, count: int) -> Arrays:
        found = {}
        with Work(label, 1 + PRICINGS_TO_DIFFERENTIATE * len(parameters)) as work:
            with work.step(1):
                values = evaluate(model, block, names)
            for parameter in parameters:
                with work.step(PRICINGS_TO_DIFFERENTIATE):
                    slopes = _by_parameter(model, parameter, values, block, count)
                found |= {derivative_name(name, parameter.name): slopes[name] for name in names}
        return found

    results = [derivative_of(model.outputs[name], it) for it in parameters for name in names]
    keys = [result.name for result in results]
    return labelled.apply(
        lambda given: in_blocks(differentiate, given, keys, label), arguments, results
    )


def derivative_name(output: str, parameter: str) -> str:
    return f"d_{output}_d_{parameter}"


def derivative_of(output: Output, parameter: Parameter) -> Output:
    """The name, unit and meaning of one sensitivity."""
    return Output(
        derivative_name(output.name, parameter.name),
        f"({output.unit}) / ({parameter.unit})",
        f"derivative of {output.name} by {parameter.name}",
    )


def _by_parameter(
    model: Model, parameter: Parameter, values: Arrays, block: Arrays, count: int
) -> Arrays:
    """Each output's slope: its own, or that of one of its parities if that is known better."""
    forms = {name: [{name: 1.0}, *model.parities.get(name, ())] for name in values}
    moving = _dependants(model, parameter.name, block)
    terms = {term for name in values for form in forms[name] for term in form if term in moving}
    with Work(f"Differentiating {model.name}", PRICINGS_TO_DIFFERENTIATE * count) as work:
        slopes, errors = _slopes(model, parameter, sorted(terms), block, count, work)

    found = {}
    for name in values:
        best, least = np.full(count, np.nan), np.full(count, np.inf)
        for form in forms[name]:
            slope = sum(
                (form[term] * slopes[term] for term in form if term in moving), np.zeros(count)
            )
            error = sum((errors[term] for term in form if term in moving), np.zeros(count))
            best, least = np.where(error < least, slope, best), np.fmin(error, least)
        best[np.abs(best) <= least] = 0.0  # lost in rounding, and its sign with it
        found[name] = np.where(np.isfinite(values[name]), best, np.nan)
    return found


def _dependants(model: Model, name: str, given: Arrays) -> set[str]:
    """The names of all values that move with this one."""
    moving = {name}
    if model.leverage and "leverage" in given and name in ("leverage", *model.leverage.bases):
        moving.add(model.leverage.replaces)
    for formula in model.formulas:
        if not moving.isdisjoint(formula.takes):
            moving.update(formula.gives)
    return moving


def _slopes(
    model: Model, parameter: Parameter, terms: list[str], block: Arrays, count: int, work: Work
) -> tuple[Arrays, Arrays]:
    """The terms' slopes and errors. Cells drop out as they settle; errors are infinite if never."""
    x = np.broadcast_to(block[parameter.name], count)
    floor = 0 if parameter.domain.low > 0 else np.ptp(parameter.typical) / 4
    size = np.fmax(np.abs(x), floor * model.typical_scale(parameter.name, block))
    step = np.ldexp(_FIRST_STEP, np.frexp(size)[1])  # a power of two, so that x + step is exact

    def values_at(cells: np.ndarray, offsets: np.ndarray) -> Arrays:
        moved = x[cells] + offsets
        given = take_cells(block, cells)
        given[parameter.name] = np.where(parameter.domain.contains(moved), moved, np.nan)
        with work.step(moved.size):
            return evaluate(model, given, terms)

    slopes = {term: np.full(count, np.nan) for term in terms}
    errors = {term: np.full(count, np.inf) for term in terms}
    doubts = {term: np.full(count, np.inf) for term in terms}
    cells = np.arange(count if terms else 0)
    centre = values_at(cells, np.zeros(1))
    window = {term: np.empty((2, 0, cells.size)) for term in terms}
    for done in range(_ROUNDS if cells.size else 0):
        fresh = LEVELS if done == 0 else _HALVINGS_A_ROUND
        widest = step[cells] / 2.0 ** (done * _HALVINGS_A_ROUND)
        shares = np.outer([1, -1], 0.5 ** np.arange(LEVELS - fresh, LEVELS))
        added = values_at(cells, shares[:, :, None] * widest)
        for term in terms:
            window[term] = np.concatenate([window[term], added[term]], axis=1)[:, -LEVELS:]
            columns = [widest, centre[term][cells], *window[term][0], *window[term][1]]
            found = graph.evaluate(
                [SLOPE], dict(zip(SLOPE.takes, columns, strict=True)), SLOPE.gives, "sensitivities"
            )
            _keep_best(
                found,
                cells,
                centre[term][cells] / size[cells],
                slopes[term],
                errors[term],
                doubts[term],
            )
        going = np.any([doubts[term][cells] > 0 for term in terms], axis=0)
        cells, window = cells[going], {term: rows[:, :, going] for term, rows in window.items()}
        if not cells.size:
            break
    return slopes, {term: np.where(doubts[term] < 1e-3, errors[term], np.inf) for term in terms}


def _keep_best(
    found: Arrays,
    cells: np.ndarray,
    natural: np.ndarray,
    slope: np.ndarray,
    error: np.ndarray,
    doubt: np.ndarray,
) -> None:
    """Keeps each cell's least doubtful estimate. `doubt` is its relative error, or 0 once final."""
    with np.errstate(all="ignore"):
        now = found["error"] / (np.abs(found["slope"]) + 1e-7 * np.abs(natural))
    now = np.where(found["final"] > 0, 0.0, now)
    before = doubt[cells]
    better = now < before
    slope[cells[better]], error[cells[better]] = found["slope"][better], found["error"][better]
    # A good estimate that smaller steps only worsen has met the model's own noise.
    doubt[cells] = np.where(better, now, np.where(before < 1e-7, 0.0, before))
