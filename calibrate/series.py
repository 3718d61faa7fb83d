"""Fit the volatility of assets to a series of equity values."""

import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..pricers.errors import InputError, unknown_name
from ..pricers.toolkit import as_floats, common_shape
from .arrays import Floats, Table
from .assessment import premium_intervals
from .contract import Contract
from .inverting import series_kernel as kernel
from .inverting.call_inverse import Points, fit_points
from .premiums import PREMIUMS, premiums
from .terms import COMMON_TERMS, DEFAULT_MODEL, premium_model
from .windows import DAYS_A_YEAR

_AT_THE_END = ("asset_volatility", "asset_drift", *PREMIUMS)
_ERRORS = ("asset_volatility_error", *(f"{n}_{end}" for n in PREMIUMS for end in ("low", "high")))
OUTPUTS = {
    "iterative": ("asset_value", *_AT_THE_END),
    "mle": ("asset_value", *_AT_THE_END, *_ERRORS),
}
LEAST_POINTS = 3


def fit_series(
    equity: ArrayLike,
    liabilities: ArrayLike,
    dt: ArrayLike = 1 / 252,
    method: str = "mle",
    maturity: ArrayLike = 1,
    forbearance: ArrayLike = 0.97,
    rate: ArrayLike = 0,
) -> Mapping[Any, Any]:
    """Estimate a bank's asset volatility, and its path of assets, from its equity over time.

    Equity is a call on the assets struck at forbearance·liabilities·exp(−rate·maturity). The
    "iterative" method finds the volatility that equals the sample volatility of the assets that it
    implies. "mle" maximises Duan's likelihood, and also gives standard errors.

    Time runs along the last axis, oldest first, and other axes hold separate series. All the
    arguments broadcast, so liabilities, rates and maturities may change. They are taken as given:
    a share issue or a new balance sheet is read as a move in assets. `dt` is the years between
    points: one number, or one for each step.

    Returns:
        `asset_value` at each point; `asset_volatility` and `asset_drift`; and the `guarantee` and
        `fair_premium` of `ronn_verma` at the last point. "mle" adds `asset_volatility_error` and
        the 95% intervals `guarantee_low`, `guarantee_high`, `fair_premium_low` and
        `fair_premium_high`. A series that holds a NaN, or never moves, gives NaN. A DataArray of
        equity gives a Dataset, with time along its dimension of dates.
    """
    if method not in OUTPUTS:
        raise unknown_name("method", str(method), OUTPUTS, owner="a series")
    if hasattr(equity, "columns"):
        raise InputError(
            "equity is a DataFrame, but time must run along the last axis. Give one column, or "
            "frame.to_numpy().T, or use calibrate_panel."
        )
    arguments = (equity, liabilities, maturity, forbearance, rate)
    if (xr := sys.modules.get("xarray")) and isinstance(equity, xr.DataArray):
        return _fit_labelled(xr, arguments, dt, method)
    _check_dates(getattr(equity, "index", None), dt)
    return _fit(*arguments, dt=dt, method=method)


def _fit(*arguments: ArrayLike, dt: ArrayLike, method: str) -> "SeriesFit":
    names = ("equity", "liabilities", "maturity", "forbearance", "rate")
    given = {name: _numbers(name, values) for name, values in zip(names, arguments, strict=True)}
    shape = common_shape(given)
    if given["equity"].ndim == 0 or given["equity"].shape[-1] < LEAST_POINTS:
        raise InputError(f"equity must be a series of at least {LEAST_POINTS} values.")

    owed = given["liabilities"] * np.exp(-given["rate"] * given["maturity"])
    strike = given["forbearance"] * owed
    rows = np.empty((4, *shape))
    rows[0], rows[1] = np.log(given["equity"] / strike), np.log(strike)
    rows[2], rows[3] = _steps(dt, shape), np.sqrt(given["maturity"])
    firsts = np.arange(0, rows[0].size, shape[-1])
    results, paths = fit_points(method == "mle", Points(*rows.reshape(4, -1)), firsts, shape[-1])
    results = results.reshape(kernel.RESULTS, *shape[:-1])

    volatility = results[kernel.VOLATILITY, ...]
    fit = {
        "asset_value": strike * np.exp(paths.reshape(shape)),
        "asset_volatility": volatility,
        "asset_drift": np.asarray(results[kernel.LOG_DRIFT] + volatility**2 / 2),
    }
    if method == "mle":
        fit["asset_volatility_error"] = results[kernel.ERROR, ...]
    now = {**given, "owed": owed, "asset_value": fit["asset_value"]}
    now = {
        name: np.array(values[..., -1] if values.ndim else values) for name, values in now.items()
    }
    return SeriesFit(OUTPUTS[method], fit, now)


class SeriesFit(Mapping[str, Floats]):
    """A fit's results. Premiums cost more than a short fit, so they wait until asked for."""

    def __init__(self, names: tuple[str, ...], fit: Table, last_point: Table) -> None:
        self._names, self._fit, self._last_point = names, fit, last_point
        self._volatility = {name: fit[name].copy() for name in fit if "volatility" in name}

    def __getitem__(self, name: str) -> Floats:
        return self._fit[name] if name in self._fit else self._premiums[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return repr(dict(self))

    @cached_property
    def _premiums(self) -> Table:
        now, fit = self._last_point, self._volatility
        contract = Contract(
            premium_model(DEFAULT_MODEL), {name: now[name] for name in COMMON_TERMS}
        )
        bank = contract.bank
        fit = fit | {
            bank.size: now["asset_value"] / now["owed"],
            bank.risk: fit["asset_volatility"],
        }
        found = premiums(contract, fit)
        if "asset_volatility_error" in fit:
            found |= premium_intervals(contract, now["equity"] / now["owed"], fit)
        return found


def _check_dates(index: object, dt: ArrayLike) -> None:
    """Refuse dates that show the series to run backwards, or `dt` to be far from their steps."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < LEAST_POINTS:
        return
    if not index.is_monotonic_increasing:
        raise InputError("The dates of equity must run oldest first. Sort it by date.")
    step = float(np.diff(index.values).mean() / np.timedelta64(1, "D")) / DAYS_A_YEAR
    if np.ndim(dt) == 0 and not step / 3 < (given := float(_numbers("dt", dt))) < step * 3:
        raise InputError(
            f"dt is {given:.3g} years, but the dates of equity are {step:.3g} years apart on "
            f"average. Give dt={step:.3g}, or each step in years."
        )


def _numbers(name: str, given: ArrayLike) -> Floats:
    values = as_floats(name, given)
    if name in COMMON_TERMS:
        COMMON_TERMS[name].check(values)
    elif (wrong := np.isinf(values) | (values <= 0)).any():
        raise InputError(f"{name} must be finite and above 0, not {values[wrong].flat[0]:g}.")
    return values


def _steps(dt: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """The years before each point. The first point has none."""
    given, steps, points = _numbers("dt", dt), np.ones(shape), shape[-1]
    if given.shape[-1:] == (points,) and np.isnan(given[..., 0]).all():
        given = given[..., 1:]  # as pandas' diff() gives them
    try:
        steps[..., 1:] = given
    except ValueError as error:
        raise InputError(
            f"dt must be one number, or the {points - 1:,} steps between the {points:,} points, "
            f"such as np.diff(years). It has the shape {given.shape}."
        ) from error
    return steps


def _fit_labelled(xr: Any, arguments: tuple[Any, ...], dt: ArrayLike, method: str) -> Any:
    equity, names = arguments[0], OUTPUTS[method]
    dated = [dim for dim in equity.dims if equity.ndim == 1 or equity[dim].dtype.kind == "M"]
    if len(dated) != 1:
        raise InputError("equity needs exactly one dimension of dates, for time to run along.")
    if any(np.ndim(values) and not isinstance(values, xr.DataArray) for values in arguments):
        raise InputError("When equity is a DataArray, the others must be DataArrays or numbers.")
    _check_dates(equity.indexes.get(dated[0]), dt)

    def fit(*arrays: ArrayLike) -> tuple[Any, ...]:
        return tuple(map(_fit(*arrays, dt=dt, method=method).__getitem__, names))

    found = xr.apply_ufunc(
        fit,
        *xr.broadcast(*xr.align(*map(xr.DataArray, arguments), join="exact")),
        input_core_dims=[dated] * len(arguments),
        output_core_dims=[dated if name == "asset_value" else [] for name in names],
        dask="parallelized",
        output_dtypes=[float] * len(names),
        dask_gufunc_kwargs={"allow_rechunk": True},
        keep_attrs=False,
    )
    return xr.Dataset(dict(zip(names, found, strict=True)))
