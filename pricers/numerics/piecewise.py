"""Quadrature for an integrand with many known kinks, and so with short, smooth pieces."""

from typing import Any

import numpy as np

from . import coefficients
from .primitives import Lanes, fma, scratch
from .quadrature import NODES, Integrand

_PLACES = np.array(coefficients.GAUSS_NODES)
_WEIGHTS = np.array(coefficients.GAUSS_WEIGHTS)
_EVEN_REST = np.array(coefficients.GAUSS_EVEN_REST)
_ODD_REST = np.array(coefficients.GAUSS_ODD_REST)
_ORDER = len(_PLACES)
_AT_ONCE = NODES // _ORDER

MOST_EDGES = 5000
_MOST_PIECES = MOST_EDGES + 1000
_START, _WIDTH, _AREA, _ERROR = (row * _MOST_PIECES for row in range(4))
_TABLE_SIZE = 4 * _MOST_PIECES


def integrate_pieces(
    integrand: Integrand,
    terms: Any,
    edges: Lanes,
    count: int,
    widest: float,
    relative: float,
    absolute: float,
) -> float:
    """The integral from the first to the last of `count` rising edges, smooth between each two.

    Each piece gets Gauss's eight nodes, and four neighbours share a call. It starts from pieces no
    wider than `widest`, which must be over 1/500 of the whole, and quarters the worst until the
    errors sum to within either tolerance. A smooth function's Legendre terms fall geometrically,
    and the rule is exact to degree 15. So a piece's relative error is taken as the square of its
    terms of degrees 6 and 7, which would be far too small across a kink.
    """
    table, pieces = scratch(_TABLE_SIZE), 0
    for edge in range(count - 1):
        span = edges[edge + 1] - edges[edge]
        parts = 1 + int(min(span / widest, 500.0)) if span > 0.0 else 0
        for part in range(parts):
            table[_START + pieces] = edges[edge] + part * (span / parts)
            table[_WIDTH + pieces] = span / parts
            pieces += 1
    measured = 0
    while True:
        for first in range(measured, pieces, _AT_ONCE):
            _measure(integrand, terms, table, first, pieces - 1)
        area, error, worst, measured = 0.0, 0.0, 0, pieces
        for piece in range(pieces):
            area, error = area + table[_AREA + piece], error + table[_ERROR + piece]
            worst = piece if table[_ERROR + piece] > table[_ERROR + worst] else worst
        if not error > relative * abs(area) + absolute or pieces + _AT_ONCE > _MOST_PIECES:
            return area
        width = table[_WIDTH + worst] / _AT_ONCE
        for part in range(_AT_ONCE):
            table[_START + pieces] = table[_START + worst] + part * width
            table[_WIDTH + pieces] = width
            pieces += 1
        table[_AREA + worst], table[_ERROR + worst] = 0.0, 0.0


def _measure(integrand: Integrand, terms: Any, table: Lanes, first: int, last: int) -> None:
    x, values = scratch(NODES), scratch(NODES)
    for part in range(_AT_ONCE):
        piece = min(first + part, last)
        for i in range(_ORDER):
            x[part * _ORDER + i] = fma(table[_WIDTH + piece], _PLACES[i], table[_START + piece])
    integrand(x, values, terms)
    for part in range(_AT_ONCE):
        piece, mean, even, odd = min(first + part, last), 0.0, 0.0, 0.0
        for i in range(_ORDER // 2):
            left, right = values[part * _ORDER + i], values[(part + 1) * _ORDER - 1 - i]
            mean = fma(_WEIGHTS[i], left + right, mean)
            even = fma(_EVEN_REST[i], left + right, even)
            odd = fma(_ODD_REST[i], left - right, odd)
        rest, width = abs(even) + abs(odd), table[_WIDTH + piece]
        table[_AREA + piece] = width * mean
        table[_ERROR + piece] = width * rest * (rest / (abs(mean) + rest)) if rest > 0.0 else 0.0
