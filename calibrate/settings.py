"""The choices that a calibration depends on, checked once."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..pricers import Domain, get_model
from ..pricers.errors import InputError, unknown_name
from ..pricers.model import as_floats
from ..pricers.models.ronn_verma import FORBEARANCE, HORIZON
from ..pricers.pieces.parameters import RATE
from .inversion import MOST_JUMPS

METHODS = ("ronn-verma", "iterative", "mle")

# With no time left, equity would say nothing about the volatility of assets.
COMMON_TERMS = {
    "forbearance": FORBEARANCE,
    "maturity": replace(HORIZON, domain=Domain(0, 100, low_open=True)),
    "rate": RATE,
}
# Each premium model's own parameters. The calibration supplies the rest.
PREMIUM_PARAMETERS = {
    "ronn_verma": ("dividend_yield",),
    "jump_insurance": ("jump_intensity", "jump_size", "deposit_rate"),
    "liquidation_insurance": ("liquidation_cost",),
    "stochastic_liquidation_insurance": ("liquidation_cost",),
}
OPTIONAL_PARAMETERS = ("dividend_yield", "deposit_rate")

LEAST_RETURNS = 20
LONGEST_DAYS = 36_500
DAYS_IN = {"": 1, "d": 1, "w": 7, "m": 365 / 12, "y": 365}


@dataclass(frozen=True)
class Settings:
    """Settings in their plain form, but for the rate, which can change from day to day."""

    method: str
    window_days: int
    filing_lag_days: int
    premium_model: str
    terms: dict[str, float]  # forbearance, maturity and the premium model's parameters

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown_name("method", str(self.method), METHODS)
        if self.window_days < LEAST_RETURNS:
            raise InputError(
                f"A window of {self.window_days} days cannot hold the {LEAST_RETURNS} returns "
                "that a volatility needs. Give a longer one, such as 6m or 1y."
            )
        for name, value in self.terms.items():
            if np.ndim(value):
                raise InputError(f"{name} must be one number. A stress sweep can vary it.")
        check_terms(self.premium_model, self.terms)

    @property
    def takes_reported_dividends(self) -> bool:
        return self.premium_model == "ronn_verma" and "dividend_yield" not in self.terms

    @property
    def is_quick(self) -> bool:
        """Whether a result needs no series fit and no sum over jumps."""
        return self.method == "ronn-verma" and self.premium_model != "jump_insurance"


def check_terms(premium_model: str, terms: Mapping[str, Any]) -> None:
    """Refuse terms of the contract (numbers or arrays) that no bank could be calibrated under."""
    if premium_model not in PREMIUM_PARAMETERS:
        raise unknown_name("premium model", str(premium_model), PREMIUM_PARAMETERS)
    own = PREMIUM_PARAMETERS[premium_model]
    for name, values in terms.items():
        owners = [model for model, names in PREMIUM_PARAMETERS.items() if name in names]
        if owners and name not in own:
            raise InputError(
                f"The premium model {premium_model} has no {name}. Leave it out, or choose the "
                f"premium model {' or '.join(owners)}."
            )
        if check_term(name, values, premium_model):
            raise InputError(f"{name} must be a number, not NaN.")
    missing = [name for name in own if name not in terms and name not in OPTIONAL_PARAMETERS]
    if missing:
        raise InputError(f"The premium model {premium_model} needs {' and '.join(missing)}.")
    if np.max(terms.get("jump_intensity", 0)) * np.max(terms["maturity"]) > MOST_JUMPS:
        raise InputError(f"jump_intensity times maturity can be at most {MOST_JUMPS:g}.")


def check_term(name: str, given: Any, premium_model: str = "ronn_verma") -> bool:
    """Refuse a value outside the term's domain, and say whether any is NaN."""
    parameter = COMMON_TERMS.get(name) or get_model(premium_model).parameter(name)
    return parameter.check(as_floats(name, given))


def days_in(name: str, length: str | float) -> int:
    """Calendar days in a length such as "1y", "6m", "26w", "90d" or 90."""
    match = re.fullmatch(r"(\d+\.?\d*)\s*([dwmy]?)", str(length).strip().lower())
    if not match:
        raise InputError(f"{name} must be a length such as 1y, 6m, 26w or 90d, not '{length}'.")
    days = float(match[1]) * DAYS_IN[match[2]]
    if days > LONGEST_DAYS:
        raise InputError(f"{name} can be at most 100y, not '{length}'.")
    return math.floor(days + 1e-9)
