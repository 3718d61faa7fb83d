"""From the market value of equity to assets, premiums and critical borders."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .backtesting import backtest
    from .panel import calibrate_panel
    from .series import fit_series
    from .two_equation import implied_assets

__all__ = ["backtest", "calibrate_panel", "fit_series", "implied_assets"]

# Imported on first use, so that working on arrays does not import pandas or xarray.
_HOMES = {
    "backtest": ".backtesting",
    "calibrate_panel": ".panel",
    "fit_series": ".series",
    "implied_assets": ".two_equation",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
