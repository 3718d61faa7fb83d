"""Conditions such as `spread > 2% and status == ok`. They are parsed, and never run as code."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...pricers.errors import InputError, unknown_name
from ..notation import parse_number, quoted
from .axes import NumberAxis
from .blocks import Block
from .label_axes import DateAxis, NameAxis
from .measures import Measures
from .question import LONGEST_NAME
from .worst_cases import as_ranked, report_left_out

Cells = Mapping[str, np.ndarray]
# Given `hopeful`, a comparison that lacks a value holds. With only `and` and `or` to join them,
# the condition then holds wherever some values could have made it.
Test = Callable[[Cells, bool], np.ndarray]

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


class Filter:
    """All the conditions must hold. Within one, `and` binds more tightly than `or`.

    `names` are the columns that it reads, and `compared` those whose values it needs.
    """

    def __init__(self, conditions: Sequence[str], measures: Measures) -> None:
        self.measures, self.source = measures, measures.source
        self.known = [*self.source.axes, *self.source.labels, *measures.known]
        self.names: dict[str, None] = {}
        self.compared: dict[str, None] = {}
        self._test = _joined(operator.and_, [self._condition(text) for text in conditions])

    def matches(self, block: Block) -> np.ndarray:
        """Which cells meet it. Those that might have, given a value, are reported."""
        cells, among = block.cells, True if block.matches is None else block.matches
        matches = self._test(cells, False) & among
        gaps = {name: gap for name in self.compared if (gap := np.isnan(cells[name])).any()}
        if gaps:
            left_out = block.full(self._test(cells, True) & among & ~matches)
            for name, gap in gaps.items():
                notes, status = (
                    self.measures.sampler.notes,
                    self.measures.status_behind(name, cells),
                )
                report_left_out(notes, "The condition", name, left_out & gap, status, cells)
                left_out = left_out & ~gap
        return matches

    def _condition(self, text: str) -> Test:
        alternatives = []
        for alternative in _split(_TOKEN.findall(text), "or"):
            chains = _split(alternative, "and")
            if not all(map(_is_chain, chains)):
                raise InputError(
                    f"Cannot read the condition {quoted(text)}. Write comparisons such as "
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
            raise self._unknown(name if name.isidentifier() else other)
        self.names[name] = None
        axis, words = self.source.column(name), self.measures.words(name)
        if isinstance(axis, DateAxis):
            start, end = axis.period(_unquoted(other))
            # Before, within or after the period, so that `date <= 2008` takes in all of 2008.
            return lambda cells, _: _COMPARE[sign](
                (cells[name] >= end).astype(int) - (cells[name] < start), 0
            )
        if isinstance(axis, NameAxis):
            _require_equality(name, sign)
            label = axis.locate(np.array([_unquoted(other)])).values[0]
            return lambda cells, _: _COMPARE[sign](cells[name], label)
        if words:
            codes = {word: code for code, word in words.items()}
            if _unquoted(other) not in codes:
                raise unknown_name(name, _unquoted(other)[:LONGEST_NAME], codes)
            _require_equality(name, sign)
            return self._numeric(name, sign, codes[_unquoted(other)])
        if other.lower() == "nan":
            _require_equality(name, sign)
            return lambda cells, _: np.isnan(cells[name]) != (sign == "!=")
        return self._numeric(name, sign, self._operand(name, other))

    def _operand(self, name: str, other: str) -> str | float:
        if other in self.known:
            if isinstance(self.source.column(other), DateAxis | NameAxis):
                raise InputError(f"{name} is a number, and cannot be compared with {other}.")
            self.names[other] = None
            return other
        if other.isidentifier() and other.lower() not in _TRUTH:
            raise self._unknown(other)
        return _TRUTH[other.lower()] if other.isidentifier() else parse_number(name, other)

    def _numeric(self, name: str, sign: str, other: str | float) -> Test:
        """A cell with no value meets no comparison, not even `!=`, unless it is a worst case."""
        axis, premiums = self.source.axes.get(name), self.measures.premiums
        columns = [name, other] if isinstance(other, str) else [name]
        self.compared |= dict.fromkeys(columns)

        def test(cells: Cells, hopeful: bool) -> np.ndarray:
            left = as_ranked(cells, name, premiums)
            right: Any = as_ranked(cells, other, premiums) if isinstance(other, str) else other
            # As in a range, 0.3 is the grid point 0.30000000000000004.
            left = axis.snapped(left, right) if isinstance(axis, NumberAxis) else left
            holds = _COMPARE[sign](left, right)
            if sign == "!=":
                holds = holds & (left == left) & (right == right)
            for column in columns if hopeful else ():
                holds = holds | np.isnan(cells[column])
            return holds

        return test

    def _unknown(self, word: str) -> InputError:
        return unknown_name("name", word[:LONGEST_NAME], self.known, owner="a condition")


def _require_equality(name: str, sign: str) -> None:
    if sign in _MIRROR:
        raise InputError(f"Use == or != in this condition on {name}, not {sign}.")


def _joined(join: Callable[[Any, Any], Any], tests: list[Test]) -> Test:
    return lambda cells, hopeful: reduce(join, (test(cells, hopeful) for test in tests))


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
