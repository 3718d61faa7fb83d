"""A panel watched over time: what changed since the previous date, and the totals on each."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ...calibrate.cautions import HEAVY_WEIGHT, weight_in_total
from ...calibrate.changes import changes
from ...calibrate.doubts import DOUBTS
from ...calibrate.estimators import get_estimator
from ...calibrate.result import UNSOLVED, Status
from .records import Records, as_records, place_of, risk_order, taken

NOTABLE_OFFSET = 0.1  # of the part that leverage plays
MOVES = {
    "fell_below": "Fell under the border",
    "rose_above": "Rose over the border",
    "entered": "Entered",
    "unfitted": "Not fitted, and perhaps worse",
    "left": "Left",
}
COVERAGE = {
    "entered": "banks that entered",
    "unfitted": "banks not fitted",
    "left": "banks that left",
}
PARTS = {
    "leverage": "leverage",
    "volatility": "volatility",
    "other": "rates and other terms",
    "size": "size",
}


@dataclass(frozen=True)
class Monitor:
    banks: Records
    """One date's records, riskiest first, with their changes if there is an earlier date."""
    totals: Records
    """For each date. `without` leaves out the banks with the `mark`, if those weigh on it."""
    mark: str
    previous: np.datetime64 | None = None
    moves: dict[str, np.ndarray] = field(default_factory=dict)
    """The places in `banks` of those that made each of the `MOVES`, the largest first."""
    from_below: Counter[str] = field(default_factory=Counter)
    """How many of those that lost their result were below their border."""
    bridge: dict[str, float] = field(default_factory=dict)
    """The parts of the change in the total guarantee, by what to call them."""
    caveat: str = ""

    @property
    def causes(self) -> list[str]:
        """Those of the change in a bank's guarantee that are worth a column."""
        others = np.nansum(np.abs(self.banks["guarantee_change_other"]))
        return ["leverage", "volatility", *["other"] * bool(others)]

    @property
    def so_far(self) -> Records:
        """The totals up to the ranked date."""
        return taken(self.totals, self.totals["date"] <= self.banks["date"][0])

    @property
    def ends(self) -> np.ndarray:
        """The total guarantee on the previous date and on this one."""
        return np.nan_to_num(self.so_far["guarantee_value"][-2:])


def signed(change: float, places: int) -> str:
    if np.isnan(change):
        return "-"
    return f"{change:+,.{places}f}" if round(change, places) else f"{0:.{places}f}"


def monitor(result: xr.Dataset, date: Any = None) -> Monitor:
    """Sets `date` (by default the latest) against the result date before it."""
    result = result.transpose("bank", "date")
    place = place_of(result, date)
    inflated, mark = _inflated(result)
    totals = _totals(result, inflated if mark else None)
    today = result.isel(date=[place]).compute()
    banks, order = as_records(today), risk_order(today)
    if not place:
        return Monitor(taken(banks, order), totals, mark)

    earlier = result.isel(date=[place - 1]).compute()
    before, after = (
        {str(name): values.to_numpy()[:, 0] for name, values in day.data_vars.items()}
        for day in (earlier, today)
    )
    had, has = before["status"] == Status.OK, after["status"] == Status.OK
    crossed = after["insurable"] - before["insurable"]
    unfitted = np.isin(after["status"], UNSOLVED)
    made = [crossed < 0, crossed > 0, has & ~had, had & unfitted, had & ~has]
    banks |= {
        "previous_date": np.repeat(earlier["date"].to_numpy(), len(order)),
        "previous_rank": np.where(had, np.argsort(risk_order(earlier)) + 1, np.nan),
        "move": np.select(made, list(MOVES), ""),
        **changes(before, after, result.attrs["settings"]),
    }
    bridge = _bridge(banks, inflated[:, place - 1] | inflated[:, place], mark)
    caveat = _caveat(before, after, bridge, result.attrs["settings"]["method"])
    from_below = Counter(banks["move"][(before["insurable"] == 0) & ~has].tolist())

    banks = taken(banks, order)
    by_size = np.argsort(
        -np.fmax(before["liabilities"], after["liabilities"])[order], kind="stable"
    )
    moves = {move: by_size[banks["move"][by_size] == move] for move in MOVES}
    previous = banks["previous_date"][0]
    return Monitor(banks, totals, mark, previous, moves, from_below, bridge, caveat)


def _caveat(before: Records, after: Records, bridge: dict[str, float], method: str) -> str:
    """Says so if the two equations moved the assets' volatility against that of the shares."""
    if get_estimator(method).fits_series or "equity_volatility" not in after:
        return ""
    rise = after["equity_volatility"] - before["equity_volatility"]
    shares = np.nansum(rise * (before["guarantee_value"] + after["guarantee_value"]))
    leverage, volatility = bridge["leverage"], bridge["volatility"]
    if shares * volatility >= 0 or not leverage * volatility < -NOTABLE_OFFSET * leverage**2:
        return ""
    return (
        f"The shares grew {'more' if shares > 0 else 'less'} volatile, so the sign of the "
        f"volatility part is an artefact: {method} pairs past volatility with today's leverage. "
        '`method="mle"` does not.'
    )


def _inflated(result: xr.Dataset) -> tuple[np.ndarray, str]:
    """The results known to overstate the guarantee, and their marks, if they ever weigh much."""
    cells, marks = np.zeros(result["status"].shape, dtype=bool), ""
    for name, doubt in DOUBTS.items():
        if doubt.overstates and name in result:
            flags = result[name].to_numpy()
            if weight_in_total(flags, result["guarantee_value"].to_numpy()).max() >= HEAVY_WEIGHT:
                cells, marks = cells | (flags == 1), marks + doubt.mark
    return cells, marks


def _totals(result: xr.Dataset, inflated: np.ndarray | None) -> Records:
    """`same_banks` and `coverage` add up to the change in `guarantee_value`."""
    ok = result["status"].to_numpy() == Status.OK
    value = np.nan_to_num(result["guarantee_value"].to_numpy())
    owed = np.nan_to_num((result["asset_value"] / result["solvency"]).to_numpy())
    below = result["insurable"].to_numpy() == 0
    step, stayed = np.diff(value, axis=1), ok[:, 1:] & ok[:, :-1]

    def total(values: np.ndarray) -> np.ndarray:
        return np.where(ok.any(axis=0), values.sum(axis=0), np.nan)

    totals = {
        "date": result["date"].to_numpy(),
        "banks": ok.sum(axis=0),
        "unfitted": np.isin(result["status"].to_numpy(), UNSOLVED).sum(axis=0),
        "below": below.sum(axis=0),
        "guarantee_value": total(value),
        "guarantee": total(value) / total(owed),
        "same_banks": np.append(np.nan, (step * stayed).sum(axis=0)),
        "coverage": np.append(np.nan, (step * ~stayed).sum(axis=0)),
    }
    if inflated is not None:
        totals["without"] = total(value * ~inflated)
    return totals


def _bridge(banks: Records, inflated: np.ndarray, mark: str) -> dict[str, float]:
    def total(cause: str, rows: Any) -> float:
        return float(np.nansum(banks[f"guarantee_value_change_{cause}"][rows]))

    bridge = {words: total(cause, ~inflated) for cause, words in PARTS.items()}
    if not bridge[PARTS["other"]]:
        del bridge[PARTS["other"]]
    if inflated.any():
        bridge[f"banks marked {mark}"] = sum(total(cause, inflated) for cause in PARTS)
    for move, words in COVERAGE.items():
        if (rows := banks["move"] == move).any():
            bridge[words] = total("coverage", rows)
    return bridge
