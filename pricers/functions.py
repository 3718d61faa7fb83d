"""Each model as a documented Python function, made from its declaration."""

from collections.abc import Callable
from functools import cache
from inspect import Parameter, Signature
from typing import Any

from . import reference
from .model import Model
from .pricing import price


@cache
def as_function(model: Model) -> Callable[..., Any]:
    """`price` for this model, with its parameters as keywords and its reference as docstring."""

    def function(*, outputs: Any = None, **arguments: Any) -> Any:
        return price(model, outputs, **arguments)

    defaults: dict[str, Any] = {
        name: Parameter.empty if parameter.default is None else parameter.default
        for name, parameter in model.parameters.items()
    }
    if model.leverage:
        defaults |= {model.leverage.replaces: ..., "leverage": ...}
    defaults["outputs"] = None
    keywords = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=it) for name, it in defaults.items()
    ]
    function.__dict__["__signature__"] = Signature(keywords)
    function.__name__ = function.__qualname__ = model.name
    function.__module__ = str(__package__)
    function.__doc__ = _docstring(model)
    return function


def _docstring(model: Model) -> str:
    lines = ["\n\n".join([model.summary, model.description, *reference.notation(model)])]
    lines += ["", "Parameters", "----------"]
    for name, unit, domain, _, meaning in zip(
        *reference.parameter_table(model).values(), strict=True
    ):
        lines += [f"{name} : {unit}, {domain}", f"    {meaning}"]
    lines += ["outputs : list of str", "    those to compute; all by default"]
    lines += ["", "Returns", "-------"]
    for name, unit, meaning in zip(*reference.output_table(model).values(), strict=True):
        lines += [f"{name} : {unit}", f"    {meaning}"]
    lines += ["", "Notes", "-----", *reference.limits(model), f"Source: {model.source}"]
    return "\n".join(lines)
