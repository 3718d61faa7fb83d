"""Arithmetic written as text. It is parsed into steps on arrays, and never run as code."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .....pricers.errors import InputError
from ....notation import quoted

LONGEST, DEEPEST = 1000, 50

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.absolute,
    "round": np.rint,
    "min": np.minimum,
    "max": np.maximum,
}
# Python's parser would warn of some other text, or take it for a comment.
_PLAIN = re.compile(r"(?:[A-Za-z_]\w*+|[\d.]++(?:[eE][-+]?\d+)?+(?!\w)|[-+*/(), ])*+", re.ASCII)
_ALLOWED = (
    "Use names, decimal numbers, + - * / ^, brackets, exp(x), log(x), sqrt(x), abs(x), round(x), "
    "min(x, y) and max(x, y)."
)

Step = str | float | np.ufunc


@dataclass(frozen=True)
class Arithmetic:
    """`steps` are in postfix order: a name or a number is stacked, and a function unstacks."""

    text: str
    """In a standard spelling, so that spacing makes no other sweep."""
    steps: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str, place: str) -> Self:
        if len(text) > LONGEST:
            raise InputError(f"{place} is past the limit of {LONGEST:,} characters.")
        typed = " ".join(text.replace("^", "**").replace("−", "-").split())
        try:
            if not _PLAIN.fullmatch(typed):
                raise SyntaxError(typed)
            tree = ast.parse(typed, mode="eval").body
            steps = tuple(_steps(tree, 0))
        except (RecursionError, MemoryError):
            raise InputError(f"{place} nests more than {DEEPEST} operations deep.") from None
        except (SyntaxError, OverflowError):
            raise InputError(f"{place} is not arithmetic: {quoted(text)}. {_ALLOWED}") from None
        return cls(ast.unparse(tree), steps)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def __call__(self, *values: Any) -> Any:
        """Its value, given that of each of `names`. NaN or infinite where there is none."""
        known, stack = dict(zip(self.names, values, strict=True)), []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, np.ufunc):
                    stack[-step.nin :] = [step(*stack[-step.nin :])]
                else:
                    stack.append(known[step] if isinstance(step, str) else step)
        return np.asarray(stack[0])


def _steps(node: ast.expr, depth: int) -> Iterator[Step]:
    if depth > DEEPEST:
        raise RecursionError
    match node:
        case ast.Name(name):
            parts, last = [], name
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            parts, last = [], float(number)
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            parts, last = [operand], _OPERATORS[type(operator)]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            parts, last = [left, right], _OPERATORS[type(operator)]
        case ast.Call(ast.Name(name), parts, []) if name in _FUNCTIONS:
            last = _FUNCTIONS[name]
            if len(parts) != last.nin:
                raise SyntaxError(name)
        case _:
            raise SyntaxError(type(node).__name__)
    for part in parts:
        yield from _steps(part, depth + 1)
    yield last
