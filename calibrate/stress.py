"""Stress: recalibrate a panel's banks under shocked markets and other terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..pricers.errors import InputError, unknown_name
from .arrays import Floats, Table
from .contract import Contract
from .equity import equity_volatility_of, solve_two_equations
from .result import ANNUAL, MONEY, SHARE, Status
from .settings import COMMON_TERMS, PREMIUM_PARAMETERS, check_terms

# What a scenario can change, with unit and long name.
SCENARIO = {
    "equity_shock": ("share", "Change in the market value of equity: -0.3 is a fall of 30%"),
    "volatility_multiplier": ("ratio", "Multiplies the volatility of equity"),
    "forbearance": ("ratio", "Share of liabilities at which a bank is closed"),
    "maturity": ("years", "Time to the next audit"),
    "rate": (ANNUAL, "Riskless rate"),
    "dividend_yield": (ANNUAL, "Dividends as a share of assets"),
    "jump_intensity": (ANNUAL, "Risk-neutral number of jumps"),
    "jump_size": ("share", "Change in assets at a jump"),
    "deposit_rate": (ANNUAL, "Rate that deposits earn"),
    "liquidation_cost": (SHARE, "The insurer's cost of closing a bank"),
}
NO_SHOCK = {"equity_shock": 0.0, "volatility_multiplier": 1.0}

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
TOTALS = {
    "total_guarantee_value": (MONEY, "Total value of the guarantee"),
    "total_capital_shortfall": (MONEY, "Total capital needed to reach the critical border"),
    "uninsurable_banks": ("count", "Banks at or below the critical border"),
    "banks_left_out": ("count", "Banks that the totals leave out, as they were not calibrated"),
}


@dataclass(frozen=True)
class Baseline:
    """A calibration on one date. `cells` and `terms` cover only the banks whose status is OK."""

    status: NDArray[np.int8]
    cells: Table
    premium_model: str
    terms: dict[str, Any]

    @classmethod
    def of(cls, columns: Table, settings: Mapping[str, Any]) -> "Baseline":
        """From a result's columns on one date, a value for each bank, and its settings."""
        ok = columns["status"] == Status.OK
        cells = {name: values[ok] for name, values in columns.items()}
        cells.setdefault("deposits", np.full(ok.sum(), np.nan))
        model = settings["premium_model"]
        names = [name for name in (*COMMON_TERMS, *PREMIUM_PARAMETERS[model]) if name in settings]
        terms = {name: cells.get(name, settings[name]) for name in names}
        # A series method's fit does not satisfy the two equations with the sample volatility of
        # equity, but it does with the one that it implies. Shocking that keeps the baseline.
        cells["fitted_volatility"] = (
            cells["equity_volatility"]
            if settings["method"] == "ronn-verma"
            else equity_volatility_of(Contract(model, terms), cells)
        )
        return cls(columns["status"], cells, model, terms)

    def terms_under(self, premium_model: str) -> dict[str, Any]:
        """The calibration's terms, less the parameters that another premium model lacks."""
        names = (*COMMON_TERMS, *PREMIUM_PARAMETERS[premium_model])
        return {name: self.terms[name] for name in names if name in self.terms}


def check_scenario(baseline: Baseline, premium_model: str, scenario: Mapping[str, Any]) -> None:
    if premium_model not in PREMIUM_PARAMETERS:
        raise unknown_name("premium model", premium_model, PREMIUM_PARAMETERS)
    for name in scenario:
        if name not in SCENARIO:
            raise unknown_name("parameter", name, SCENARIO, owner="a stress sweep")
    if (least := np.min(scenario.get("equity_shock", 0))) <= -1:
        raise InputError(f"equity_shock must be above -1, not {least:g}. A fall of 30% is -0.3.")
    if (least := np.min(scenario.get("volatility_multiplier", 1))) <= 0:
        raise InputError(f"volatility_multiplier must be above 0, not {least:g}.")
    changed = {name: values for name, values in scenario.items() if name not in NO_SHOCK}
    check_terms(premium_model, baseline.terms_under(premium_model) | changed)


def stress(baseline: Baseline, premium_model: str, scenario: Mapping[str, Any]) -> Table:
    """Each bank's results, shaped (bank, *grid), and the totals, shaped as the grid.

    The scenario's values broadcast into the grid. The totals cover the calibrated banks, and are
    NaN wherever one of those has no solution, so that they always cover the same banks.
    """
    grid = np.broadcast_shapes(*map(np.shape, scenario.values()))
    calibrated = baseline.status == Status.OK

    def by_bank(values: Any) -> Any:
        return np.reshape(values, (-1, *[1] * len(grid)))

    cells = {name: by_bank(values) for name, values in baseline.cells.items()}
    terms = {name: by_bank(value) for name, value in baseline.terms_under(premium_model).items()}
    terms |= NO_SHOCK | dict(scenario)
    multiplier = terms.pop("volatility_multiplier")
    cells["market_value"] = cells["market_value"] * (1 + terms.pop("equity_shock"))
    contract = Contract(premium_model, terms)
    fit = solve_two_equations(contract, cells, cells["fitted_volatility"] * multiplier)
    columns = {
        "market_value": cells["market_value"],
        "equity_volatility": cells["equity_volatility"] * multiplier,
        **contract.assess(cells, fit["asset_value"], fit["asset_volatility"]),
    }

    solved = np.isfinite(columns["guarantee"])
    shape = (len(calibrated), *grid)
    results: Table = {"status": np.broadcast_to(by_bank(baseline.status), shape).astype(np.int8)}
    results["status"][calibrated] = np.where(solved, Status.OK, Status.NO_SOLUTION)
    for name in BANK_OUTPUTS:
        results[name] = np.full(shape, np.nan)
        results[name][calibrated] = np.where(solved, columns[name], np.nan)

    def total(values: Floats) -> Floats:
        # np.sum would add in an order, and so round in a way, that depends on the grid's shape.
        return np.asarray(np.cumsum(values[calibrated], axis=0)[-1])

    return results | {
        "total_guarantee_value": total(results["guarantee_value"]),
        "total_capital_shortfall": total(results["capital_shortfall"]),
        "uninsurable_banks": total(1 - results["insurable"]),
        "banks_left_out": np.full(grid, float((~calibrated).sum())),
    }
