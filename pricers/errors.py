"""The error that a user's mistake raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in what was asked for. The message names the cause and, if it can, the mend."""


def unknown_name(kind: str, name: str, known: Iterable[str], *, owner: str = "") -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest that is."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices)}."
    place = f" for {owner}" if owner else ""
    return InputError(f"Unknown {kind} '{name}'{place}. {hint}")
