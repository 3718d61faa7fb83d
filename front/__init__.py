"""Guaranty prices deposit insurance, loan guarantees and risky debt.

guaranty.pricers     price, solve and differentiate a model; MODELS lists them
guaranty.datasets    read_panel reads bank files; sample_panel simulates some
guaranty.calibrate   calibrate_panel prices each bank's insurance; backtest tests the ranking
guaranty.pipeline    sweep makes a cube, and open_cube queries it; size_fund sizes a fund

For example:

    import guaranty

    guaranty.pricers.price("ronn_verma", solvency=1.05, volatility=0.03)
    guaranty.calibrate.calibrate_panel(guaranty.datasets.sample_panel())

In a terminal, `guaranty demo` is a tour.
"""

from importlib import import_module
from types import ModuleType

_PACKAGES = ("calibrate", "datasets", "pipeline", "pricers")


def __getattr__(name: str) -> ModuleType:
    if name not in _PACKAGES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return list(_PACKAGES)
