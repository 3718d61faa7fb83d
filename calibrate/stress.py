"""Stress: a panel's banks under other terms, and after shocks to their equity and their assets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..pricers import InputError, Model
from ..pricers.errors import unknown_name
from .arrays import Floats, Table
from .assessment import assess, own_unknowns
from .baseline import Baseline
from .contract import Contract, take
from .result import MONEY, Status, column_attrs, spread_out
from .shocks import HOLDS, READ, SHOCKS, check_shock, shocked
from .terms import bank_of, check_terms, terms_of
from .totals import TOTALS as ALL_TOTALS
from .totals import sum_of_banks

BANK_OUTPUTS = (
    "market_value",
    "equity_volatility",
    "asset_value",
    "asset_volatility",
    "solvency",
    "distance_to_default",
    "default_probability",
    "guarantee",
    "fair_premium",
    "critical_solvency",
    "insurable",
    "capital_shortfall",
    "guarantee_value",
    "deposit_premium",
)
_SUMMED = ("total_guarantee_value", "total_capital_shortfall", "uninsurable_banks")
TOTALS = {
    **{name: ALL_TOTALS[name] for name in _SUMMED},
    "banks_left_out": ("count", "Banks that the totals leave out, as they were not calibrated"),
}


@dataclass(frozen=True)
class Stress:
    """`hold` is what an equity shock leaves as it was. A scenario gives shocks and terms."""

    baseline: Baseline
    model: Model
    hold: str

    @property
    def outputs(self) -> list[str]:
        """Those that each bank has, but for its status."""
        given = [name for name in BANK_OUTPUTS if name in self.baseline.cells]
        return given + own_unknowns(Contract(self.model, {}))

    def attrs(self, name: str) -> dict[str, Any]:
        """The unit and the long name of an output, a total, a shock or a term."""
        if about := SHOCKS.get(name) or TOTALS.get(name):
            is_book = self.baseline.is_book and about[0] == MONEY
            return {"units": about[0], "long_name": about[1] + ", at book values" * is_book}
        return column_attrs(name, self.model, book=self.baseline.is_book)

    def check(self, scenario: Mapping[str, Any]) -> None:
        """Refuses a scenario that has no meaning. Its arrays need not broadcast."""
        if self.hold not in HOLDS:
            raise unknown_name("hold", str(self.hold), HOLDS)
        for name in scenario.keys() & SHOCKS:
            check_shock(name, np.asarray(scenario[name]), self.model, bool(self.baseline.risks))
        if bank_of(self.model).rate_exposure and not self.baseline.contract.bank.rate_exposure:
            raise InputError(
                f"{self.model.name} needs each bank's exposure to the rate, which this calibration "
                "did not estimate. Calibrate under that model."
            )
        changed = {name: values for name, values in scenario.items() if name not in SHOCKS}
        terms = self.baseline.terms_under(self.model)
        check_terms(self.model, terms | changed, others=SHOCKS)
        ends = np.ix_(*([np.min(it), np.max(it)] for it in changed.values()))
        typical = {name: np.median(values) for name, values in terms.items()}
        Contract(self.model, typical | dict(zip(changed, ends, strict=True))).check()

    def run(self, scenario: Mapping[str, Any]) -> Table:
        """Each bank's results, shaped (bank, *grid), and the totals, shaped as the grid.

        The scenario's values broadcast into the grid. The totals cover the calibrated banks, and
        are NaN wherever one of those has no solution, so that they always cover the same banks.
        """
        baseline, grid = self.baseline, np.broadcast_shapes(*map(np.shape, scenario.values()))
        calibrated, scenarios = baseline.status == Status.OK, int(np.prod(grid))
        count = int(calibrated.sum())
        bank = np.repeat(np.arange(count), scenarios)
        given = {
            name: np.broadcast_to(values, (count, *grid)).ravel() if np.ndim(values) else values
            for name, values in scenario.items()
        }
        terms = take(baseline.terms_under(self.model), bank)
        terms |= {name: given[name] for name in terms_of(self.model) if name in given}
        contract = Contract(self.model, terms)
        cells, state = shocked(contract, baseline.take(bank, READ), given, self.hold)
        outcome, columns = assess(contract, cells, state)
        columns = cells | columns

        status = np.repeat(baseline.status, scenarios).astype(np.int8).reshape(-1, *grid)
        results = spread_out(status, outcome, {name: columns[name] for name in self.outputs})

        solved = (outcome == Status.OK).reshape(count, *grid).all(axis=0)

        def total(values: Floats) -> Floats:
            return np.where(solved, sum_of_banks(values.reshape(count, *grid)), np.nan)

        return results | {
            "total_guarantee_value": total(columns["guarantee_value"]),
            "total_capital_shortfall": total(columns["capital_shortfall"]),
            "uninsurable_banks": total(1 - columns["insurable"]),
            "banks_left_out": np.full(grid, float((~calibrated).sum())),
        }
