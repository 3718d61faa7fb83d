"""The standard normal distribution, with full relative accuracy far into its tails.

All of it rests on one rational function for the scaled tail N(−x)·exp(x²/2).
"""

from math import sqrt

from .coefficients import TAIL_DENOMINATOR, TAIL_NUMERATOR
from .elementary import at_most, decay, log
from .primitives import fma, polynomial, polynomial_chord

PEAK_DENSITY = 0.3989422804014327
FAR = 1e12
"""Stands in for an infinite number of deviations: powers of it stay finite."""
_QUANTILE_TOP, _QUANTILE_BOTTOM = (
    (2.515517, 0.802853, 0.010328),
    (1.0, 1.432788, 0.189269, 0.001308),
)


def bell(x: float) -> float:
    """exp(−x²/2), corrected for the rounding of the square."""
    size = at_most(abs(x), FAR)
    square = size * size
    height = decay(0.5 * square)
    return fma(-0.5 * height, fma(size, size, -square), height)


def normal_pdf(x: float) -> float:
    return PEAK_DENSITY * bell(x)


def scaled_tail(x: float) -> float:
    """N(−x)·exp(x²/2) for x ≥ 0: Mills's ratio over √(2π)."""
    near = at_most(x, FAR)
    ratio = polynomial(near, TAIL_NUMERATOR) / polynomial(near, TAIL_DENOMINATOR)
    return ratio if x <= FAR else PEAK_DENSITY / x


def scaled_tail_fall(x: float, gap: float) -> tuple[float, float]:
    """The scaled tail at 0 ≤ x ≤ FAR, and its mean rate of fall from there to x + gap.

    No close values are subtracted, so the fall is accurate however small the gap.
    """
    top, top_slope = polynomial_chord(x, x + gap, TAIL_NUMERATOR)
    bottom, bottom_slope = polynomial_chord(x, x + gap, TAIL_DENOMINATOR)
    far_bottom = fma(gap, bottom_slope, bottom)
    scale = 1.0 / (bottom * far_bottom)
    return top * far_bottom * scale, fma(top, bottom_slope, -top_slope * bottom) * scale


def normal_cdf_and_pdf(x: float) -> tuple[float, float]:
    height = bell(x)
    tail = height * scaled_tail(at_most(abs(x), FAR))
    return tail if x < 0.0 else 1.0 - tail, PEAK_DENSITY * height


def normal_cdf(x: float) -> float:
    return normal_cdf_and_pdf(x)[0]


def mass_between(low: float, high: float, low_tail: float, high_tail: float, whole: float) -> float:
    """The mass of a bell of size `whole` between two points, from the smaller tail at each."""
    if high <= 0.0:
        return high_tail - low_tail
    return low_tail - high_tail if low >= 0.0 else whole - low_tail - high_tail


def normal_between(low: float, high: float) -> float:
    """N(high) − N(low) for low ≤ high, accurate in both tails."""
    return mass_between(low, high, normal_cdf(-abs(low)), normal_cdf(-abs(high)), 1.0)


def normal_quantile(chance: float) -> float:
    """The inverse of N to about 1e-9, for simulation: Hastings's (1955) fit, and a Halley step."""
    tail = at_most(chance, 1.0 - chance)
    root = sqrt(-2.0 * log(tail))
    guess = root - polynomial(root, _QUANTILE_TOP) / polynomial(root, _QUANTILE_BOTTOM)
    beyond, density = normal_cdf_and_pdf(-guess)
    newton = (beyond - tail) / density
    size = guess + newton / (1.0 - 0.5 * guess * newton)
    return size if chance > 0.5 else -size
