"""`leverage`, which a model takes in place of one of its own parameters."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from inspect import signature
from typing import Any

from .quantities import Domain, Parameter

_LEVERAGE = Parameter(
    "leverage", "ratio", "debt over assets", Domain(1e-6, 1e6), typical=(0.3, 1.1)
)
_BELOW_ONE = replace(_LEVERAGE, domain=Domain(1e-6, 0.999999), typical=(0.3, 0.98))


@dataclass(frozen=True)
class Leverage:
    """How leverage stands in for `replaces`. `convert` names the other parameters that it reads."""

    replaces: str
    rule: str
    convert: Callable[..., Any]
    parameter: Parameter = _LEVERAGE

    @cached_property
    def bases(self) -> tuple[str, ...]:
        return tuple(signature(self.convert).parameters)[1:]


# A model takes the first that fits its parameters.
_KINDS = (
    Leverage("face", "leverage·assets", lambda leverage, assets: leverage * assets),
    Leverage("strike", "leverage·assets", lambda leverage, assets: leverage * assets),
    Leverage("solvency", "1/leverage", lambda leverage: 1 / leverage),
    Leverage(
        "borrower_equity",
        "loans·(1/leverage − 1)",
        lambda leverage, loans: loans * ((1 - leverage) / leverage),
        _BELOW_ONE,
    ),
    Leverage("face", "leverage·loans", lambda leverage, loans: leverage * loans),
    Leverage(
        "coupon", "leverage·assets·rate", lambda leverage, assets, rate: leverage * assets * rate
    ),
    Leverage(
        "liabilities",
        "equity·leverage/(1 − leverage)",
        lambda leverage, equity: equity * (leverage / (1 - leverage)),
        _BELOW_ONE,
    ),
)


def leverage_for(parameters: Collection[str]) -> Leverage | None:
    """The meaning of leverage for a model with these parameters, if it has one."""
    fitting = (kind for kind in _KINDS if {kind.replaces, *kind.bases} <= set(parameters))
    return None if "leverage" in parameters else next(fitting, None)
