"""Conditions such as `spread > 2% and status == ok`. They are parsed, and never run as code."""

import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ...pricers.errors import InputError, unknown_name
from ..notation import parse_number
from .axes import DateAxis, NameAxis, NumberAxis
from .source import Source

Cells = Mapping[str, np.ndarray]
Test = Callable[[Cells], np.ndarray]

_TOKEN = re.compile(r"""[<>!=]=|[<>=]|"[^"]*"|'[^']*'|[^\s<>!=]+|\S""")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_MIRROR = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(frozen=True)
class Filter:
    """`names` are the columns that it reads."""

    names: list[str]
    matches: Test


def parse_filter(conditions: Sequence[str], source: Source, known: Collection[str]) -> Filter:
    """All the conditions must hold. Within one, `and` binds more tightly than `or`."""
    parser = _Parser(source, known)
    test = _joined(operator.and_, [parser.condition(text) for text in conditions])
    return Filter(list(dict.fromkeys(parser.used)), test)


class _Parser:
    def __init__(self, source: Source, known: Collection[str]) -> None:
        self.source, self.known = source, known
        self.used: list[str] = []

    def condition(self, text: str) -> Test:
        alternatives = []
        for alternative in _split(_TOKEN.findall(text), "or"):
            chains = _split(alternative, "and")
            if not all(map(_is_chain, chains)):
                raise InputError(
                    f"Cannot read the condition '{text}'. Write comparisons such as "
                    "'spread > 0.02', joined by 'and' or 'or', with no brackets or arithmetic."
                )
            tests = [
                self._comparison(*chain[start : start + 3])
                for chain in chains
                for start in range(0, len(chain) - 1, 2)
            ]
            alternatives.append(_joined(operator.and_, tests))
        return _joined(operator.or_, alternatives)

    def _comparison(self, name: str, sign: str, other: str) -> Test:
        if name not in self.known and other in self.known:
            name, sign, other = other, _MIRROR.get(sign, sign), name
        if name not in self.known:
            word = name if name.isidentifier() else other
            raise unknown_name("name", word, self.known, owner="a condition")
        self.used.append(name)
        axis, words = self.source.axes.get(name), self.source.words(name)
        if isinstance(axis, DateAxis):
            start, end = axis.period(_unquoted(other))
            # Before, within or after the period, so that `date <= 2008` takes in all of 2008.
            return lambda cells: _COMPARE[sign](
                (cells[name] >= end).astype(int) - (cells[name] < start), 0
            )
        if isinstance(axis, NameAxis):
            label = axis.locate(np.array([_unquoted(other)])).values[0]
            return _equality(name, sign, label)
        if words:
            codes = {word: code for code, word in words.items()}
            if _unquoted(other) not in codes:
                raise unknown_name(name, _unquoted(other), codes)
            return _equality(name, sign, codes[_unquoted(other)])
        return self._numeric(name, sign, other)

    def _numeric(self, name: str, sign: str, other: str) -> Test:
        if other.lower() == "nan":
            _require_equality(name, sign)
            return lambda cells: np.isnan(cells[name]) != (sign == "!=")
        axis = self.source.axes.get(name)

        def compare(left: np.ndarray, right: Any) -> np.ndarray:
            # As in a range, 0.3 is the grid point 0.30000000000000004.
            left = axis.snapped(left, right) if isinstance(axis, NumberAxis) else left
            return _compare(left, sign, right)

        if other in self.known:
            if isinstance(self.source.axes.get(other), DateAxis | NameAxis):
                raise InputError(f"{name} is a number, and cannot be compared with {other}.")
            self.used.append(other)
            return lambda cells: compare(cells[name], cells[other])
        if other.isidentifier() and other.lower() not in _TRUTH:
            raise unknown_name("name", other, self.known, owner="a condition")
        number = _TRUTH[other.lower()] if other.isidentifier() else parse_number(name, other)
        return lambda cells: compare(cells[name], number)


def _compare(left: np.ndarray, sign: str, right: Any) -> np.ndarray:
    """A cell with no value meets no comparison, not even `!=`."""
    holds = _COMPARE[sign](left, right)
    return holds & (left == left) & (right == right) if sign == "!=" else holds


def _equality(name: str, sign: str, value: Any) -> Test:
    _require_equality(name, sign)
    return lambda cells: _compare(cells[name], sign, value)


def _require_equality(name: str, sign: str) -> None:
    if sign in _MIRROR:
        raise InputError(f"Use == or != in this condition on {name}, not {sign}.")


def _joined(join: Callable[[Any, Any], Any], tests: list[Test]) -> Test:
    return lambda cells: reduce(join, (test(cells) for test in tests))


def _split(tokens: list[str], word: str) -> list[list[str]]:
    groups: list[list[str]] = [[]]
    for token in tokens:
        if token.lower() == word:
            groups.append([])
        else:
            groups[-1].append(token)
    return groups


def _is_chain(tokens: list[str]) -> bool:
    """Whether terms and signs alternate, as in `0.01 < spread <= 0.02`."""
    alternate = all((token in _COMPARE) == (place % 2 == 1) for place, token in enumerate(tokens))
    bracketed = any(token.startswith("(") or token.endswith(")") for token in tokens)
    return alternate and not bracketed and len(tokens) >= 3 and len(tokens) % 2 == 1


def _unquoted(token: str) -> str:
    return token[1:-1] if len(token) > 1 and token[0] == token[-1] and token[0] in "\"'" else token
