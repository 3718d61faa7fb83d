"""How long the light commands take from start to end, against importing xarray and zarr."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import Row, best_times

from guaranty.pipeline import sweep

SPEC = {
    "model": "merton",
    "fixed": {"assets": 100, "rate": 0.03},
    "axes": {
        "volatility": {"start": 0.05, "stop": 0.4, "count": 100},
        "leverage": {"start": 0.5, "stop": 0.95, "count": 100},
        "maturity": {"start": 1, "stop": 30, "count": 100},
    },
}


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cube = str(Path(folder) / "cube.zarr")
        sweep(SPEC, cube, progress=False)
        commands = {
            "guaranty --help": ["--help"],
            "guaranty models": ["models"],
            "guaranty info": ["info", cube],
            "guaranty query, one point": [
                *("query", cube),
                *("volatility=0.2", "leverage=0.8", "maturity=5"),
            ],
        }
        runs = [["-m", "guaranty.pipeline.cli", *words] for words in commands.values()]
        *ours, theirs = best_times(
            *(partial(_python, words) for words in [*runs, ["-c", "import xarray, zarr"]])
        )
    return [
        Row(
            f"{work}: time taken",
            "importing xarray and zarr",
            f"{seconds:.2f} s",
            f"{theirs:.2f} s",
            seconds / theirs,
            at_most=1.3,
        )
        for work, seconds in zip(commands, ours, strict=True)
    ]


def _python(words: list[str]) -> None:
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
