"""The iterative and the likelihood estimator under any model whose assets have one volatility.

Each is a root in the volatility. With an exposure to the rate, that is solved for at each trial.
"""

import numpy as np

from ..arrays import Floats, Rows, Table
from ..contract import Contract, take
from ..result import Status
from ..windows import Windows
from .roots import find_roots
from .searches import SizeSearch, elasticity, search_risk

POINTS_AT_ONCE = 50_000
# The likelihood holds a difference already, so its slope is taken over a wider step than that,
# and its curvature over a wider one again. Both are in standard deviations of one return.
SLOPE_STEP, CURVATURE_STEP = 1e-3, 2e-2


def fit_windows(contract: Contract, equity: Floats, windows: Windows, by_likelihood: bool) -> Table:
    """Each cell's state and status, from its window."""
    points = np.cumsum(windows.cells["return_count"] + 1)
    edges = np.flatnonzero(np.diff(points // POINTS_AT_ONCE)) + 1
    fits = [
        _Series(contract.take(rows), equity[rows], windows, rows, by_likelihood).fit()
        for rows in np.split(np.arange(len(equity)), edges)
    ]
    return {name: np.concatenate([fit[name] for fit in fits]) for name in fits[0]}


class _Series:
    """Some windows, with their points laid end to end."""

    def __init__(
        self, contract: Contract, equity: Floats, windows: Windows, rows: Rows, by_likelihood: bool
    ) -> None:
        self.contract, self.bank, self.by_likelihood = contract, contract.bank, by_likelihood
        self.cells = cells = take(windows.cells, rows)
        self.lengths = cells["return_count"] + 1
        self.ends = np.cumsum(self.lengths)
        self.everywhere = np.arange(len(rows))
        points, cell = self._points(self.everywhere)
        last = (cells["first"] + cells["return_count"])[cell]
        source = last + points - (self.ends - 1)[cell]

        # Book liabilities are held, so their present value moves only if the model has rates.
        self.log_owed = self.rates = np.zeros(len(points))
        if exposure := self.bank.rate_exposure:
            self.rates = windows.rates[source] - windows.rates[last]
            self.log_owed = -contract.take(cell).value(exposure.liability_duration) * self.rates
            self.exposures = np.zeros(len(rows))
        growth = windows.levels[source] - windows.levels[last] - self.log_owed
        self.equity = equity[cell] * np.exp(growth)
        self.search = SizeSearch(contract.take(cell), self.equity)

    def fit(self) -> Table:
        points, cell = self._points(self.everywhere)
        riskless = np.log(self.contract.take(cell).closure_point + self.equity)
        guess = np.sqrt(self._covariance(riskless, riskless, self.everywhere))
        tolerance = 1e-5 if self.by_likelihood else 1e-9
        found = search_risk(self.contract, self._volatility_equation, guess, tolerance)
        risks = self._with_exposure(found.x, self.everywhere)
        fit = self.search.solve(risks, points[self.ends - 1])
        fit["status"] = np.where(found.status == Status.OK, fit["status"], found.status)
        out_of_reach = np.logical_or.reduceat(self.search.out_of_reach, self.ends - self.lengths)
        fit["status"][out_of_reach] = Status.NO_SOLUTION
        if self.by_likelihood:
            lower, upper = (
                self._volatility_equation(found.x * np.exp(step), self.everywhere)
                for step in (-CURVATURE_STEP, CURVATURE_STEP)
            )
            curvature = self.cells["return_count"] * (upper - lower) / (2 * CURVATURE_STEP)
            error = found.x / np.sqrt(np.where(curvature > 0, curvature, np.nan))
            fit["asset_volatility_error"] = error
        return fit

    def _volatility_equation(self, volatility: Floats, rows: Rows) -> Floats:
        risks = self._with_exposure(volatility, rows)
        if self.by_likelihood:
            return self._score(risks, rows, self.bank.risk, volatility)
        _, noise = self._imply(risks, rows)
        return np.log(volatility) - np.log(self._covariance(noise, noise, rows)) / 2

    def _with_exposure(self, volatility: Floats, rows: Rows) -> Table:
        """The unknowns but for size: this volatility, and the exposure that fits best with it."""
        if not self.bank.rate_exposure:
            return {self.bank.risk: volatility}
        name, rate_volatility = (
            self.bank.rate_exposure.elasticity,
            self.cells["rate_deviation"][rows],
        )
        scale = volatility / rate_volatility

        def equation(exposure: Floats, at: Rows) -> Floats:
            risks = {self.bank.risk: volatility[at], name: exposure}
            if self.by_likelihood:
                return self._score(risks, rows[at], name, scale[at])
            _, noise = self._imply(risks, rows[at])
            left = self._covariance(noise, self.rates[self._points(rows[at])[0]], rows[at])
            return -left / (volatility * rate_volatility)[at]

        guess = np.where(np.isnan(volatility), np.nan, self.exposures[rows])
        limits = self.contract.model.parameter(name).domain.ends
        tolerance = 1e-5 if self.by_likelihood else 1e-9
        found = find_roots(equation, guess, 1 / scale, limits, reach=5, tolerance=tolerance).x
        self.exposures[rows] = np.where(np.isnan(found), self.exposures[rows], found)
        return {self.bank.risk: volatility, name: found}

    def _score(self, risks: Table, rows: Rows, name: str, scale: Floats) -> Floats:
        """The slope of `_misfit` in one unknown, for a move of `scale`."""
        lower, upper = (
            self._misfit(risks | {name: risks[name] + step * scale}, rows)
            for step in (-SLOPE_STEP, SLOPE_STEP)
        )
        return (upper - lower) / (2 * SLOPE_STEP)

    def _misfit(self, risks: Table, rows: Rows) -> Floats:
        """Minus the log likelihood for each return, with the drift profiled out."""
        state, noise = self._imply(risks, rows)
        volatility, cell = risks[self.bank.risk], self._points(rows)[1]
        jacobian = np.log(elasticity(self.contract.take(cell), state))
        variance = self._covariance(noise, noise, rows)
        return np.log(volatility) + variance / (2 * volatility**2) + self._mean(jacobian, rows)

    def _imply(self, risks: Table, rows: Rows) -> tuple[Table, Floats]:
        """The state at each point of these windows, and ln(assets) less what the rate explains."""
        points, _ = self._points(rows)
        by_point = {name: np.repeat(it, self.lengths[rows]) for name, it in risks.items()}
        state = self.search.solve(by_point, points)
        noise = np.log(state[self.bank.size]) + self.log_owed[points]
        if exposure := self.bank.rate_exposure:
            noise -= state[exposure.elasticity] * self.rates[points]
        return state, noise

    def _points(self, rows: Rows) -> tuple[Rows, Rows]:
        """The places of these windows' points, and the window that each is in."""
        lengths = self.lengths[rows]
        gaps = np.repeat(self.ends[rows] - np.cumsum(lengths), lengths)
        return np.arange(len(gaps)) + gaps, np.repeat(rows, lengths)

    def _mean(self, values: Floats, rows: Rows) -> Floats:
        """Over each window's points but the first."""
        lengths = self.lengths[rows]
        starts = np.cumsum(lengths) - lengths
        values = values.copy()
        values[starts] = 0
        return np.add.reduceat(values, starts) / (lengths - 1)

    def _covariance(self, first: Floats, second: Floats, rows: Rows) -> Floats:
        """Of the changes in two paths, a year."""
        first, second = np.diff(first, prepend=0), np.diff(second, prepend=0)
        moment = self._mean(first * second, rows) - self._mean(first, rows) * self._mean(
            second, rows
        )
        return moment / self.cells["step"][rows]
