"""The notes and warnings of a sweep of calibrations, which are needed before it is computed.

They are those of a few whole calibrations, which between them take each end of every numeric axis
and each value of every other. What varies from cell to cell is in the cube's flags instead.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from .dates import PERIODS
from .groups import cells_a_group
from .panel import calibrate_panel, result_days
from .totals import FLAT_PREMIUM
from .variations import LENGTHS, WRITE_DOWN, Setting, Variations, in_words

Attrs = dict[str, Any]

MOST_GROUPS = 5  # shares of work in a trial, which runs on the driver alone
_TOPIC_LETTERS = 40
_RECORDED_AS = {"estimator": "method", **{name: f"{name}_days" for name in LENGTHS}}
_COPIED = ("input_hashes", "money_unit", "simulated")


def trial_attrs(
    variations: Variations, ends: Mapping[str, Sequence[Any]], every: str | None, date: Any
) -> Attrs:
    """The attributes that a calibration has, with only the `settings` that are not swept."""
    trials = dict(_trial(variations, setting, every, date) for setting in _diagonal(ends))
    first, *others = trials.values()
    swept = {"write_down" if it.startswith(WRITE_DOWN) else _RECORDED_AS.get(it, it) for it in ends}
    settings = {
        name: value
        for name, value in first["settings"].items()
        if name not in swept and all(other["settings"].get(name) == value for other in others)
    }

    by_cell = _gathered(trials, "warnings_by_cell")
    warnings = [text for text in _gathered(trials, "warnings") if text not in by_cell]
    is_annual = all(attrs["settings"].get("maturity") == 1 for attrs in trials.values())
    if FLAT_PREMIUM in {*variations.fixed, *ends} and not is_annual:
        warnings.append(
            f"The {FLAT_PREMIUM} is set against the guarantee for its whole term, which is not "
            "always a year here. If it is a rate a year, the subsidies are wrong."
        )
    return {name: first[name] for name in _COPIED if name in first} | {
        "settings": settings | {"every": every},
        "notes": _gathered(trials, "notes"),
        "warnings_by_cell": by_cell,
        "warnings": warnings + by_cell,
    }


def _diagonal(axes: Mapping[str, Sequence[Any]]) -> list[Setting]:
    return [
        {name: values[min(place, len(values) - 1)] for name, values in axes.items()}
        for place in range(max(map(len, axes.values())))
    ]


def _trial(
    variations: Variations, setting: Setting, every: str | None, date: Any
) -> tuple[str, Attrs]:
    """In words, and its attributes. It has the sweep's dates if that is quick, or else fewer."""
    keywords = variations.keywords(setting)
    most = MOST_GROUPS * cells_a_group(keywords["method"], keywords["premium_model"])

    def is_quick(period: str) -> bool:
        days, _, banks = result_days(variations.panel, keywords["method"], period, date)
        return banks * len(days) <= most

    coarser = list(PERIODS)[list(PERIODS).index(every) :] if every else []
    period = next(filter(is_quick, coarser), None)
    dates = "" if period == every else f", every {period}" if period else ", on one date"
    result = calibrate_panel(variations.panel, every=period, date=date, **keywords)
    return in_words(setting) + dates, result.attrs


def _gathered(trials: Mapping[str, Attrs], kind: str) -> list[str]:
    """Each remark once. Those that begin alike, figures aside, differ only in banks or dates."""
    topics: dict[str, str] = {}
    for words, attrs in trials.items():
        earlier = set(topics)
        for text in attrs[kind]:
            if all(text in other[kind] for other in trials.values()):
                topics[text] = text
            elif (topic := re.sub(r"[\d.,]+", "", text)[:_TOPIC_LETTERS]) not in earlier:
                topics[text if topic in topics else topic] = f"With {words}, for one: {text}"
    return list(topics.values())
