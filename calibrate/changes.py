"""Why each bank's result changed between two dates."""

from collections.abc import Mapping
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np

from ..pricers import InputError
from .arrays import Table
from .baseline import Baseline
from .contract import take
from .inverses import inverse_of
from .result import Status

MEASURES = ("guarantee", "distance_to_default")
CAUSES = ("leverage", "volatility", "other")


def changes(before: Table, after: Table, settings: Mapping[str, Any]) -> Table:
    """`NAME_change`, and its parts `NAME_change_CAUSE`, given a result's columns on two dates.

    The guarantee in money has two more causes: the bank's `size`, and `coverage`, which is all of
    it if the bank has a result on one date only. The other columns are then NaN.
    """
    had, has = before["status"] == Status.OK, after["status"] == Status.OK
    both = had & has
    found: Table = {}
    parts = _split(take(before, both), take(after, both), settings)
    for name in MEASURES:
        found[f"{name}_change"] = after[name] - before[name]
        for cause in CAUSES:
            found[f"{name}_change_{cause}"] = values = np.full(len(both), np.nan)
            values[both] = parts[name][cause]

    owed = [day["asset_value"] / day["solvency"] for day in (before, after)]
    whole = np.nan_to_num(after["guarantee_value"]) - np.nan_to_num(before["guarantee_value"])
    mean_guarantee = (before["guarantee"] + after["guarantee"]) / 2
    in_money = {it: found[f"guarantee_change_{it}"] * (owed[0] + owed[1]) / 2 for it in CAUSES}
    in_money |= {"size": mean_guarantee * (owed[1] - owed[0]), "coverage": whole * ~both}
    found["guarantee_value_change"] = np.where(had | has, whole, np.nan)
    for cause, values in in_money.items():
        found[f"guarantee_value_change_{cause}"] = np.where(
            had | has, np.nan_to_num(values), np.nan
        )
    return found


def _split(before: Table, after: Table, settings: Mapping[str, Any]) -> dict[str, Table]:
    """Shapley's split: the effect of moving each cause, averaged over the orders of moving them.

    A change that the model cannot retrace, as when it is not installed, is all `other`.
    """
    wholes = {name: after[name] - before[name] for name in MEASURES}
    try:
        effects = _effects(before, after, settings) if len(before["status"]) else None
    except InputError:
        effects = None
    parts = {}
    for name, whole in wholes.items():
        unsplit = np.array([0 * whole, 0 * whole, whole])
        split = unsplit if effects is None else effects[name]
        split = np.where(np.isfinite(split).all(axis=0), split, unsplit)
        parts[name] = dict(zip(CAUSES, split, strict=True))
    return parts


def _effects(before: Table, after: Table, settings: Mapping[str, Any]) -> Table:
    """For each measure, an array of cause × bank."""
    days = [Baseline.of(columns, settings) for columns in (before, after)]
    old, new = (day.contract.given for day in days)
    terms_moved = any(np.any(old[name] != new[name]) for name in old)

    @cache
    def priced(leverage: int, volatility: int, other: int) -> Table:
        """The measures with each cause as it was on the first date (0) or the second (1)."""
        if not terms_moved and other != leverage:
            return priced(leverage, volatility, leverage)
        if leverage == volatility == other:
            return days[other].cells
        contract = days[other].contract
        state = contract.resized(days[volatility].state, days[leverage].cells["solvency"])
        return contract.values(["guarantee"], state) | inverse_of(contract).closure(state)

    orders = list(permutations(range(len(CAUSES))))
    effects = {name: np.zeros((len(CAUSES), len(before["status"]))) for name in MEASURES}
    for order in orders:
        moved = [0] * len(CAUSES)
        for cause in order:
            start = priced(*moved)
            moved[cause] = 1
            for name, sums in effects.items():
                sums[cause] += (priced(*moved)[name] - start[name]) / len(orders)
    return effects
