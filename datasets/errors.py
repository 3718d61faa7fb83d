"""The error that unreadable or ambiguous data raises, and the wording that messages share."""

import json
from collections.abc import Iterable
from difflib import get_close_matches


class DataError(ValueError):
    """Data that cannot be read without guessing. The message names the file, place and mend."""


def listing(names: Iterable[str], most: int = 5) -> str:
    """Such as "JPM, LEH, C and 17 more"."""
    names = list(names)
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def by_column(role: str, header: str = "HEADER") -> str:
    """The option that gives a column a role."""
    return f"`columns={json.dumps({role: header}, ensure_ascii=False)}`"


def by_scale(quantity: str, factor: float) -> str:
    """The option that multiplies a quantity."""
    return f"`scale={{{json.dumps(quantity, ensure_ascii=False)}: {factor:g}}}`"


def unknown(kind: str, name: str, known: Iterable[str]) -> DataError:
    """The error for a name that is not among `known`."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(choices, 20)}."
    return DataError(f"Unknown {kind} '{name}'. {hint}")
