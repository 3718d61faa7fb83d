"""The NAME=VALUE words of a command line. Light enough to import at the top of a command."""

from collections.abc import Iterable

from . import Mistake


def parse_assignments(words: Iterable[str]) -> dict[str, str]:
    """The text given for each name, in the order given."""
    assignments: dict[str, str] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        if not name or not text:
            raise Mistake(f"Expected NAME=VALUE with no spaces around '=', not '{word}'.")
        if name in assignments:
            raise Mistake(f"{name} is given twice: as {assignments[name]} and as {text}.")
        assignments[name] = text
    return assignments


def parse_names(options: Iterable[str]) -> list[str]:
    """The names in a repeated option, each of which may hold several between commas."""
    return [name.strip() for names in options for name in names.split(",")]
