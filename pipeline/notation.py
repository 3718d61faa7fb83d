"""Numbers and dates as people type and read them."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from ..pricers.errors import InputError

_POWER_OF_TEN = {"%": -2, "bps": -4, "bp": -4, "": 0}
LONGEST_QUOTE = 120


def parse_number(name: str, text: str) -> float:
    """A finite number, which may be in percent (`5%`) or in basis points (`10bp`)."""
    typed = text.strip().lower().replace("−", "-")
    suffix = next(suffix for suffix in _POWER_OF_TEN if typed.endswith(suffix))
    try:
        # Scaled in decimal, so that 7% is exactly 0.07.
        number = float(Decimal(typed.removesuffix(suffix)).scaleb(_POWER_OF_TEN[suffix]))
    except (ArithmeticError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} must be a number such as 0.05, 5% or 500bp, not {quoted(text)}.")
    return number


def as_typed(name: str, value: Any) -> str:
    """A Python caller's value as the text that the command line would give."""
    try:
        return str(value)
    except (RecursionError, ValueError):  # lists thousands deep, or thousands of digits
        raise InputError(f"The value given for {name} is too large to read.") from None


def quoted(text: Any) -> str:
    """A user's words for a message, cut short if they would bury it."""
    words = show(str(text)[: LONGEST_QUOTE + 1])
    return f"'{words[:LONGEST_QUOTE]}…'" if len(words) > LONGEST_QUOTE else f"'{words}'"


def show(value: Any, digits: int = 6) -> str:
    """A value for people to read: a number to `digits` figures, a day without its midnight."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="s")).removesuffix("T00:00:00")
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "NaN"
        is_large = 10**digits - 1 <= abs(value) < 1e15
        return f"{value:.0f}" if is_large else f"{value + 0.0:.{digits}g}"
    # A control character in a name could move the cursor or break a row.
    text = "" if value is None else str(value)
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
