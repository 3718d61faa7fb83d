"""Each model as a documented Python function, made from its declaration."""

from collections.abc import Callable
from functools import cache
from inspect import Parameter, Signature
from typing import Any

from .model import Model
from .pricing import price


@cache
def as_function(model: Model) -> Callable[..., Any]:
    """`price` for this model, with its parameters as keywords and its reference as the docstring."""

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
    lines = [model.summary, "", model.description, "", "Parameters", "----------"]
    for name, it in model.parameters.items():
        lines += [f"{name} : {it.unit}, {it.domain}", f"    {it.meaning}"]
    if model.leverage:
        lines += ["leverage : ratio", f"    sets {model.leverage.replaces} = {model.leverage.rule}"]
    lines += ["outputs : list of str", "    those to compute; all by default"]
    lines += ["", "Returns", "-------"]
    for name, output in model.outputs.items():
        lines += [f"{name} : {output.unit}", f"    {output.meaning}"]
    notes = [*(f"NaN unless {condition.text}." for condition in model.conditions), *model.limits]
    return "\n".join([*lines, "", "Notes", "-----", *notes, f"Source: {model.source}"])
