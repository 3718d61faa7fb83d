"""`leverage`, which a model takes in place of one of its own parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from .quantities import Domain, Parameter

_LEVERAGE = Parameter(
    "leverage", "ratio", "debt over assets", Domain(1e-6, 1e6), typical=(0.3, 1.1)
)


@dataclass(frozen=True)
class Leverage:
    """How leverage stands in for `replaces`, given the value of `base`."""

    replaces: str
    base: str
    rule: str
    convert: Callable[[Any, Any], Any]
    parameter: Parameter = _LEVERAGE


_KINDS = (
    Leverage("face", "assets", "leverage·assets", lambda leverage, assets: leverage * assets),
    Leverage("strike", "assets", "leverage·assets", lambda leverage, assets: leverage * assets),
    Leverage("solvency", "solvency", "1/leverage", lambda leverage, _: 1 / leverage),
    Leverage(
        "borrower_equity",
        "loans",
        "loans·(1/leverage − 1)",
        lambda leverage, loans: loans * ((1 - leverage) / leverage),
        replace(_LEVERAGE, domain=Domain(1e-6, 0.999999), typical=(0.3, 0.98)),
    ),
)


def leverage_for(parameters: Collection[str]) -> Leverage | None:
    """The meaning of leverage for a model with these parameters, if it has one."""
    fitting = (kind for kind in _KINDS if kind.replaces in parameters and kind.base in parameters)
    return None if "leverage" in parameters else next(fitting, None)
