"""An observed curve of riskless rates, in the form in which central banks publish it (Svensson).

It is six numbers, so it can be typed, stored with a cube and swept, which a table could not be.
"""

from dataclasses import replace

from ..numerics.elementary import decay
from ..quantities import Domain, Output, Parameter
from .gaussian_rates import duration

# Published fits can have two huge humps that nearly cancel.
_HEIGHTS = Domain(-100, 100)
_TIMES = Domain(1e-3, 1000)
_SLOPE = Parameter(
    "curve_slope", "per year", "β₁: the short rate less `rate`", Domain(-1, 1), 0, (-0.04, 0.02)
)
_HUMP = Parameter("curve_hump", "per year", "β₂: size of the hump", _HEIGHTS, 0, (-0.05, 0.05))
_TIME = Parameter("hump_time", "years", "τ₁: time scale of slope and hump", _TIMES, 2, (0.5, 5))
SHAPE = (
    _SLOPE,
    _HUMP,
    replace(_HUMP, name="second_curve_hump", meaning="β₃: size of a second hump"),
    _TIME,
    Parameter("second_hump_time", "years", "τ₂: time scale of that hump", _TIMES, 10, (5, 15)),
)
ZERO_YIELD = Output("zero_yield", "per year", "riskless yield to maturity", added=True)


def zero_yield(
    rate: float,
    curve_slope: float,
    curve_hump: float,
    second_curve_hump: float,
    hump_time: float,
    second_hump_time: float,
    maturity: float,
) -> float:
    """The mean of the forward rates up to maturity."""
    first, second = maturity / hump_time, maturity / second_hump_time
    fading, second_fading = duration(first, 1.0), duration(second, 1.0)
    humps = curve_hump * (fading - decay(first))
    humps += second_curve_hump * (second_fading - decay(second))
    return rate + curve_slope * fading + humps
