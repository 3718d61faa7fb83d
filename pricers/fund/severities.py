"""Compiled draws of the share of its exposure that a failure costs."""

from math import sqrt

from numpy import float64, uint64

from ..numerics.draws import normal_draw, random_bits
from ..numerics.elementary import exp, expm1, log


def uniform_draw(key: uint64, place: int) -> float:
    """The sequence's number at this place, strictly between 0 and 1."""
    return (float64(random_bits(key, place) >> uint64(12)) + 0.5) * 2.0**-52


def _gamma_trial(key: uint64, shape: float) -> tuple[float, float]:
    """g and b such that g·exp(b) is gamma, unless g < 0 (Marsaglia and Tsang, 2000)."""
    small = shape < 1.0
    centre = shape + (2.0 / 3.0 if small else -1.0 / 3.0)
    x = normal_draw(key, 0)
    root = 1.0 + x / sqrt(9.0 * centre)
    cube = root * root * root
    accepted = log(uniform_draw(key, 1)) < 0.5 * x * x + centre * (1.0 - cube + log(cube))
    boost = log(uniform_draw(key, 2)) / shape
    return centre * cube if accepted else -1.0, boost if small else 0.0


def beta_trial(key: uint64, a: float, b: float, trial: int) -> float:
    """A beta draw, or −1 about one time in twenty. It has no loop, and so vectorises."""
    lost, log_lost = _gamma_trial(random_bits(key, 2 * trial), a)
    saved, log_saved = _gamma_trial(random_bits(key, 2 * trial + 1), b)
    share = lost / (lost + saved * exp(log_saved - log_lost))
    return share if (lost > 0.0) & (saved > 0.0) else -1.0


def beta_draw(key: uint64, a: float, b: float) -> float:
    trial, share = 0, -1.0
    while share < 0.0:
        trial += 1
        share = beta_trial(key, a, b, trial)
    return share


def _overshoot(key: uint64, limit: float) -> float:
    """How far a standard normal lies below `limit`, given that it does (Robert, 1995)."""
    place = 0
    while limit > 0.0:
        x = normal_draw(key, place)
        if x < limit:
            return limit - x
        place += 1
    rate = 0.5 * (sqrt(limit * limit + 4.0) - limit)
    while True:
        overshoot = -log(uniform_draw(key, place)) / rate
        miss = overshoot - 1.0 / rate
        if log(uniform_draw(key, place + 1)) <= -0.5 * miss * miss:
            return overshoot
        place += 2


def shortfall_draw(key: uint64, limit: float, own_deviation: float) -> float:
    """1 − assets/liabilities of a bank whose own shock, of this deviation, fell below `limit`."""
    return -expm1(-own_deviation * _overshoot(key, limit))
