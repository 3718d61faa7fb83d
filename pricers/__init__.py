"""The models, and the three things to do with one: price it, solve it, differentiate it.

Each built-in model is also a function here, such as `merton(assets=100, face=80, ...)`.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .bank import Bank
from .differentiation import sensitivities
from .engine.formula import ArrayFormula, Formula
from .errors import InputError
from .functions import as_function as _as_function
from .model import Model
from .pricing import price
from .quantities import Condition, Domain, Output, Parameter
from .registry import MODELS, get_model, register
from .solving import solve

if TYPE_CHECKING:
    from .fund import fund_losses

__all__ = [
    "MODELS",
    "ArrayFormula",
    "Bank",
    "Condition",
    "Domain",
    "Formula",
    "InputError",
    "Model",
    "Output",
    "Parameter",
    "fund_losses",
    "get_model",
    "price",
    "register",
    "sensitivities",
    "solve",
]


def __getattr__(name: str) -> Callable[..., Any]:
    if name == "fund_losses":  # on first use, since it imports SciPy
        from .fund import fund_losses

        return fund_losses
    if name.startswith("_") or name not in MODELS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _as_function(MODELS[name])


def __dir__() -> list[str]:
    return [*__all__, *MODELS]
