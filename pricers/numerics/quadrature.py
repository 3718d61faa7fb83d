"""Adaptive quadrature, vectorised over the nodes of a panel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import coefficients
from .primitives import Lanes, fma, scratch

Integrand = Callable[[Lanes, Lanes, Any], None]
"""integrand(x, values, terms) fills NODES values. They must be finite at the ends too."""

# Lobatto's rule samples a panel's ends, so a narrow feature there cannot go unseen.
_PLACES = np.array(coefficients.LOBATTO_NODES)
_WEIGHTS = np.array(coefficients.LOBATTO_WEIGHTS)
_EVEN_REST = np.array(coefficients.LOBATTO_EVEN_REST)
_ODD_REST = np.array(coefficients.LOBATTO_ODD_REST)
NODES = len(_PLACES)
_MOST_PANELS = 256


def integrate(
    integrand: Integrand,
    terms: Any,
    low: float,
    high: float,
    widest: float,
    relative: float,
    absolute: float,
) -> float:
    """The integral from low to high, or 0 if high is not above low.

    It starts from panels no wider than `widest`, which must be narrow enough for their 32 nodes to
    notice any peak, and halves the worst until the errors sum to within either tolerance or there
    are 256 panels. A panel's error is taken as the size of its two highest Legendre terms: about
    right across a kink, and far above the truth where the integrand is smooth.
    """
    return integrate_with_cuts(
        integrand, terms, low, high, widest, scratch(1), 0, relative, absolute
    )


def integrate_with_cuts(
    integrand: Integrand,
    terms: Any,
    low: float,
    high: float,
    widest: float,
    cuts: Lanes,
    count: int,
    relative: float,
    absolute: float,
) -> float:
    """The same, with the first panels also cut at up to 100 known kinks, given in any order."""
    if not high > low:
        return 0.0
    starts, widths = scratch(_MOST_PANELS), scratch(_MOST_PANELS)
    areas, errors = scratch(_MOST_PANELS), scratch(_MOST_PANELS)
    panels = 1 + int(min((high - low) / widest, _MOST_PANELS / 2))
    for panel in range(panels):
        widths[panel] = (high - low) / panels
        starts[panel] = low + panel * widths[panel]
        errors[panel] = -1.0  # not yet measured
    for cut in range(count):
        for panel in range(panels):
            if 0.0 < cuts[cut] - starts[panel] < widths[panel]:
                starts[panels], errors[panels] = cuts[cut], -1.0
                widths[panels] = widths[panel] - (cuts[cut] - starts[panel])
                widths[panel] = cuts[cut] - starts[panel]
                panels += 1
                break
    while True:
        area, error, worst = 0.0, 0.0, 0
        for panel in range(panels):
            if errors[panel] < 0.0:
                areas[panel], errors[panel] = _panel(integrand, terms, starts[panel], widths[panel])
            area, error = area + areas[panel], error + errors[panel]
            worst = panel if errors[panel] > errors[worst] else worst
        if not error > relative * abs(area) + absolute or panels == _MOST_PANELS:
            return area
        widths[worst] *= 0.5
        starts[panels], widths[panels] = starts[worst] + widths[worst], widths[worst]
        errors[worst], errors[panels] = -1.0, -1.0
        panels += 1


def _panel(integrand: Integrand, terms: Any, start: float, width: float) -> tuple[float, float]:
    x, values = scratch(NODES), scratch(NODES)
    for i in range(NODES):
        x[i] = fma(width, _PLACES[i], start)
    integrand(x, values, terms)
    area, even, odd = 0.0, 0.0, 0.0
    for i in range(NODES // 2):
        left, right = values[i], values[NODES - 1 - i]
        area = fma(_WEIGHTS[i], left + right, area)
        even = fma(_EVEN_REST[i], left + right, even)
        odd = fma(_ODD_REST[i], left - right, odd)
    return width * area, width * (abs(even) + abs(odd))
