"""The slowest models on one core, against the first release, which is taken from git's history."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from harness import Row, best_times
from model_rates import SAMPLES, rate

from guaranty.pricers import MODELS, price
from guaranty.pricers.pieces.yield_curve import SHAPE

RELEASE = "668eb4f"
SERVER = """
import pickle, sys
from guaranty.pricers import price
while sys.stdin.buffer.peek(1):
    words, terms = pickle.load(sys.stdin.buffer)
    pickle.dump(price(*words, **terms), sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""
CIR, SEEDS = "cir_vulnerable_guarantee", 4

Pricer = Callable[..., dict[str, np.ndarray]]


def rows() -> list[Row]:
    contracts = {
        "volatility": np.linspace(0.1, 0.45, 8),
        "guarantor_assets": np.linspace(300, 1500, 4),
        "maturity": np.array([1, 2, 3, 5]),
    }
    rates = {"rate_volatility": np.linspace(0.03, 0.15, 8), "maturity": np.array([1, 2, 3, 5])}
    with _released() as released:
        return [
            _varying(released, "jump_insurance", "fair_premium", 40_000, 3),
            _varying(released, "hjm_loan_book_insurance", "guarantee", 2000, 5),
            _varying(released, "collateral_covenant_debt", "spread", 4000, 5),
            *_simulated(released, contracts, 20),
            *_simulated(released, rates, None),
        ]


def _varying(released: Pricer, name: str, output: str, count: int, target: float) -> Row:
    terms = SAMPLES["typical"](MODELS[name], count)
    for added in SHAPE:  # the release has only a flat curve
        terms.pop(added.name, None)
    ours, theirs = (partial(pricer, name, output, **terms) for pricer in (price, released))
    np.testing.assert_allclose(ours()[output], theirs()[output], rtol=1e-7, atol=1e-28)
    fast, slow = (seconds / count for seconds in best_times(ours, theirs, rounds=8))
    work = f"`{name}` {output}, every parameter varying"
    return Row(work, "version 0.1", rate(fast), rate(slow), slow / fast, target)


def _simulated(released: Pricer, axes: dict[str, np.ndarray], target: float | None) -> list[Row]:
    """At the default paths, and at the fewest whose errors are no larger than the release's."""
    terms = SAMPLES["CIR"] | dict(zip(axes, np.ix_(*axes.values()), strict=True))
    cells, outputs = np.prod([len(it) for it in axes.values()]), ["guarantee", "guarantee_error"]

    def variances(pricer: Pricer, **more: int) -> np.ndarray:
        runs = (pricer(CIR, outputs, **terms, **more, seed=seed) for seed in range(SEEDS))
        return np.mean([run["guarantee_error"] ** 2 for run in runs], axis=0)

    def error_ratio(paths: int) -> float:
        return float(np.sqrt(np.mean(variances(price, paths=paths) / theirs)))

    theirs = variances(released)
    fewest = next(it for it in range(128, 10**5, 128) if error_ratio(it) <= 1)
    timed = [partial(price, CIR, outputs, **terms, paths=paths) for paths in (fewest, 10_000)]
    *ours, slow = best_times(*timed, partial(released, CIR, outputs, **terms))
    grid = f"`{CIR}` over {' × '.join(axes)}"
    works = [
        f"{grid}, at equal error ({fewest:,} paths)",
        f"the same at the default paths, with {error_ratio(10_000):.2f} of the error",
    ]
    return [
        Row(work, "version 0.1", rate(fast / cells), rate(slow / cells), slow / fast, goal)
        for work, fast, goal in zip(works, ours, (target, None), strict=True)
    ]


@contextmanager
def _released() -> Iterator[Pricer]:
    """The release's `price`, in a process of its own."""
    export = ["git", "archive", "--prefix=guaranty/", RELEASE, "pricers"]
    archive = subprocess.check_output(export, cwd=Path(__file__).parents[1])
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        Path(folder, "guaranty", "__init__.py").touch()
        with subprocess.Popen(
            [sys.executable, "-c", SERVER],
            env=os.environ | {"PYTHONPATH": folder},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as server:

            def released(*words: object, **terms: object) -> dict[str, np.ndarray]:
                pickle.dump((words, terms), server.stdin)
                server.stdin.flush()
                return pickle.load(server.stdout)

            yield released
