"""From equity to assets under a contract's terms, by each method, over arrays of cells."""

from typing import Any, NamedTuple

import numpy as np

from ..pricers.engine.formula import BatchFormula
from ..pricers.engine.graph import evaluate
from . import series_kernel as kernel
from .arrays import Floats, Table
from .contract import PREMIUMS, Contract
from .inversion import assets_at_deviation, deviation_with_jumps
from .two_equation import implied_assets

NORMAL_97_5 = 1.959963984540054

_FORMULAS = (
    BatchFormula(deviation_with_jumps, "s"),
    BatchFormula(assets_at_deviation, "u elasticity"),
)


class Points(NamedTuple):
    """Points of equity series, laid end to end."""

    log_equity: Floats  # ln(E/K)
    log_strike: Floats  # ln K, up to a constant
    steps: Floats  # since the point before
    root_maturity: Floats


def _run(contract: Contract, cells: Table, wanted: tuple[str, ...], **known: Any) -> Table:
    """Runs the inversion from `s`, or else from `equity_deviation`."""
    strike = contract.closure_point(cells["liabilities"])
    given = {
        "log_equity": np.log(cells["market_value"] / strike),
        "mean": contract.expected_jumps,
        "size": contract["jump_size"],
        **known,
    }
    arguments = {name: np.asarray(values, dtype=float) for name, values in given.items()}
    formulas = _FORMULAS[1:] if "s" in known else _FORMULAS
    found = evaluate(formulas, arguments, wanted, "the inversion of equity")
    return found | {"asset_value": strike * np.exp(found["u"])}


def solve_two_equations(contract: Contract, cells: Table, equity_volatility: Floats) -> Table:
    """The assets at which the model gives the cells' market value, and this volatility of it."""
    maturity = contract["maturity"]
    if contract.has_jumps:
        deviation = equity_volatility * np.sqrt(maturity)
        found = _run(contract, cells, ("u", "s"), equity_deviation=deviation)
        volatility = found["s"] / np.sqrt(maturity)
        return {"asset_value": found["asset_value"], "asset_volatility": volatility}
    # In units of the closure point, and with an absurd cell blanked lest it be refused for all.
    strike = contract.closure_point(cells["liabilities"])
    equity = cells["market_value"] / strike
    sane = (equity > 1e-40) & (equity < 1e40)
    equity_volatility = np.where(equity_volatility < 1000, equity_volatility, np.nan)
    found = implied_assets(np.where(sane, equity, np.nan), equity_volatility, 1, maturity, 1, 0)
    return found | {"asset_value": strike * found["asset_value"]}


def equity_volatility_of(contract: Contract, cells: Table) -> Floats:
    """The volatility of equity that the cells' `asset_volatility` implies."""
    s = cells["asset_volatility"] * np.sqrt(contract["maturity"])
    return cells["asset_volatility"] * _run(contract, cells, ("u", "elasticity"), s=s)["elasticity"]


def premium_intervals(contract: Contract, cells: Table, fit: Table) -> Table:
    """The premiums at each end of the volatility's 95% interval, which is even in its logarithm.

    A higher volatility also explains the same equity with fewer assets, so the assets are implied
    again at each end. Both changes raise the premium, so the ends map to the ends.
    """
    volatility = fit["asset_volatility"]
    reach = NORMAL_97_5 * fit["asset_volatility_error"] / volatility
    ends = volatility * np.exp(np.clip([-reach, reach], -10, 10))
    assets = _run(contract, cells, ("u",), s=ends * np.sqrt(contract["maturity"]))["asset_value"]
    priced = contract.price(PREMIUMS, cells["liabilities"], assets, ends)
    return {
        f"{name}_{end}": priced[name][place, ...]
        for name in PREMIUMS
        for place, end in enumerate(("low", "high"))
    }


def fit_points(
    method: str,
    points: Points,
    firsts: Any,
    lengths: Any,
    *,
    shifts: Any = 0.0,
    step_scales: Any = 1.0,
    jumps: tuple[float, float] = (0.0, 0.0),
) -> tuple[Floats, Floats]:
    """Fits windows of points. Gives a row for each kernel result, and ln(V/K) by point."""
    count = len(firsts)
    results, paths = np.empty((count, kernel.RESULTS)), np.empty(len(points.log_equity))
    lengths = np.full(count, lengths, dtype=np.int64)
    kernel.FIT_WINDOWS(
        method == "mle",
        count,
        np.ascontiguousarray(firsts, dtype=np.int64),
        lengths,
        np.full(count, shifts, dtype=float),
        np.full(count, step_scales, dtype=float),
        *points,
        *jumps,
        np.empty(kernel.WORK_ROWS * lengths.max(initial=0)),
        results,
        paths,
    )
    return results.T, paths


def fit_windows(method: str, contract: Contract, cells: Table, levels: Floats) -> Table:
    """Fits each cell's window, with the closure point held and equity rebuilt from the returns."""
    strike, even = contract.closure_point(cells["liabilities"]), np.ones(len(levels))
    last = cells["first"] + cells["return_count"]
    results, _ = fit_points(
        method,
        Points(levels, np.zeros(len(levels)), even, even * np.sqrt(contract["maturity"])),
        cells["first"],
        cells["return_count"] + 1,
        shifts=np.log(cells["market_value"] / strike) - levels[last],
        step_scales=cells["step"],
        jumps=(contract.expected_jumps, contract["jump_size"]),
    )
    return {
        "asset_value": strike * np.exp(results[kernel.LAST_LOG_ASSETS]),
        "asset_volatility": results[kernel.VOLATILITY],
        "asset_volatility_error": results[kernel.ERROR],
    }
