"""Why a premium has no value: its bank is too weak to pay any, or there is no data.

The first is the worst case. It ranks above any number, and is never dropped in silence.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum

import numpy as np

from .border import Standing
from .notes import Notes
from .source import Source

PREMIUM_ON = "premium_on"
"""The attribute of such a premium. It names what has a value whenever the bank has data."""

# For what does not declare it: the models' outputs, and the first cubes.
_PREMIUM_ON = {
    "fair_premium": "guarantee",
    "premium_bias": "guarantee",
    "fair_premium_low": "guarantee_low",
    "fair_premium_high": "guarantee_high",
    "deposit_premium": "deposits",
}


class PremiumStatus(IntEnum):
    PRICED = 0
    NO_DATA = 1
    UNKNOWN = 2
    NEAR_BORDER = 3
    """A grid point around it, or that end of its interval, is below the border."""
    BELOW_BORDER = 4
    BASE_BELOW_BORDER = 5
    """Of a difference or a ratio: the bank can pay a premium, and its baseline cannot."""


def status_name(premium: str) -> str:
    return f"{premium}_status"


def status_attrs(premium: str, *, is_compared: bool = False) -> dict[str, object]:
    statuses = [it for it in PremiumStatus if is_compared or it != PremiumStatus.BASE_BELOW_BORDER]
    return {
        "long_name": f"why {premium} has no value",
        "flag_values": [int(status) for status in statuses],
        "flag_meanings": " ".join(status.name.lower() for status in statuses),
    }


def premiums_of(source: Source) -> dict[str, str]:
    """The outputs that have no value below the border, each with what it is a premium on."""
    bases = {
        name: output.attrs.get(PREMIUM_ON, _PREMIUM_ON.get(name))
        for name, output in source.outputs.items()
    }
    return {name: base for name, base in bases.items() if isinstance(base, str)}


def premium_status(
    values: np.ndarray, base: str, standing: Standing, is_amid_gaps: Callable[[], np.ndarray]
) -> np.ndarray:
    """The PremiumStatus of each value. Nothing else is read unless one of them is missing."""
    missing = np.isnan(values)
    if not missing.any():
        return np.zeros((1,) * values.ndim, np.int8)
    region, insurable, stored = standing.region, standing.insurable, standing.stored(base)
    is_central = base == _PREMIUM_ON["fair_premium"]
    has_data = standing.has_result if stored is None else np.isfinite(stored)
    # With another base, such as deposits, a bank may have a result and yet lack that.
    is_telling = has_data is not None and (stored is not None or is_central)
    has_data = np.array(True) if has_data is None else has_data
    unpaid = has_data & is_telling
    is_between = region.is_between(region.picks)
    if insurable is not None:
        is_below = insurable == 0
    else:
        is_below = unpaid & (is_amid_gaps() if is_between.any() else True)
    cases = {
        PremiumStatus.PRICED: ~missing,
        PremiumStatus.BELOW_BORDER: is_below,
        PremiumStatus.NEAR_BORDER: unpaid & (is_between | (not is_central)),
        PremiumStatus.UNKNOWN: standing.is_unsolved
        | (has_data & (insurable is None and not is_telling)),
    }
    return np.select(
        list(cases.values()), list(map(np.int8, cases)), np.int8(PremiumStatus.NO_DATA)
    )


def is_worst(status: np.ndarray) -> np.ndarray:
    return (status == PremiumStatus.NEAR_BORDER.value) | (
        status == PremiumStatus.BELOW_BORDER.value
    )


def is_least(status: np.ndarray) -> np.ndarray:
    """Where a comparison is with a worst case, and so ranks below any number."""
    return status == PremiumStatus.BASE_BELOW_BORDER.value


def as_ranked(
    cells: Mapping[str, np.ndarray], name: str, premiums: Mapping[str, str]
) -> np.ndarray:
    """A column as it is compared: a premium that cannot be paid is infinite."""
    status = cells.get(status_name(name)) if name in premiums else None
    if status is None or not status.any():
        return cells[name]
    return np.select([is_worst(status), is_least(status)], [np.inf, -np.inf], cells[name])


def report_worst(
    notes: Notes,
    premium: str,
    status: np.ndarray,
    cells: Mapping[str, np.ndarray],
    treated: str,
    *,
    warns: bool = True,
) -> None:
    """Tell of the worst cases in an answer. `treated` completes "Such cells ..."."""
    sentences = {
        PremiumStatus.BELOW_BORDER: f"No {premium} can be paid below the critical border, so it "
        f"has no value there. Such cells {treated}",
        PremiumStatus.NEAR_BORDER: f"{premium} has no value where its interval, or a grid point "
        f"around, reaches below the critical border. Such cells {treated}",
        PremiumStatus.UNKNOWN: f"{premium} has no value in cells that may be below the critical "
        "border, which is the worst case: the cube does not tell",
    }
    for code, sentence in sentences.items():
        notes.count(sentence, status == code.value, cells, warns=warns)


def report_left_out(
    notes: Notes,
    by: str,
    name: str,
    left_out: np.ndarray,
    status: np.ndarray | None,
    cells: Mapping[str, np.ndarray],
) -> None:
    """Warn of cells left out for want of a value. `status` is that of the premium behind it."""
    if status is not None:
        kinds = {
            "which are at the critical border or below: the worst cases": is_worst(status),
            "whose baseline is at the critical border or below": is_least(status),
            "which may be below the critical border": status == PremiumStatus.UNKNOWN,
        }
        for which, cases in kinds.items():
            sentence = f"{by} leaves out cells that have no value of {name}, {which}"
            notes.count(sentence, left_out & cases, cells, warns=True)
            left_out = left_out & ~cases
    notes.count(f"{by} leaves out cells that have no value of {name}", left_out, cells, warns=True)
