"""The [axes] table of a spec: lists and ranges of numbers, and lists of text."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ...pricers.errors import InputError, unknown_name
from .spec import MAX_AXIS_VALUES, check_keys, read_number, read_table

_RANGE_KEYS = ("start", "stop", "count", "step", "scale")
_SCALES = ("linear", "log")
_FORMS = "a list such as [0.1, 0.2], or a range such as { start = 0.1, stop = 0.4, count = 4 }"


def read_axes(spec: Mapping[str, Any], text: Collection[str] = ()) -> dict[str, np.ndarray]:
    """Each axis's values: numbers in ascending order, or for the axes `text`, text as given."""
    return {
        name: (_text_axis if name in text else _axis)(name, given)
        for name, given in read_table(spec, "axes").items()
    }


def spread_out(axes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The axes shaped (n, 1, 1), (1, m, 1) and so on, to broadcast into their grid."""
    return dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True), strict=True))


def _text_axis(name: str, given: Any) -> np.ndarray:
    if not (isinstance(given, list) and given and all(isinstance(it, str) and it for it in given)):
        raise InputError(
            f"The axis '{name}' must be a list of text in quotes, not {given!r:.60}. A single "
            "value belongs in [fixed]."
        )
    _check_count(name, len(given))
    ((commonest, count),) = Counter(given).most_common(1)
    if count > 1:
        raise InputError(f"The axis '{name}' repeats the value {commonest!r:.60}.")
    return np.array(given, dtype=object)


def _axis(name: str, given: Any) -> np.ndarray:
    if isinstance(given, dict):
        values = _range(name, given)
    elif isinstance(given, list):
        _check_count(name, len(given))
        values = [read_number(value, f"Each value of the axis '{name}'") for value in given]
    else:
        raise InputError(f"The axis '{name}' must be {_FORMS}. A single value belongs in [fixed].")
    values = np.sort(values) + 0.0  # adding zero turns -0.0 into 0.0
    if (repeated := values[1:][values[1:] == values[:-1]]).size:
        raise InputError(f"The axis '{name}' repeats the value {repeated[0]:.12g}.")
    return values


def _range(name: str, given: dict[str, Any]) -> list[float]:
    check_keys(given, _RANGE_KEYS, f"the axis '{name}'")
    if not {"start", "stop"} <= given.keys() or ("count" in given) == ("step" in given):
        raise InputError(f"The axis '{name}' needs start, stop, and either count or step.")
    scale = given.get("scale", "linear")
    if scale not in _SCALES:
        raise unknown_name("scale", str(scale), _SCALES, owner=f"the axis '{name}'")
    numbers = {
        key: read_number(value, f"'{key}' of the axis '{name}'")
        for key, value in given.items()
        if key != "scale"
    }
    start, stop = numbers["start"], numbers["stop"]
    if "step" in numbers:
        if scale == "log":
            raise InputError(f"The axis '{name}' has a log scale, so give it a count, not a step.")
        return _stepped(name, start, stop, numbers["step"])

    if not numbers["count"].is_integer():
        raise InputError(f"'count' of the axis '{name}' must be a whole number.")
    count = int(numbers["count"])
    _check_count(name, count)
    if count == 1 and start != stop:
        raise InputError(f"The axis '{name}' needs a count of at least 2 to reach its stop.")
    if scale == "linear":
        return _progression(
            _typed(start), (_typed(stop) - _typed(start)) / max(count - 1, 1), count
        )
    if min(start, stop) <= 0:
        raise InputError(f"The axis '{name}' has a log scale, so start and stop must be above 0.")
    # Rounded, so that 10 is 10, and every machine's logarithm gives the same axis.
    values = [float(f"{value:.12g}") for value in np.geomspace(start, stop, count)]
    values[0], values[-1] = start, stop
    return values


def _stepped(name: str, start: float, stop: float, step: float) -> list[float]:
    if step == 0:
        raise InputError(f"'step' of the axis '{name}' cannot be 0.")
    steps = (_typed(stop) - _typed(start)) / _typed(step)
    if steps < 0:
        raise InputError(
            f"The axis '{name}' is empty: steps of {step:g} lead from {start:g} away from {stop:g}."
        )
    count = math.floor(steps + Fraction(1, 10**9)) + 1  # a step such as 1/12 is itself rounded
    _check_count(name, count)
    if count > 1 and abs(steps - (count - 1)) < 1e-9:
        return _progression(_typed(start), (_typed(stop) - _typed(start)) / (count - 1), count)
    return _progression(_typed(start), _typed(step), count)


def _progression(start: Fraction, step: Fraction, count: int) -> list[float]:
    """Exact until one last rounding, so that three steps of 0.1 are the 0.3 that a user types."""
    denominator = start.denominator * step.denominator
    first, stride = int(start * denominator), int(step * denominator)
    return [(first + place * stride) / denominator for place in range(count)]


def _typed(value: float) -> Fraction:
    return Fraction(repr(value))


def _check_count(name: str, count: int) -> None:
    if count < 1:
        raise InputError(f"The axis '{name}' is empty. It must be {_FORMS}.")
    if count > MAX_AXIS_VALUES:
        raise InputError(f"The axis '{name}' is past the limit of {MAX_AXIS_VALUES:,} values.")
