"""exp and log over the whole range of floats, good to a unit or two in the last place."""

from math import inf, nan

from .coefficients import EXP_REMAINDER, LOG_REMAINDER
from .primitives import fma, from_bits, polynomial, to_bits

_LOG2_E = 1.4426950408889634
_LN2, _LN2_REST = 0.6931471805599453, 2.3190468138462996e-17
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LEAST_NORMAL = 2.0**-1022


def at_least(x: float, low: float) -> float:
    """max(x, low), and NaN if x is."""
    return low if x < low else x


def at_most(x: float, high: float) -> float:
    """min(x, high), and NaN if x is."""
    return high if x > high else x


def clip(x: float, low: float, high: float) -> float:
    return at_most(at_least(x, low), high)


def _reduced(x: float) -> tuple[int, float]:
    """k and p with exp(x) = 2^k·(1 + p)."""
    rounded = fma(x, _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    return to_bits(rounded) - to_bits(_ROUNDER), fma(r * r, polynomial(r, EXP_REMAINDER), r)


def _power_of_two(k: int) -> float:
    return from_bits((k + 1023) << 52)


def exp(x: float) -> float:
    k, p = _reduced(clip(x, -746.0, 710.0))
    # Two factors, since 2^k alone is out of range at both ends.
    half = _power_of_two(k >> 1)
    return fma(half, p, half) * _power_of_two(k - (k >> 1))


def decay(x: float) -> float:
    """exp(−x) for x ≥ −709. Cheaper than `exp`, and 0 where that would be subnormal and slow."""
    k, p = _reduced(-x)
    scale = _power_of_two(k)
    return 0.0 if x > 708.0 else fma(scale, p, scale)


def expm1(x: float) -> float:
    k, p = _reduced(clip(x, -40.0, 710.0))
    half = _power_of_two(k - 1)
    return p if k == 0 else 2.0 * fma(half, p, half - 0.5)


def _split(x: float) -> tuple[float, float]:
    """k and f with x = 2^k·(1 + f) and 1 + f within √2 of 1, for a positive normal x."""
    bits = to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    return from_bits(to_bits(_ROUNDER) + exponent) - _ROUNDER, from_bits(
        bits - (exponent << 52)
    ) - 1.0


def _log_of_split(k: float, f: float) -> float:
    s = f / (2.0 + f)
    square = s * s
    # 2s = f − s·f, so the exact f leads and the division's rounding only touches a small term.
    rest = fma(s, fma(square, polynomial(square, LOG_REMAINDER), -f), k * _LN2_REST)
    return fma(k, _LN2, f + rest)


def _with_ends(x: float, logarithm: float) -> float:
    ends = -inf if x == 0.0 else (inf if x == inf else nan)
    return logarithm if (x > 0.0) & (x < inf) else ends


def log(x: float) -> float:
    tiny = x < _LEAST_NORMAL
    k, f = _split(x * 2.0**54 if tiny else x)
    return _with_ends(x, _log_of_split(k - 54.0 if tiny else k, f))


def log1p(x: float) -> float:
    k, f = _split(1.0 + x)
    return _with_ends(1.0 + x, _log_of_split(k, x if k == 0.0 else f))


def log_ratio(top: float, bottom: float) -> float:
    """ln(top/bottom) of two positive normal floats: accurate near 1, and never overflowing."""
    exponent = (to_bits(top) - to_bits(bottom) + (1 << 51)) >> 52
    scaled = from_bits(to_bits(top) - (exponent << 52))
    k = from_bits(to_bits(_ROUNDER) + exponent) - _ROUNDER
    s = (scaled - bottom) / (scaled + bottom)
    square = s * s
    return fma(k, _LN2, fma(s * square, polynomial(square, LOG_REMAINDER), s + s))
