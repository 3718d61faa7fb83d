"""What comes in: bank files read into a panel, interest rates, and a simulated sample."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DataError

if TYPE_CHECKING:
    from .outcomes import read_failures, read_spreads
    from .panel import Panel
    from .rates import read_rates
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
    "read_failures": "outcomes",
    "read_panel": "reading",
    "read_spreads": "outcomes",
    "read_rates": "rates",
    "sample_panel": "sample",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that catching a DataError does not import pandas.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
