"""What comes in: bank files read into a panel, rates, spreads, failures, and a simulated sample."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DataError

if TYPE_CHECKING:
    from .failures import read_failures
    from .panel import Panel
    from .rates import read_rates, read_spreads
    from .reading import read_panel
    from .sample import sample_panel

__all__ = [
    "DataError",
    "Panel",
    "read_failures",
    "read_panel",
    "read_rates",
    "read_spreads",
    "sample_panel",
]

_HOMES = {
    "Panel": "panel",
    "read_failures": "failures",
    "read_panel": "reading",
    "read_spreads": "rates",
    "read_rates": "rates",
    "sample_panel": "sample",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that catching a DataError does not import pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
