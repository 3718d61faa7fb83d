"""Who pays: each bank's premium by its risk, beside a flat rate that raises as much."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...pricers.errors import InputError


def share_cost(
    exposure: np.ndarray, figures: Mapping[str, Any], capital_charge: float, revenue: float | None
) -> dict[str, np.ndarray]:
    """A bank costs its expected loss, and a charge on the capital that its tail needs beyond it."""
    expected, tail = figures["bank_expected_loss"], figures["tail_contribution"]
    cost = expected + capital_charge * (tail - expected)
    if revenue and not cost.sum() > 0:
        raise InputError("No bank can cause a loss, so there is no risk to share `revenue` by.")
    scale = 1.0 if revenue is None else revenue / (cost.sum() or 1.0)
    premium = scale * cost
    flat_rate = premium.sum() / exposure.sum()
    with np.errstate(invalid="ignore"):  # a bank with no exposure has no rate
        return {
            "expected_loss": expected,
            "tail_contribution": tail,
            "tail_contribution_error": figures["tail_contribution_error"],
            "tail_share": tail / (tail.sum() or 1.0),
            "premium": premium,
            "premium_error": scale * capital_charge * figures["tail_contribution_error"],
            "premium_rate": premium / exposure,
            "flat_rate": np.full(len(exposure), flat_rate),
            "flat_premium": flat_rate * exposure,
            "gain": flat_rate * exposure - premium,
        }
