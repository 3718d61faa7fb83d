"""What a sweep adds to a calibration: totals by date, and subsidies against a flat premium."""

from typing import Any

import numpy as np

from .arrays import Floats, Table
from .doubts import DOUBTS, Doubt
from .result import MONEY, SHARE, UNSOLVED, Status

FLAT_PREMIUM = "flat_premium"
MOST_IN_DOUBT = 0.25  # of the total value of the guarantee
_WIDE = 100  # cells a bank, past which a loop over the banks is the quicker sum

SUBSIDIES = {
    "subsidy": (SHARE, "Value of the guarantee, less the flat premium"),
    "subsidy_value": (MONEY, "Value of the guarantee on all liabilities, less the flat premium"),
}
TOTALS = {
    "total_guarantee_value": (MONEY, "Total value of the guarantee"),
    "average_guarantee": (SHARE, "Value of the guarantee, weighted by the banks' liabilities"),
    "total_subsidy": (MONEY, "Total value of the guarantee, less the flat premium"),
    "total_capital_shortfall": (MONEY, "Total capital needed to reach the critical border"),
    "uninsurable_banks": ("count", "Banks at or below the critical border"),
}
COVERED = "banks_covered"
_UNFITTED = Doubt(
    "",
    "Some banks have data but no result",
    "the totals leave them out, though they may be among the riskiest",
)
_IN_DOUBT = Doubt(
    "",
    f"Results flagged as doubtful make over {MOST_IN_DOUBT:.0%} of the total guarantee",
    "the total and the average are doubtful too",
)
# Each with the totals that it bears on.
TOTAL_FLAGS = {
    "banks_unfitted": (_UNFITTED, " ".join(TOTALS)),
    "total_in_doubt": (_IN_DOUBT, "total_guarantee_value average_guarantee total_subsidy"),
}
BY_DATE = (*TOTALS, COVERED, *TOTAL_FLAGS)


def sum_of_banks(values: Floats) -> Floats:
    """np.sum would add in an order, and so round in a way, that depends on the other axes."""
    is_wide = values[0].size > _WIDE  # both ways add bank by bank, and so give the same bits
    return np.asarray(sum(values) if is_wide else np.cumsum(values, axis=0)[-1])


def with_totals(columns: Table, flat_premium: float | None) -> Table:
    """The totals cover the banks with a result, and are NaN on a date that has none."""
    covered = columns["status"] == Status.OK

    def total(values: Floats) -> Floats:
        return np.where(covered.any(axis=0), sum_of_banks(np.where(covered, values, 0)), np.nan)

    guarantee, value, owed = (columns[it] for it in ("guarantee", "guarantee_value", "liabilities"))
    doubtful = np.any([columns[name] == 1 for name in DOUBTS if name in columns], axis=0)
    found = {
        "total_guarantee_value": (whole := total(value)),
        "average_guarantee": total(guarantee * owed) / total(owed),
        "total_capital_shortfall": total(columns["capital_shortfall"]),
        "uninsurable_banks": total(1 - columns["insurable"]),
        COVERED: covered.sum(axis=0, dtype=float),
        "banks_unfitted": np.isin(columns["status"], UNSOLVED).any(axis=0).astype(float),
        "total_in_doubt": (total(value * doubtful) > MOST_IN_DOUBT * whole).astype(float),
    }
    if flat_premium is not None:
        found["subsidy"] = subsidy = guarantee - flat_premium
        found["subsidy_value"] = subsidy * (columns["asset_value"] / columns["solvency"])
        found["total_subsidy"] = total(found["subsidy_value"])
    return columns | found


def total_attrs(name: str) -> dict[str, Any]:
    """The attributes of anything that `with_totals` adds."""
    if name in TOTAL_FLAGS:
        doubt, totals = TOTAL_FLAGS[name]
        return doubt.attrs(name) | {"bears_on": totals}
    counts = {COVERED: ("count", "Banks that have a result, and so are in the totals")}
    units, long_name = (SUBSIDIES | TOTALS | counts)[name]
    coverage = {"covers": "status"} if name in TOTALS else {}
    return {"units": units, "long_name": long_name, **coverage}
