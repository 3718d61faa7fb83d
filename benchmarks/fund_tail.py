"""The 99.9% expected shortfall of 8,000 simulated banks, against plain simulation in NumPy.

Each side's error falls as the root of its time, so the ratio is that of time × variance. Ours
includes its trial runs and each bank's contribution, which the baseline does not give.
"""

import time
import tracemalloc

import numpy as np
from harness import Row
from scipy.special import ndtri

from guaranty.pricers import fund_losses

BANKS, CORRELATION, TAIL = 8000, 0.25, 0.001
PLAIN_PATHS, PLAIN_BLOCK = 400_000, 50  # a block stays in the processor's cache


def _banks(spread: float, count: int = BANKS) -> tuple[np.ndarray, np.ndarray]:
    """The larger the `spread`, the more a few giants hold. Larger banks are safer."""
    random = np.random.default_rng(0)
    size = random.standard_normal(count)
    chances = np.exp(random.normal(-6 - 0.6 * size, 1.3))
    return np.exp(spread * size), np.minimum(chances, 0.5)


def _plain(exposure: np.ndarray, chances: np.ndarray) -> tuple[float, float]:
    """The expected shortfall and its standard error, from one float32 normal a bank and path."""
    random, own = np.random.Generator(np.random.SFC64(0)), np.sqrt(1 - CORRELATION)
    limits, exposure = (ndtri(chances) / own).astype("f4"), exposure.astype("f4")
    common = (np.sqrt(CORRELATION) / own * random.standard_normal((PLAIN_PATHS, 1))).astype("f4")
    losses, shocks = np.empty(PLAIN_PATHS), np.empty((PLAIN_BLOCK, BANKS), "f4")
    for start in range(0, PLAIN_PATHS, PLAIN_BLOCK):
        random.standard_normal(dtype="f4", out=shocks)
        shocks += common[start : start + PLAIN_BLOCK]
        np.less(shocks, limits, out=shocks)
        losses[start : start + PLAIN_BLOCK] = np.einsum("pb,b->p", shocks, exposure)
    level = np.quantile(losses, 1 - TAIL)
    excess = np.maximum(losses - level, 0) / TAIL
    return level + excess.mean(), excess.std() / np.sqrt(PLAIN_PATHS)


def _speed(spread: float) -> Row:
    exposure, chances = _banks(spread)
    start = time.process_time()
    ours = fund_losses(exposure, chances, correlation=CORRELATION)
    our_time = time.process_time() - start
    theirs, their_error = _plain(exposure, chances)
    their_time = time.process_time() - start - our_time
    error = ours["expected_shortfall_error"]
    assert abs(ours["expected_shortfall"] - theirs) < 4 * np.hypot(error, their_error)
    their_time *= (their_error / error) ** 2
    giants = np.sort(exposure)[-10:].sum() / exposure.sum()
    return Row(
        f"fund's expected shortfall to {error / theirs:.2%}, {BANKS:,} banks, of which ten hold "
        f"{giants:.0%}",
        "float32 NumPy, scaled to that error",
        f"{our_time:.1f} s",
        f"{their_time:,.0f} s",
        their_time / our_time,
        at_least=100,
    )


def _peak_bytes(paths: int) -> int:
    tracemalloc.start()
    fund_losses(*_banks(1.5, 20_000), correlation=0.1, paths=paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> list[Row]:
    fund_losses(1, 0.5, paths=1000)  # compiles
    few, many = _peak_bytes(4000), _peak_bytes(40_000)
    memory = Row(
        "fund's peak memory, 20,000 banks on 40,000 paths",
        "a tenth of the paths",
        f"{many / 1e6:.0f} MB",
        f"{few / 1e6:.0f} MB",
        many / few,
        at_most=1.5,
    )
    return [_speed(1.3), _speed(2.7), memory]
