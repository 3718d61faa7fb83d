"""The choices that a calibration depends on."""

import math
import re
from dataclasses import dataclass
from typing import Any

from ..pricers import InputError, Model
from .arrays import Table
from .contract import Contract

LONGEST_DAYS = 36_500
DAYS_IN = {"": 1, "d": 1, "w": 7, "m": 365 / 12, "y": 365}


@dataclass(frozen=True)
class Settings:
    """Settings in their plain form, as `choose_settings` has checked them."""

    method: str
    window_days: int
    filing_lag_days: int
    model: Model
    terms: dict[str, float]  # those that are one number for the whole panel
    by_cell: tuple[str, ...]  # the terms that each cell has its own value of
    options: dict[str, Any]  # the estimator's own

    def contract(self, cells: Table) -> Contract:
        return Contract(self.model, self.terms | {name: cells[name] for name in self.by_cell})


def days_in(name: str, length: str | float) -> int:
    """Calendar days in a length such as "1y", "6m", "26w", "90d" or 90."""
    match = re.fullmatch(r"(\d+\.?\d*)\s*([dwmy]?)", str(length).strip().lower())
    if not match:
        raise InputError(f"{name} must be a length such as 1y, 6m, 26w or 90d, not '{length}'.")
    days = float(match[1]) * DAYS_IN[match[2]]
    if days > LONGEST_DAYS:
        raise InputError(f"{name} can be at most 100y, not '{length}'.")
    return math.floor(days + 1e-9)
