"""The choices that a calibration from accounts has beyond the common ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..datasets import Panel
from ..datasets.errors import listing
from ..pricers import InputError
from ..pricers.toolkit import as_floats

BAD_LOANS = "noncurrent_loans"
PRIOR_VOLATILITY = 0.02


def write_down(panel: Panel, given: Any) -> dict[str, float]:
    """The share of each column to take off the assets. By default, all the bad loans."""
    columns = list(panel.balance.columns.drop(["bank", "date"]))
    if given is None:
        return {BAD_LOANS: 1.0} if BAD_LOANS in columns else {}
    if not isinstance(given, Mapping):
        raise InputError(
            f'`write_down` takes a share for each column, as `write_down={{"{BAD_LOANS}": 1}}`.'
        )
    shares = {}
    for name, value in given.items():
        if name not in columns:
            raise InputError(
                f"Cannot write down '{name}': the balance sheets have {listing(columns, 20)}. "
                f"Read another column with read_panel(..., extra=[{name!r}])."
            )
        shares[name] = share = _number(f"The write-down of {name}", value)
        if not 0 <= share <= 1:
            raise InputError(
                f"The write-down of {name} must be a share from 0 to 1, not {share:g}. "
                "A loss of 15% is 0.15."
            )
    return shares


def prior_volatility(panel: Panel, given: Any) -> float:
    prior = PRIOR_VOLATILITY if given is None else _number("`prior_volatility`", given)
    if not 0 < prior < 1:
        raise InputError(
            f"`prior_volatility` must be above 0 and below 1, not {prior:g}. 2% a year is 0.02."
        )
    return prior


def _number(name: str, value: Any) -> float:
    if np.ndim(number := as_floats(name, value)):
        raise InputError(f"{name} must be one number. A sweep of calibrations can vary it.")
    return float(number)
