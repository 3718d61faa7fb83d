"""Between equity and assets by compiled code, for a model whose equity is a European call."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...pricers import Formula
from ...pricers.toolkit import EuropeanCall, Routine, load, routines_for, run_formulas
from ..arrays import Floats, Table
from ..contract import Contract
from ..premiums import WITH_BORDER
from ..result import Status
from ..two_equation import implied_assets
from ..windows import Windows
from . import series_kernel as kernel
from .call_formulas import DEVIATION_WITH_JUMPS, WITH_JUMPS, WITHOUT_JUMPS, CallFormulas


@dataclass(frozen=True)
class CallInverse:
    """See `Inverse` for what each method gives."""

    contract: Contract
    call: EuropeanCall

    @cached_property
    def strike(self) -> Floats:
        owed = self.contract.value(self.call.owed) if self.call.owed else 1.0
        return self.contract.terms["forbearance"] * owed

    @cached_property
    def _jumps(self) -> dict[str, Any]:
        names = {"mean": self.call.mean_jumps, "size": self.call.jump}
        return {key: self.contract.value(name) if name else 0.0 for key, name in names.items()}

    @property
    def _formulas(self) -> CallFormulas:
        return WITH_JUMPS if self.call.mean_jumps else WITHOUT_JUMPS

    @cached_property
    def _root_maturity(self) -> Floats:
        return np.sqrt(self.contract.terms["maturity"])

    def two_equations(self, equity: Floats, observed: Table) -> Table:
        equity, volatility = equity / self.strike, observed["equity_volatility"]
        if self.call.mean_jumps:
            known = {"equity_deviation": volatility * self._root_maturity}
            steps = [DEVIATION_WITH_JUMPS, WITH_JUMPS.assets]
            found = self._run(steps, log_equity=np.log(equity), **known)
            return self._state(np.exp(found["u"]), found["s"] / self._root_maturity)
        # An absurd cell is blanked, lest it be refused for all.
        equity = np.where((equity > 1e-40) & (equity < 1e40), equity, np.nan)
        volatility = np.where(volatility < 1000, volatility, np.nan)
        found = implied_assets(equity, volatility, 1, self.contract.terms["maturity"], 1, 0)
        return self._state(found["asset_value"], found["asset_volatility"])

    def assets(self, equity: Floats, state: Table) -> Table:
        volatility = state[self.contract.bank.risk]
        known = {"log_equity": np.log(equity / self.strike), "s": volatility * self._root_maturity}
        return self._state(np.exp(self._run([self._formulas.assets], **known)["u"]), volatility)

    def equity(self, state: Table) -> Table:
        found = self._run([self._formulas.equity], **self._place(state))
        volatility = state[self.contract.bank.risk] * found["elasticity"]
        return {"equity": self.strike * found["equity"], "equity_volatility": volatility}

    def closure(self, state: Table) -> Table:
        place = self._place(state)
        chances = self._run([self._formulas.closure], **place)
        closed = np.minimum(chances["closed"], 1)
        distance = place["u"] / place["s"] - place["s"] / 2
        if (jumping := np.asarray(self._jumps["mean"] * self._jumps["size"] < 0)).any():
            from scipy.special import ndtri

            equal = np.where(closed < 0.5, -ndtri(closed), ndtri(chances["survives"]))
            distance = np.where(jumping & np.isfinite(equal), equal, distance)
        return {"distance_to_default": distance, "default_probability": closed}

    def fit_series(self, equity: Floats, windows: Windows, by_likelihood: bool) -> Table:
        cells, levels, even = windows.cells, windows.levels, np.ones(len(windows.levels))
        # Only the rate differs between cells, and it does not move the jumps.
        jumps = [float(np.max(it, initial=-np.inf)) for it in self._jumps.values()]
        # What follows the fit is asked for now, so that other cores can compile it meanwhile.
        later = [self._formulas.closure, *[self._formulas.assets] * by_likelihood]
        priced = routines_for(self.contract.model, WITH_BORDER)
        load([_fitter(jumps), *(it.routine for it in later), *priced], "the calibration")
        results, _ = fit_points(
            by_likelihood,
            Points(levels, np.zeros(len(levels)), even, even * self._root_maturity),
            cells["first"],
            cells["return_count"] + 1,
            shifts=np.log(equity / self.strike) - levels[cells["first"] + cells["return_count"]],
            step_scales=cells["step"],
            jumps=jumps,
        )
        state = self._state(np.exp(results[kernel.LAST_LOG_ASSETS]), results[kernel.VOLATILITY])
        state["status"][results[kernel.BROKE_DOWN] > 0] = Status.NOT_CONVERGED
        return state | ({"asset_volatility_error": results[kernel.ERROR]} if by_likelihood else {})

    def _place(self, state: Table) -> Table:
        size, volatility = (state[name] for name in self.contract.bank.unknowns)
        return {"u": np.log(size / self.strike), "s": volatility * self._root_maturity}

    def _state(self, over_strike: Floats, volatility: Floats) -> Table:
        bank = self.contract.bank
        status = np.where(np.isnan(over_strike), Status.NO_SOLUTION, Status.OK)
        return {bank.size: self.strike * over_strike, bank.risk: volatility, "status": status}

    def _run(self, formulas: list[Formula], **known: Any) -> Table:
        arguments = {name: np.asarray(it, float) for name, it in (self._jumps | known).items()}
        wanted = [name for formula in formulas for name in formula.gives]
        return run_formulas(formulas, arguments, wanted, "the inversion of equity")


class Points(NamedTuple):
    """Points of equity series, laid end to end."""

    log_equity: Floats  # ln(E/K)
    log_strike: Floats  # ln K, up to a constant
    steps: Floats  # since the point before
    root_maturity: Floats


def _fitter(jumps: Any) -> Routine:
    return kernel.FIT_JUMPING_WINDOWS if jumps[0] > 0 else kernel.FIT_WINDOWS


def fit_points(
    by_likelihood: bool,
    points: Points,
    firsts: Any,
    lengths: Any,
    *,
    shifts: Any = 0.0,
    step_scales: Any = 1.0,
    jumps: Any = (0.0, 0.0),
) -> tuple[Floats, Floats]:
    """Fits windows of points. Gives a row for each kernel result, and ln(V/K) by point."""
    count = len(firsts)
    results, paths = np.empty((count, kernel.RESULTS)), np.empty(len(points.log_equity))
    lengths = np.full(count, lengths, dtype=np.int64)
    _fitter(jumps)(
        by_likelihood,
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
