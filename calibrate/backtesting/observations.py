"""One calibration as a backtest sees it: each bank's risk on each date, by several scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...pricers.errors import InputError, unknown_name
from ..arrays import Days, Flags, Floats
from ..dates import to_days
from ..result import Status

BASELINE, DISTANCE = "leverage", "distance_to_default"
# Whether risk rises or falls with each output that can rank banks.
DIRECTIONS = {
    DISTANCE: -1,
    "ranking_distance": -1,
    "guarantee": 1,
    "fair_premium": 1,
    "solvency": -1,
    "default_probability": 1,
    "asset_volatility": 1,
    "equity_volatility": 1,
}
USUAL_SCORES = (DISTANCE, "ranking_distance", "guarantee", "fair_premium", "solvency")
NEVER = 10**9  # the day of failure of a bank that has not failed


def choose_scores(result: xr.Dataset, asked: Sequence[str]) -> list[str]:
    """The outputs to score, and then the baseline."""
    offered = [name for name in DIRECTIONS if name in result]
    for name in asked:
        if name not in (known := [*offered, BASELINE]):
            raise unknown_name("score", name, known, owner="this calibration")
    usual = [name for name in USUAL_SCORES if name in offered]
    return [*(name for name in dict.fromkeys(asked or usual) if name != BASELINE), BASELINE]


def leverage_columns(result: xr.Dataset) -> list[str]:
    """Leverage is from the inputs alone, so that it owes nothing to a model or a write-down."""
    size = next((name for name in ("market_value", "assets") if name in result), None)
    if size is None or "liabilities" not in result:
        raise InputError(
            "A backtest sets every score beside leverage, so the calibration must keep the "
            "outputs liabilities, and market_value or assets."
        )
    return ["liabilities", size]


def by_date(calibration: xr.Dataset, name: str) -> np.ndarray:
    return np.ascontiguousarray(calibration[name].transpose("date", "bank").to_numpy())


@dataclass(frozen=True)
class Observations:
    """Arrays are date × bank. Every score is judged on the same cells, those that are `rated`."""

    days: Days
    risks: dict[str, Floats]
    """Higher is riskier."""
    rated: Flags
    failure_days: Days
    after_failure: Flags
    """Cells that have a result, but are on or after the bank's failure."""

    @classmethod
    def of(
        cls, calibration: xr.Dataset, scores: Sequence[str], failure_days: Days
    ) -> "Observations":
        days = to_days(calibration["date"])
        risks = {name: _risk(calibration, name) for name in scores}
        has_result = by_date(calibration, "status") == Status.OK
        for risk in risks.values():
            has_result &= ~np.isnan(risk)
        failed = days[:, None] >= failure_days
        return cls(days, risks, has_result & ~failed, failure_days, has_result & failed)

    def fail_within(self, horizon: int) -> Flags:
        return self.rated & (self.failure_days <= self.days[:, None] + horizon)


def _risk(calibration: xr.Dataset, name: str) -> Floats:
    if name == BASELINE:
        liabilities, size = (by_date(calibration, it) for it in leverage_columns(calibration))
        with np.errstate(divide="ignore", invalid="ignore"):
            return liabilities / (size + liabilities if "market_value" in calibration else size)
    risk = by_date(calibration, name) * np.float64(DIRECTIONS[name])
    if name == "fair_premium":
        risk[np.isnan(risk)] = np.inf  # no premium that the bank could pay is enough
    return risk
