"""Runs compiled formulas over broadcast arrays a tile at a time, in one call without the GIL.

Inputs are never expanded to the whole shape, and a value that only feeds a later formula never
leaves the cache.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..numerics.primitives import TILE, Indices, Lanes, call_kernel, lanes_at, prefetch, shifted
from .formula import Formula
from .meter import Meter, is_stopped, take_up
from .native import Routine
from .work import Work

# How a value reaches its formulas.
_HELD, _CONTIGUOUS, _CONSTANT, _GATHERED = range(4)
# A value's row in the table: those fields, then a stride for each dimension.
_MODE, _SOURCE, _TILE_AT, _STRIDES = range(4)
_STOPPED = -1
# The next tile is fetched in small parts between calls, so that memory and arithmetic overlap.
_PART = 128

Ranges = Mapping[str, tuple[float, float]]


class OutOfRangeError(Exception):
    """A value that was to be checked on the way is NaN or outside its range."""


def run_tiles(
    formulas: Sequence[Formula],
    values: Mapping[str, np.ndarray],
    shape: tuple[int, ...],
    keep: Collection[str],
    ranges: Ranges,
    label: str,
) -> dict[str, np.ndarray]:
    """Runs loaded formulas in order over `shape`, and returns the results named in `keep`.

    The values in `ranges` are checked a tile at a time, before any formula sees them. A formula's
    `work` must be among the values already.
    """
    made = [name for formula in formulas for name in formula.gives]
    taken = [*ranges, *(name for formula in formulas for name in formula.takes if name not in made)]
    kept = {name: np.empty(shape) for name in made if name in keep}
    arrays = {name: _with_long_runs(values[name], shape) for name in taken} | kept
    slots = {name: slot for slot, name in enumerate(dict.fromkeys([*taken, *made]))}
    sizes, strides = _merge_dimensions(shape, arrays)

    workspace = np.empty(len(slots) * TILE + 8)
    aligned = -(-workspace.ctypes.data // 64) * 64
    table = []
    for name, slot in slots.items():
        steps = strides.get(name, [0] * len(sizes))
        mode = _mode(sizes, steps) if name in arrays else _HELD
        source = arrays[name].ctypes.data if name in arrays else 0
        table += [mode, source, aligned + 8 * TILE * slot, *steps]
    program = []
    for formula in formulas:
        columns = [slots[name] for name in formula.takes + formula.gives]
        program += [formula.routine.address, len(columns), *columns]

    spare = np.zeros(len(program) + len(sizes), np.int64)
    cells = math.prod(shape)
    total = cells + sum(_total_work(formula, values, cells) for formula in formulas)
    with Work(f"Computing {label}", total) as work, Meter(work) as meter:
        RUN(
            cells,
            len(sizes),
            np.array(sizes, np.int64),
            len(slots),
            np.array(table, np.int64),
            len(program),
            np.array(program, np.int64),
            len(ranges),
            np.array(list(ranges.values()), np.float64),
            spare,
            meter.address,
        )
    if spare[0] == _STOPPED:
        raise OutOfRangeError
    return kept


def _total_work(formula: Formula, values: Mapping[str, np.ndarray], cells: int) -> float:
    if not isinstance(formula.work, str):
        return cells * (formula.work or 0.0)
    return cells * float(np.fmax(values[formula.work], 0.0).mean()) if cells else 0.0


def _with_long_runs(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A small array, expanded along the last dimensions: short runs are slow to gather."""
    inner = next((n for n in range(1, len(shape)) if math.prod(shape[-n:]) >= TILE), len(shape))
    padded = (1,) * (len(shape) - array.ndim) + array.shape
    wider = padded[: len(shape) - inner] + shape[len(shape) - inner :]
    if inner < 2 or math.prod(padded[-inner:]) == 1 or 8 * math.prod(wider) > math.prod(shape):
        return array
    return np.ascontiguousarray(np.broadcast_to(array, wider))


def _merge_dimensions(
    shape: tuple[int, ...], arrays: Mapping[str, np.ndarray]
) -> tuple[list[int], dict[str, list[int]]]:
    """The fewest dimensions that describe all arrays, innermost first, with strides in values."""
    sizes: list[int] = []
    strides: dict[str, list[int]] = {name: [] for name in arrays}
    for back, size in enumerate(reversed(shape), start=1):
        if size == 1:
            continue
        steps = {
            name: array.strides[-back] // 8 if array.ndim >= back and array.shape[-back] > 1 else 0
            for name, array in arrays.items()
        }
        if sizes and all(steps[name] == strides[name][-1] * sizes[-1] for name in arrays):
            sizes[-1] *= size
        else:
            sizes.append(size)
            for name, step in steps.items():
                strides[name].append(step)
    return (sizes, strides) if sizes else ([1], {name: [1] for name in arrays})


def _mode(sizes: list[int], steps: list[int]) -> int:
    if all(step == math.prod(sizes[:place]) for place, step in enumerate(steps)):
        return _CONTIGUOUS
    return _GATHERED if any(steps) else _CONSTANT


def _gather(
    start: int, count: int, rank: int, sizes: Indices, table: Indices, row: int, place: Indices
) -> None:
    """Copies cells `start` onwards of a strided array into its tile, a run at a time."""
    source, tile = lanes_at(table[row + _SOURCE]), lanes_at(table[row + _TILE_AT])
    offset, rest = 0, start
    for dimension in range(rank):
        rest, place[dimension] = rest // sizes[dimension], rest % sizes[dimension]
        offset += place[dimension] * table[row + _STRIDES + dimension]
    step, along, done = table[row + _STRIDES], place[0], 0
    while done < count:
        length = min(sizes[0] - along, count - done)
        origin, target = shifted(source, offset), shifted(tile, done)
        if step == 0:
            value = origin[0]
            for i in range(length):
                target[i] = value
        elif step == 1:
            for i in range(length):
                target[i] = origin[i]
        else:
            for i in range(length):
                target[i] = origin[i * step]
        done += length
        offset -= along * step
        along = 0
        for dimension in range(1, rank):
            stride = table[row + _STRIDES + dimension]
            offset += stride
            place[dimension] += 1
            if place[dimension] < sizes[dimension]:
                break
            offset -= stride * sizes[dimension]
            place[dimension] = 0


def _run(
    cells: int,
    rank: int,
    sizes: Indices,
    slots: int,
    table: Indices,
    length: int,
    program: Indices,
    checked: int,
    ends: Lanes,
    spare: Indices,
    meter_at: int,
) -> None:
    width, meter = _STRIDES + rank, lanes_at(meter_at)
    for start in range(0, cells, TILE):
        count = min(TILE, cells - start)
        if not take_up(meter, float(count)):
            return
        for slot in range(slots):
            row = slot * width
            mode = table[row + _MODE]
            if mode == _CONTIGUOUS:
                table[row + _TILE_AT] = table[row + _SOURCE] + 8 * start
            elif mode == _GATHERED or (mode == _CONSTANT and start == 0):
                _gather(start, count, rank, sizes, table, row, spare)
        for slot in range(checked):
            tile, within = lanes_at(table[slot * width + _TILE_AT]), 0
            for i in range(count):
                within += (tile[i] >= ends[2 * slot]) & (tile[i] <= ends[2 * slot + 1])
            if within < count:
                spare[0] = _STOPPED
                return
        at = 0
        while at < length:
            columns = program[at + 1]
            spare[columns] = meter_at
            for part in range(0, count, _PART):
                for column in range(columns):
                    row = program[at + 2 + column] * width
                    spare[column] = table[row + _TILE_AT] + 8 * part
                    if table[row + _MODE] == _CONTIGUOUS:
                        for line in range(0, 8 * _PART, 64):
                            prefetch(spare[column] + 8 * TILE + line)
                call_kernel(program[at], spare, min(_PART, count - part))
            if is_stopped(meter):  # the next formula would read what was never written
                return
            at += 2 + columns


RUN = Routine(_run, "the array loop")
