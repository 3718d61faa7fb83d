"""`sensitivities`: derivatives of a model's outputs, from the model itself."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import labelled
from .curvature import curvatures
from .differencing import LEVELS, SLOPE
from .engine import graph
from .engine.work import Work
from .errors import InputError
from .labelled import Arrays
from .model import Model
from .pricing import evaluate, in_blocks, take_cells
from .quantities import Output, Parameter
from .registry import get_model

Order = tuple[str, ...]
"""What a derivative is by: one parameter, or two for a second derivative."""

_PRICINGS = {(1, 1): 15, (1, 2): 30, (2, 2): 50}
_SECOND_AT_MOST = "Derivatives go to the second order: name a parameter at most twice, or a pair."
_ROUNDS = 17
_HALVINGS_A_ROUND = 2
_FIRST_STEP = 1 / 32


def sensitivities(
    model: str | Model,
    /,
    by: str | Iterable[str | Sequence[str]],
    outputs: str | Iterable[str] | None = None,
    **arguments: Any,
) -> Any:
    """Each output's derivative by each parameter in `by`, named as in `d_spread_d_volatility`.

    A pair in `by` asks for a second derivative: `by=[("assets", "volatility")]` gives
    `d2_spread_d_assets_d_volatility`, and `("assets", "assets")` gives gamma.

    The other arguments, as given, are held fixed: with `leverage` given, a derivative by `assets`
    moves the face too. Arguments broadcast as in `price`.

    Each cell takes ever smaller differences and extrapolates them until they agree, one-sided at
    the edge of a domain. That is good to 1e-6 relative where the output is smooth (1e-4 for the
    models that need quadrature), or to about 1e-11 of output/parameter if that is larger. On a
    kink it gives one side's slope. Where the differences do not settle, the result is NaN. A second
    derivative is about a hundred times less accurate.

    >>> terms = dict(assets=100, face=80, volatility=0.2, maturity=1, rate=0.03)
    >>> found = sensitivities("merton", "volatility", "guarantee", **terms)
    >>> round(float(found["d_guarantee_d_volatility"]), 5)
    15.69966
    """
    model = get_model(model)
    names = model.select_outputs(outputs)
    arguments |= model.defaults(arguments)
    orders = read_orders(by)
    if not orders:
        raise InputError("Name at least one parameter to differentiate by.")
    for name in (name for order in orders for name in order):
        if model.parameter(name).domain.whole:
            raise InputError(f"{name} is a whole number, so it has no derivative.")
        if name not in arguments:
            raise InputError(f"To differentiate by {name}, give it as an argument.")

    label = f"Differentiating {model.name}"

    def differentiate(block: Arrays, count: int) -> Arrays:
        found = {}
        with Work(label, 1 + pricings(orders)) as work:
            with work.step(1):
                values = evaluate(model, block, names)
            for order in orders:
                with work.step(pricings([order])):
                    slopes = _derivatives(model, order, values, block, count)
                found |= {derivative_name(name, *order): slopes[name] for name in names}
        return found

    results = [
        derivative_of(model.outputs[name], *map(model.parameter, order))
        for order in orders
        for name in names
    ]
    keys = [result.name for result in results]
    return labelled.apply(
        lambda given: in_blocks(differentiate, given, keys, label), arguments, results
    )


def read_orders(by: Any) -> list[Order]:
    """Names and pairs of names as tuples, each once."""
    return list(dict.fromkeys(map(_order, _items(by))))


def repeats_as_pairs(by: Any) -> list[Order]:
    """As users type them: a name given twice, or two joined by a colon, also make a pair."""
    given = [it.split(":") if isinstance(it, str) else it for it in _items(by)]
    orders = []
    for order, count in Counter(map(_order, given)).items():
        if len(order) == 1 and count > 2:
            raise InputError(_SECOND_AT_MOST)
        orders += [order, order * 2] if len(order) == 1 and count == 2 else [order]
    return list(dict.fromkeys(orders))


def _items(by: Any) -> Iterable[Any]:
    return [by] if isinstance(by, str) or not isinstance(by, Iterable) else by


def _order(item: Any) -> Order:
    order = tuple(item) if isinstance(item, list | tuple) else (item,)
    if not (order and all(isinstance(name, str) for name in order)):
        raise InputError(f"A derivative is by a name, or by a pair of names, not {item!r:.80}.")
    if len(order) > 2:
        raise InputError(_SECOND_AT_MOST)
    return order


def pricings(orders: Iterable[Order]) -> int:
    """About how often a cell is priced for these derivatives."""
    return sum(_PRICINGS[len(set(order)), len(order)] for order in orders)


def derivative_name(output: str, *by: str) -> str:
    return "_d_".join([f"d{len(by) if len(by) > 1 else ''}_{output}", *by])


def derivative_of(output: Output, *by: Parameter) -> Output:
    """The name, unit and meaning of one sensitivity."""
    names = [parameter.name for parameter in by]
    return Output(
        derivative_name(output.name, *names),
        " / ".join(f"({quantity.unit})" for quantity in (output, *by)),
        f"{'second ' * (len(by) - 1)}derivative of {output.name} by {' and '.join(names)}",
    )


def _derivatives(model: Model, order: Order, values: Arrays, block: Arrays, count: int) -> Arrays:
    """Each output's own, or that of one of its parities if that is known better."""
    forms = {name: [{name: 1.0}, *model.parities.get(name, ())] for name in values}
    moving = set.intersection(*(_dependants(model, name, block) for name in order))
    moving -= set(order) if len(order) == 2 else set()  # a parameter is straight in itself
    terms = sorted({term for name in values for form in forms[name] for term in form} & moving)
    sizes = [_size(model, name, block, count) for name in order]
    with Work(f"Differentiating {model.name}", pricings([order]) * count) as work:
        if len(order) == 1:
            slopes, errors = _slopes(model, order[0], sizes[0], terms, block, work)
        else:
            steps, area = list(map(_first_step, sizes)), sizes[0] * sizes[1]
            slopes, errors = curvatures(model, order, steps, area, terms, block, work)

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


def _size(model: Model, name: str, block: Arrays, count: int) -> np.ndarray:
    """The scale on which a parameter varies in each cell."""
    parameter = model.parameter(name)
    floor = 0 if parameter.domain.low > 0 else np.ptp(parameter.typical) / 4
    size = np.fmax(np.abs(block[name]), floor * model.typical_scale(name, block))
    return np.broadcast_to(size, count)


def _first_step(size: np.ndarray) -> np.ndarray:
    """A power of two, so that adding it is exact."""
    return np.ldexp(_FIRST_STEP, np.frexp(size)[1])


def _slopes(
    model: Model, name: str, size: np.ndarray, terms: list[str], block: Arrays, work: Work
) -> tuple[Arrays, Arrays]:
    """The terms' slopes and errors. Cells drop out as they settle; errors are infinite if never."""
    count, step, domain = len(size), _first_step(size), model.parameter(name).domain
    x = np.broadcast_to(block[name], count)

    def values_at(cells: np.ndarray, offsets: np.ndarray) -> Arrays:
        moved = x[cells] + offsets
        given = take_cells(block, cells)
        given[name] = domain.kept(moved)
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
