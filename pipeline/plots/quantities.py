"""How an output is named and scaled in a chart."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..queries.plan import Plan
from ..queries.source import flag_words
from . import style

# Quoted in basis points, as the tables of `guaranty calibrate` and the market do.
_PREMIUMS = ("guarantee", "average_guarantee", "subsidy", "spread", "fair_premium", "premium_bias")
BASIS_POINTS = 10_000


@dataclass(frozen=True)
class Quantity:
    """An output as it is drawn: multiplied by `scale`, and so in `unit`."""

    name: str
    title: str
    meaning: str
    unit: str
    scale: float
    is_log: bool
    words: Mapping[int, str]
    """For a status or a yes or no, what each value means."""
    is_flag: bool

    @property
    def label(self) -> str:
        return style.with_unit(self.title, self.unit)


def quantity_of(plan: Plan, name: str, *, as_stored: bool = False) -> Quantity:
    source, attrs = plan.source, plan.attrs(name)
    unit, scale = attrs.get("units", ""), 1
    if as_stored or not source.verified:
        pass  # its values may have been rescaled already
    elif unit != plan.measures.known[name].attrs.get("units", ""):
        pass  # another model has another unit, and a slider between them must not rescale
    elif name in ("spread", "spread_base", "spread_difference"):
        unit, scale = "basis points a year", BASIS_POINTS
    elif unit == "per unit of liabilities" and name.startswith(_PREMIUMS):
        unit, scale = "basis points of liabilities", BASIS_POINTS
    words = {0: "no", 1: "yes"} if unit == "flag" else flag_words(attrs)
    meaning = attrs.get("long_name", "")
    return Quantity(
        name,
        style.label(name),
        meaning[:1].upper() + meaning[1:],
        "" if words else unit,
        scale,
        plan.question.log,
        {code: word.replace("_", " ") for code, word in words.items()},
        source.is_flag(name) or bool(words),
    )
