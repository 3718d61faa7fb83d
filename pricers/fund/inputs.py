"""The assumptions behind a fund's losses, and the checks on them."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError
from ..quantities import Domain, Parameter

MOST_BANKS = 2_000_000
MOST_FACTORS = 200
LEAST_PATHS, MOST_PATHS = 1_000, 20_000_000
# Importance sampling is trusted to bring 10,000 times as many paths into the tail, and 100 must be.
_LEAST_PLAIN_TAIL_PATHS = 0.01
_SHARE = Domain(0, 1)
_MONEY = Domain(0, 1e100)

PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("exposure", "money", "What is at stake if the bank fails", _MONEY),
        Parameter("default_probability", "probability", "Chance that the bank fails", _SHARE),
        Parameter("correlation", "ratio", "Correlation between two banks' assets", _SHARE),
        Parameter("severity", "ratio", "Mean share of the exposure that is lost", _SHARE),
        Parameter("severity_deviation", "ratio", "Deviation of that share", Domain(0, 0.5)),
        Parameter("degrees_of_freedom", "ratio", "Student-t degrees of freedom", Domain(1, 1e9)),
        Parameter("tail_weight", "ratio", "1 over the degrees of freedom; 0 is normal", _SHARE),
        Parameter("confidence", "probability", "Chance that the target fund suffices", _SHARE),
        Parameter("fund", "money", "Size of the fund", _MONEY),
        Parameter("probability_multiplier", "ratio", "Scales each probability", Domain(0, 1e9)),
        Parameter("revenue", "money", "What the premiums raise", _MONEY),
        Parameter("capital_charge", "ratio", "Cost of a unit of capital for the period", _SHARE),
        Parameter("paths", "count", "Paths", Domain(LEAST_PATHS, MOST_PATHS, whole=True)),
        Parameter("seed", "count", "Seed of the random numbers", Domain(0, 2**53, whole=True)),
    )
}


class NoAnswer(InputError):
    """Values that are each sound have no answer together. In a sweep, such a cell is NaN."""


class TooFewPaths(NoAnswer):
    """Too few of the paths reached the tail to measure it."""


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        if isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(given.astype(float), np.nan)
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}.") from error
    if (missing := np.flatnonzero(np.isnan(values))).size:
        where = f" at {missing.size:,} of its places, first {missing[0]}" if values.ndim else ""
        raise InputError(f"{name} is missing (NaN){where}. The fund needs every figure.")
    return values


def one_number(name: str, given: Any) -> float:
    value = _numbers(name, given)
    if value.ndim:
        raise InputError(f"{name} must be one number. To try several, sweep the fund.")
    PARAMETERS[name].check(value)
    return float(value)


def check_same_banks(**given: Any) -> None:
    """Figures are paired by place, so those with labels, as from pandas, must agree on them."""
    indexes = {name: it.index for name, it in given.items() if hasattr(it, "iloc")}
    for (name, labels), (other, others) in pairwise(indexes.items()):
        if len(labels) == len(others) and list(labels) != list(others):
            raise InputError(
                f"{name} and {other} do not have the same banks in the same order. Reindex one by "
                "the other, or pass arrays to pair them by place."
            )


def per_bank(**given: Any) -> list[np.ndarray]:
    """Each argument as one value for each bank."""
    columns = {name: _numbers(name, values) for name, values in given.items()}
    for name, values in columns.items():
        if values.ndim > 1:
            hint = " Give several factors as `loadings`." if name == "correlation" else ""
            raise InputError(f"{name} must be a number, or one for each bank.{hint}")
        PARAMETERS[name].check(values)
    lengths = {name: len(values) for name, values in columns.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{name} has {length:,}" for name, length in lengths.items())
        raise InputError(f"Each list needs one value for each bank, but {counts}.")
    banks = max(lengths.values(), default=1)
    if not 1 <= banks <= MOST_BANKS:
        raise InputError(f"The fund takes from 1 to {MOST_BANKS:,} banks, not {banks:,}.")
    return [np.broadcast_to(values, banks) for values in columns.values()]


def factor_loadings(banks: int | None, correlation: Any, loadings: Any) -> np.ndarray:
    """A row for each bank and a column for each factor. Given neither, banks are independent.

    With no number of `banks`, there are as many as these give.
    """
    if loadings is None:
        given = 0.0 if correlation is None else correlation
        exposure = np.zeros(banks or ())
        return np.sqrt(per_bank(exposure=exposure, correlation=given)[1])[:, None]
    if correlation is not None:
        raise InputError("Give `correlation` or `loadings`, not both.")
    rows = _numbers("loadings", loadings)
    banks = banks or len(np.atleast_1d(rows)) or 1
    rows = np.broadcast_to(rows, banks) if rows.ndim == 0 else rows
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or len(rows) != banks or not 1 <= rows.shape[1] <= MOST_FACTORS:
        raise InputError(
            f"loadings needs a row for each of the {banks:,} banks and from 1 to {MOST_FACTORS} "
            f"columns, one for each factor. Its shape is {np.shape(loadings)}."
        )
    lengths = np.hypot.reduce(np.abs(rows), axis=1)
    if (long := np.flatnonzero(lengths > 1 + 1e-9)).size:
        raise InputError(
            f"The loadings in row {long[0]} have length {lengths[long[0]]:.6g}, which is longer "
            "than 1: a bank's squared loadings must sum to at most 1."
        )
    return rows


def check_severity(severity: np.ndarray, deviation: np.ndarray) -> None:
    wide = (deviation > 0) & (deviation**2 >= severity * (1 - severity))
    if wide.any():
        mean, given = severity[wide][0], deviation[wide][0]
        raise NoAnswer(
            f"A severity_deviation of {given:g} is too wide for a severity of {mean:g}: a share "
            f"with that mean has a deviation below {np.sqrt(mean * (1 - mean)):.4g}."
        )


def path_count(paths: Any, banks: int) -> int:
    """By default 100,000, and down to 10,000 for very many banks, whose paths are slow."""
    if paths is None:
        return int(np.clip(400_000 // banks, 10, 100)) * 1000
    return int(one_number("paths", paths))


def tail_probability(confidence: Any, paths: int) -> float:
    """1 − confidence, if the paths can measure a tail that thin."""
    tail = 1 - one_number("confidence", confidence)
    if not 0 < tail < 1:
        raise InputError(f"confidence must be above 0 and below 1, not {confidence}.")
    if (needed := round(_LEAST_PLAIN_TAIL_PATHS / tail)) > paths * 1.001:
        more = f", or raise `paths` to {needed:,}" if needed <= MOST_PATHS else ""
        raise InputError(
            f"A confidence of {confidence} is too high for {paths:,} paths. Lower it{more}."
        )
    return tail
