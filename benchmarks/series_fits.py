"""`fit_series` against the `merton` package, one call on one simulated year of a bank's equity."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import Row, best_times

from guaranty.calibrate import fit_series
from guaranty.pricers import price

POINTS, DEBT, RATE, VOLATILITY = 253, 1000.0, 0.02, 0.04
CALLS = 200


def _equity() -> np.ndarray:
    shocks = np.random.default_rng(0).standard_normal(POINTS)
    assets = 1.06 * DEBT * np.exp(VOLATILITY * shocks.cumsum() / np.sqrt(252))
    terms = {"face": DEBT, "volatility": VOLATILITY, "maturity": 1, "rate": RATE}
    return price("merton", ["equity"], assets=assets, **terms)["equity"]


def _row(method: str, name: str, baseline: Callable[[], Any], equity: np.ndarray) -> Row:
    ours = partial(fit_series, equity, DEBT, method=method, forbearance=1, rate=RATE)
    answers = []
    volatility = ours()["asset_volatility"]
    (our_time,) = best_times(lambda: [ours() for _ in range(CALLS)])
    (their_time,) = best_times(
        lambda: answers.append(baseline().asset_vol), rounds=1 if method == "mle" else 3
    )
    # Their iterative variance is over n − 1, and their optimiser stops early.
    np.testing.assert_allclose(answers, volatility, rtol=0.01)
    our_time /= CALLS
    return Row(
        f"fit_series, {method}, {POINTS} points",
        f"merton's {name}",
        f"{our_time * 1e6:,.0f} µs",
        f"{their_time:.2f} s",
        their_time / our_time,
        at_least=1000,
    )


def rows() -> list[Row]:
    from merton.calibration.duan_mle import duan_mle
    from merton.calibration.vassalou_xing import vassalou_xing

    equity, terms = _equity(), {"debt": DEBT, "rf": RATE, "T": 1.0}
    iterative = partial(vassalou_xing, equity=equity, **terms)
    mle = partial(duan_mle, equity_series=equity, survivor_bias_correction=False, **terms)
    return [
        _row("iterative", "vassalou_xing", iterative, equity),
        _row("mle", "duan_mle", mle, equity),
    ]
